"""Everything that a driver knows of the made-up city: roads, stations, ranks, and where fares go."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ocsd_spark.simulate.land import Points, centrality, ripple
from ocsd_spark.simulate.layouts import Frame, Layout
from ocsd_spark.simulate.roads import Roads, Routes, build_roads, find_routes

CHOICES = 512
_RANK_COUNT = 2
_MIN_FARE_KM = 1.8

Choices = NDArray[np.int16]
"""A row per node, of CHOICES equally likely nodes to go to from there."""


@dataclass(frozen=True)
class Town:
    roads: Roads
    routes: Routes
    yards: NDArray[np.intp]
    """The node at which each station's vehicles charge. The first station is the airport's."""
    ranks: NDArray[np.intp]
    """Taxi ranks, each within a charge's distance of a station."""
    pick_ups: tuple[Choices, Choices]
    """Where the next passenger is found: in the morning, and later in the day."""
    destinations: tuple[Choices, Choices]
    rest_stops: Choices
    """Places to eat or park, all well away from the stations."""


def build_town(layout: Layout, frame: Frame, stations: int, rng: np.random.Generator) -> Town:
    roads = build_roads(layout, frame, rng)
    streets = roads.street_nodes
    xy_km = roads.xy_km[streets]
    airport = int(np.linalg.norm(xy_km - frame.size_km * layout.airport, axis=1).argmin())
    jobs = centrality(xy_km, layout, frame, reach=0.7) * np.exp(0.5 * ripple(xy_km, 3.0, rng))
    homes = centrality(xy_km, layout, frame, reach=1.4) * np.exp(0.5 * ripple(xy_km, 4.0, rng))
    sites = streets[_choose_sites(xy_km, [airport, int(jobs.argmax())], homes, stations, rng)]

    heading = rng.uniform(0, 2 * np.pi, stations)
    roads, yards = _with_driveways(roads, sites, heading)
    roads, ranks = _with_driveways(roads, sites[:_RANK_COUNT], heading[:_RANK_COUNT] + np.pi / 2)
    routes = find_routes(roads, layout, frame)

    travel_s, length_km = routes.travel_s[:, streets], routes.length_km[:, streets]
    morning, later = (_blend(jobs, homes, share) for share in (0.3, 0.6))
    hail = np.exp(-travel_s / 150) * (length_km > 0.2)
    ride = np.exp(-travel_s / 800) * (length_km > _MIN_FARE_KM)
    # People go to the airport however far it is.
    ride[:, airport] = 0.035 * (ride @ later) / later[airport] * (length_km[:, airport] > _MIN_FARE_KM)
    is_clear_of_stations = KDTree(roads.xy_km[yards]).query(xy_km)[0] > 0.6
    return Town(
        roads,
        routes,
        yards,
        ranks,
        pick_ups=(_draw(hail * morning, streets, rng), _draw(hail * later, streets, rng)),
        destinations=(_draw(ride * later, streets, rng), _draw(ride * morning, streets, rng)),
        rest_stops=_draw(hail * is_clear_of_stations, streets, rng),
    )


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


def _with_driveways(
    roads: Roads, junctions: NDArray[np.intp], heading: NDArray[np.float64]
) -> tuple[Roads, NDArray[np.intp]]:
    xy_km = roads.xy_km[junctions] + 0.08 * np.column_stack([np.cos(heading), np.sin(heading)])
    nodes = len(roads.xy_km) + np.arange(len(junctions))
    return roads.extended(xy_km, np.column_stack([junctions, nodes]), "service"), nodes


def _draw(weights: NDArray[np.floating], nodes: NDArray[np.intp], rng: np.random.Generator) -> Choices:
    """Drawn once here, since a weighted draw for each fare would take most of the simulator's time."""
    cumulative = np.cumsum(weights, axis=1, dtype=np.float64)
    quantiles = (np.arange(CHOICES) + rng.random((len(weights), 1))) / CHOICES
    drawn = [np.searchsorted(row, row[-1] * at) for row, at in zip(cumulative, quantiles, strict=True)]
    return nodes[np.array(drawn)].astype(np.int16)
