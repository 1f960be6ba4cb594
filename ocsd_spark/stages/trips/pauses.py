"""Model where and for how long a vehicle stands between two trips, which trip records don't show.

Traces show that cabs wait where they next pick somebody up, and seldom where they dropped the last one off.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.trips import Trips
from ocsd_spark.model.reduced import MIN_PAUSE_S
from ocsd_spark.stages.trips.clean import straight_m

# 30 km/h as the crow flies, which is brisk in a city and slow on the way back from a suburb.
_EMPTY_US_PER_M = 1e6 / 8.3


def add_pause(rows: DataFrame, trips: Trips) -> DataFrame:
    """Add `pause`, with `at_us`, `lon`, `lat` and `seconds`. It is null where none has room for a charge.

    `rows` have the drop-off, `end_us`, and of the next trip `until_us`, `next_trip_us` and the pick-up.
    """
    pause = _at_next_pick_up(trips.empty_share)
    if trips.depots:
        is_break = F.col("until_us") - F.col("end_us") >= trips.depot_break_s * 1e6
        rows = rows.withColumn("depot", F.when(is_break, _depot_on_the_way(trips.depots)))
        pause = F.coalesce(F.when(F.col("depot").isNotNull(), _at_depot()), pause)
    return rows.withColumn("pause", pause)


def _drive_in_us(lon: Column, lat: Column) -> Column:
    return straight_m(F.col("to_lon"), F.col("to_lat"), lon, lat) * _EMPTY_US_PER_M


def _drive_out_us(lon: Column, lat: Column) -> Column:
    return straight_m(lon, lat, F.col("next_from_lon"), F.col("next_from_lat")) * _EMPTY_US_PER_M


def _at_next_pick_up(empty_share: float) -> Column:
    """After the next trip's share of empty driving at its own speed, and at least the time to get there."""
    lon, lat = F.col("next_from_lon"), F.col("next_from_lat")
    share_us = F.col("next_trip_us") * (empty_share / (1 - empty_share))
    return _pause(lon, lat, F.greatest(share_us, _drive_in_us(lon, lat)), drive_out_us=F.lit(0.0))


def _depot_on_the_way(depots: list[tuple[float, float]]) -> Column:
    """The one with the least detour."""
    listed = F.array(*(F.struct(F.lit(lon).alias("lon"), F.lit(lat).alias("lat")) for lon, lat in depots))

    def with_detour(depot: Column) -> Column:
        lon, lat = depot["lon"], depot["lat"]
        return F.struct(_drive_in_us(lon, lat) + _drive_out_us(lon, lat), lon.alias("lon"), lat.alias("lat"))

    return F.array_min(F.transform(listed, with_detour))


def _at_depot() -> Column:
    lon, lat = F.col("depot.lon"), F.col("depot.lat")
    return _pause(lon, lat, _drive_in_us(lon, lat), _drive_out_us(lon, lat))


def _pause(lon: Column, lat: Column, drive_in_us: Column, drive_out_us: Column) -> Column:
    seconds = F.rint((F.col("until_us") - F.col("end_us") - drive_in_us - drive_out_us) / 1e6)
    at_us = F.col("end_us") + F.rint(drive_in_us / 1e6).cast("long") * 10**6
    pause = F.struct(at_us.alias("at_us"), lon.alias("lon"), lat.alias("lat"), seconds.alias("seconds"))
    return F.when(F.col("reason").isNull() & (seconds >= MIN_PAUSE_S), pause)
