"""Today's stations, with the points that a trial of the fleet shows them to need."""

import functools
import math
import statistics
from dataclasses import replace

import numpy as np

from ocsd_spark.simulate.charging.cars import CARS
from ocsd_spark.simulate.charging.network import Network, Station
from ocsd_spark.simulate.charging.queues import Turn
from ocsd_spark.simulate.clock import DAY_S
from ocsd_spark.simulate.fleet import Fleet
from ocsd_spark.simulate.layouts import LAYOUTS, PAPER_VEHICLES, Frame, to_degrees
from ocsd_spark.simulate.options import CityOptions
from ocsd_spark.simulate.town import Town, Yard, build_town

_USUAL_BUSY = 0.7
_USUAL_WAIT_S = 900
_PREFIXES = ("Ash", "Brook", "Clay", "Elm", "Fern", "Glen", "Hazel", "Lark", "Mill", "Oak", "Reed", "Stone")
_SUFFIXES = ("field", "gate", "ford", "side", "bank", "mead", "wick", "dale", "worth", "haven", "ley")
MAX_STATIONS = len(_PREFIXES) * len(_SUFFIXES)
# In turn from the airport on, so that even three stations differ. Most are old and slow.
_POWERS_KW = (150, 50, 350, 50, 120, 50, 75, 50)
# The trial lasts about so many vehicle-days, which gives a usual station some hundreds of charges.
_TRIAL_VEHICLE_DAYS = 1000
_MAX_TRIAL_DAYS = 14


def station_count(vehicles: int) -> int:
    """The paper's 25 for its fleet. Larger fleets have larger stations as well as more."""
    return min(max(round(25 * (vehicles / PAPER_VEHICLES) ** 0.6), 3), MAX_STATIONS)


# A backtest builds one plan after another in the same city.
@functools.lru_cache(maxsize=1)
def todays_network(city: CityOptions) -> Network:
    rng = np.random.default_rng([city.seed, 0])
    layout = LAYOUTS[city.layout]
    sites = station_count(city.vehicles) + city.unlisted
    town, yards = build_town(layout, Frame.for_fleet(layout, city.vehicles), sites, rng)
    boundless = Network(town, _boundless_stations(town, yards, city, rng))

    days = min(math.ceil(_TRIAL_VEHICLE_DAYS / city.vehicles), _MAX_TRIAL_DAYS)
    trial = Fleet(boundless, CARS[city.cars], city.vehicles, dodging=0, seed=city.seed)
    for day in range(days):
        trial.drive_until((day + 1) * DAY_S)
    turns: list[list[Turn]] = [[] for _ in yards]
    for charge in trial.charges:
        if charge.turn.arrived_s >= 0:
            turns[charge.station].append(charge.turn)
    sized = [_sized(*own, days * DAY_S, city, rng) for own in zip(boundless.stations, turns, strict=True)]
    return Network(town, tuple(sized))


def _boundless_stations(
    town: Town, yards: list[Yard], city: CityOptions, rng: np.random.Generator
) -> tuple[Station, ...]:
    """With a point for every vehicle."""
    places = [prefix + suffix for prefix in _PREFIXES for suffix in _SUFFIXES]
    names = ["Airport", "Central", *rng.permutation(places).tolist()]
    listed = len(yards) - city.unlisted
    stations = []
    for index, yard in enumerate(yards):
        # A register gives the site, not the bay.
        lon, lat = to_degrees(town.roads.xy_km[yard.bay] + rng.uniform(-0.025, 0.025, 2)).tolist()
        kw = _POWERS_KW[index % len(_POWERS_KW)] if city.cars == "today" else math.nan
        if index < listed:
            id, name = f"S{index + 1:02d}", names[index]
        else:
            id, name = f"U{index - listed + 1:02d}", f"Depot {index - listed + 1}"
        stations.append(Station(id, name, lon, lat, yard, kw, city.vehicles, is_listed=index < listed))
    return tuple(stations)


def _sized(
    station: Station, turns: list[Turn], span_s: float, city: CityOptions, rng: np.random.Generator
) -> Station:
    """The fewest points that keep it under `busy`, or else its queue bearable by a standard of its own."""
    popularity, bearable_s = rng.lognormal(0, 0.2), _USUAL_WAIT_S * rng.lognormal(0, 0.7)
    fleet_load = sum(turn.fill.charge_s for turn in turns) / span_s
    other_load = fleet_load * popularity * city.other_cars / (1 - city.other_cars) if station.is_listed else 0
    points = math.floor((fleet_load + other_load) / (city.busy or _USUAL_BUSY)) + 1
    station = replace(station, points=points, other_load=other_load)
    while city.busy is None and turns and _mean_wait_s(station, turns, city) > bearable_s:
        station = replace(station, points=station.points + 1)
    return station


def _mean_wait_s(station: Station, turns: list[Turn], city: CityOptions) -> float:
    queue = station.open_queue(CARS[city.cars], city.seed)
    return statistics.fmean(
        queue.join(each.arrived_s, each.fill).plugged_s - each.arrived_s for each in turns
    )
