"""Cut each trace into traveling, seeking and charging sub-trajectories, and label its fixes."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.stages.columns import by_number, so_far

_END = "end"


def _turn(label: str, order: int, number: Column, at: Column, previous_at: Column) -> Column:
    """From the fix with this number on, the label holds. Of turns at one fix, the highest order wins."""
    fields = {
        "number": number,
        "order": F.lit(order),
        "label": F.lit(label),
        "at": at,
        "previous_at": previous_at,
    }
    return F.struct(*(value.alias(name) for name, value in fields.items()))


def find_segments(vehicles: DataFrame, events: DataFrame | None) -> DataFrame:
    """`vehicle`, `label`, `started_at`, `ended_at` and `fixes`, from its first fix to its last.

    `vehicles` is from `census.count_vehicles`, and `events` from `find_events`; with none, all is traveling.
    """
    first_at, last_at = F.col("first_at"), F.col("last_at")
    ends = F.array(
        _turn("traveling", 0, F.lit(1), first_at, first_at),
        _turn(_END, 3, F.col("fixes").cast("int") + 1, last_at, last_at),
    )
    turns = vehicles.where(F.col("fixes") > 0).select("vehicle", F.inline(ends))
    if events is not None:
        seeking, first, last = F.col("seeking"), F.col("first"), F.col("last")
        around_charge = F.array(
            _turn("seeking", 1, seeking["number"], seeking["at"], seeking["previous_at"]),
            _turn("charging", 2, first["number"], first["at"], first["previous_at"]),
            _turn("traveling", 0, last["number"] + 1, last["next_at"], last["at"]),
        )
        turns = turns.unionByName(events.select("vehicle", F.inline(around_charge)))
    in_order = Window.partitionBy("vehicle").orderBy("number", "order")
    segments = turns.select(
        "vehicle",
        "label",
        F.col("at").alias("started_at"),
        F.lead("previous_at").over(in_order).alias("ended_at"),
        (F.lead("number").over(in_order) - F.col("number")).cast("long").alias("fixes"),
    )
    return segments.where(F.col("fixes") > 0)


def label_fixes(fixes: DataFrame, segments: DataFrame) -> DataFrame:
    """Every fix with the label of the segment that holds it."""
    starts = segments.select("vehicle", F.col("started_at").alias("at"), "label")
    labelled = fixes.join(starts, ["vehicle", "at"], how="left")
    label = F.last("label", ignorenulls=True).over(so_far(by_number())).alias("label")
    return labelled.select("vehicle", "at", "lon", "lat", "occupied", F.col("cell").cast("long"), label)
