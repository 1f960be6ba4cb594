"""Fit travel times to trips.

Shortest paths over noisy means pick the luckiest links, and leave out the first and last stretch of a
drive, so the paper's C runs low. The unknowns x are a time for each link, and for each cell a time to leave
it and a time to reach a place in it. Each round routes the pairs of cells that have trips, and minimises

    sum over pairs of  min(trips, 30) * ((route . x - median time) / median time) ** 2
        + |x - start| ** 2 / (300 s) ** 2

where the start is T times one factor for the links, and zero for the cells.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array, hstack
from scipy.sparse.linalg import LinearOperator, cg

from ocsd_spark.model.travel import TravelFit, TravelGraph
from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.setup.travel.hours import HOURS, SLOTS, fit_hour_factors, slot_of
from ocsd_spark.optimise.setup.travel.network import OUTSIDE, Network, network_of

# Fewer trips don't fix even the one factor to within about 5%.
MIN_TRIPS = 50

# 200 km/h in a straight line: one of the ends is a bad fix.
_MAX_SPEED_M_PER_S = 55.0
_ROUNDS = 6
# Beyond this many trips, a pair's error is that of the model and no longer that of its median.
_TRIPS_OF_FULL_WEIGHT = 30
# Moving one unknown this far from its start costs as much as an error of 100% on one trip.
_DAMPING_S = 300.0
# No link becomes quicker than this share of its T, or routes would flock to it. It must leave room for a
# motorway in a city whose T is one speed throughout: 110 km/h against 17.
_LEAST_SHARE_OF_T = 0.15
# Each solve starts from the last, and the routes change in between, so none needs to converge fully.
_SOLVER_STEPS = 25
# Origins times cells: what one round of Dijkstra may cost, a few seconds. It binds above 3,000 cells.
_MAX_ROUTING_WORK = 10_000_000


@dataclass(frozen=True)
class _Pairs:
    """The pairs of nodes that have trips."""

    origin: Ints
    destination: Ints
    median_s: Floats
    trips: Ints


def is_usable(trips: pd.DataFrame) -> pd.Series:
    """Shorter ones are mostly slips of the meter, and longer ones hold a stop.

    Short trips must take part, since most drives to a station are short. Without those under 1 km, the
    times between neighbouring cells come out too long.
    """
    is_possible = trips["straight_m"] < trips["trip_s"] * _MAX_SPEED_M_PER_S
    return trips["trip_s"].between(60, 3600) & (trips["straight_m"] > 300) & is_possible


def is_ordinary(trips: pd.DataFrame) -> pd.Series:
    """Long enough for fixes a minute apart to time them well. These set the level, and check the times."""
    return trips["trip_s"].between(120, 3600) & (trips["straight_m"] > 1000)


def trips_across_cells(graph: TravelGraph, trips: pd.DataFrame) -> pd.DataFrame:
    """Those that go from one cell of the GSCC to another, with the nodes `origin` and `destination`."""
    network = network_of(graph, graph.transitions, "mean_s")
    origin = network.nodes_of(graph.grid.cell_of(trips["from_lon"], trips["from_lat"]))
    destination = network.nodes_of(graph.grid.cell_of(trips["to_lon"], trips["to_lat"]))
    is_across = (origin != OUTSIDE) & (destination != OUTSIDE) & (origin != destination)
    return trips.assign(origin=origin, destination=destination)[is_across]


def fit_travel(graph: TravelGraph, trips: pd.DataFrame, timezone: str) -> TravelFit | None:
    """`trips` has `start_s` (since 1970), `trip_s`, `straight_m` and the ends. None with too few."""
    network = network_of(graph, graph.transitions, "mean_s")
    trips = _from_busiest_origins(trips_across_cells(graph, trips), len(network.cells))
    if len(trips) < MIN_TRIPS:
        return None
    origin, destination = trips["origin"].to_numpy(), trips["destination"].to_numpy()
    trip_s, slot = trips["trip_s"].to_numpy(float), slot_of(trips["start_s"], timezone)

    ratio = trip_s / network.paths_s(origin, destination)
    one_factor = float(np.median(ratio))
    # Without this, a pair that is mostly driven at night would look quick at every hour.
    usual_s = trip_s / fit_hour_factors(slot, ratio / one_factor)[slot]
    link_s, leave_s, reach_s = _solve(network, _pairs(origin, destination, usual_s), one_factor)

    path_s = replace(network, link_s=link_s).paths_s(origin, destination)
    ratio = trip_s / (leave_s[origin] + path_s + reach_s[destination])
    # Least squares on the relative error leans low. This brings the median trip back to no error.
    is_well_timed = is_ordinary(trips).to_numpy()
    if is_well_timed.mean() < 0.5:
        is_well_timed = np.ones(len(trips), bool)
    level = float(np.median(ratio[is_well_timed]))
    links = {"from_cell": network.cells[network.tail], "to_cell": network.cells[network.head]}
    return TravelFit(
        links=pd.DataFrame({**links, "drive_s": level * link_s}).round(2),
        cells=pd.DataFrame(
            {"cell": network.cells, "leave_s": level * leave_s, "reach_s": level * reach_s}
        ).round(2),
        hours=_hours_table(slot, fit_hour_factors(slot[is_well_timed], ratio[is_well_timed] / level)),
    )


def _from_busiest_origins(trips: pd.DataFrame, cells: int) -> pd.DataFrame:
    starts = np.bincount(trips["origin"], minlength=cells)
    busiest = np.argsort(-starts, kind="stable")[: _MAX_ROUTING_WORK // max(cells, 1)]
    return trips[trips["origin"].isin(busiest)]


def _pairs(origin: Ints, destination: Ints, trip_s: Floats) -> _Pairs:
    by_pair = pd.Series(trip_s).groupby([origin, destination])
    median_s = by_pair.median()
    ends = (median_s.index.get_level_values(level).to_numpy() for level in (0, 1))
    return _Pairs(next(ends), next(ends), median_s.to_numpy(), by_pair.size().to_numpy())


def _solve(network: Network, pairs: _Pairs, one_factor: float) -> tuple[Floats, Floats, Floats]:
    """The times of the links, to leave each cell, and to reach a place in each."""
    links, cells = len(network.tail), len(network.cells)
    start_s = np.concatenate([one_factor * network.link_s, np.zeros(2 * cells)])
    least_s = np.concatenate([min(_LEAST_SHARE_OF_T, one_factor) * network.link_s, np.zeros(2 * cells)])
    ends = hstack([_one_hot(pairs.origin, cells), _one_hot(pairs.destination, cells)], format="csr")
    weight = np.sqrt(np.minimum(pairs.trips, _TRIPS_OF_FULL_WEIGHT))
    times_s = start_s
    for _ in range(_ROUNDS):
        routes = replace(network, link_s=times_s[:links]).routes(pairs.origin, pairs.destination)
        design = diags_array(weight / pairs.median_s) @ hstack([routes, ends], format="csr")
        solved_s = _damped_least_squares(design, weight, start_s, guess=times_s)
        # Half steps keep the routes from swinging between two streets.
        times_s = (times_s + np.maximum(solved_s, least_s)) / 2
    return times_s[:links], times_s[links : links + cells], times_s[links + cells :]


def _one_hot(node: Ints, cells: int) -> csr_array:
    return csr_array((np.ones(len(node)), (np.arange(len(node)), node)), shape=(len(node), cells))


def _damped_least_squares(design: csr_array, target: Floats, start: Floats, guess: Floats) -> Floats:
    """By conjugate gradients on the normal equations, scaled because links differ widely in their trips."""
    damping, size = _DAMPING_S**-2, len(start)
    normal = LinearOperator((size, size), lambda x: design.T @ (design @ x) + damping * x, dtype=float)
    diagonal = np.bincount(design.indices, design.data**2, minlength=size) + damping
    solution: Floats = cg(
        normal, design.T @ target + damping * start, guess, maxiter=_SOLVER_STEPS, M=diags_array(1 / diagonal)
    )[0]
    return solution


def _hours_table(slot: Ints, factors: Floats) -> pd.DataFrame:
    slots = np.arange(SLOTS)
    return pd.DataFrame(
        {
            "weekend": slots >= HOURS,
            "hour": slots % HOURS,
            "factor": factors.round(4),
            "trips": np.bincount(slot, minlength=SLOTS),
        }
    )
