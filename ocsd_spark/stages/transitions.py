"""Time the visits to each cell, and from them the transitions T between neighbouring cells."""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning, Gridding
from ocsd_spark.grid import Grid
from ocsd_spark.stages import sql


def find_visits(fixes: DataFrame, grid: Grid, cleaning: Cleaning, gridding: Gridding) -> DataFrame:
    """The visits that count as traffic: `from_cell`, `at`, `visit_us`, and `to_cell` if that is a neighbour.

    Only fixes that enter a cell or follow a break matter. A visit was seen whole when neither its own first
    fix nor the next such fix follows a break.
    """
    follows_break = f"step_m IS NULL OR gap_us > {sql.micros(cleaning.silence_s)}"
    landmarks = sql.add(fixes, follows_break=follows_break).where("enters_cell OR follows_break")
    visits = sql.select(
        landmarks,
        "at_us",
        from_cell="cell",
        next_cell=f"lead(cell) {sql.ALONG_TRACE}",
        visit_us=f"lead(at_us) {sql.ALONG_TRACE} - at_us",
        is_whole=f"NOT follows_break AND NOT lead(follows_break) {sql.ALONG_TRACE}",
    )
    slowest_s = grid.side_deg * sql.METRES_PER_DEGREE / (gridding.min_speed_kmh / 3.6)
    is_traffic = f"is_whole AND from_cell IS NOT NULL AND visit_us <= {sql.micros(slowest_s)}"
    cols_apart = f"abs(from_cell % {grid.cols} - next_cell % {grid.cols})"
    rows_apart = f"abs(from_cell DIV {grid.cols} - next_cell DIV {grid.cols})"
    return sql.select(
        visits.where(is_traffic),
        "from_cell",
        to_cell=f"if({cols_apart} <= 1 AND {rows_apart} <= 1, next_cell, NULL)",
        at="timestamp_micros(at_us)",
        visit_us="visit_us",
    )


def sum_visits(visits: DataFrame) -> DataFrame:
    """`count` and `total_us` per pair of cells. Whole microseconds add up the same in any order."""
    return sql.aggregate(visits, "from_cell", "to_cell", count="count(*)", total_us="sum(visit_us)")


def find_transitions(visits: DataFrame) -> DataFrame:
    """T: `from_cell`, `to_cell`, `mean_s`, `count`."""
    sums = sum_visits(visits.where("to_cell IS NOT NULL"))
    return sql.select(sums, "from_cell", "to_cell", mean_s="total_us / count / 1e6", count="count")
