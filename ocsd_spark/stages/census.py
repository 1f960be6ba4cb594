"""Count the rows by vehicle, time and place. All sums are of whole numbers, so order doesn't matter."""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.grid import Grid
from ocsd_spark.stages import sql

# Every time zone's offset is a multiple of this.
QUARTER_S = 900
_SPOTS_PER_SIDE = 10
# More than the spots along a parallel, so that a spot's number tells its row and column.
_SPOT_STRIDE = 1 << 26
# Walking pace. A standing vehicle's jitter stays below it at the usual intervals.
_STILL_KMH = 3.0
# Longer silences are days off or stray dates.
_LONGEST_SILENCE_S = 86_400

_IS_SLOW = f"{sql.drive_us('step_m', _STILL_KMH)} <= gap_us"


def count_vehicles(rows: DataFrame, cleaning: Cleaning) -> DataFrame:
    """One row per vehicle, from the table of `add_steps` with its unusable rows."""
    silence_us = sql.micros(cleaning.silence_s)
    facts = sql.add(
        rows,
        is_kept="drop_reason IS NULL",
        is_silent=f"drop_reason IS NULL AND gap_us > {silence_us}",
        is_watched=f"drop_reason IS NULL AND gap_us <= {silence_us}",
        is_slow=_IS_SLOW,
    )

    def last(column: str) -> str:
        return f"coalesce(max(if(is_kept, {column}, NULL)), 0)"

    def seconds(condition: str) -> str:
        return f"sum(if({condition}, gap_us, 0)) DIV 1000000"

    sums = {
        "read": f"count_if(NOT is_kept) + {last('read_number')}",
        "fixes": "count_if(is_kept)",
        "unreadable": "count_if(drop_reason = 'unreadable')",
        "bad_position": "count_if(drop_reason = 'bad_position')",
        "invalid": "count_if(drop_reason = 'invalid')",
        "duplicate": f"{last('read_number')} - {last('distinct_number')}",
        "jump": f"{last('distinct_number')} - count_if(is_kept)",
        "outside_area": "count_if(is_kept AND cell IS NULL)",
        "impossible_steps": "count_if(is_kept AND number > 1 AND step_m IS NULL)",
        "flagged": "count_if(is_kept AND occupied IS NOT NULL)",
        "silences": "count_if(is_silent)",
        "silent_s": seconds(f"is_silent AND gap_us <= {sql.micros(_LONGEST_SILENCE_S)}"),
        "watched_s": seconds("is_watched"),
        "occupied_s": seconds("is_watched AND occupied"),
        "still_s": seconds("is_watched AND is_slow"),
        "still_occupied_s": seconds("is_watched AND is_slow AND occupied"),
        "distance_cm": f"CAST({last('odometer_m')} * 100 AS BIGINT)",
        "first_us": "coalesce(min(if(is_kept, at_us, NULL)), 0)",
        "last_us": last("at_us"),
    }
    return sql.aggregate(facts, "vehicle", **sums)


def count_times(fixes: DataFrame, cleaning: Cleaning) -> DataFrame:
    """`fixes` per `quarter` of an hour since 1970, and in other rows per whole `gap_s`."""
    whole_gap_s = f"CAST(least(rint(gap_us / 1e6), {sql.double(cleaning.silence_s + 1)}) AS INT)"
    times = sql.select(
        fixes,
        quarter=f"floor(at_us / {sql.double(QUARTER_S * 1e6)})",
        gap_s=f"if(number > 1, {whole_gap_s}, NULL)",
    )
    # Grouping sets double the rows, so they are taken of the counts.
    counts = sql.aggregate(times, "quarter", "gap_s", fixes="count(*)")
    sets = counts.groupingSets([["quarter"], ["gap_s"]], "quarter", "gap_s")
    return sets.sum("fixes").toDF("quarter", "gap_s", "fixes")


def count_spots(fixes: DataFrame, grid: Grid, demand: Demand) -> DataFrame:
    """`sum_spots` of the fixes. One stand counts for no more than the longest charge."""
    is_still = sql.is_true(f"{_IS_SLOW} AND step_m <= {sql.double(demand.stay_radius_m)}")
    still_us = f"least(if({is_still}, gap_us, silent_stay_us), {sql.micros(demand.max_charge_s)})"
    places = sql.select(
        fixes, "vehicle", "cell", "lon", "lat", is_moving=f"NOT {is_still}", still_s=f"{still_us} DIV 1000000"
    )
    return sum_spots(places, grid)


def sum_spots(places: DataFrame, grid: Grid) -> DataFrame:
    """Small squares: `cell`, `spot`, mean `lon` and `lat`, `fixes`, `moving`, `still_s`, `vehicles`.

    `places` has `vehicle`, `cell`, `lon`, `lat`, `is_moving` and `still_s`. `vehicles` is a lower bound, at
    most 64: each vehicle sets one bit.
    """
    side_deg = sql.double(min(grid.side_deg, 0.01) / _SPOTS_PER_SIDE)
    col = f"floor((lon - {sql.double(grid.west)}) / {side_deg})"
    row = f"floor((lat - {sql.double(grid.south)}) / {side_deg})"
    spots = sql.add(places.where("cell IS NOT NULL"), spot=f"{row} * {_SPOT_STRIDE} + {col}")

    def mean(degrees: str) -> str:
        return f"rint(sum(CAST(rint({degrees} * 1e6) AS BIGINT)) / count(*)) / 1e6"

    return sql.aggregate(
        spots,
        *("cell", "spot"),
        lon=mean("lon"),
        lat=mean("lat"),
        fixes="count(*)",
        moving="count_if(is_moving)",
        still_s="sum(CAST(still_s AS BIGINT))",
        vehicles="bit_count(bit_or(shiftleft(1L, hash(vehicle))))",
    )
