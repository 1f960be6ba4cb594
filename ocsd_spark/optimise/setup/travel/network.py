"""The GSCC as a weighted graph, and the shortest paths through it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ocsd_spark.model.travel import TravelGraph
from ocsd_spark.optimise.arrays import Floats, Ints

OUTSIDE = -1
# Dijkstra gives a row of all cells for each origin. This many entries at a time are about 50 MB.
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Network:
    """A node is a cell's place in `cells`. Links are sorted by tail, then head."""

    cells: Ints
    tail: Ints
    head: Ints
    link_s: Floats

    def nodes_of(self, cells: ArrayLike) -> Ints:
        """OUTSIDE for a cell that isn't in the GSCC."""
        return pd.Index(self.cells).get_indexer(pd.Index(np.asarray(cells))).astype(np.int64)

    def all_paths_s(self) -> Floats:
        seconds: Floats = dijkstra(self._matrix())
        return seconds

    def paths_s(self, origin: Ints, destination: Ints) -> Floats:
        """The shortest time for each pair of nodes, without the memory of all pairs."""
        seconds, matrix = np.empty(len(origin)), self._matrix()
        for origins, pairs, row in self._by_origins(origin):
            seconds[pairs] = dijkstra(matrix, indices=origins)[row, destination[pairs]]
        return seconds

    def routes(self, origin: Ints, destination: Ints) -> csr_array:
        """A row for each pair of nodes, with a 1 for each link on its shortest path."""
        matrix, link_keys = self._matrix(), self.tail * len(self.cells) + self.head
        route_of, link_of = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for origins, pairs, row in self._by_origins(origin):
            before = dijkstra(matrix, indices=origins, return_predecessors=True)[1].astype(np.int64)
            last_link = np.searchsorted(link_keys, before * len(self.cells) + np.arange(len(self.cells)))
            node = destination[pairs]
            # All routes are walked back together, a link at a time.
            while (is_walking := before[row, node] >= 0).any():
                pairs, row, node = pairs[is_walking], row[is_walking], node[is_walking]
                route_of.append(pairs)
                link_of.append(last_link[row, node])
                node = before[row, node]
        entries = (np.concatenate(route_of).astype(np.int32), np.concatenate(link_of).astype(np.int32))
        return csr_array((np.ones(len(entries[0])), entries), shape=(len(origin), len(self.tail)))

    def _matrix(self) -> csr_array:
        ends = (self.tail.astype(np.int32), self.head.astype(np.int32))
        return csr_array((self.link_s, ends), shape=(len(self.cells), len(self.cells)))

    def _by_origins(self, origin: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """A few origins at a time: their nodes, the pairs that start at them, and each pair's origin."""
        origins, rank = np.unique(origin, return_inverse=True)
        at_once = max(_ENTRIES_AT_ONCE // max(len(self.cells), 1), 1)
        for first in range(0, len(origins), at_once):
            pairs = np.flatnonzero((rank >= first) & (rank < first + at_once))
            yield origins[first : first + at_once], pairs, rank[pairs] - first


def gscc_cells(graph: TravelGraph) -> pd.DataFrame:
    return graph.cells[graph.cells["in_gscc"].to_numpy(bool)].sort_values("cell")


def network_of(graph: TravelGraph, links: pd.DataFrame, time_column: str) -> Network:
    """Of those `links` that lie inside the graph's GSCC."""
    cells = gscc_cells(graph)["cell"].to_numpy(np.int64)
    is_inside = links["from_cell"].isin(cells) & links["to_cell"].isin(cells)
    inside = links[is_inside].sort_values(["from_cell", "to_cell"])
    tail, head = (np.searchsorted(cells, inside[end].to_numpy(np.int64)) for end in ("from_cell", "to_cell"))
    return Network(cells, tail, head, inside[time_column].to_numpy(float))
