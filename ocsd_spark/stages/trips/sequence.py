"""The one shuffle and the one sort of the trips: put each vehicle's in order, and see what follows each."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.config.trips import Trips
from ocsd_spark.model.reduced import MARKS, TRIPS
from ocsd_spark.stages.trips.clean import reason_code
from ocsd_spark.stages.trips.pauses import add_pause

# Every time zone's offset is a multiple of this.
_QUARTER_S = 900
_POSITIONS = ("from_lon", "from_lat", "to_lon", "to_lat")
_COUNTED = ("quarter", "from_number", "to_number", "unknown_zone", "is_estimated")
_SEEN_AHEAD = ("start_us", "trip_us", "fingerprint", "from_lon", "from_lat")
# Dropped rows only need counting, so they are dealt into this many even runs.
_RUNS_OF_DROPPED = 1024
# Pick-ups this much before the last drop-off may be a meter's slip or a shared ride.
_OVERLAP_S = 120


def sequence_trips(rows: DataFrame, trips: Trips, time_step_s: int, partitions: int) -> DataFrame:
    """Every row, with `reason` null where it is kept. A vehicle's trips lie together, in order of time.

    `free_at` is when the vehicle is free again, and `pause` where it then stands: see `pauses.add_pause`.
    """
    has_vehicle, is_usable = F.col("vehicle").isNotNull(), F.col("reason").isNull()
    # Numbers sort far faster than ids do. Trips with no vehicle meet their duplicates by the minute.
    run = (
        F.when(~is_usable, -1 - F.pmod("fingerprint", F.lit(_RUNS_OF_DROPPED)))
        .when(has_vehicle, F.xxhash64("vehicle"))
        .otherwise(F.floor(F.col("start_us") / 60e6))
    )
    narrow = rows.withColumn("quarter", F.floor(F.unix_seconds("started_at") / _QUARTER_S)).select(
        run.alias("run"),
        F.when(is_usable, F.rint(F.col("trip_s") * 1e6).cast("long")).alias("trip_us"),
        *("vehicle", "start_us", "fingerprint", "reason", *_POSITIONS, "distance_m", *_COUNTED),
    )
    in_order = Window.partitionBy("run").orderBy("start_us", "fingerprint")
    following = {f"next_{name}": F.lead(name).over(in_order) for name in _SEEN_AHEAD}
    return _judged(narrow.repartition(partitions, "run").withColumns(following), trips, time_step_s)


def _judged(rows: DataFrame, trips: Trips, time_step_s: int) -> DataFrame:
    has_vehicle = F.col("vehicle").isNotNull()
    start_us, end_us = F.col("start_us"), F.col("start_us") + F.col("trip_us")
    next_start_us = F.when(has_vehicle, F.col("next_start_us"))
    # The last of its duplicates is kept, so that what follows a kept trip is another trip.
    is_duplicate = F.col("fingerprint") == F.col("next_fingerprint")
    if not time_step_s:
        is_duplicate |= next_start_us == start_us
    rows = add_pause(rows.withColumns({"end_us": end_us, "until_us": next_start_us}), trips)
    return rows.select(
        "vehicle",
        F.timestamp_micros(start_us).alias("started_at"),
        F.timestamp_micros(end_us).alias("ended_at"),
        *(*_POSITIONS, "distance_m", *_COUNTED),
        F.coalesce("reason", F.when(is_duplicate, reason_code("duplicate"))).alias("reason"),
        F.timestamp_micros(F.least(end_us, next_start_us)).alias("free_at"),
        "pause",
        (has_vehicle & next_start_us.isNull()).alias("is_vehicles_last"),
        (end_us - next_start_us > (_OVERLAP_S + time_step_s) * 10**6).alias("overlaps"),
    )


def kept(rows: DataFrame) -> DataFrame:
    return rows.where(F.col("reason").isNull())


def trips_of(rows: DataFrame) -> DataFrame:
    """`model.reduced.TRIPS`, from the table of `sequence_trips`."""
    return kept(rows).select(*TRIPS.names)


def marks_of(rows: DataFrame, empty_share: float) -> DataFrame:
    """`model.reduced.MARKS`: each drop-off and pause. A trip brings its own share of the empty driving."""
    is_pause = F.col("is_pause")
    after_trip = F.when(F.col("pause").isNull(), F.array(F.lit(False))).otherwise(F.lit([False, True]))
    drop_off_and_pause = {
        "at": (F.col("free_at"), F.timestamp_micros("pause.at_us")),
        "lon": (F.col("to_lon"), F.col("pause.lon")),
        "lat": (F.col("to_lat"), F.col("pause.lat")),
        "kind": (F.lit("drop_off"), F.lit("pause")),
        "driven_m": (F.col("distance_m") / (1 - empty_share), F.lit(0.0)),
        "pause_s": (F.lit(0.0), F.col("pause.seconds")),
    }
    marks = {
        name: F.when(is_pause, of_pause).otherwise(of_drop_off)
        for name, (of_drop_off, of_pause) in drop_off_and_pause.items()
    }
    return kept(rows).withColumn("is_pause", F.explode(after_trip)).withColumns(marks).select(*MARKS.names)
