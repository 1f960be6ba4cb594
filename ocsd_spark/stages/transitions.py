"""Time the visits to each cell, and from them the transitions T between neighbouring cells."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning, Gridding
from ocsd_spark.grid import Grid
from ocsd_spark.stages.columns import METRES_PER_DEGREE, along_trace
from ocsd_spark.stages.steps import gap_s


def find_visits(fixes: DataFrame, grid: Grid, cleaning: Cleaning, gridding: Gridding) -> DataFrame:
    """The visits that count as traffic: `from_cell`, `at`, `visit_us`, and `to_cell` if that is a neighbour.

    Only fixes that enter a cell or follow a break matter. A visit was seen whole when neither its own first
    fix nor the next such fix follows a break.
    """
    follows_break = F.col("step_m").isNull() | (gap_s() > cleaning.silence_s)
    landmarks = fixes.withColumn("follows_break", follows_break).where(
        F.col("enters_cell") | F.col("follows_break")
    )
    visits = landmarks.select(
        F.col("cell").alias("from_cell"),
        F.lead("cell").over(along_trace()).alias("to_cell"),
        "at",
        (F.unix_micros(F.lead("at").over(along_trace())) - F.unix_micros("at")).alias("visit_us"),
        (~F.col("follows_break") & ~F.lead("follows_break").over(along_trace())).alias("is_whole"),
    )
    slowest_s = grid.side_deg * METRES_PER_DEGREE / (gridding.min_speed_kmh / 3.6)
    is_traffic = F.col("is_whole") & F.col("from_cell").isNotNull() & (F.col("visit_us") <= slowest_s * 1e6)
    start, end = F.col("from_cell"), F.col("to_cell")
    is_neighbour = (F.abs(start % grid.cols - end % grid.cols) <= 1) & (
        F.abs(F.floor(start / grid.cols) - F.floor(end / grid.cols)) <= 1
    )
    return visits.where(is_traffic).select(
        "from_cell", F.when(is_neighbour, end).alias("to_cell"), "at", "visit_us"
    )


def sum_visits(visits: DataFrame, *more_keys: str) -> DataFrame:
    """`count` and `total_us` per pair of cells. Whole microseconds add up the same in any order."""
    return visits.groupBy("from_cell", "to_cell", *more_keys).agg(
        F.count("*").alias("count"), F.sum("visit_us").alias("total_us")
    )


def find_transitions(visits: DataFrame) -> DataFrame:
    """T: `from_cell`, `to_cell`, `mean_s`, `count`."""
    sums = sum_visits(visits.where(F.col("to_cell").isNotNull()))
    return sums.select(
        "from_cell", "to_cell", (F.col("total_us") / F.col("count") / 1e6).alias("mean_s"), "count"
    )
