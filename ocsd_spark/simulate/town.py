"""Everything that a driver knows of the made-up city: roads, stations, ranks, and where fares go."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.simulate.land import Points, centrality, ripple
from ocsd_spark.simulate.layouts import Frame, Layout
from ocsd_spark.simulate.roads import SPEED_KMH, Roads, Routes, build_roads, find_routes

CHOICES = 512
_RANK_COUNT = 2
_MIN_FARE_KM = 1.8
_DRIVEWAY_KM = 0.08
# From the bay: where the first car waits, and the range of where those behind it do.
_FRONT_KM = 0.035
_BACK_KM = (0.06, 0.13)

Choices = NDArray[np.int16]
"""A row per node, of CHOICES equally likely nodes to go to from there."""


class Yard(NamedTuple):
    """A station's nodes: its junction with the street, its points, and the two ends of its queue."""

    gate: int
    bay: int
    front: int
    back: int


@dataclass(frozen=True)
class Town:
    roads: Roads
    routes: Routes
    pick_ups: tuple[Choices, ...]
    """Where the next passenger is found: in the morning, and later in the day."""
    destinations: tuple[Choices, ...]
    rest_stops: Choices
    """Places to eat or park."""
    ranks: tuple[int, ...] = ()
    """Taxi ranks, each about 110 m from a station's bay. The first is the airport's."""

    def with_yards(
        self, gates: NDArray[np.intp], bays_km: Points, rng: np.random.Generator
    ) -> tuple["Town", list[Yard]]:
        """Each queue runs on from its bay, away from the street."""
        east_km, north_km = (bays_km - self.roads.xy_km[gates]).T
        onward = _towards(np.arctan2(north_km, east_km))
        back_km = rng.uniform(*_BACK_KM, (len(gates), 1))
        town, bays = self.with_driveways(gates, bays_km)
        town, fronts = town.with_driveways(bays, bays_km + _FRONT_KM * onward)
        town, backs = town.with_driveways(fronts, bays_km + back_km * onward)
        return town, [Yard(*nodes) for nodes in np.column_stack([gates, bays, fronts, backs]).tolist()]

    def with_driveways(self, junctions: NDArray[np.intp], ends_km: Points) -> tuple["Town", NDArray[np.intp]]:
        """A driver at the end of one has the choices of its junction."""
        old = len(self.roads.xy_km)
        ends = old + np.arange(len(junctions))
        length_km = np.linalg.norm(ends_km - self.roads.xy_km[junctions], axis=1)
        # A long one stands for a stretch of side street, and then a driveway of the usual length.
        side_street_km = np.maximum(length_km - _DRIVEWAY_KM, 0)
        hours = _DRIVEWAY_KM / SPEED_KMH["service"] + side_street_km / SPEED_KMH["residential"]
        row = np.r_[np.arange(old), junctions]
        town = replace(
            self,
            roads=self.roads.extended(ends_km, np.column_stack([junctions, ends]), "service"),
            routes=self.routes.with_dead_ends(junctions, 3600 * hours, length_km),
            pick_ups=tuple(choices[row] for choices in self.pick_ups),
            destinations=tuple(choices[row] for choices in self.destinations),
            rest_stops=self.rest_stops[row],
        )
        return town, ends


def build_town(
    layout: Layout, frame: Frame, stations: int, rng: np.random.Generator
) -> tuple[Town, list[Yard]]:
    """The first yard is the airport's, and the second is in the centre."""
    roads = build_roads(layout, frame, rng)
    streets = roads.street_nodes
    xy_km = roads.xy_km[streets]
    airport = int(np.linalg.norm(xy_km - frame.size_km * layout.airport, axis=1).argmin())
    jobs = centrality(xy_km, layout, frame, reach=0.7) * np.exp(0.5 * ripple(xy_km, 3.0, rng))
    homes = centrality(xy_km, layout, frame, reach=1.4) * np.exp(0.5 * ripple(xy_km, 4.0, rng))
    sites = streets[_choose_sites(xy_km, [airport, int(jobs.argmax())], homes, stations, rng)]
    routes = find_routes(roads, layout, frame)

    travel_s, length_km = routes.travel_s[:, streets], routes.length_km[:, streets]
    morning, later = (_blend(jobs, homes, share) for share in (0.3, 0.6))
    hail = np.exp(-travel_s / 150) * (length_km > 0.2)
    ride = np.exp(-travel_s / 800) * (length_km > _MIN_FARE_KM)
    # People go to the airport however far it is.
    ride[:, airport] = 0.035 * (ride @ later) / later[airport] * (length_km[:, airport] > _MIN_FARE_KM)
    town = Town(
        roads,
        routes,
        pick_ups=(_draw(hail * morning, streets, rng), _draw(hail * later, streets, rng)),
        destinations=(_draw(ride * later, streets, rng), _draw(ride * morning, streets, rng)),
        rest_stops=_draw(hail, streets, rng),
    )

    heading = rng.uniform(0, 2 * np.pi, stations)
    ranks_km = roads.xy_km[sites] + _DRIVEWAY_KM * _towards(heading + np.pi / 2)
    town, ranks = town.with_driveways(sites[:_RANK_COUNT], ranks_km[:_RANK_COUNT])
    town = replace(town, ranks=tuple(ranks.tolist()))
    return town.with_yards(sites, roads.xy_km[sites] + _DRIVEWAY_KM * _towards(heading), rng)


def _towards(heading: NDArray[np.float64]) -> Points:
    return np.column_stack([np.cos(heading), np.sin(heading)])


def _blend(jobs: NDArray[np.float64], homes: NDArray[np.float64], job_share: float) -> NDArray[np.float32]:
    return (job_share * jobs / jobs.sum() + (1 - job_share) * homes / homes.sum()).astype(np.float32)


def _choose_sites(
    xy_km: Points, first: list[int], homes: NDArray[np.float64], count: int, rng: np.random.Generator
) -> list[int]:
    """Stations went where a plot came free: near people on the whole, but by no plan."""
    sites: list[int] = []
    chance = homes.copy()
    spacing_km = 0.22 * np.sqrt(len(xy_km) / count)
    while len(sites) < count:
        site = first.pop(0) if first else int(rng.choice(len(xy_km), p=chance / chance.sum()))
        chance[np.linalg.norm(xy_km - xy_km[site], axis=1) < spacing_km] *= 1e-9
        sites.append(site)
    return sites


def _draw(weights: NDArray[np.floating], nodes: NDArray[np.intp], rng: np.random.Generator) -> Choices:
    """Drawn once here, since a weighted draw for each fare would take most of the simulator's time."""
    cumulative = np.cumsum(weights, axis=1, dtype=np.float64)
    quantiles = (np.arange(CHOICES) + rng.random((len(weights), 1))) / CHOICES
    drawn = [np.searchsorted(row, row[-1] * at) for row, at in zip(cumulative, quantiles, strict=True)]
    return nodes[np.array(drawn)].astype(np.int16)
