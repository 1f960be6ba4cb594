"""Drop the rows that can't be trusted, and keep count of them by reason."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning
from ocsd_spark.stages.columns import (
    METRES_PER_DEGREE,
    along_trace,
    distance_m,
    is_impossible,
    is_true,
    seconds_between,
)


def clean_rows(rows: DataFrame, cleaning: Cleaning, partitions: int | None = None) -> DataFrame:
    """The one shuffle and the one sort of the fixes.

    Unusable rows stay, with a `drop_reason`. Duplicates and jumps go, since marking them would take a new
    sort each. They are counted by `read_number` and `distinct_number`: a row's place in its trace before each
    of the two was dropped. The last row of a trace is neither, so it holds the totals.
    """
    rows = mark_unusable(rows)
    rows = rows.repartition(partitions, "vehicle") if partitions else rows
    return _drop_jumps(_drop_duplicates(rows), cleaning)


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


def _drop_duplicates(rows: DataFrame) -> DataFrame:
    # The order is total, so the row that is kept doesn't depend on how the input was split.
    smallest_last = Window.partitionBy("vehicle", "drop_reason").orderBy(
        "at", F.desc("lon"), F.desc("lat"), F.col("occupied").desc_nulls_first()
    )
    rows = rows.withColumns(
        {"read_number": F.row_number().over(smallest_last), "after_at": F.lead("at").over(smallest_last)}
    )
    is_duplicate = F.col("drop_reason").isNull() & (F.col("after_at") == F.col("at"))
    return rows.where(~is_true(is_duplicate)).drop("after_at")


def _drop_jumps(rows: DataFrame, cleaning: Cleaning) -> DataFrame:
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
    rows = rows.withColumns({**neighbours, "distinct_number": F.row_number().over(along_trace())})
    return rows.where(~is_true(F.when(is_suspect, is_jump))).drop(*neighbours)
