import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array, csgraph

from ocsd_spark.stages.gscc import find_gscc


def gscc(spark, links, cols):
    return find_gscc(spark, pd.DataFrame(links, columns=["from_cell", "to_cell"]), cols).tolist()


@pytest.mark.parametrize(("seed", "share"), [(0, 0.2), (1, 0.3)])
def test_graphframes_agrees_with_scipy_on_one_way_streets(spark, seed, share):
    side, random = 14, np.random.default_rng(seed)
    places = [divmod(cell, side) for cell in range(side * side)]
    links = [
        (one, other)
        for one, (row, col) in enumerate(places)
        for other, (to_row, to_col) in enumerate(places)
        if max(abs(row - to_row), abs(col - to_col)) == 1 and random.random() < share
    ]
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape=(side * side,) * 2)
    component = csgraph.connected_components(graph, connection="strong")[1]
    sizes = np.bincount(component)
    assert np.sort(sizes)[-1] > np.sort(sizes)[-2] > 1
    assert gscc(spark, links, side) == np.flatnonzero(component == sizes.argmax()).tolist()


def test_a_one_way_ring_of_400_cells_is_whole(spark):
    ring = [*range(200), *range(399, 199, -1)]
    assert gscc(spark, list(zip(ring, ring[1:] + ring[:1], strict=True)), 200) == list(range(400))


def test_a_one_way_street_has_none(spark):
    assert gscc(spark, [(cell, cell + 1) for cell in range(199)], 200) == []
