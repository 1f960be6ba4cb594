"""Tell which sessions of a log are the fleet's own charges, and when the log was kept."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ocsd_spark.demand.seconds import DAY_S, Ints, Spans, pairs_between
from ocsd_spark.demand.waits.clock import Lags, find_shift_s, lags_of, pooled
from ocsd_spark.timezones import ahead_of_utc_s

NO_SESSION = -1

# A session may seem to start this long before its car arrived, or this long after with no wait.
_SLACK_S = 180.0
# A driver may linger after unplugging, and a tracker that is silent on charge gives a rough departure.
_END_SLACK_S = 600.0
# Of two sessions that end alike, the one that starts with the stay is likelier.
_START_WEIGHT = 0.1
# A car that plugs in at once and stays on afterwards is likelier than one whose end is further off than this.
_STAYS_ON_COST = 240.0
# Above the cost of any pair, in seconds.
_UNMATCHED_COST = 1000.0
# With fewer stays, the lack of a spike among the lags shows nothing.
_ENOUGH_STAYS = 30
# With fewer sessions, a gap between them shows nothing.
_ENOUGH_SESSIONS = 20
# Chance leaves a gap of this many usual ones about once in 100,000.
_GAP_FACTOR = 12


@dataclass(frozen=True)
class Matched:
    sessions: pd.DataFrame
    """With times on the traces' clock, and `is_fleet`."""
    session_of: Ints
    """For each stay, the position of its session, or NO_SESSION."""
    shift_s: float
    """The largest correction of the clock."""
    lacks_fleet: bool
    """At no station do the sessions line up with the stays."""


def match_log(stays: pd.DataFrame, sessions: pd.DataFrame, timezone: str, *, is_electric: bool) -> Matched:
    """Both tables have `station_id`. Where there are too few stays to tell, `is_electric` decides."""
    is_shown = stays["start_s"].notna()
    stays = stays.assign(
        is_doubtful=stays["is_rank"] | (stays["has_telematics"] & ~is_shown & is_shown.any())
    )
    groups = _lags_by_group(stays, sessions, timezone)
    shift_s, is_own = np.zeros(len(sessions)), np.zeros(len(sessions), bool)
    for by_station in groups:
        overall = pooled([lags for _, lags in by_station])
        usual_s = find_shift_s(overall)
        is_usually_own = usual_s is not None or (is_electric and overall.stays < _ENOUGH_STAYS)
        for rows, lags in by_station:
            is_telling = lags.stays >= _ENOUGH_STAYS
            own_s = find_shift_s(lags) if is_telling else None
            shift_s[rows] = (usual_s or 0.0) if own_s is None else own_s
            is_own[rows] = own_s is not None if is_telling else is_usually_own
    shifted = sessions.assign(start_s=sessions["start_s"] + shift_s, end_s=sessions["end_s"] + shift_s)
    session_of = np.full(len(stays), NO_SESSION)
    stays_at = stays.groupby("station_id").indices
    for station, rows in shifted.groupby("station_id").indices.items():
        if station in stays_at and len(own := rows[is_own[rows]]):
            stay, session = _pair_up(stays.iloc[stays_at[station]], shifted.iloc[own])
            session_of[stays_at[station][stay]] = own[session]
    shifted["is_fleet"] = np.isin(np.arange(len(shifted)), session_of)
    largest_s = float(max(shift_s, key=abs, default=0.0))
    return Matched(shifted, session_of, largest_s, lacks_fleet=len(sessions) > 0 and not is_own.any())


def _lags_by_group(
    stays: pd.DataFrame, sessions: pd.DataFrame, timezone: str
) -> list[list[tuple[Ints, Lags]]]:
    """The positions of each station's sessions and their lags, apart for summer and winter time.

    A log in the wrong zone is off by another amount on each side of a change of the clocks.
    """
    telling = stays[~stays["is_rank"] & ~stays["is_cut"]]
    stays_at = dict(list(telling.groupby("station_id")))
    ahead_s = ahead_of_utc_s(sessions["start_s"].to_numpy(), timezone)
    groups: dict[int, list[tuple[Ints, Lags]]] = {}
    for (season, station), rows in sessions.groupby([ahead_s, "station_id"]).indices.items():
        logged, there = sessions.iloc[rows], stays_at.get(station, telling[:0])
        in_season = ahead_of_utc_s(there["arrival_s"].to_numpy(), timezone) == season
        is_logged = there["leave_s"].between(logged["start_s"].min() - DAY_S, logged["end_s"].max() + DAY_S)
        is_logged &= ~_is_in_gap(there, logged)
        groups.setdefault(season, []).append((rows, lags_of(there[in_season & is_logged], logged)))
    return list(groups.values())


def _is_in_gap(stays: pd.DataFrame, sessions: pd.DataFrame) -> np.ndarray:
    """Whether no session at all ends within half a day of each stay."""
    ends_s, leave_s = np.sort(sessions["end_s"]), stays["leave_s"].to_numpy()
    return np.searchsorted(ends_s, leave_s - DAY_S / 2) == np.searchsorted(ends_s, leave_s + DAY_S / 2)


def _pair_up(stays: pd.DataFrame, sessions: pd.DataFrame) -> tuple[Ints, Ints]:
    """The stays and sessions of one station that belong together: the pairing whose ends differ least."""
    # Where telematics show the car unplugging, its session ends then, however long it stays on.
    arrival_s, leave_s = stays["arrival_s"].to_numpy(), stays["end_s"].to_numpy()
    start_s, end_s = sessions["start_s"].to_numpy(), sessions["end_s"].to_numpy()
    # Where the data cut a stay off, its session runs on beyond it.
    earliest_s = arrival_s - np.where(stays["cut_at_start"], DAY_S, _SLACK_S)
    stay, session = pairs_between(start_s, earliest_s, leave_s)
    late_s, overrun_s = abs(start_s[session] - arrival_s[stay]), end_s[session] - leave_s[stay]
    runs_on = stays["cut_at_end"].to_numpy(bool)[stay] & (overrun_s > 0)
    off_s = np.where(runs_on, _SLACK_S, abs(overrun_s))
    starts_alike = late_s <= _SLACK_S
    fits = (off_s <= _END_SLACK_S) | (starts_alike & (overrun_s < 0))
    # What looks like no charge is one only if the session has both its ends, and no other stay needs it.
    is_doubtful = stays["is_doubtful"].to_numpy(bool)[stay]
    fits &= ~is_doubtful | (starts_alike & (off_s <= _SLACK_S))
    fits &= end_s[session] > arrival_s[stay]
    cost = 1 + np.minimum(off_s, np.where(starts_alike, _STAYS_ON_COST, _END_SLACK_S))
    cost += _START_WEIGHT * np.minimum(late_s, _END_SLACK_S)
    # A car that telematics show charging has a session somewhere in its stay, even if they time it badly.
    is_inside = end_s[session] <= stays["leave_s"].to_numpy()[stay] + _SLACK_S
    is_last_resort = ~fits & is_inside & stays["start_s"].notna().to_numpy()[stay]
    fits |= is_last_resort
    cost = np.where(is_last_resort | is_doubtful, _UNMATCHED_COST - 1, cost)
    costs = sparse.coo_array((cost[fits], (stay[fits], session[fits])), shape=(len(stays), len(sessions)))
    alone = sparse.eye_array(len(stays)) * _UNMATCHED_COST
    rows, columns = min_weight_full_bipartite_matching(sparse.csr_matrix(sparse.hstack([costs, alone])))
    is_paired = columns < len(sessions)
    return rows[is_paired], columns[is_paired]


def unlogged_spans(sessions: pd.DataFrame) -> Spans:
    """When one station's log wasn't kept: before it begins, after it ends, and in any long gap."""
    in_order = sessions.sort_values("start_s")
    starts_s, ends_s = in_order["start_s"].to_numpy(), np.maximum.accumulate(in_order["end_s"].to_numpy())
    usual_gap_s = float(np.median(np.diff(starts_s))) / np.log(2) if len(starts_s) > 1 else DAY_S
    is_gap = starts_s[1:] - ends_s[:-1] > max(DAY_S, _GAP_FACTOR * usual_gap_s)
    margin_s = usual_gap_s if len(starts_s) >= _ENOUGH_SESSIONS else _GAP_FACTOR * max(usual_gap_s, DAY_S)
    gap_starts_s = [-np.inf, *ends_s[:-1][is_gap], ends_s[-1] + margin_s]
    gap_ends_s = [starts_s[0] - margin_s, *starts_s[1:][is_gap], np.inf]
    return np.column_stack([gap_starts_s, gap_ends_s])
