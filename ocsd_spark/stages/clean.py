"""Drop the rows that can't be trusted, and keep count of them by reason."""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning
from ocsd_spark.stages import sql

_IS_UNREADABLE = "vehicle IS NULL OR at IS NULL OR lon IS NULL OR lat IS NULL OR isnan(lon) OR isnan(lat)"
_IS_OFF_THE_GLOBE = "abs(lon) > 180 OR abs(lat) > 90 OR (lon = 0 AND lat = 0)"
_TIE_BREAKS = ("lon", "lat", "occupied", "soc", "charging")


def clean_rows(rows: DataFrame, cleaning: Cleaning, partitions: int | None = None) -> DataFrame:
    """The one shuffle and the one sort of the fixes. It adds `at_us`, the time in microseconds.

    Unusable and invalid rows stay, with a `drop_reason`. Duplicates and jumps go, since marking them would
    take a new sort each. They are counted by `read_number` and `distinct_number`: a row's place in its trace
    before each of the two was dropped. The last row of a trace is neither, so it holds the totals.
    """
    rows = sql.select(mark_unusable(rows), "* EXCEPT (at)", at_us="unix_micros(at)")
    if partitions:
        rows = rows.repartition(partitions, "vehicle")
    rows = _drop_jumps(_drop_duplicates(rows), cleaning)
    return sql.add(rows, at="timestamp_micros(at_us)")


def mark_unusable(rows: DataFrame) -> DataFrame:
    """The reasons for which a row has no place in a trace."""
    reason = f"CASE WHEN {_IS_UNREADABLE} THEN 'unreadable' WHEN {_IS_OFF_THE_GLOBE} THEN 'bad_position' END"
    return sql.add(rows, drop_reason=reason)


def kept(rows: DataFrame) -> DataFrame:
    return rows.where("drop_reason IS NULL")


def _drop_duplicates(rows: DataFrame) -> DataFrame:
    """Of the rows of one time, the one to keep comes last. The order is total, so partitions don't matter."""
    given = rows.columns
    order = ["at_us", *(f"{name} DESC NULLS FIRST" for name in _TIE_BREAKS if name in given)]
    if "valid" in given:
        rows = sql.replace(rows, valid="valid IS NOT FALSE")
        order.insert(1, "valid")
    in_order = f"PARTITION BY vehicle, drop_reason ORDER BY {', '.join(order)}"
    so_far = f"OVER ({in_order} ROWS UNBOUNDED PRECEDING)"

    found = {"read_number": f"row_number() OVER ({in_order})", "after_us": f"lead(at_us) OVER ({in_order})"}
    if "valid" in given:
        found["read_number"] = f"CAST(count_if(valid) {so_far} AS INT)"
        found["last_invalid_us"] = f"max(if(valid, NULL, at_us)) {so_far}"
    if "name" in given:
        found["last_name"] = f"if(name <=> lead(name) OVER ({in_order}), NULL, name)"
    rows = sql.add(rows, **found)

    if "name" in given:
        rows = sql.select(rows, "* EXCEPT (name, last_name)", name="last_name")
    if "valid" in given:
        # Only now do invalid rows leave their trace, so that `last_invalid_us` tells the next fix of them.
        reason = "coalesce(drop_reason, if(valid, NULL, 'invalid'))"
        rows = sql.replace(rows, drop_reason=reason).drop("valid")
    return _without(rows, "after_us = at_us").drop("after_us")


def _drop_jumps(rows: DataFrame, cleaning: Cleaning) -> DataFrame:
    neighbours = {}
    for name in ("at_us", "lon", "lat"):
        neighbours[f"before_{name}"] = f"lag({name}) {sql.ALONG_TRACE}"
        neighbours[f"after_{name}"] = f"lead({name}) {sql.ALONG_TRACE}"

    def is_impossible(start: str, end: str) -> str:
        step_m = sql.distance_m(f"{start}lon", f"{start}lat", f"{end}lon", f"{end}lat")
        return sql.is_impossible(step_m, f"{end}at_us - {start}at_us", cleaning)

    # No step is longer than this, so nearly all fixes are cleared without any trigonometry.
    at_most_m = f"((abs(lon - before_lon) + abs(lat - before_lat)) * {sql.double(sql.METRES_PER_DEGREE)})"
    is_suspect = sql.is_impossible(at_most_m, "at_us - before_at_us", cleaning)
    is_out_and_back = f"{is_impossible('before_', '')} AND {is_impossible('', 'after_')}"
    is_jump = f"if({is_suspect}, {is_out_and_back} AND NOT {is_impossible('before_', 'after_')}, false)"
    rows = sql.add(rows, **neighbours, distinct_number=f"row_number() {sql.ALONG_TRACE}")
    return _without(rows, is_jump).drop(*neighbours)


def _without(rows: DataFrame, is_dropped: str) -> DataFrame:
    """A row that holds a `name` ends a trace, or shows that two ids share a key: see `vehicle_keys`."""
    may_go = "drop_reason IS NULL AND name IS NULL" if "name" in rows.columns else "drop_reason IS NULL"
    return rows.where(f"({may_go} AND {is_dropped}) IS NOT TRUE")
