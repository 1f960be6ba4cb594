"""From what `extract` saved to a city's events, its other users and its stations as they are used."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.demand import Vehicle
from ocsd_spark.demand import power as powers
from ocsd_spark.demand.battery import Driving, Modelled, model_charges
from ocsd_spark.demand.power import Power
from ocsd_spark.demand.queues import CHARGE, Queues, find_queues
from ocsd_spark.demand.seconds import as_times, covered_spans
from ocsd_spark.demand.stays import timed, with_search
from ocsd_spark.model.tables import EVENTS, OTHER_USERS, complete_stations

_SHOWN_TO_MS = 3


@dataclass(frozen=True)
class Reduced:
    """What events are worked out from. The tables are those of `model`."""

    stations: pd.DataFrame
    stays: pd.DataFrame
    marks: Callable[[], Iterable[pd.DataFrame]]
    """Gives pieces that each hold whole vehicles. It is called only for modelled demand."""
    sessions: pd.DataFrame | None
    days: pd.DataFrame
    cell_of: Callable[[pd.DataFrame], pd.Series]
    """The cell of each row's `lon` and `lat`; null outside the study area."""
    modelled: pd.DataFrame | None = None
    """Events to take in place of the marks', where a folder has none."""
    lost_share: float = 0.0
    """Of the log's sessions, those whose times couldn't be used."""


@dataclass(frozen=True)
class Findings:
    events: pd.DataFrame
    """The columns of EVENTS, and `energy_from`."""
    charges: pd.DataFrame
    """`vehicle`, `started_at`, `arrived_at`, `charge_started_at` and `charge_ended_at` of each charge that
    was seen, at unlisted places too. The charge lies inside its stay, so that fixes can be labelled by it."""
    stations: pd.DataFrame
    other_users: pd.DataFrame
    unlisted: pd.DataFrame
    """Each charge at an unlisted place, with `lon` and `lat` where it took place."""
    queues: Queues
    power: Power | None
    modelled: Modelled | None
    range_km: float


def find_demand(city: City, reduced: Reduced) -> Findings:
    stations = complete_stations(reduced.stations)
    power, stays = powers.power_of(city, stations), timed(reduced.stays)
    period = covered_spans(reduced.days, city.timezone)
    queues = find_queues(city, stations, stays, reduced.sessions, period, power, reduced.lost_share)
    seen = powers.with_measured_energy(_seen_charges(city, stays, queues), power)
    is_listed = seen["station_id"].notna()
    events, modelled = seen[is_listed], None
    if city.demand_source == "battery" and reduced.modelled is not None:
        events = powers.with_measured_energy(reduced.modelled.assign(kwh=np.nan), power)
    stations, power = _in_use(city, stations, queues, events, power)
    if city.demand_source == "battery" and reduced.modelled is None:
        modelled = model_charges(reduced.marks(), _driving(city, power))
        events = modelled.events.assign(energy_from="modelled" if power else "none")
    else:
        events = _with_power(events, stations, power)
    return Findings(
        events=events.assign(cell=reduced.cell_of(events))[[*EVENTS.names, "energy_from"]].reset_index(
            drop=True
        ),
        charges=_for_labels(seen),
        stations=stations,
        other_users=_other_users(queues, stations, power),
        unlisted=seen[~is_listed].assign(
            lon=lambda rows: rows["stay_lon"], lat=lambda rows: rows["stay_lat"]
        ),
        queues=queues,
        power=power,
        modelled=modelled,
        range_km=powers.range_km(city, power),
    )


def _driving(city: City, power: Power | None) -> Driving:
    driving = Driving.of(city.demand, city.seed)
    if power is None:
        return driving
    return driving.with_car(power, city.vehicle or Vehicle(), powers.range_km(city, power))


def _seen_charges(city: City, stays: pd.DataFrame, queues: Queues) -> pd.DataFrame:
    """At stations and elsewhere, in order of the search's start."""
    charges = queues.stays[queues.stays["verdict"] == CHARGE]
    unlisted = stays[stays["station_id"].isna() & stays["start_s"].notna()]
    if len(unlisted) and city.demand_source == "stays":
        start_s = unlisted["start_s"]
        unlisted = unlisted.assign(
            wait_s=start_s - unlisted["arrival_s"], charge_s=unlisted["end_s"] - start_s
        )
        charges = pd.concat([charges, unlisted], ignore_index=True) if len(charges) else unlisted
    charges = with_search(charges.assign(stay_lon=charges["lon"], stay_lat=charges["lat"]), city.demand)
    wait_s = charges["wait_s"].round(_SHOWN_TO_MS)
    return charges.assign(
        wait_s=wait_s,
        charge_s=charges["charge_s"].round(_SHOWN_TO_MS),
        charge_started_at=as_times(charges["arrival_s"] + wait_s),
        cut_off=charges["is_cut"],
        forced=False,
    ).sort_values(["started_at", "vehicle"], kind="stable", ignore_index=True)


def _in_use(
    city: City, stations: pd.DataFrame, queues: Queues, charges: pd.DataFrame, power: Power | None
) -> tuple[pd.DataFrame, Power | None]:
    """The stations with their points and power in use.

    All whose power isn't known are given the same one, so that chance doesn't make drivers prefer any.
    """
    points = np.array([queues.by_station[name].points for name in stations["id"]], np.int64)
    point_kw = powers.known_kw(city, stations, power)
    is_unknown = np.isnan(point_kw)
    if power and not powers.is_point_kw_given(city):
        at_unknown = charges[~charges["station_id"].isin(stations["id"][~is_unknown]) & ~charges["cut_off"]]
        assumed_kw = powers.implied_kw(at_unknown, power) or power.usual_kw
        point_kw = np.where(is_unknown, assumed_kw, point_kw)
        if is_unknown.all():
            power = replace(power, usual_kw=assumed_kw)
    return stations.assign(points_in_use=points, kw_in_use=point_kw), power


def _with_power(charges: pd.DataFrame, stations: pd.DataFrame, power: Power | None) -> pd.DataFrame:
    if power is None:
        return charges.assign(kw=np.nan)
    point_kw = charges["station_id"].map(stations.set_index("id")["kw_in_use"]).astype(float)
    return powers.with_energy_from_length(charges.assign(kw=point_kw.fillna(power.usual_kw)), power)


def _other_users(queues: Queues, stations: pd.DataFrame, power: Power | None) -> pd.DataFrame:
    """Nothing is known of their cars, so they are taken for the fleet's."""
    others = powers.with_measured_energy(queues.others.assign(from_soc=np.nan, to_soc=np.nan), power)
    others = _with_power(others, stations, power)
    return others.assign(arrived_at=as_times(others["arrival_s"]))[OTHER_USERS.names]


def _for_labels(charges: pd.DataFrame) -> pd.DataFrame:
    start_s = np.maximum(charges["end_s"] - charges["charge_s"], charges["arrival_s"])
    start_s = np.where(charges["wait_s"] > 0, start_s, charges["arrival_s"])
    end_s = np.minimum(charges["end_s"], charges["leave_s"])
    return charges[["vehicle", "started_at", "arrived_at"]].assign(
        charge_started_at=as_times(np.minimum(start_s, end_s)),
        charge_ended_at=charges["left_at"].where(end_s == charges["leave_s"], as_times(end_s)),
    )
