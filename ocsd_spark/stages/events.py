"""Relate each stay to the driving around it: the fares before and after, and the way in."""

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.demand.stays import whole_stay_events
from ocsd_spark.model.reduced import STAYS
from ocsd_spark.stages import sql
from ocsd_spark.stages.labels import locate_charges
from ocsd_spark.stages.ranks import clear_charges

# Shorter slots would only make more of them.
_MIN_SLOT_S = 600.0
EVENT_COLUMNS = pa.schema(
    [
        ("vehicle", pa.string()),
        ("started_at", pa.timestamp("us", tz="UTC")),
        ("lon", pa.float64()),
        ("lat", pa.float64()),
        ("charge_started_at", pa.timestamp("us", tz="UTC")),
        ("charge_s", pa.float64()),
        ("station_id", pa.string()),
        ("estimated", pa.bool_()),
        ("cut_off", pa.bool_()),
    ]
)


def add_fares(stays: DataFrame, fixes: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """Add to each stay the last `drop_off` before it, and `is_rank` from the first pick-up after it."""
    changes = sql.select(
        fixes.where("is_pick_up OR is_drop_off"),
        *("vehicle", "number"),
        drop_off="if(is_drop_off, struct(number, timestamp_micros(at_us) AS at, lon, lat), NULL)",
        pick_up="if(is_pick_up, struct(at_us, gap_us, lon, lat, back_lon, back_lat), NULL)",
    )
    # In one column, or each of the many fares would carry a null for each of a stay's.
    folded = sql.select(stays, "vehicle", "number", "last_number", stay="struct(*)")
    timeline = folded.unionByName(changes, allowMissingColumns=True)
    # A drop-off may be the stay's own first fix, so it sorts before the stay.
    forward = "OVER (PARTITION BY vehicle ORDER BY number, last_number NULLS FIRST ROWS UNBOUNDED PRECEDING)"
    # A stay may hold a false fare, so the pick-up is sought from its last fix on.
    backward = (
        "OVER (PARTITION BY vehicle ORDER BY coalesce(last_number, number) DESC, last_number NULLS LAST"
        " ROWS UNBOUNDED PRECEDING)"
    )
    related = sql.replace(
        timeline,
        drop_off=f"last(drop_off) IGNORE NULLS {forward}",
        pick_up=f"last(pick_up) IGNORE NULLS {backward}",
    )
    unfolded = related.where("last_number IS NOT NULL").selectExpr(
        "vehicle", "stay.* EXCEPT (vehicle)", "drop_off", "pick_up"
    )
    return sql.select(unfolded, "* EXCEPT (pick_up)", is_rank=_is_rank(cleaning, demand))


def _is_rank(cleaning: Cleaning, demand: Demand) -> str:
    """The passenger got in between the last vacant fix and the first occupied one, which may be far on."""
    if demand.rank_radius_m == 0:
        return "false"

    def is_within(share_back: float, radius_m: float) -> str:
        lon = f"(pick_up.lon + pick_up.back_lon * {sql.double(share_back)})"
        lat = f"(pick_up.lat + pick_up.back_lat * {sql.double(share_back)})"
        return f"{sql.distance_m('lon', 'lat', lon, lat)} <= {sql.double(radius_m)}"

    was_watched = f"pick_up.gap_us <= {sql.micros(cleaning.silence_s)}"
    never_left_vacant = is_within(1, demand.stay_radius_m)
    was_near = f"{was_watched} AND ({never_left_vacant} OR {is_within(0.5, demand.rank_radius_m)})"
    is_near = f"{is_within(0, demand.rank_radius_m)} OR ({was_near})"
    is_soon = f"pick_up.at_us - left_us <= {sql.micros(demand.rank_within_s)}"
    return sql.is_true(f"({is_near}) AND {is_soon} AND plugged_us IS NULL")


def describe_stays(stays: DataFrame, fixes: DataFrame, demand: Demand) -> DataFrame:
    """From the stays of `add_fares`, the columns of `model.reduced.STAYS` and what `ranks` needs."""
    times = {
        f"{name}_at": f"timestamp_micros({name}_us)" for name in ("left", "approach", "plugged", "unplugged")
    }
    described = sql.add(
        _with_approach(stays, fixes, demand),
        **times,
        arrived_at="timestamp_micros(first_us)",
        stay_s="(left_us - first_us) / 1e6",
        drop_off_at="drop_off.at",
        drop_off_lon="drop_off.lon",
        drop_off_lat="drop_off.lat",
    )
    return described.selectExpr(*STAYS.names, "long_stands", "boards_in_us", "unseen_us")


def _with_approach(stays: DataFrame, fixes: DataFrame, demand: Demand) -> DataFrame:
    """Add `approach_us`, `approach_lon` and `approach_lat`, between the two fixes around that time."""
    earlier_us = f"first_us - {sql.micros(demand.estimated_seeking_s)}"
    approach_us = f"least(greatest({earlier_us}, lag(left_us) {sql.BY_NUMBER}), first_us)"
    slot_us = sql.double(max(demand.estimated_seeking_s, _MIN_SLOT_S) * 1e6)
    # The first fix from that time on is no later than the stay's own first.
    slots = f"explode(sequence(floor(approach_us / {slot_us}), floor(first_us / {slot_us})))"
    wanted = sql.add(sql.add(stays, approach_us=approach_us), slot=slots)

    steps = sql.select(
        fixes,
        *("vehicle", "at_us", "gap_us", "back_lon", "back_lat"),
        slot=f"floor(at_us / {slot_us})",
        fix_lon="lon",
        fix_lat="lat",
    )
    spans_it = "at_us >= approach_us AND (gap_us IS NULL OR at_us - gap_us < approach_us)"
    found = steps.join(wanted.hint("shuffle_hash"), ["vehicle", "slot"], how="inner").where(spans_it)
    share_back = "((at_us - approach_us) / gap_us)"
    return sql.add(
        found,
        approach_lon=f"fix_lon + coalesce(back_lon * {share_back}, 0)",
        approach_lat=f"fix_lat + coalesce(back_lat * {share_back}, 0)",
    )


def find_events(stays: DataFrame, fixes: DataFrame, demand: Demand) -> DataFrame:
    """One event per charge among the stays of `add_fares`, each taken whole as the charge.

    The events are worked out on the driver. Each has `vehicle`, `started_at`, `lon`, `lat`,
    `charge_started_at`, `charge_s`, `station_id`, `estimated`, `cut_off`, and the fixes of `locate_charges`.
    """
    in_order = clear_charges(describe_stays(stays, fixes, demand).toArrow())
    events = pa.Table.from_pandas(whole_stay_events(in_order, demand), EVENT_COLUMNS, preserve_index=False)
    ended_at = "timestamp_micros(unix_micros(charge_started_at) + CAST(rint(charge_s * 1e6) AS BIGINT))"
    charges = stays.sparkSession.createDataFrame(events).withColumn("charge_ended_at", F.expr(ended_at))
    located = charges.join(locate_charges(charges, fixes), ["vehicle", "started_at"], how="left")
    return located.drop("charge_ended_at")
