"""From the tables of events and other users to the arrays that are replayed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ocsd_spark import timezones
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.days import DAY_S, Days
from ocsd_spark.optimise.queueing.events import NO_STATION, Events, OtherUsers
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH, Sites
from ocsd_spark.optimise.setup.snapping import snap
from ocsd_spark.optimise.setup.travel import hour_factor

_EPOCH = pd.Timestamp(0, tz="UTC")
# Another user who arrives this long before or after a covered day may still hold up a driver of that day.
_OVERHANG_S = 3 * 3600
_RECORDED = ["wait_s", "charge_s", "energy_kwh", "from_soc", "to_soc"]


@dataclass(frozen=True)
class Screened:
    """The extraction's events, and which of them take part in a plan."""

    records: pd.DataFrame
    """The events, then the other users: `arrival_s`, `seeking_s`, `place`, and `wait_s` to `to_soc`."""
    days: Days
    day: Ints
    node: Ints
    is_usable: Flags
    left_out: dict[str, int]
    """The events that take no part, by reason."""
    unreached: pd.DataFrame
    """`lon`, `lat` and `events` of the cells whose demand is too far from the GSCC, busiest first."""


def screen(
    extraction: Extraction, graph: TravelGraph, places: pd.DataFrame, snap_cells: int, *, as_observed: bool
) -> Screened:
    """`as_observed`, an event takes no part unless the station that it used does."""
    events, records = extraction.events, _records(extraction)
    days, day = _covered_days(extraction)
    node = snap(graph, events["lon"], events["lat"], snap_cells)
    far_places = np.flatnonzero(places["node"] == OUT_OF_REACH) if as_observed else np.zeros(0, np.int64)
    faults = {
        "uncovered_days": day < 0,
        "outside_area": events["cell"].isna().to_numpy(),
        "out_of_reach": node == OUT_OF_REACH,
        "station_out_of_reach": np.isin(records["place"][: len(events)], far_places),
    }
    is_usable, is_left_out = np.ones(len(events), bool), {}
    for reason, applies in faults.items():
        is_left_out[reason] = is_usable & applies
        is_usable &= ~applies
    unreached = (
        events[is_left_out["out_of_reach"]]
        .groupby("cell")
        .agg(lon=("lon", "mean"), lat=("lat", "mean"), events=("lon", "size"))
        .sort_values("events", ascending=False, kind="stable")
    )
    left_out = {reason: int(applies.sum()) for reason, applies in is_left_out.items()}
    return Screened(records, days, day, node, is_usable, left_out, unreached)


def usable_events(
    extraction: Extraction,
    screened: Screened,
    *,
    graph: TravelGraph,
    travel_s: Floats,
    sites: Sites,
    need: Ints,
    as_observed: bool,
) -> Events:
    """`need` has an entry per usable event.

    `as_observed`, every stay keeps the length that was seen, and the events that take no part hold their
    points as other users do. Otherwise today's replay wouldn't give back the waits.
    """
    record = np.flatnonzero(screened.is_usable)
    events, records = extraction.events.iloc[record], screened.records.iloc[record]
    start_s, node, day = epoch_s(events["started_at"]), screened.node[record], screened.day[record]
    pace = hour_factor(graph, start_s)
    used = _site_used(records, sites)
    detour_s = records["seeking_s"].to_numpy() - pace * travel_s[node, sites.node[used]]
    charge_s = extraction.events["charge_s"].to_numpy(float) if as_observed else _whole_s(extraction.events)
    vehicle = _vehicles(events)
    is_other = np.arange(len(screened.records)) >= len(extraction.events)
    if as_observed:
        is_other[: len(extraction.events)] = ~screened.is_usable
    unsorted = Events(
        start_s=start_s,
        clock_s=_clock_s(start_s, extraction.timezone),
        node=node,
        pace=pace,
        charge_s=charge_s[record],
        need=need,
        used=used,
        detour_s=np.where(used == NO_STATION, 0.0, detour_s),
        misjudged=np.ones(len(record)),
        vehicle_day=vehicle * len(screened.days) + day,
        day=day,
        record=record,
        days=screened.days,
        others=_other_users(screened.records[is_other], sites, screened.days, extraction.timezone),
    )
    return unsorted.take(np.lexsort((vehicle, start_s)))


def epoch_s(times: pd.Series) -> Floats:
    return ((pd.to_datetime(times, utc=True) - _EPOCH) / pd.Timedelta(seconds=1)).to_numpy(float)


def _clock_s(unix_s: Floats, timezone: str) -> Floats:
    return (unix_s + timezones.ahead_of_utc_s(unix_s, timezone)) % DAY_S


def _records(extraction: Extraction) -> pd.DataFrame:
    events, others, ids = extraction.events, extraction.other_users, pd.Index(extraction.stations["id"])

    def both(of_events: Floats | Ints, of_others: Floats | Ints) -> np.ndarray:
        return np.concatenate([of_events, of_others])

    arrival_s = epoch_s(events["arrived_at"])
    return pd.DataFrame(
        {
            "arrival_s": both(arrival_s, epoch_s(others["arrived_at"])),
            "seeking_s": both(arrival_s - epoch_s(events["started_at"]), np.full(len(others), np.nan)),
            "place": both(ids.get_indexer(events["station_id"]), ids.get_indexer(others["station_id"])),
            **{name: both(events[name].to_numpy(float), others[name].to_numpy(float)) for name in _RECORDED},
        }
    )


def _covered_days(extraction: Extraction) -> tuple[Days, Ints]:
    """The days, and that on which each event starts, or -1."""
    covered = extraction.days[extraction.days["covered"].to_numpy(bool)].sort_values("day")
    dates = pd.DatetimeIndex(pd.to_datetime(covered["day"]))
    local = timezones.to_local(extraction.events["started_at"], extraction.timezone)
    day = dates.get_indexer(local.dt.normalize()).astype(np.int64)
    days = Days.seen_for(
        epoch_s(timezones.to_utc(dates.to_series(), extraction.timezone)),
        np.asarray(dates.dayofweek >= 5),
        covered["hours"].to_numpy(np.int64),
        busy_hours=local[day >= 0].dt.hour.nunique(),
    )
    return days, day


def _site_used(records: pd.DataFrame, sites: Sites) -> Ints:
    """Today's stations come first among both places and sites. One with no point ties nobody."""
    place = records["place"].to_numpy(np.int64)
    is_tied = (place >= 0) & records["arrival_s"].notna().to_numpy() & sites.serves_today[place]
    return np.where(is_tied, place, NO_STATION)


def _whole_s(events: pd.DataFrame) -> Floats:
    """A stay that the data cut off lasted at least as long as was seen, and probably as long as most."""
    seen_s, cut_off = events["charge_s"].to_numpy(float), events["cut_off"].to_numpy(bool)
    return seen_s if cut_off.all() else np.where(cut_off, np.maximum(seen_s, seen_s[~cut_off].mean()), seen_s)


def _vehicles(events: pd.DataFrame) -> Ints:
    """An event that names no vehicle has one of its own."""
    vehicle = pd.factorize(events["vehicle"], sort=True)[0].astype(np.int64)
    return np.where(vehicle < 0, vehicle.max() + 1 + np.arange(len(vehicle)), vehicle)


def _other_users(records: pd.DataFrame, sites: Sites, days: Days, timezone: str) -> OtherUsers:
    """Those at stations that take part, on the covered days or just beside them."""
    records = records[_site_used(records, sites) != NO_STATION].sort_values("arrival_s", kind="stable")
    arrival_s, (from_s, until_s) = records["arrival_s"].to_numpy(), days.spans_s.T
    day = np.searchsorted((until_s[:-1] + from_s[1:]) / 2, arrival_s, side="right")
    others = OtherUsers(
        arrival_s=arrival_s,
        clock_s=_clock_s(arrival_s, timezone),
        charge_s=records["charge_s"].to_numpy(),
        site=records["place"].to_numpy(np.int64),
        day=day,
        record=records.index.to_numpy(np.int64),
    )
    return others.take((from_s[day] - _OVERHANG_S <= arrival_s) & (arrival_s < until_s[day] + _OVERHANG_S))
