"""Cut each trace into traveling, seeking and charging sub-trajectories, and label its fixes."""

from pyspark.sql import DataFrame

from ocsd_spark.stages import sql

# Fixes and charges meet by the hour: few charges span many, and few fixes meet a charge that isn't theirs.
_HOUR_US = sql.double(3600e6)


def locate_charges(charges: DataFrame, fixes: DataFrame) -> DataFrame:
    """The fixes at which each charge's labels turn: `seeking`, and the `first` and `last` on charge.

    `charges` has `vehicle`, `started_at`, `charge_started_at` and `charge_ended_at`; the first two come back.
    Where a tracker is silent from the queue on, `first` is null, and `last` is the last fix in the queue.
    """
    spans = sql.select(
        charges,
        *("vehicle", "started_at"),
        started_us="unix_micros(started_at)",
        plugged_us="unix_micros(charge_started_at)",
        ended_us="unix_micros(charge_ended_at)",
    )
    hours = sql.add(
        spans, hour=f"explode(sequence(floor(started_us / {_HOUR_US}), floor(ended_us / {_HOUR_US})))"
    )
    timed = sql.select(
        fixes, "vehicle", "number", "at_us", "gap_us", "next_gap_us", hour=f"floor(at_us / {_HOUR_US})"
    )
    inside = timed.join(hours.hint("shuffle_hash"), ["vehicle", "hour"], how="inner").where(
        "at_us BETWEEN started_us AND ended_us"
    )

    def fix(end: str, neighbour: str, neighbour_us: str, condition: str = "true") -> str:
        number, at_us, other_us = (
            f"{end}(if({condition}, {column}, NULL))" for column in ("number", "at_us", neighbour_us)
        )
        times = f"'at', timestamp_micros({at_us}), '{neighbour}', timestamp_micros({other_us})"
        return f"if({number} IS NULL, NULL, named_struct('number', {number}, {times}))"

    return sql.aggregate(
        inside,
        *("vehicle", "started_at"),
        seeking=fix("min", "previous_at", "at_us - gap_us"),
        first=fix("min", "previous_at", "at_us - gap_us", "at_us >= plugged_us"),
        last=fix("max", "next_at", "at_us + next_gap_us"),
    )


def _turn(label: str, rank: int, number: str, at: str, previous_at: str) -> str:
    """From the fix with this number on, the label holds. Of turns at one fix, the highest rank wins."""
    fields = (
        f"{number} AS number, {rank} AS rank, '{label}' AS label, {at} AS at, {previous_at} AS previous_at"
    )
    return f"struct({fields})"


def find_segments(vehicles: DataFrame, events: DataFrame | None) -> DataFrame:
    """`vehicle`, `label`, `started_at`, `ended_at` and `fixes`, from its first fix to its last.

    `vehicles` is from `census.count_vehicles`, and `events` from `locate_charges` or `find_events`; with
    none, all is traveling.
    """
    first_at, last_at = "timestamp_micros(first_us)", "timestamp_micros(last_us)"
    ends = [
        _turn("traveling", 0, "1", first_at, first_at),
        _turn("end", 3, "CAST(fixes AS INT) + 1", last_at, last_at),
    ]
    turns = vehicles.where("fixes > 0").selectExpr("vehicle", f"inline(array({', '.join(ends)}))")
    if events is not None:
        around_charge = [
            _turn("seeking", 1, "seeking.number", "seeking.at", "seeking.previous_at"),
            _turn("charging", 2, "first.number", "first.at", "first.previous_at"),
            _turn("traveling", 0, "last.number + 1", "last.next_at", "last.at"),
        ]
        charges = events.selectExpr("vehicle", f"inline(array({', '.join(around_charge)}))")
        turns = turns.unionByName(charges.where("number IS NOT NULL"))
    in_order = "OVER (PARTITION BY vehicle ORDER BY number, rank)"
    segments = sql.select(
        turns,
        *("vehicle", "label"),
        started_at="at",
        ended_at=f"lead(previous_at) {in_order}",
        fixes=f"CAST(lead(number) {in_order} - number AS BIGINT)",
    )
    return segments.where("fixes > 0")


def label_fixes(fixes: DataFrame, segments: DataFrame) -> DataFrame:
    """Every fix with the label of the segment that holds it."""
    starts = sql.select(segments, "vehicle", "label", at_us="unix_micros(started_at)")
    labelled = fixes.join(starts.hint("shuffle_hash"), ["vehicle", "at_us"], how="left")
    return sql.select(
        labelled,
        "vehicle",
        at="timestamp_micros(at_us)",
        lon="lon",
        lat="lat",
        occupied="occupied",
        cell="CAST(cell AS BIGINT)",
        label=f"last(label) IGNORE NULLS {sql.TRACE_SO_FAR}",
    )
