"""Relate each fix to its neighbours in the trace. Every later stage starts from this table."""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages import sql

ODOMETER_M = f"sum(coalesce(step_m, 0)) {sql.TRACE_SO_FAR}"

_ENTERS_CELL = f"NOT (cell <=> lag(cell) {sql.ALONG_TRACE})"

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
    steps = sql.select(
        relate(rows, cleaning),
        "* EXCEPT (out_m, is_silent)",
        number=f"row_number() {sql.ALONG_TRACE}",
        odometer_m=ODOMETER_M,
        fares=f"CAST(count_if(is_pick_up) {sql.TRACE_SO_FAR} AS INT)",
        silent_stay_us=silent_stay_us(demand),
    )
    return sql.add(steps, **_TIMES)


def relate(rows: DataFrame, cleaning: Cleaning) -> DataFrame:
    """The columns of `add_steps` that a fix's neighbours give.

    `out_m` is the distance to the next fix, possible or not, and `is_silent` says that a silence starts here.
    """
    has_fare = _has_fare("previous_occupied", "occupied", "next_occupied")
    had_fare = _has_fare("second_previous_occupied", "previous_occupied", "occupied")
    will_have_fare = _has_fare("occupied", "next_occupied", "second_next_occupied")
    neighbours = _with_neighbours(rows)
    return sql.select(
        neighbours,
        *("vehicle", "drop_reason", "read_number", "distinct_number", "at_us", "lon", "lat"),
        *("cell", "enters_cell", "gap_us", "next_gap_us", "out_m", *carried(neighbours)),
        back_lon="previous_lon - lon",
        back_lat="previous_lat - lat",
        step_m=_if_possible("in_m", "gap_us", cleaning),
        next_step_m=_if_possible("out_m", "next_gap_us", cleaning),
        is_silent=_is_silent("last_invalid_us" in rows.columns, cleaning),
        occupied=f"if(occupied IS NOT NULL, {has_fare}, NULL)",
        is_pick_up=f"{has_fare} AND NOT {had_fare} AND gap_us IS NOT NULL",
        precedes_fare=f"{will_have_fare} AND NOT {has_fare}",
        is_drop_off=f"{had_fare} AND NOT {has_fare}",
    )


def carried(rows: DataFrame) -> list[str]:
    """The columns that only some rows have, and that pass through the steps."""
    given = rows.columns
    return [name for name in ("name", "soc", "next_soc", "charging") if name in given]


def silent_stay_us(demand: Demand) -> str:
    """From the columns of `relate`."""
    spare_us = f"greatest(next_gap_us - {sql.drive_us('out_m', demand.drive_kmh)}, 0)"
    return f"if(is_silent, CAST({spare_us} AS BIGINT), 0L)"


def mark_entries(fixes: DataFrame) -> DataFrame:
    """Set `enters_cell`, for fixes that were given the cells of another grid."""
    return sql.add(fixes.drop("enters_cell"), enters_cell=_ENTERS_CELL)


def _with_neighbours(rows: DataFrame) -> DataFrame:
    trace, given = sql.ALONG_TRACE, rows.columns
    neighbours = {
        "second_previous_occupied": f"lag(occupied, 2) {trace}",
        "second_next_occupied": f"lead(occupied, 2) {trace}",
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


def _is_silent(has_invalid_rows: bool, cleaning: Cleaning) -> str:
    silence_us = sql.micros(cleaning.silence_s)
    is_silent = f"drop_reason IS NULL AND next_gap_us > {silence_us}"
    if has_invalid_rows:
        # A tracker that goes on reporting with no fix isn't switched off, so the vehicle may be anywhere.
        # It stayed only if it turns up close by, as at the exit of a garage.
        is_lost = f"next_last_invalid_us - at_us > {silence_us} AND out_m > {sql.double(cleaning.jump_m)}"
        is_silent += f" AND NOT {sql.is_true(is_lost)}"
    return is_silent


def _has_fare(before: str, flag: str, after: str) -> str:
    """One occupied fix between two vacant ones is a flip of the flag, not a fare."""
    return f"({flag} IS TRUE AND NOT ({before} IS FALSE AND {after} IS FALSE))"
