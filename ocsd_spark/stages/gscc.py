"""Find the giant strongly connected component of the transitions with GraphFrames.

GraphFrames spends a Spark job on every hop, which takes minutes across a long city. So it is handed a graph
with the same components and few hops: without the dead ends, and with shortcuts along paths that exist.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.sql import DataFrame, SparkSession

Links = NDArray[np.int64]
"""Two columns: from and to."""

_HEADINGS = ((1, 0), (-1, 0), (0, 1), (0, -1))


def find_gscc(spark: SparkSession, transitions: pd.DataFrame, cols: int) -> NDArray[np.int64]:
    """The sorted cells of the largest component; of equals, that with the lowest cell. May be empty."""
    links = _without_dead_ends(transitions[["from_cell", "to_cell"]].to_numpy(np.int64))
    if not len(links):
        return np.empty(0, dtype=np.int64)
    cells, ends = np.unique(links, return_inverse=True)
    links = ends.reshape(links.shape)
    links = np.unique(np.concatenate([links, *_shortcuts(links, *np.divmod(cells, cols))]), axis=0)
    component = _components(spark, links[links[:, 0] != links[:, 1]], _numbering(cells, cols))
    sizes = np.bincount(component)[component]
    return cells[component == component[np.argmax(sizes)]]


def _without_dead_ends(links: Links) -> Links:
    """A link lies on no cycle if nothing leads to its start, or nothing leaves its end."""
    while not (is_through := np.isin(links[:, 0], links[:, 1]) & np.isin(links[:, 1], links[:, 0])).all():
        links = links[is_through]
    return links


def _shortcuts(links: Links, row: NDArray[np.int64], col: NDArray[np.int64]) -> list[Links]:
    """From each cell to where it gets in 2, 4, 8... links, keeping to one heading."""
    start, end = links.T
    right, up = col[end] - col[start], row[end] - row[start]
    shortcuts = []
    for east, north in _HEADINGS:
        order = np.lexsort((-(right * east + up * north) / np.hypot(right, up), start))
        reached = end[order][np.unique(start[order], return_index=True)[1]]
        for _ in range(min(len(row).bit_length(), 10)):
            reached = reached[reached]
            shortcuts.append(np.column_stack([np.arange(len(row)), reached]))
    return shortcuts


def _numbering(cells: NDArray[np.int64], cols: int) -> NDArray[np.int64]:
    """Vertex ids that rise outward from the middle. The search spreads from the lowest."""
    row, col = np.divmod(cells, cols)
    return np.argsort(np.argsort(np.hypot(row - np.median(row), col - np.median(col)), kind="stable"))


def _components(spark: SparkSession, links: Links, ids: NDArray[np.int64]) -> NDArray[np.int64]:
    from graphframes import GraphFrame

    def table(**columns: NDArray[np.int64]) -> DataFrame:
        return spark.createDataFrame(pa.table(columns)).coalesce(1)

    graph = GraphFrame(table(id=ids), table(src=ids[links[:, 0]], dst=ids[links[:, 1]]))
    # Each round settles at least one component, and with too few rounds the search stops without a word.
    found = graph.stronglyConnectedComponents(maxIter=len(ids))
    try:
        return found.toArrow().sort_by("id")["component"].to_numpy()[ids]
    finally:
        found.unpersist()
