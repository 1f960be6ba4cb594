"""Demand for a fleet that isn't electric yet: drive a virtual battery along each real trace."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Demand
from ocsd_spark.stages.columns import along_trace, so_far

_RANDOM_STEPS = 1 << 30


def find_chances(fixes: DataFrame) -> DataFrame:
    """Where a driver could go and charge, with `odometer_m`: drop-offs, or any without a flag."""
    odometer_m = F.sum(F.coalesce("step_m", F.lit(0.0))).over(so_far(along_trace())).alias("odometer_m")
    is_chance = (F.col("is_drop_off") | F.col("occupied").isNull()).alias("is_chance")
    chances = fixes.select("vehicle", "number", "at", "lon", "lat", odometer_m, is_chance)
    return chances.where("is_chance").drop("is_chance")


def battery_events(chances: DataFrame, demand: Demand, seed: int) -> DataFrame:
    """The events table but for `cell`. Each vehicle starts between its reserve and full."""
    range_m = demand.range_km * 1000
    usable_m = range_m * (1 - demand.reserve)
    used_at_start_m = (
        F.pmod(F.xxhash64("vehicle", F.lit(seed).cast("long")), F.lit(_RANDOM_STEPS))
        / _RANDOM_STEPS
        * usable_m
    )

    def take(full_at_m: Column, odometer_m: Column) -> Column:
        is_low = odometer_m - F.element_at(full_at_m, -1) >= usable_m
        return F.when(is_low, F.concat(full_at_m, F.array(odometer_m))).otherwise(full_at_m)

    # When a battery runs low depends on its last fill, so a vehicle's readings are folded in order.
    readings = chances.groupBy("vehicle").agg(F.sort_array(F.collect_list("odometer_m")).alias("readings"))
    fills = readings.select(
        "vehicle", F.aggregate("readings", F.array(-used_at_start_m), take).alias("full_at_m")
    )
    legs = F.arrays_zip(
        F.slice("full_at_m", 1, F.size("full_at_m") - 1).alias("from_m"),
        F.slice("full_at_m", 2, F.size("full_at_m") - 1).alias("odometer_m"),
    )
    raised = fills.select("vehicle", F.inline(legs)).join(chances, ["vehicle", "odometer_m"], how="inner")
    earliest = raised.groupBy("vehicle", "odometer_m", "from_m").agg(
        F.min(F.struct("at", "lon", "lat")).alias("fix")
    )
    missing_share = F.least((F.col("odometer_m") - F.col("from_m")) / range_m, F.lit(1.0))
    return earliest.select(
        *("vehicle", F.col("fix.at").alias("started_at"), "fix.lon", "fix.lat"),
        F.lit(None).cast("timestamp").alias("charge_started_at"),
        F.round(missing_share * demand.full_charge_s, 1).alias("charge_s"),
        F.lit(None).cast("string").alias("station_id"),
        F.lit(False).alias("estimated"),
        F.lit(False).alias("cut_off"),
    )
