"""Reduce each trace to its fares, and to the marks at which a modelled driver could go and charge."""

from pyspark.sql import DataFrame

from ocsd_spark.model.reduced import MARKS, MIN_PAUSE_S
from ocsd_spark.stages import sql

# Half a percent of the paper's battery.
_MARK_EVERY_M = 1000.0
_PASSES_MARK = f"floor(odometer_m / {_MARK_EVERY_M}D) > floor((odometer_m - step_m) / {_MARK_EVERY_M}D)"
_IS_MARK = f"is_drop_off OR (occupied IS NULL AND {_PASSES_MARK})"


def find_landmarks(fixes: DataFrame) -> DataFrame:
    """The few fixes that `find_trips`, `find_marks` and `events.add_fares` need, in one scan."""
    return fixes.where(f"is_pick_up OR {_IS_MARK}").select(
        *("vehicle", "drop_reason", "number", "at_us", "gap_us", "lon", "lat", "back_lon", "back_lat"),
        *("step_m", "odometer_m", "occupied", "is_pick_up", "is_drop_off"),
    )


def find_trips(fixes: DataFrame) -> DataFrame:
    """The table `model.reduced.TRIPS`: from a fare's first occupied fix to the first vacant one after it."""
    ends = {f"to_{name}": f"lead({name}) {sql.ALONG_TRACE}" for name in ("at_us", "lon", "lat", "odometer_m")}
    changes = sql.add(fixes.where("is_pick_up OR is_drop_off"), **ends)
    return sql.select(
        changes.where("is_pick_up AND to_at_us IS NOT NULL"),
        "vehicle",
        started_at="timestamp_micros(at_us)",
        ended_at="timestamp_micros(to_at_us)",
        from_lon="lon",
        from_lat="lat",
        to_lon="to_lon",
        to_lat="to_lat",
        distance_m="rint(to_odometer_m - odometer_m)",
    )


def find_marks(fixes: DataFrame, stands: DataFrame | None) -> DataFrame:
    """The table `model.reduced.MARKS`. `stands` is from `find_stands`; with none, there are no pauses."""
    marks = sql.select(
        fixes.where(_IS_MARK),
        *("vehicle", "number", "at_us", "lon", "lat", "odometer_m"),
        kind="if(is_drop_off, 'drop_off', 'distance')",
        pause_s="0D",
    )
    if stands is not None:
        marks = _with_pauses(marks, stands)
    # Whole metres along the trace, so that their differences add up to the same in any order.
    driven_m = f"rint(odometer_m) - lag(rint(odometer_m), 1, 0) {sql.BY_NUMBER}"
    return sql.add(marks, at="timestamp_micros(at_us)", driven_m=driven_m).selectExpr(*MARKS.names)


def _with_pauses(marks: DataFrame, stands: DataFrame) -> DataFrame:
    """A pause that starts at another mark's fix becomes that mark's `pause_s`."""
    places = sql.aggregate(
        stands,
        *("vehicle", "place"),
        number="min(number)",
        at_us="min(first_us)",
        lon="min_by(lon, number)",
        lat="min_by(lat, number)",
        odometer_m="min(odometer_m)",
        pause_s="(max(left_us) - min(first_us)) / 1e6",
    )
    pauses = sql.select(
        places.where(f"pause_s >= {sql.double(MIN_PAUSE_S)}"), "* EXCEPT (place)", kind="'pause'"
    )
    pause_last = "OVER (PARTITION BY vehicle ORDER BY number, pause_s)"
    both = sql.select(
        marks.unionByName(pauses),
        "* EXCEPT (pause_s)",
        pause_s=f"if(lead(number) {pause_last} = number, lead(pause_s) {pause_last}, pause_s)",
        is_repeat=f"number <=> lag(number) {pause_last}",
    )
    return both.where("NOT is_repeat")
