"""C: the driving times between the cells of the GSCC."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocsd_spark.errors import InputError
from ocsd_spark.limits import MAX_GSCC_CELLS
from ocsd_spark.model.travel import TravelFit, TravelGraph
from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.setup.travel.hours import hour_factor
from ocsd_spark.optimise.setup.travel.moments import epoch_seconds
from ocsd_spark.optimise.setup.travel.network import OUTSIDE, Network, gscc_cells, network_of


@dataclass(frozen=True)
class TravelTimes:
    cells: Ints
    """The ids of the GSCC's cells, sorted."""
    seconds: Floats
    """`seconds[i, j]` is the drive from `cells[i]` to a station in `cells[j]`, in a usual hour."""


@dataclass(frozen=True)
class Drives:
    """C in parts: C[i, j] = leave_s[i] + the shortest path + reach_s[j], and C[i, i] = within_s[i]."""

    network: Network
    leave_s: Floats
    reach_s: Floats
    within_s: Floats

    def between_s(self, origin: Ints, destination: Ints) -> Floats:
        across_s = (
            self.leave_s[origin] + self.network.paths_s(origin, destination) + self.reach_s[destination]
        )
        return np.where(origin == destination, self.within_s[origin], across_s)


def travel_times(graph: TravelGraph) -> TravelTimes:
    drives = drives_of(graph)
    cells = drives.network.cells
    if len(cells) > MAX_GSCC_CELLS:
        raise InputError(
            f"The planning area has {len(cells):,} cells, and the limit is {MAX_GSCC_CELLS:,}.\n"
            f"Raise grid.side_deg from {graph.grid.side_deg:g}, or shrink the area."
        )
    if not len(cells):
        return TravelTimes(cells, np.zeros((0, 0)))
    seconds = drives.network.all_paths_s()
    seconds += drives.leave_s[:, None]
    seconds += drives.reach_s
    np.fill_diagonal(seconds, drives.within_s)
    return TravelTimes(cells, seconds)


def drive_s(
    graph: TravelGraph,
    from_lon: ArrayLike,
    from_lat: ArrayLike,
    to_lon: ArrayLike,
    to_lat: ArrayLike,
    at: Any = None,
) -> Floats:
    """The seconds that the planner allows for each drive; NaN where an end lies outside the GSCC.

    The arguments are broadcast against each other, and scalars give a scalar. `at` is when the drive
    starts: times, texts, or seconds since 1970. A time with no zone is the city's. With None, a usual hour.
    """
    factor = np.float64(1) if at is None else hour_factor(graph, epoch_seconds(at, graph.timezone))
    try:
        degrees = [np.asarray(axis, dtype=float) for axis in (from_lon, from_lat, to_lon, to_lat)]
        *ends, factors = np.broadcast_arrays(*degrees, factor)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"drive_s takes positions in degrees and times, as single values or arrays of one length: {error}"
        ) from None
    drives = drives_of(graph)
    origin = drives.network.nodes_of(graph.grid.cell_of(ends[0].ravel(), ends[1].ravel()))
    destination = drives.network.nodes_of(graph.grid.cell_of(ends[2].ravel(), ends[3].ravel()))
    is_inside = (origin != OUTSIDE) & (destination != OUTSIDE)
    seconds = np.full(len(origin), np.nan)
    seconds[is_inside] = drives.between_s(origin[is_inside], destination[is_inside])
    return seconds.reshape(factors.shape) * factors


def drives_of(graph: TravelGraph) -> Drives:
    fit = graph.fit_in_use
    return _papers_drives(graph) if fit is None else _fitted_drives(graph, fit)


def _papers_drives(graph: TravelGraph) -> Drives:
    """A drive within a cell takes half its mean visit, and never longer than leaving it does."""
    network = network_of(graph, graph.transitions, "mean_s")
    quickest_exit_s = graph.transitions.groupby("from_cell")["mean_s"].min().reindex(network.cells)
    half_visit_s = gscc_cells(graph)["visit_s"].to_numpy(float) / 2
    within_s = np.nan_to_num(np.fmin(half_visit_s, quickest_exit_s.to_numpy(float)))
    no_time_s = np.zeros(len(network.cells))
    return Drives(network, no_time_s, no_time_s, within_s)


def _fitted_drives(graph: TravelGraph, fit: TravelFit) -> Drives:
    """A drive within a cell takes its two ends and half a link, and never longer than a drive out of it."""
    network = network_of(graph, fit.links, "drive_s")
    ends = fit.cells.set_index("cell").loc[network.cells]
    leave_s, reach_s = ends["leave_s"].to_numpy(float), ends["reach_s"].to_numpy(float)
    half_link_s = pd.Series(network.link_s).groupby(network.tail).mean().to_numpy() / 2
    onward_s = np.minimum(reach_s + half_link_s, _quickest_elsewhere_s(network, reach_s))
    return Drives(network, leave_s, reach_s, leave_s + onward_s)


def _quickest_elsewhere_s(network: Network, reach_s: Floats) -> Floats:
    """For each node, the least time along one link or more, and then to a place in the cell reached."""
    quickest_s = np.full(len(reach_s), np.inf)
    while True:
        improved_s = quickest_s.copy()
        np.minimum.at(
            improved_s, network.tail, network.link_s + np.minimum(reach_s, quickest_s)[network.head]
        )
        if np.array_equal(improved_s, quickest_s):
            return quickest_s
        quickest_s = improved_s
