"""Relate each fix to its neighbours in the trace. Every later stage starts from this table."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages.columns import along_trace, distance_m, is_impossible, is_true, seconds_between


def add_steps(rows: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """To the rows of `clean_rows`, with their `cell`, add what the window over each trace tells.

    - `number`: the fix's place in its trace, from 1.
    - `previous_at`, `next_at`, and `back_lon`, `back_lat`: the way back to the previous fix, in degrees.
    - `step_m`: the distance from the previous fix; null where there is none or the step is impossible.
    - `silent_stay_s`: of a silence that starts here, the part that the drive to the next fix doesn't need.
    - `enters_cell`, `is_pick_up`, `is_drop_off`, and `occupied` without its one-fix flips.
    """
    trace = along_trace()
    neighbours = {
        "number": F.row_number().over(trace),
        "second_previous_occupied": F.lag("occupied", 2).over(trace),
    }
    for name in ("at", "lon", "lat", "occupied"):
        neighbours[f"previous_{name}"] = F.lag(name).over(trace)
        neighbours[f"next_{name}"] = F.lead(name).over(trace)
    neighbours["enters_cell"] = _enters_cell()

    is_kept = F.col("drop_reason").isNull()
    has_fare = _has_fare("previous_occupied", "occupied", "next_occupied")
    had_fare = _has_fare("second_previous_occupied", "previous_occupied", "occupied")
    step_m = F.col("step_m")
    silence_s = seconds_between("at", "next_at")
    drive_s = distance_m("lon", "lat", "next_lon", "next_lat") / (demand.drive_kmh / 3.6)
    return (
        rows.withColumns(neighbours)
        .withColumn("step_m", F.when(is_kept, distance_m("previous_lon", "previous_lat", "lon", "lat")))
        .select(
            *("vehicle", "drop_reason", "number", "at", "lon", "lat", "cell", "previous_at", "next_at"),
            *("read_number", "distinct_number"),
            # Single precision keeps this table, which is cached, small. The error is far below GPS noise.
            F.when(is_kept, F.col("previous_lon") - F.col("lon")).cast("float").alias("back_lon"),
            F.when(is_kept, F.col("previous_lat") - F.col("lat")).cast("float").alias("back_lat"),
            F.when(~is_impossible(step_m, gap_s(), cleaning), step_m).cast("float").alias("step_m"),
            F.when(is_kept & (silence_s > cleaning.silence_s), F.greatest(silence_s - drive_s, F.lit(0.0)))
            .otherwise(0.0)
            .cast("float")
            .alias("silent_stay_s"),
            "enters_cell",
            F.when(F.col("occupied").isNotNull(), has_fare).alias("occupied"),
            (has_fare & ~had_fare & (F.col("number") > 1)).alias("is_pick_up"),
            (had_fare & ~has_fare).alias("is_drop_off"),
        )
    )


def mark_entries(fixes: DataFrame) -> DataFrame:
    """Set `enters_cell` anew, for fixes that were given the cells of another grid."""
    return fixes.withColumn("enters_cell", _enters_cell())


def _enters_cell() -> Column:
    return ~F.col("cell").eqNullSafe(F.lag("cell").over(along_trace()))


def gap_s() -> Column:
    """The time since the previous fix."""
    return seconds_between("previous_at", "at")


def _has_fare(before: str, flag: str, after: str) -> Column:
    """One occupied fix between two vacant ones is a flip of the flag, not a fare."""
    return is_true(F.col(flag)) & ~(is_true(~F.col(before)) & is_true(~F.col(after)))
