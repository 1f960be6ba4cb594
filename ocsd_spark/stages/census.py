"""Count the rows by vehicle, time and place. All sums are of whole numbers, so order doesn't matter."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.grid import Grid
from ocsd_spark.stages.columns import along_trace, distance_m, is_true, seconds_between
from ocsd_spark.stages.steps import gap_s

# Every time zone's offset is a multiple of this.
QUARTER_S = 900
_SPOTS_PER_SIDE = 10
_MICRODEGREES = 1e6
_STILL_KMH = 3.0
_FARE_S = (120, 3600)
_MIN_FARE_M = 1000


def _total(amount: Column, where: Column) -> Column:
    return F.coalesce(F.sum(F.when(where, amount.cast("long"))), F.lit(0))


def count_vehicles(rows: DataFrame, cleaning: Cleaning) -> DataFrame:
    """One row per vehicle id, from the table of `add_steps` with its unusable rows."""
    is_kept = F.col("drop_reason").isNull()
    is_silent = gap_s() > cleaning.silence_s
    is_watched, is_occupied = is_kept & ~is_silent, is_true(F.col("occupied"))
    is_still = is_watched & (F.col("step_m") <= gap_s() * (_STILL_KMH / 3.6))
    one = F.lit(1)
    usable, distinct, fixes = (
        F.coalesce(F.max(F.when(is_kept, F.col(name))), F.lit(0)).cast("long")
        for name in ("read_number", "distinct_number", "number")
    )
    sums = {
        "read": _total(one, ~is_kept) + usable,
        "fixes": fixes,
        **{reason: _total(one, F.col("drop_reason") == reason) for reason in ("unreadable", "bad_position")},
        "duplicate": usable - distinct,
        "jump": distinct - fixes,
        "outside_area": _total(one, is_kept & F.col("cell").isNull()),
        "impossible_steps": _total(one, is_kept & (F.col("number") > 1) & F.col("step_m").isNull()),
        "flagged": _total(one, is_kept & F.col("occupied").isNotNull()),
        "silences": _total(one, is_kept & is_silent),
        # Longer silences are days off or stray dates.
        "silent_s": _total(gap_s(), is_kept & is_silent & (gap_s() <= 86_400)),
        "watched_s": _total(gap_s(), is_watched),
        "occupied_s": _total(gap_s(), is_watched & is_occupied),
        "still_s": _total(gap_s(), is_still),
        "still_occupied_s": _total(gap_s(), is_still & is_occupied),
        "distance_cm": _total(F.col("step_m") * 100, is_kept),
        "first_at": F.min(F.when(is_kept, F.col("at"))),
        "last_at": F.max(F.when(is_kept, F.col("at"))),
    }
    return rows.groupBy("vehicle").agg(*(total.alias(name) for name, total in sums.items()))


def count_times(fixes: DataFrame, cleaning: Cleaning) -> DataFrame:
    """`fixes` per `quarter` of an hour since 1970, and in other rows per whole `gap_s`."""
    quarter = F.floor(F.unix_seconds("at") / QUARTER_S).alias("quarter")
    gap = F.least(F.rint(gap_s()), F.lit(cleaning.silence_s + 1)).cast("int").alias("gap_s")
    pairs = fixes.groupBy(quarter, F.when(F.col("number") > 1, gap).alias("gap_s")).agg(
        F.count("*").alias("fixes")
    )
    return pairs.groupingSets([["quarter"], ["gap_s"]], "quarter", "gap_s").agg(F.sum("fixes").alias("fixes"))


def count_spots(fixes: DataFrame, grid: Grid, demand: Demand) -> DataFrame:
    """Small squares of the area: `cell`, mean `lon` and `lat`, `fixes`, `moving`, `still_s` and `vehicles`.

    `vehicles` is a lower bound, at most 64: each vehicle sets one bit.
    """
    side_deg = min(grid.side_deg, 0.01) / _SPOTS_PER_SIDE
    x, y = F.floor((F.col("lon") - grid.west) / side_deg), F.floor((F.col("lat") - grid.south) / side_deg)
    is_still = is_true(F.col("step_m") <= F.least(gap_s() * (_STILL_KMH / 3.6), F.lit(demand.stay_radius_m)))
    still_s = F.when(is_still, gap_s()).otherwise(F.col("silent_stay_s"))
    bit = F.call_function("shiftleft", F.lit(1).cast("long"), F.hash("vehicle"))
    sums = (
        fixes.where(F.col("cell").isNotNull())
        .groupBy("cell", (y * (1 << 26) + x).alias("spot"))
        .agg(
            F.count("*").alias("fixes"),
            F.sum((~is_still).cast("int")).alias("moving"),
            F.sum(F.least(still_s, F.lit(demand.max_charge_s)).cast("long")).alias("still_s"),
            F.bit_count(F.bit_or(bit)).alias("vehicles"),
            *(F.sum(F.rint(F.col(axis) * _MICRODEGREES).cast("long")).alias(axis) for axis in ("lon", "lat")),
        )
    )
    return sums.withColumns(
        {axis: F.round(F.col(axis) / F.col("fixes") / _MICRODEGREES, 6) for axis in ("lon", "lat")}
    )


def find_fares(fixes: DataFrame) -> DataFrame:
    """Fares of ordinary length, against which C is checked: `at`, `from_cell`, `to_cell`, `fare_s`."""
    changes = fixes.where(F.col("is_pick_up") | F.col("is_drop_off"))
    ends = {f"to_{name}": F.lead(name).over(along_trace()) for name in ("at", "lon", "lat", "cell")}
    fares = changes.withColumns(ends).where("is_pick_up").withColumn("fare_s", seconds_between("at", "to_at"))
    is_ordinary = F.col("fare_s").between(*_FARE_S) & (
        distance_m("lon", "lat", "to_lon", "to_lat") > _MIN_FARE_M
    )
    fares = fares.where(is_ordinary & (F.col("cell") != F.col("to_cell")))
    return fares.select("at", F.col("cell").alias("from_cell"), "to_cell", "fare_s")
