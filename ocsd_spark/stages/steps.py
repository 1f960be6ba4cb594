"""Relate each fix to its neighbours in the trace. Every later stage starts from this table."""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages import sql

_ENTERS_CELL = f"NOT (cell <=> lag(cell) {sql.ALONG_TRACE})"
_TELEMATICS = ("soc", "charging")

# For people who look at the fixes. The stages don't read them.
_TIMES = {
    "at": "timestamp_micros(at_us)",
    "previous_at": "timestamp_micros(at_us - gap_us)",
    "next_at": "timestamp_micros(at_us + next_gap_us)",
    "silent_stay_s": "CAST(silent_stay_us / 1e6 AS FLOAT)",
}


def add_steps(rows: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """To the rows of `clean_rows`, with their `cell`, add what the window over each trace tells.

    - `number`: the fix's place in its trace, from 1.
    - `gap_us`, `next_gap_us`: the time since the previous fix, and until the next.
    - `back_lon`, `back_lat`: the way back to the previous fix, in degrees.
    - `step_m`, `next_step_m`: the distances to both; null where there is none or the step is impossible.
    - `silent_stay_us`: of a silence that starts here, the part that the drive to the next fix doesn't need.
    - `odometer_m`: the sum of the steps so far. `fares`: the number of pick-ups so far.
    - `enters_cell`, `is_pick_up`, `precedes_fare`, `is_drop_off`, and `occupied` without its one-fix flips.
    - `at`, `previous_at`, `next_at` and `silent_stay_s`: the same as time stamps and seconds.
    """
    given = rows.columns
    carried = [name for name in ("name", *_TELEMATICS) if name in given]
    if "soc" in given:
        carried.append("next_soc")
    has_fare = _has_fare("previous_occupied", "occupied", "next_occupied")
    had_fare = _has_fare("second_previous_occupied", "previous_occupied", "occupied")
    steps = sql.select(
        _with_neighbours(rows),
        *("vehicle", "drop_reason", "number", "read_number", "distinct_number", "at_us", "lon", "lat"),
        *("cell", "enters_cell", "gap_us", "next_gap_us", *carried),
        # Single precision keeps this table, which is cached, small. The error is far below GPS noise.
        back_lon="CAST(previous_lon - lon AS FLOAT)",
        back_lat="CAST(previous_lat - lat AS FLOAT)",
        step_m=_if_possible("in_m", "gap_us", cleaning),
        next_step_m=_if_possible("out_m", "next_gap_us", cleaning),
        silent_stay_us=_silent_stay_us("last_invalid_us" in given, cleaning, demand),
        occupied=f"if(occupied IS NOT NULL, {has_fare}, NULL)",
        is_pick_up=f"{has_fare} AND NOT {had_fare} AND number > 1",
        is_drop_off=f"{had_fare} AND NOT {has_fare}",
    )
    return sql.add(
        steps,
        odometer_m=f"sum(coalesce(step_m, 0)) {sql.TRACE_SO_FAR}",
        fares=f"CAST(count_if(is_pick_up) {sql.TRACE_SO_FAR} AS INT)",
        precedes_fare=f"lead(is_pick_up, 1, false) {sql.ALONG_TRACE}",
        **_TIMES,
    )


def narrowed(steps: DataFrame) -> DataFrame:
    """Only what the stages read, which is all that is worth caching."""
    return steps.drop(*_TIMES)


def mark_entries(fixes: DataFrame) -> DataFrame:
    """Set `enters_cell`, for fixes that were given the cells of another grid."""
    return sql.add(fixes.drop("enters_cell"), enters_cell=_ENTERS_CELL)


def _with_neighbours(rows: DataFrame) -> DataFrame:
    trace, given = sql.ALONG_TRACE, rows.columns
    neighbours = {
        "number": f"row_number() {trace}",
        "second_previous_occupied": f"lag(occupied, 2) {trace}",
        "enters_cell": _ENTERS_CELL,
    }
    for name in ("at_us", "lon", "lat", "occupied"):
        neighbours[f"previous_{name}"] = f"lag({name}) {trace}"
        neighbours[f"next_{name}"] = f"lead({name}) {trace}"
    for name in ("soc", "last_invalid_us"):
        if name in given:
            neighbours[f"next_{name}"] = f"lead({name}) {trace}"
    return sql.add(
        sql.add(rows, **neighbours),
        gap_us="at_us - previous_at_us",
        next_gap_us="next_at_us - at_us",
        in_m=sql.distance_m("previous_lon", "previous_lat", "lon", "lat"),
        out_m=sql.distance_m("lon", "lat", "next_lon", "next_lat"),
    )


def _if_possible(step_m: str, step_us: str, cleaning: Cleaning) -> str:
    return f"if({sql.is_impossible(step_m, step_us, cleaning)}, NULL, CAST({step_m} AS FLOAT))"


def _silent_stay_us(has_invalid_rows: bool, cleaning: Cleaning, demand: Demand) -> str:
    silence_us = sql.micros(cleaning.silence_s)
    is_silent = f"drop_reason IS NULL AND next_gap_us > {silence_us}"
    if has_invalid_rows:
        # A tracker that goes on reporting with no fix isn't switched off, so the vehicle may be anywhere.
        # It stayed only if it turns up close by, as at the exit of a garage.
        is_lost = f"next_last_invalid_us - at_us > {silence_us} AND out_m > {sql.double(cleaning.jump_m)}"
        is_silent += f" AND NOT {sql.is_true(is_lost)}"
    spare_us = f"greatest(next_gap_us - {sql.drive_us('out_m', demand.drive_kmh)}, 0)"
    return f"if({is_silent}, CAST({spare_us} AS BIGINT), 0L)"


def _has_fare(before: str, flag: str, after: str) -> str:
    """One occupied fix between two vacant ones is a flip of the flag, not a fare."""
    return f"({flag} IS TRUE AND NOT ({before} IS FALSE AND {after} IS FALSE))"
