"""Today's queues at all stations, and which of the fleet's stays come out of them as charges."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.demand import Demand
from ocsd_spark.demand.power import BRIEFEST_CHARGE_S, Power, charge_limits_s, known_kw
from ocsd_spark.demand.seconds import Floats, Spans, epoch_s, is_within
from ocsd_spark.demand.waits.matching import NO_SESSION, Matched, match_log, unlogged_spans
from ocsd_spark.demand.waits.station import OTHERS_COLUMNS, Queue, Station, read_queue

# What becomes of a stay. Only a CHARGE is an event.
CHARGE, RANK, BRIEF, NOT_CHARGING = "charge", "rank", "brief", "not_charging"
TOO_SHORT, TOO_LONG, GAVE_UP, CUT_SHORT = "too_short", "too_long", "gave_up", "cut_short"

NOT_LOGGED = "not_logged"

# A log that lacks no more of the stays than this is whole, and they are meals or breaks at the gate.
_WHOLE_LOG_LACKS = 0.05
# The paper's car goes from its reserve to full in this share of `demand.full_charge_s`.
_PAPER_CHARGE = 0.8
_NO_SESSIONS = pd.DataFrame({"start_s": [], "end_s": [], "kwh": [], "is_fleet": np.array([], bool)})


@dataclass(frozen=True)
class Queues:
    stays: pd.DataFrame
    """Those at stations, with `wait_s`, `charge_s`, `verdict`, `is_logged`, `shortest_s` and `longest_s`."""
    others: pd.DataFrame
    """`station_id` and OTHERS_COLUMNS."""
    by_station: dict[str, Queue]
    log: Matched | None
    period: Spans


def find_queues(
    city: City,
    stations: pd.DataFrame,
    stays: pd.DataFrame,
    sessions: pd.DataFrame | None,
    period: Spans,
    power: Power | None,
    lost_share: float,
) -> Queues:
    """`stays` is from `stays.timed`. With modelled demand they only tell a log's sessions from others'.

    `lost_share` is the share of the log's sessions whose times couldn't be used.
    """
    is_observed = city.demand_source == "stays"
    described = _described(city, stations, period, power)
    stays = stays[stays["station_id"].isin(described)].reset_index(drop=True)
    log = None
    if sessions is not None:
        log = match_log(stays, _in_seconds(sessions), city.timezone, is_electric=is_observed)
    stays = _sorted_out(
        _with_log(stays if is_observed else stays[:0], log if is_observed else None), described
    )
    if log and is_observed and city.demand.waits == "recovered":
        stays.loc[_are_denied(stays, log, lost_share), "verdict"] = NOT_LOGGED
    is_queued = (stays["verdict"] == CHARGE) & (city.demand.waits == "recovered")
    by_station, times_s = _read_queues(described, stays, is_queued, log, period)
    stays[["wait_s", "charge_s", "plugged_s"]] = times_s
    stays["verdict"] = _verdicts(stays, city.demand)
    return Queues(stays, _others(by_station, stays[is_queued]), by_station, log, period)


def _read_queues(
    described: dict[str, Station],
    stays: pd.DataFrame,
    is_queued: pd.Series,
    log: Matched | None,
    period: Spans,
) -> tuple[dict[str, Queue], Floats]:
    """Each station's queue, and a row of wait, charge and time plugged in for each stay."""
    queued = stays.loc[is_queued, ["station_id", "arrival_s", "start_s", "end_s", "is_cut"]]
    stays_at = dict(list(queued.groupby("station_id")))
    sessions_at = dict(list(log.sessions.groupby("station_id"))) if log else {}
    times_s = np.column_stack([np.zeros(len(stays)), stays["stay_s"], stays["stay_s"]])
    nobody, none_s = queued[:0], np.zeros(0)
    unused = Queue(0, none_s, none_s, none_s, pd.DataFrame(columns=OTHERS_COLUMNS), unlogged=period)
    by_station = {name: replace(unused, points=station.listed_points) for name, station in described.items()}
    for name, station in described.items():
        if name in stays_at or name in sessions_at or station.other_use:
            there = stays_at.get(name, nobody)
            queue = by_station[name] = read_queue(station, there, sessions_at.get(name, _NO_SESSIONS))
            times_s[there.index] = np.column_stack([queue.wait_s, queue.charge_s, queue.plugged_s])
    return by_station, times_s


def _described(city: City, stations: pd.DataFrame, period: Spans, power: Power | None) -> dict[str, Station]:
    point_kw = known_kw(city, stations, power)
    shortest_s, longest_s = charge_limits_s(city.demand, power, point_kw)
    if power:
        usual_s = power.usual_charge_s(np.where(np.isnan(point_kw), power.usual_kw, point_kw))
    else:
        usual_s = np.full(len(stations), _PAPER_CHARGE * city.demand.full_charge_s)
    other_use = city.stations.other_use if city.stations else None
    return {
        name: Station(
            listed_points=int(points),
            may_raise_points=city.demand.waits == "recovered",
            shortest_s=shortest_s[row],
            longest_s=longest_s[row],
            usual_charge_s=usual_s[row],
            other_use=other_use or 0.0,
            period=period,
            seed=(city.seed, *name.encode()),
        )
        for row, (name, points) in enumerate(zip(stations["id"], stations["points"], strict=True))
    }


def _in_seconds(sessions: pd.DataFrame) -> pd.DataFrame:
    times_s = {"start_s": epoch_s(sessions["started_at"]), "end_s": epoch_s(sessions["ended_at"])}
    return sessions[["station_id", "kwh"]].assign(**times_s).reset_index(drop=True)


def _with_log(stays: pd.DataFrame, log: Matched | None) -> pd.DataFrame:
    """A stay's own session gives its charge, as far as the traces saw it."""
    stays = stays.assign(is_shown=stays["start_s"].notna(), is_logged=False)
    if log is None:
        return stays
    is_logged = log.session_of != NO_SESSION
    own, session = stays[is_logged], log.sessions.iloc[log.session_of[is_logged]]
    start_s, end_s = session["start_s"].to_numpy(), session["end_s"].to_numpy()
    stays.loc[is_logged, "start_s"] = np.maximum(start_s, own["arrival_s"])
    stays.loc[is_logged, "end_s"] = np.where(own["cut_at_end"], np.minimum(end_s, own["leave_s"]), end_s)
    stays.loc[is_logged, "kwh"] = session["kwh"].to_numpy()
    return stays.assign(is_logged=is_logged)


def _sorted_out(stays: pd.DataFrame, described: dict[str, Station]) -> pd.DataFrame:
    """Adds each stay's limits, and the verdict on those that are no charge however the queue was."""
    shortest_s = stays["station_id"].map({name: one.shortest_s for name, one in described.items()})
    longest_s = stays["station_id"].map({name: one.longest_s for name, one in described.items()})
    # Telematics that never show a charge are broken, and deny nothing.
    is_denied = stays["has_telematics"] & stays["is_shown"].any()
    is_brief = stays["stay_s"] < np.minimum(shortest_s, BRIEFEST_CHARGE_S)
    verdict = np.select(
        [stays["start_s"].notna(), stays["is_rank"], is_brief, is_denied],
        [CHARGE, RANK, BRIEF, NOT_CHARGING],
        CHARGE,
    )
    return stays.assign(
        shortest_s=shortest_s.astype(float), longest_s=longest_s.astype(float), verdict=verdict
    )


def _are_denied(stays: pd.DataFrame, log: Matched, lost_share: float) -> pd.Series:
    """The stays that a whole log shows to be no charge: it was kept there and then, and lacks them."""
    is_covered = pd.Series(False, stays.index)
    stays_at = stays.groupby("station_id").indices
    for name, sessions in log.sessions.groupby("station_id"):
        if sessions["is_fleet"].any():
            ends_s = stays[["arrival_s", "leave_s"]].to_numpy()[stays_at[name]]
            is_covered.iloc[stays_at[name]] = ~is_within(unlogged_spans(sessions), ends_s).any(axis=1)
    is_judged = is_covered & (stays["verdict"] == CHARGE) & ~stays["is_shown"] & ~stays["is_cut"]
    could_be_charges = is_judged & (stays["stay_s"] >= stays["shortest_s"])
    lacking = float((could_be_charges & ~stays["is_logged"]).sum() / max(could_be_charges.sum(), 1))
    # Rows that the log itself lost would explain the stays that it lacks.
    is_whole = 2 * lost_share < lacking <= _WHOLE_LOG_LACKS
    return is_judged & ~stays["is_logged"] & is_whole


def _verdicts(stays: pd.DataFrame, demand: Demand) -> np.ndarray:
    """Telematics show a charge of any length. A logged one answers only to limits that the user set."""
    shortest_s, longest_s = stays["shortest_s"], stays["longest_s"]
    if "min_charge_s" not in demand.model_fields_set:
        shortest_s = shortest_s.mask(stays["is_logged"], BRIEFEST_CHARGE_S)
    if "max_charge_s" not in demand.model_fields_set:
        longest_s = longest_s.mask(stays["is_logged"], np.inf)
    is_short = stays["plugged_s"] < shortest_s
    return np.select(
        [
            (stays["verdict"] != CHARGE) | stays["is_shown"],
            is_short & stays["is_cut"],
            stays["plugged_s"] <= 0,
            is_short,
            stays["charge_s"].where(stays["charge_s"] > 0, stays["plugged_s"]) > longest_s,
        ],
        [stays["verdict"], CUT_SHORT, GAVE_UP, TOO_SHORT, TOO_LONG],
        CHARGE,
    )


def _others(by_station: dict[str, Queue], queued: pd.DataFrame) -> pd.DataFrame:
    """A stay that is no charge by its length still held its point, so it is replayed as another user.

    One that was too short draws no energy.
    """
    held = queued[(queued["verdict"] != CHARGE) & (queued["charge_s"] > 0)].assign(kind="stay")
    held = held.assign(kwh=held["kwh"].where(held["verdict"] == TOO_LONG, 0.0))
    parts = [queue.others.assign(station_id=name) for name, queue in by_station.items() if len(queue.others)]
    filled = [part[["station_id", *OTHERS_COLUMNS]] for part in (*parts, held) if len(part)]
    others = pd.concat(filled) if filled else held[["station_id", *OTHERS_COLUMNS]]
    return others.sort_values(["arrival_s", "station_id"], kind="stable", ignore_index=True)
