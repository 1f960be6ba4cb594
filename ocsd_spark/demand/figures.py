"""The summary's figures on the events that were found."""

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.demand.find import Findings
from ocsd_spark.demand.queues import GAVE_UP, NOT_CHARGING, NOT_LOGGED, RANK, TOO_LONG, TOO_SHORT, Queues
from ocsd_spark.demand.seconds import epoch_s, is_within, length_s, time_within_s
from ocsd_spark.model.summary.demand import (
    CarFigures,
    EnergyFigures,
    EventCounts,
    Observed,
    OtherUserFigures,
    PointsInUse,
)


def count_events(found: Findings, city: City) -> EventCounts:
    events, stations, stays = found.events, found.stations, found.queues.stays
    verdicts = stays["verdict"].value_counts()
    # A cab that picks a fare up at the kerb is no stay that might have been a charge.
    is_rank = (stays["verdict"] == RANK) & stays["stay_s"].between(stays["shortest_s"], stays["longest_s"])
    counts = EventCounts(
        count=len(events),
        source=city.demand_source,
        estimated=int(events["estimated"].sum()),
        cut_off=int(events["cut_off"].sum()),
        ranks=int(is_rank.sum()),
        outside_area=int(events["cell"].isna().sum()),
        range_km=round(found.range_km, 1),
        car=_car(found),
        energy=_energy(events),
        points_in_use=PointsInUse(
            total=int(stations["points_in_use"].sum()),
            raised_stations=int((stations["points_in_use"] > stations["points"]).sum()),
        ),
        other_users=_other_users(found, city),
    )
    if city.demand_source == "stays":
        left_out = {
            name: int(verdicts.get(name, 0))
            for name in (TOO_SHORT, TOO_LONG, GAVE_UP, NOT_CHARGING, NOT_LOGGED)
        }
        is_logged = city.demand.waits == "recovered" and stays["is_logged"].sum() > len(events) / 2
        return counts.model_copy(update={"waits": "logged" if is_logged else city.demand.waits, **left_out})
    if found.power and found.modelled and found.modelled.has_vehicles:
        named = events[events["vehicle"].notna()]
        forced = int(named["forced"].sum())
        share = round(forced / max(len(named), 1), 4)
        homes = found.modelled.home_vehicles
        return counts.model_copy(update={"forced": forced, "forced_share": share, "home_vehicles": homes})
    return counts


def observed_means(found: Findings, city: City) -> Observed | None:
    """Of the events that a plan is made from: those in the study area, on covered days."""
    events = found.events
    if city.demand_source != "stays" or events.empty:
        return None
    is_planned = events["cell"].notna() & is_within(found.queues.period, epoch_s(events["started_at"]))
    if is_planned.any():
        events = events[is_planned]
    whole = events if events["cut_off"].all() else events[~events["cut_off"]]
    return Observed(
        seeking_s=round(float(np.mean(epoch_s(events["arrived_at"]) - epoch_s(events["started_at"]))), 1),
        waiting_s=round(float(events["wait_s"].mean()), 1),
        charging_s=round(float(whole["charge_s"].mean()), 1),
    )


def _car(found: Findings) -> CarFigures | None:
    if found.power is None:
        return None
    car = found.power.car
    return CarFigures(
        battery_kwh=car.battery_kwh,
        max_kw=car.max_kw,
        curve=car.curve,
        usual_kw=found.power.usual_kw,
        assumed_stations=int(found.stations["kw"].isna().sum()),
    )


def _energy(events: pd.DataFrame) -> EnergyFigures | None:
    if events["energy_kwh"].isna().all():
        return None
    ways = events["energy_from"].value_counts()
    return EnergyFigures(
        kwh=round(float(events["energy_kwh"].sum()), 1),
        from_soc=int(ways.get("soc", 0)),
        from_log=int(ways.get("log", 0)),
        from_length=int(ways.get("length", 0)),
        modelled=int(ways.get("modelled", 0)),
    )


def _other_users(found: Findings, city: City) -> OtherUserFigures:
    queues, log = found.queues, found.queues.log
    others = queues.others[queues.others["kind"] != "stay"]
    start_s = (others["arrival_s"] + others["wait_s"]).to_numpy(float)
    held_s = time_within_s(queues.period, start_s + others["charge_s"].to_numpy(float))
    held_s -= time_within_s(queues.period, start_s)
    offered_s = int(found.stations["points_in_use"].sum()) * length_s(queues.period)
    figures = OtherUserFigures(
        source="share" if city.stations and city.stations.other_use else "none",
        sessions=len(others),
        share=round(float(held_s.sum()) / max(offered_s, 1), 4),
    )
    if log is None:
        return figures
    logged = {
        "source": "log",
        "fleet_sessions": int(log.sessions["is_fleet"].sum()),
        "logged_stations": int(log.sessions["station_id"].nunique()),
        "logged_share": round(logged_share(queues), 4),
        "clock_shift_s": log.shift_s,
    }
    return figures.model_copy(update=logged)


def logged_share(queues: Queues) -> float:
    """Of the time of all points in use."""
    points = [queue.points for queue in queues.by_station.values()]
    unlogged_s = [length_s(queue.unlogged) for queue in queues.by_station.values()]
    offered_s = sum(points) * length_s(queues.period)
    return 1 - float(np.dot(points, unlogged_s)) / offered_s if offered_s else 0.0
