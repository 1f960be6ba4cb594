"""Tell charges from taxi ranks, and find where the search for each charger began."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages.columns import by_number, distance_m, is_true, plus_seconds, seconds_between, so_far
from ocsd_spark.stages.steps import gap_s

_MIN_SLOT_S = 600.0


def add_fares(stays: DataFrame, fixes: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """Add to each stay the last `drop_off` before it, and `is_rank` from the first pick-up after it."""
    fix = F.struct("number", "at", "lon", "lat", "previous_at", "back_lon", "back_lat")
    changes = fixes.where(F.col("is_pick_up") | F.col("is_drop_off")).select(
        "vehicle",
        "number",
        F.when(F.col("is_drop_off"), fix).alias("drop_off"),
        F.when(F.col("is_pick_up"), fix).alias("pick_up"),
    )
    timeline = stays.withColumn("number", F.col("first.number")).unionByName(
        changes, allowMissingColumns=True
    )
    # A drop-off may be the stay's own first fix, so it sorts before the stay.
    forward = Window.partitionBy("vehicle").orderBy("number", F.col("charge_s").asc_nulls_first())
    backward = Window.partitionBy("vehicle").orderBy(F.desc("number"))
    related = timeline.withColumns(
        {
            "drop_off": F.last("drop_off", ignorenulls=True).over(so_far(forward)),
            "pick_up": F.last("pick_up", ignorenulls=True).over(so_far(backward)),
        }
    )
    return (
        related.where(F.col("charge_s").isNotNull())
        .withColumn("is_rank", _is_rank(cleaning, demand))
        .drop("pick_up")
    )


def _is_rank(cleaning: Cleaning, demand: Demand) -> Column:
    """The passenger got in between the last vacant fix and the first occupied one, which may be far on."""
    pick_up = F.col("pick_up")

    def distance_back_m(share: float) -> Column:
        lon, lat = (pick_up[axis] + pick_up[f"back_{axis}"].cast("double") * share for axis in ("lon", "lat"))
        return distance_m("lon", "lat", lon, lat)

    was_watched = seconds_between(pick_up["previous_at"], pick_up["at"]) <= cleaning.silence_s
    never_left_vacant = distance_back_m(1) <= demand.stay_radius_m
    is_near = (distance_back_m(0) <= demand.rank_radius_m) | (
        was_watched & (never_left_vacant | (distance_back_m(0.5) <= demand.rank_radius_m))
    )
    is_soon = seconds_between("ended_at", pick_up["at"]) <= demand.rank_within_s
    return is_true(is_near & is_soon & F.lit(demand.rank_radius_m > 0))


def find_events(stays: DataFrame, fixes: DataFrame, demand: Demand) -> DataFrame:
    """One event per charge among the stays of `add_fares`.

    Beside the events table's columns but `cell`, it has the `first` and `last` fix of the charge, and
    the fix at which `seeking` starts.
    """
    charges = stays.where(~F.col("is_rank")).withColumn(
        "before", F.lag(F.struct("last", "ended_at")).over(by_number())
    )
    drop_off, arrival = F.col("drop_off"), F.col("first.at")
    is_recent = seconds_between(drop_off["at"], arrival) <= demand.max_seeking_s
    is_since_last_charge = ~is_true(drop_off["number"] <= F.col("before.last.number"))
    guessed_at = F.least(
        F.greatest(plus_seconds(arrival, -demand.estimated_seeking_s), "before.ended_at"), arrival
    )
    charges = charges.withColumn("estimated", ~is_true(is_recent & is_since_last_charge))
    charges = charges.withColumn(
        "started_at", F.when(F.col("estimated"), guessed_at).otherwise(drop_off["at"])
    )
    guesses = _interpolate(charges.where("estimated"), fixes, demand)
    start = F.when(F.col("estimated"), F.col("guess")).otherwise(drop_off.dropFields("back_lon", "back_lat"))
    return (
        charges.join(guesses, ["vehicle", "number"], how="left")
        .withColumn("seeking", start)
        .select(
            *("vehicle", "started_at", "seeking.lon", "seeking.lat", arrival.alias("charge_started_at")),
            *("charge_s", "station_id", "estimated"),
            (F.col("first.previous_at").isNull() | F.col("last.next_at").isNull()).alias("cut_off"),
            *("seeking", "first", "last"),
        )
    )


def _interpolate(charges: DataFrame, fixes: DataFrame, demand: Demand) -> DataFrame:
    """`guess`: the first fix after `started_at`, with its position moved back to that time."""
    slot_us = max(demand.estimated_seeking_s, _MIN_SLOT_S) * 1e6

    def slot(time: str) -> Column:
        return F.floor(F.unix_micros(time) / slot_us)

    # That fix is no later than the arrival, so it lies in one of two slots of time.
    slots = F.explode(F.array_distinct(F.array(slot("started_at"), slot("first.at")))).alias("slot")
    wanted = charges.select(
        "vehicle",
        slots,
        "started_at",
        F.col("number").alias("charge"),
        F.col("before.last.number").alias("busy_until"),
    )
    pairs = fixes.withColumn("slot", slot("at")).join(wanted, ["vehicle", "slot"], how="inner")
    is_after = (F.col("at") >= F.col("started_at")) & ~is_true(F.col("number") <= F.col("busy_until"))
    share_back = seconds_between("started_at", "at") / gap_s()
    lon, lat = (
        (F.col(axis) + F.coalesce(F.col(f"back_{axis}") * share_back, F.lit(0.0))).alias(axis)
        for axis in ("lon", "lat")
    )
    earliest = F.min(F.struct("number", "at", lon, lat, "previous_at")).alias("guess")
    return pairs.where(is_after).groupBy("vehicle", F.col("charge").alias("number")).agg(earliest)
