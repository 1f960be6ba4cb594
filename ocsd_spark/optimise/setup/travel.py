"""C: the shortest driving times between the cells of the GSCC."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ocsd_spark.errors import InputError
from ocsd_spark.limits import MAX_GSCC_CELLS
from ocsd_spark.model.tables import TravelGraph
from ocsd_spark.optimise.arrays import Floats, Ints


@dataclass(frozen=True)
class TravelTimes:
    cells: Ints
    """The ids of the GSCC's cells, sorted."""
    seconds: Floats
    """`seconds[i, j]` is the drive from `cells[i]` to a station in `cells[j]`."""


def travel_times(graph: TravelGraph) -> TravelTimes:
    """A drive within a cell takes half its mean visit, and never longer than leaving it does."""
    gscc = graph.cells[graph.cells["in_gscc"].to_numpy(bool)].sort_values("cell")
    cells = gscc["cell"].to_numpy(np.int64)
    if len(cells) > MAX_GSCC_CELLS:
        raise InputError(
            f"The planning area has {len(cells):,} cells, and the limit is {MAX_GSCC_CELLS:,}.\n"
            f"Raise grid.side_deg from {graph.grid.side_deg:g}, or shrink the area."
        )
    if not len(cells):
        return TravelTimes(cells, np.zeros((0, 0)))
    leaving = graph.transitions[graph.transitions["from_cell"].isin(cells)]
    inside = leaving[leaving["to_cell"].isin(cells)]
    ends = tuple(np.searchsorted(cells, inside[end]).astype(np.int32) for end in ("from_cell", "to_cell"))
    seconds = dijkstra(csr_array((inside["mean_s"].to_numpy(float), ends), shape=(len(cells), len(cells))))
    quickest_exit_s = leaving.groupby("from_cell")["mean_s"].min().reindex(cells).to_numpy(float)
    np.fill_diagonal(seconds, np.nan_to_num(np.fmin(gscc["visit_s"].to_numpy(float) / 2, quickest_exit_s)))
    return TravelTimes(cells, seconds)
