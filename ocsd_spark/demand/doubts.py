"""Warnings about the demand that was found. They reach the report, so none names a vehicle or a place."""

from collections.abc import Iterator

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.demand.find import Findings
from ocsd_spark.demand.power import is_point_kw_given
from ocsd_spark.demand.queues import CHARGE, NOT_CHARGING, TOO_LONG, TOO_SHORT, Queues
from ocsd_spark.demand.seconds import length_s
from ocsd_spark.demand.waits.queue import present_on_arrival
from ocsd_spark.model import wording
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary.extraction import TraceFigures
from ocsd_spark.model.wording import counted, named, number, percent, short_duration

# Stays that are left out are worth a warning above this share of the charges.
_NOTABLE_SHARE = 0.2
# A replay that misses measured waits by both this share and this time lacks something that matters.
_MISSED_SHARE, _MISSED_S = 0.25, 30.0
# A clock that is off by less is just a clock.
_NOTABLE_SHIFT_S = 300.0
# A log that leaves out more of a station's time is only part of the story.
_NOTABLE_GAP = 0.05
# Below this scale, the other users that were assumed leave the fleet's stays mostly waiting.
_DOUBTFUL_SCALE = 0.5
# A charger's meter counts losses too, so it may show a little more than the battery holds.
_METER_ALLOWANCE = 1.15


def doubts_about(found: Findings, city: City, traces: TraceFigures | None) -> Iterator[Notice]:
    if city.demand_source == "stays":
        yield from _about_stays(found)
        yield from _about_the_fleet(found, traces)
    yield from _about_points(found)
    yield from _about_waits(found.queues, city)
    yield from _about_the_log(found.queues, city)
    yield from _about_power(found, city)


def _about_stays(found: Findings) -> Iterator[Notice]:
    stays, charges = found.queues.stays, len(found.events)
    beside = f"beside {counted(charges, 'charge')} found"
    short, long = (stays[stays["verdict"] == verdict] for verdict in (TOO_SHORT, TOO_LONG))
    if len(short) > _NOTABLE_SHARE * charges:
        yield Notice(
            "stays_too_short",
            f"Left out as too short for a charge: {counted(len(short), 'stay')} at stations, {beside}. "
            f"{_lengths(short, 'shortest_s')}. If they are charges, lower demand.min_charge_s, or give the "
            "stations' power in stations.columns.kw.",
        )
    if len(long) > _NOTABLE_SHARE * charges:
        yield Notice(
            "stays_too_long",
            f"Left out as too long for a charge: {counted(len(long), 'stay')} at stations, {beside}. "
            f"{_lengths(long, 'longest_s')}. If they are charges, raise demand.max_charge_s.",
        )
    idle = stays[(stays["verdict"] == NOT_CHARGING) & (stays["stay_s"] >= stays["shortest_s"])]
    if len(idle) > _NOTABLE_SHARE * charges:
        yield Notice(
            "stays_without_charging",
            f"In {counted(len(idle), 'stay')} at stations the vehicle's own data show no charging, {beside}. "
            "They are left out. If they are charges, check traces.columns.charging and traces.columns.soc.",
        )


def _lengths(stays: pd.DataFrame, limit: str) -> str:
    usual, allowed = short_duration(stays["plugged_s"].median()), short_duration(stays[limit].median())
    return f"They last about {usual}, and the limit is {allowed}"


def _about_the_fleet(found: Findings, traces: TraceFigures | None) -> Iterator[Notice]:
    charges, estimated = len(found.events) + len(found.unlisted), int(found.events["estimated"].sum())
    # Each vehicle may have come into the data with a full battery.
    if traces and traces.distance_km > 2 * found.range_km * (charges + traces.vehicles):
        if charges:
            driven = f"{number(traces.distance_km / charges)} km per charge found"
        else:
            driven = f"{number(traces.distance_km)} km with no charge found"
        yield Notice(
            "not_electric",
            f"The fleet doesn't look electric: it drives {driven}, and a battery lasts "
            f"{number(found.range_km)} km (demand.range_km). The stays are then taxi ranks or breaks. "
            'Set demand.source = "battery", or add the stations that are missing.',
        )
    if estimated > len(found.events) / 2:
        yield Notice(
            "events_estimated",
            f"For {number(estimated)} of {counted(len(found.events), 'charge')} no drop-off shows where the "
            "search began, so it was estimated. Such demand clings to today's stations; "
            'demand.source = "battery" doesn\'t.',
        )


def _about_points(found: Findings) -> Iterator[Notice]:
    stations, stays = found.stations, found.queues.stays
    raised = stations[stations["points_in_use"] > stations["points"]]
    if len(raised):
        counts = (
            f"{row.id} ({row.points} listed, {row.points_in_use} in use)" for row in raised.itertuples()
        )
        yield Notice(
            "points_raised",
            f"More cars charge at once than the list has points at {counted(len(raised), 'station')}: "
            f"{named(counts)}. The plan counts on the points in use. Either the list is old, or cars park "
            "there without charging: check the points in stations.path.",
        )
    pointless = stations["id"][stations["points"] == 0]
    charges = stays[(stays["verdict"] == CHARGE) & stays["station_id"].isin(pointless)]
    if len(charges):
        at_once = {
            name: present_on_arrival(there["arrival_s"].to_numpy(), there["end_s"].to_numpy()).max()
            for name, there in charges.groupby("station_id")
        }
        counts = (f"{name} (up to {most} at once)" for name, most in at_once.items())
        yield Notice(
            "charges_without_points",
            f"The list gives no point at {counted(len(at_once), 'station')} with "
            f"{counted(len(charges), 'charge')}: {named(counts)}. "
            "Waits there can't be told from charges, and the plan sends those drivers elsewhere. Fill in the "
            "points in stations.path.",
        )


def _about_waits(queues: Queues, city: City) -> Iterator[Notice]:
    measured = int(queues.stays["start_s"].notna().sum())
    known_s = sum(queue.known_wait_s for queue in queues.by_station.values()) / max(measured, 1)
    replayed_s = sum(queue.replayed_wait_s for queue in queues.by_station.values()) / max(measured, 1)
    if abs(known_s - replayed_s) > max(_MISSED_SHARE * known_s, _MISSED_S):
        if known_s < replayed_s:
            cause = "The stations may have more points than the list gives, or fewer other users."
        elif queues.log:
            cause = "Points may be out of order or blocked, or the log may lack some sessions."
        else:
            cause = (
                "Points may be out of order, or taken by other cars: give [sessions] or stations.other_use."
            )
        yield Notice(
            "waits_unexplained",
            f"Drivers were measured to wait {wording.duration(known_s)} to plug in, and the queues "
            f"at today's points explain {wording.duration(replayed_s)}. Forecasts use the latter. {cause}",
        )
    crowded = [name for name, queue in queues.by_station.items() if queue.scale < _DOUBTFUL_SCALE]
    if crowded and city.stations and city.stations.other_use:
        yield Notice(
            "other_use_too_high",
            f"stations.other_use is {city.stations.other_use:g}, so high that most "
            f"of the fleet's time would be waiting at {counted(len(crowded), 'station')}: {named(crowded)}. "
            "Lower it, or give a session log.",
        )


def _about_the_log(queues: Queues, city: City) -> Iterator[Notice]:
    if (log := queues.log) is None:
        return
    if abs(log.shift_s) > _NOTABLE_SHIFT_S:
        yield Notice(
            "log_clock_shifted",
            f"The session log's times are up to {short_duration(abs(log.shift_s))} "
            f"{'behind' if log.shift_s > 0 else 'ahead of'} the GPS records, and were moved to line up. "
            "Check the time zone of sessions.path and of the traces.",
        )
    logged = set(log.sessions["station_id"])
    serving = {name: queue for name, queue in queues.by_station.items() if queue.points}
    gaps = {
        name: length_s(serving[name].unlogged) / length_s(queues.period) for name in logged & set(serving)
    }
    if gaps and min(gaps.values()) >= 1:
        yield Notice(
            "log_of_other_days",
            "The session log (sessions.path) is of other days than the fleet's records. All its sessions "
            "are taken for other users', who are assumed to come as often and at the same hours. If the "
            "fleet's own are among them, waits come out too long.",
        )
    elif partial := sorted(name for name, gap in gaps.items() if gap > _NOTABLE_GAP):
        yield Notice(
            "log_misses_days",
            f"The session log (sessions.path) leaves out up to {percent(max(gaps.values()))} of the time at "
            f"{counted(len(partial), 'station')}: {named(partial)}. Other users are assumed to come then "
            "as they do in the log.",
        )
    if log.lacks_fleet and len(queues.stays) and gaps and min(gaps.values()) < 1:
        yield Notice(
            "log_lacks_fleet",
            "No session of the log (sessions.path) lines up with the fleet's stays, even with its clock "
            "moved by up to a day, so all are taken for other users'. If the fleet's own are among them, "
            "check the log's dates and stations: the fleet is then counted twice.",
        )
    if missing := sorted(set(serving) - logged):
        share = city.stations.other_use if city.stations else None
        assumed = (
            f"Others are assumed to take {percent(share)} of the time"
            if share
            else "No other users are assumed"
        )
        yield Notice(
            "log_misses_stations",
            f"The session log has no session at {counted(len(missing), 'station')}: {named(missing)}. "
            f"{assumed} there (stations.other_use).",
        )


def _about_power(found: Findings, city: City) -> Iterator[Notice]:
    if (power := found.power) is None:
        return
    unknown = found.stations[found.stations["kw"].isna() & (found.stations["points"] > 0)]
    if len(unknown) and not is_point_kw_given(city):
        yield Notice(
            "power_assumed",
            f"The list gives no power for {counted(len(unknown), 'station')}: {named(unknown['id'])}. Their "
            f"points are assumed to give {wording.power(unknown['kw_in_use'].iloc[0])}. Give it in "
            "stations.columns.kw, or for all of them in plan.point_kw.",
        )
    logged_kwh = found.events["energy_kwh"][found.events["energy_from"] == "log"]
    if (over := int((logged_kwh > _METER_ALLOWANCE * power.car.battery_kwh).sum())) > _NOTABLE_GAP * len(
        logged_kwh
    ):
        yield Notice(
            "battery_too_small",
            f"The log gives {counted(over, 'charge')} of the fleet more energy than its battery holds, "
            f"{number(power.car.battery_kwh)} kWh. Check vehicle.battery_kwh and sessions.columns.kwh.",
        )
    given = city.demand.model_fields_set
    if "full_charge_s" in given and found.modelled:
        yield Notice(
            "full_charge_unused",
            "demand.full_charge_s has no effect here: a charge's time follows from [vehicle] and the power "
            "of the point. Remove it.",
        )
    if (
        "range_km" in given
        and city.vehicle
        and "kwh_per_100km" in city.vehicle.model_fields_set
        and found.modelled
    ):
        yield Notice(
            "range_overrides_consumption",
            f"demand.range_km sets the range to {number(found.range_km)} km, so vehicle.kwh_per_100km has no "
            "effect here.",
        )
