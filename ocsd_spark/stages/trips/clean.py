"""Time and measure each trip, and mark the rows that can't be trusted with their reason."""

import math

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning
from ocsd_spark.coordinates import EARTH_RADIUS_M
from ocsd_spark.model.trips import DETOUR, DROP_REASONS, ENDS
from ocsd_spark.stages.trips.draws import draw
from ocsd_spark.stages.trips.zones import is_on_earth

_METRES_PER_DEGREE = EARTH_RADIUS_M * math.pi / 180
# A day. A longer trip has a wrong date, or a meter that was never stopped.
_MAX_TRIP_S = 86_400
# A duration is believed within this much of the time between the stamps, whose rounding may have gone unseen.
_DURATION_TOLERANCE_S = 960
# A meter that shows less than this share of the straight line was not counting.
_LEAST_SHARE_OF_STRAIGHT = 0.5


def reason_code(reason: str) -> Column:
    """Reasons go through the shuffle as their place in DROP_REASONS."""
    return F.lit(DROP_REASONS.index(reason)).cast("byte")


def time_trips(rows: DataFrame, time_step_s: int) -> DataFrame:
    """Add `start_us`, which is spread over the step that the times were rounded to, and `trip_s`."""
    start_us, duration_s = F.unix_micros("started_at"), F.nanvl("duration_s", F.lit(None).cast("double"))
    between_s = (F.unix_micros("ended_at") - start_us) / 1e6
    disagrees = F.abs(duration_s - between_s) > max(time_step_s + 60, _DURATION_TOLERANCE_S)
    has_duration = (duration_s > 0) & ~disagrees.eqNullSafe(True)
    if not time_step_s:
        return rows.withColumns(
            {"start_us": start_us, "trip_s": F.when(has_duration, duration_s).otherwise(between_s)}
        )

    start_shift_s, end_shift_s = (
        F.rint((draw(name) - 0.5) * time_step_s) for name in ("started_at", "ended_at")
    )
    # Where both stamps are the same, the earlier of the two draws is the start.
    spread_s = F.greatest(F.abs(between_s + end_shift_s - start_shift_s), F.lit(1.0))
    stamps_count = between_s.isNotNull() & (duration_s.isNull() | (between_s > time_step_s))
    trip_s = F.when(has_duration, duration_s).when(stamps_count, spread_s)
    return rows.withColumns({"start_us": start_us + start_shift_s.cast("long") * 10**6, "trip_s": trip_s})


def straight_m(lon: Column, lat: Column, to_lon: Column, to_lat: Column) -> Column:
    """Across a city this is within a metre of the great circle, at a fraction of its cost."""
    east, north = (to_lon - lon) * F.cos(F.radians((lat + to_lat) / 2)), to_lat - lat
    return F.sqrt(east * east + north * north) * _METRES_PER_DEGREE


def measure_trips(rows: DataFrame) -> DataFrame:
    """Add `straight_m` and `is_estimated`, and fill in `distance_m` where the row has none that can be."""
    ends = (F.col(end + axis) for end in ENDS for axis in ("lon", "lat"))
    rows = rows.withColumn("straight_m", straight_m(*ends))
    recorded_m = F.col("distance_m")
    least_m = F.greatest(_LEAST_SHARE_OF_STRAIGHT * (F.col("straight_m") - F.col("slack_m")), F.lit(0.0))
    is_recorded = (~F.isnan(recorded_m) & (recorded_m > least_m)).eqNullSafe(True)
    distance_m = F.when(is_recorded, recorded_m).otherwise(DETOUR * F.col("straight_m"))
    return rows.withColumns({"distance_m": distance_m, "is_estimated": ~is_recorded})


def mark_unusable(rows: DataFrame, cleaning: Cleaning, time_step_s: int) -> DataFrame:
    """Add `reason`: the code of the first that the row shows by itself, or null."""

    def lacks_position(end: str) -> Column:
        return F.isnull(F.nanvl(F.col(f"{end}lon") + F.col(f"{end}lat"), F.lit(None).cast("double")))

    def at_either_end(faults: list[Column]) -> Column:
        return faults[0] | faults[1]

    least_m = F.when(F.col("is_estimated"), F.col("straight_m") - F.col("slack_m")).otherwise(
        F.col("distance_m")
    )
    longest_s = F.col("trip_s") + F.when(F.col("duration_s").isNull(), 2 * time_step_s).otherwise(0)
    faults = {
        "unreadable": F.col("started_at").isNull(),
        "no_end": at_either_end([lacks_position(end) & F.col(f"{end}zone").isNull() for end in ENDS]),
        "unknown_zone": at_either_end([lacks_position(end) for end in ENDS]),
        "bad_position": at_either_end([~is_on_earth(F.col(f"{end}lon"), F.col(f"{end}lat")) for end in ENDS]),
        "ends_before_start": (F.col("ended_at") < F.col("started_at")) | (F.col("duration_s") < 0),
        "no_duration": F.col("trip_s").isNull() | (F.col("trip_s") <= 0),
        "too_long": F.col("trip_s") > _MAX_TRIP_S,
        "impossible_speed": (least_m > cleaning.jump_m) & (least_m > longest_s * (cleaning.jump_kmh / 3.6)),
    }
    reasons = (F.when(is_faulty, reason_code(name)) for name, is_faulty in faults.items())
    return rows.withColumn("reason", F.coalesce(*reasons))
