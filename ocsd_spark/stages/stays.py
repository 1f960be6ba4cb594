"""Find the vacant stays at stations that last as long as a charge does."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages.columns import (
    along_trace,
    by_number,
    distance_m,
    is_true,
    plus_seconds,
    seconds_between,
    so_far,
)
from ocsd_spark.stages.near_stations import StationIndex
from ocsd_spark.stages.spells import MIN_SPELL_S, find_spells

# Two spells at one place are one stay across a single stray fix, or a burst of them this short.
_STRAY_BURST_S = 60.0


def station_reach_m(demand: Demand) -> float:
    """How far from its station a fix of a charge can lie."""
    return demand.station_radius_m + demand.stay_radius_m


def find_stays(fixes: DataFrame, stations: StationIndex, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """One row per stay: its `first` and `last` fix, centre, `ended_at`, `charge_s` and `station_id`."""
    runs = _runs(stations.keep_near(fixes.where(~is_true(F.col("occupied")))), cleaning)
    spells = runs.select(
        "vehicle", F.inline(find_spells(F.col("fixes"), F.col("shrink"), demand.stay_radius_m))
    )
    stays = _timed(_joined(spells, demand), cleaning, demand)
    stays = stays.where(F.col("charge_s").between(demand.min_charge_s, demand.max_charge_s))
    nearest_first = Window.partitionBy("vehicle", "first.number").orderBy("station_m", "station_id")
    pairs = stations.pair(stays, demand.station_radius_m).withColumn(
        "rank", F.row_number().over(nearest_first)
    )
    return pairs.where(F.col("rank") == 1).drop("rank", "station_m")


def _runs(fixes: DataFrame, cleaning: Cleaning) -> DataFrame:
    """Consecutive fixes gathered into arrays. A fix weighs as much as the time for which it stands."""
    until_next_s = F.coalesce(seconds_between("at", "next_at"), F.lit(1.0))
    fix = F.struct(
        *("number", "at", "lon", "lat", "previous_at", "next_at", "step_m", "silent_stay_s"),
        F.least(until_next_s, F.lit(cleaning.silence_s)).alias("weight"),
    )
    numbered = fixes.withColumn("run", F.col("number") - F.row_number().over(along_trace()))
    runs = numbered.groupBy("vehicle", "run").agg(F.collect_list(fix).alias("fixes"))
    runs = runs.withColumn("fixes", F.sort_array("fixes"))
    first, last = F.element_at("fixes", 1), F.element_at("fixes", -1)
    is_long = seconds_between(first["at"], last["at"]) + last["silent_stay_s"] >= MIN_SPELL_S
    return runs.where(is_long).withColumn("shrink", F.cos(F.radians(first["lat"])))


def _joined(spells: DataFrame, demand: Demand) -> DataFrame:
    spells = spells.withColumn("number", F.col("first.number"))
    before = F.lag(F.struct("last", "lon", "lat")).over(by_number())
    last = F.col("before.last")
    is_soon = (F.col("number") - last["number"] <= 2) | (
        seconds_between(last["next_at"], F.col("first.at")) <= _STRAY_BURST_S
    )
    is_same_place = distance_m("lon", "lat", "before.lon", "before.lat") <= demand.stay_radius_m
    starts_stay = F.when(~is_true(is_soon & is_same_place), F.col("number"))
    stays = spells.withColumn("before", before).withColumn(
        "stay", F.max(starts_stay).over(so_far(by_number()))
    )
    longest = F.max(F.struct("weight", "lon", "lat"))
    return stays.groupBy("vehicle", "stay").agg(
        F.min("first").alias("first"),
        F.max("last").alias("last"),
        longest["lon"].alias("lon"),
        longest["lat"].alias("lat"),
    )


def _timed(stays: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """Sparse fixes see only part of a stay. The drive in tells how much came before the first of them."""
    first, last = F.col("first"), F.col("last")
    gap_s = seconds_between(first["previous_at"], first["at"])
    spare_s = gap_s - first["step_m"] / (demand.drive_kmh / 3.6)
    unseen_s = F.when(
        (gap_s <= cleaning.silence_s) & (spare_s > 0), F.least(spare_s, gap_s / 2, first["weight"] / 2)
    )
    seen_s = seconds_between(first["at"], last["at"]) + last["silent_stay_s"]
    return stays.select(
        *("vehicle", "first", "last", "lon", "lat"),
        plus_seconds(last["at"], last["silent_stay_s"]).alias("ended_at"),
        F.round(seen_s + F.coalesce(unseen_s, F.lit(0.0)), 1).alias("charge_s"),
    )
