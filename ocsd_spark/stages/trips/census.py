"""Count the trips by fate, time, zone and place. All sums are of whole numbers, so order doesn't matter."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.grid import Grid
from ocsd_spark.model.trips import ENDS
from ocsd_spark.stages.trips.sequence import kept

# As for fixes, a spot is a tenth of a cell across, and at most about 100 m.
_SPOTS_PER_SIDE, _WIDEST_CELL_DEG = 10, 0.01
_MICRODEGREES = 1e6
# Trips of up to an hour give the usual speed. Longer ones hold a stop.
_MAX_TIMED_S = 3600


def count_trips(rows: DataFrame) -> DataFrame:
    """One row for each `quarter` of an hour since 1970 with kept trips, and one for each other `reason`."""
    trip_s = F.unix_seconds("ended_at") - F.unix_seconds("started_at")
    is_kept = F.col("reason").isNull()
    distance_m, is_timed = F.when(is_kept, F.col("distance_m")).cast("long"), trip_s <= _MAX_TIMED_S
    return rows.groupBy("reason", F.when(is_kept, F.col("quarter")).alias("quarter")).agg(
        F.count("*").alias("trips"),
        F.count("vehicle").alias("with_vehicle"),
        F.count_if("is_vehicles_last").alias("vehicles"),
        F.count_if("is_estimated").alias("estimated"),
        F.count_if("overlaps").alias("overlapping"),
        F.count("unknown_zone").alias("with_unknown_zone"),
        F.sum(distance_m).alias("distance_m"),
        F.sum(F.when(is_timed, distance_m)).alias("timed_m"),
        F.sum(F.when(is_timed, trip_s)).alias("timed_s"),
    )


def count_unknown_zones(rows: DataFrame, most: int) -> DataFrame:
    """The commonest: `unknown_zone` and `trips`."""
    counts = (
        rows.where(F.col("unknown_zone").isNotNull()).groupBy("unknown_zone").agg(F.count("*").alias("trips"))
    )
    return counts.orderBy(F.desc("trips"), "unknown_zone").limit(most)


def count_zones(rows: DataFrame) -> DataFrame:
    """The `ends` that were placed in each zone, by its `number`."""
    numbers = kept(rows).select(F.explode(F.array(*(f"{end}number" for end in ENDS))).alias("number"))
    return numbers.where(F.col("number").isNotNull()).groupBy("number").agg(F.count("*").alias("ends"))


def ends_of(rows: DataFrame) -> DataFrame:
    """Two rows for each kept trip: `lon`, `lat`, `is_drop_off`, and `who`, a hash of the vehicle.

    A trip with no vehicle counts as a vehicle of its own.
    """
    who = F.when(F.col("vehicle").isNull(), F.hash("started_at")).otherwise(F.hash("vehicle"))
    ends = kept(rows).withColumn("who", who).withColumn("is_drop_off", F.explode(F.lit([False, True])))
    lon, lat = (
        F.when(F.col("is_drop_off"), F.col(f"to_{axis}")).otherwise(F.col(f"from_{axis}")).alias(axis)
        for axis in ("lon", "lat")
    )
    return ends.select("who", lon, lat, "is_drop_off")


def sum_spots(ends: DataFrame, grid: Grid) -> DataFrame:
    """Small squares in the grid's box: `spot`, mean `lon` and `lat`, `fixes` (ends), `drop_offs`, `vehicles`.

    No square crosses a cell's edge, so Sedona need place only the squares in cells, and not every end.
    `vehicles` is a lower bound, at most 64: each vehicle sets one bit.
    """
    per_side = _SPOTS_PER_SIDE * max(1, round(grid.side_deg / _WIDEST_CELL_DEG))
    side_deg = grid.side_deg / per_side
    lon, lat = F.col("lon"), F.col("lat")
    # The nudge puts an end that lies on an edge to its east or north, whatever the division's last digit.
    col, row = (F.floor(offset / side_deg + 1e-7) for offset in (lon - grid.west, lat - grid.south))
    inside = ends.where(lon.between(grid.west, grid.east) & lat.between(grid.south, grid.north))
    sums = inside.groupBy((row * (grid.cols * per_side + 1) + col).alias("spot")).agg(
        F.count("*").alias("fixes"),
        F.count_if("is_drop_off").alias("drop_offs"),
        F.bit_count(F.bit_or(F.expr("shiftleft(1L, who)"))).alias("vehicles"),
        *(F.sum(F.floor(F.col(axis) * _MICRODEGREES + 1e-3)).alias(axis) for axis in ("lon", "lat")),
    )
    return sums.withColumns(
        {axis: F.rint(F.col(axis) / F.col("fixes")) / _MICRODEGREES for axis in ("lon", "lat")}
    )
