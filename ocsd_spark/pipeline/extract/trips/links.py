"""Trip records show no routes, so say which cells are linked: those with land, and bridges between them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from ocsd_spark.coordinates import distance_m

Flags = NDArray[np.bool_]
Places = NDArray[np.int64]
"""Rows of the table of cells."""

# The emptiest cells, which together hold this share of the ends, are mostly bad fixes, some out at sea.
_STRAY_SHARE = 0.001
# Parts of the city this many cells apart are bridged wherever they face each other, so that sparse ends
# make a mesh and not a tree. Further apart, only as few bridges are built as connect them all.
_SHORT_BRIDGE_CELLS = 4.0
_NEIGHBOURS = [(right, up) for right in (-1, 0, 1) for up in (-1, 0, 1) if right or up]


def holds_ends(ends: NDArray[np.int64]) -> Flags:
    """Given the trip ends in each cell, those that hold more than strays."""
    counts = np.sort(ends)
    least = counts[np.searchsorted(np.cumsum(counts), _STRAY_SHARE * counts.sum(), side="right")]
    return np.asarray(ends >= max(least, 1))


def find_links(cells: pd.DataFrame, has_ends: Flags, is_land: Flags) -> pd.DataFrame:
    """`from_cell`, `to_cell` and `length_m` between neighbours, each way.

    `cells` has `cell`, `col`, `row`, `lon` and `lat`. The flags say of each whether trips end there, and
    whether a road or a zone shows it to be land.
    """
    tail, head = _neighbours(cells)
    is_linked = has_ends | is_land
    is_linked |= _bridges(cells, tail, head, is_linked, has_ends)
    is_link = is_linked[tail] & is_linked[head]
    start, end = cells.iloc[tail[is_link]], cells.iloc[head[is_link]]
    links = {
        "from_cell": start["cell"].to_numpy(),
        "to_cell": end["cell"].to_numpy(),
        "length_m": distance_m(*(side[axis].to_numpy() for side in (start, end) for axis in ("lon", "lat"))),
    }
    return pd.DataFrame(links).sort_values(["from_cell", "to_cell"], ignore_index=True)


def _neighbours(cells: pd.DataFrame) -> tuple[Places, Places]:
    row, col = cells["row"].to_numpy() + 1, cells["col"].to_numpy() + 1
    place = np.full((row.max() + 2, col.max() + 2), -1)
    place[row, col] = np.arange(len(cells))
    tail = np.tile(np.arange(len(cells)), len(_NEIGHBOURS))
    head = np.concatenate([place[row + up, col + right] for right, up in _NEIGHBOURS])
    return tail[head >= 0], head[head >= 0]


def _matrix(weights: NDArray[np.float64], tail: Places, head: Places, size: int) -> csr_array:
    return csr_array((weights, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))


def _bridges(cells: pd.DataFrame, tail: Places, head: Places, is_linked: Flags, has_ends: Flags) -> Flags:
    """The cells on the shortest ways between the parts that hold ends."""
    size, is_link = len(cells), is_linked[tail] & is_linked[head]
    part = connected_components(_matrix(np.ones(is_link.sum()), tail[is_link], head[is_link], size))[1]
    shores = np.flatnonzero(np.isin(part, part[has_ends]))
    col, row = cells["col"].to_numpy(), cells["row"].to_numpy()
    steps = np.hypot(col[tail] - col[head], row[tail] - row[head])
    away, before, nearest = dijkstra(
        _matrix(steps, tail, head, size), indices=shores, min_only=True, return_predecessors=True
    )
    # Where the surroundings of two parts meet, a bridge can run back to each.
    meets = np.isfinite(away[tail]) & (
        part[np.maximum(nearest[tail], 0)] < part[np.maximum(nearest[head], 0)]
    )
    tail, head = tail[meets], head[meets]
    spans = pd.DataFrame(
        {"tail": tail, "head": head, "one": part[nearest[tail]], "other": part[nearest[head]]}
    )
    spans["cells"] = away[tail] + steps[meets] + away[head]
    spans = spans.sort_values(["cells", "tail", "head"]).drop_duplicates(["one", "other"])
    one, other = spans["one"].to_numpy(), spans["other"].to_numpy()
    tree = minimum_spanning_tree(_matrix(spans["cells"].to_numpy(), one, other, size))
    is_needed = pd.Index(one.astype(np.int64) * size + other).isin(_pair_keys(tree, size))
    built = spans[is_needed | (spans["cells"] <= _SHORT_BRIDGE_CELLS)]

    is_bridge, walking = np.zeros(size, bool), built[["tail", "head"]].to_numpy().ravel()
    while len(walking):
        is_bridge[walking] = True
        walking = before[walking][before[walking] >= 0]
    return is_bridge


def _pair_keys(tree: csr_array, size: int) -> Places:
    one, other = (side.astype(np.int64) for side in tree.nonzero())
    return np.asarray(np.minimum(one, other) * size + np.maximum(one, other))
