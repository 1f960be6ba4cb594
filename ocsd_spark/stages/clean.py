"""Say of each row whether it is kept, and if not, why."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning
from ocsd_spark.stages.columns import (
    METRES_PER_DEGREE,
    along_trace,
    distance_m,
    is_impossible,
    seconds_between,
)


def mark_dropped(rows: DataFrame, cleaning: Cleaning, partitions: int | None = None) -> DataFrame:
    """Add `drop_reason`, which is null for a kept row. This is the one shuffle of the fixes."""
    rows = mark_unusable(rows)
    rows = rows.repartition(partitions, "vehicle") if partitions else rows
    return _mark_jumps(_mark_duplicates(rows), cleaning)


def mark_unusable(rows: DataFrame) -> DataFrame:
    """The reasons that a row shows by itself."""
    lon, lat = F.col("lon"), F.col("lat")
    is_missing = F.col("vehicle").isNull() | F.col("at").isNull() | lon.isNull() | lat.isNull()
    is_unreadable = is_missing | F.isnan(lon) | F.isnan(lat)
    is_off_the_globe = (F.abs(lon) > 180) | (F.abs(lat) > 90) | ((lon == 0) & (lat == 0))
    return rows.withColumn(
        "drop_reason", F.when(is_unreadable, "unreadable").when(is_off_the_globe, "bad_position")
    )


def kept(rows: DataFrame) -> DataFrame:
    return rows.where(F.col("drop_reason").isNull())


def _drop_where(rows: DataFrame, condition: Column, reason: str) -> DataFrame:
    return rows.withColumn("drop_reason", F.coalesce("drop_reason", F.when(condition, reason)))


def _mark_duplicates(rows: DataFrame) -> DataFrame:
    # The order is total, so the row that is kept doesn't depend on how the input was split.
    smallest_first = Window.partitionBy("vehicle", "drop_reason").orderBy(
        "at", "lon", "lat", F.col("occupied").asc_nulls_last()
    )
    return _drop_where(rows, F.lag("at").over(smallest_first) == F.col("at"), "duplicate")


def _mark_jumps(rows: DataFrame, cleaning: Cleaning) -> DataFrame:
    names = ("at", "lon", "lat")
    before, after = [f"before_{name}" for name in names], [f"after_{name}" for name in names]
    neighbours = {new: F.lag(name).over(along_trace()) for new, name in zip(before, names, strict=True)}
    neighbours |= {new: F.lead(name).over(along_trace()) for new, name in zip(after, names, strict=True)}

    def impossible(start: list[str], end: list[str]) -> Column:
        return is_impossible(distance_m(*start[1:], *end[1:]), seconds_between(start[0], end[0]), cleaning)

    # No step is longer than this, so nearly all fixes are cleared without any trigonometry.
    at_most_m = (
        F.abs(F.col("lon") - F.col("before_lon")) + F.abs(F.col("lat") - F.col("before_lat"))
    ) * METRES_PER_DEGREE
    is_suspect = F.col("drop_reason").isNull() & is_impossible(
        at_most_m, seconds_between("before_at", "at"), cleaning
    )
    is_jump = impossible(before, list(names)) & impossible(list(names), after) & ~impossible(before, after)
    marked = _drop_where(rows.withColumns(neighbours), F.when(is_suspect, is_jump), "jump")
    return marked.drop(*neighbours)
