"""Which cells are linked where trip records show no routes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from ocsd_spark.pipeline.extract.trips.links import find_links, holds_ends
from tests.driver.towns import graph_of


def linked(picture):
    """`o` holds ends and `-` is land. Gives the picture back with `+` on the bridges, and unlinked as `.`."""
    signs = np.array([list(line) for line in picture])
    cells = graph_of(signs.shape[1], signs.shape[0]).cells
    links = find_links(cells, signs.ravel() == "o", signs.ravel() == "-")
    assert set(zip(links.from_cell, links.to_cell, strict=True)) == set(
        zip(links.to_cell, links.from_cell, strict=True)
    )
    is_linked = cells.cell.isin(links.from_cell).to_numpy().reshape(signs.shape)
    return ["".join(line) for line in np.where(is_linked, np.where(signs == ".", "+", signs), ".")]


def test_a_bay_that_land_goes_around_stays_water():
    bay = ["o...o", "-...-", "-----"]
    assert linked(bay) == bay


def test_an_island_gets_one_bridge_where_it_is_nearest():
    assert linked(["oo.......o", "ooo......o", "oo.......o"]) == ["oo.......o", "ooo++++++o", "oo.......o"]


def test_land_with_no_ends_gets_no_bridge():
    assert linked(["oo..--"]) == ["oo..--"]


def test_scattered_ends_make_a_mesh_and_not_a_tree():
    picture = linked(["o..o", "....", "....", "o..o"])
    assert (picture[0], picture[3]) == ("o++o", "o++o")
    assert {line[0] + line[3] for line in picture[1:3]} == {"++"}


@given(st.sets(st.integers(0, 15 * 12 - 1), min_size=2, max_size=25))
def test_all_ends_are_connected(cells):
    signs = np.where(np.isin(np.arange(15 * 12), list(cells)), "o", ".").reshape(12, 15)
    found = np.array([list(line) for line in linked(["".join(line) for line in signs])])
    assert (found == "o").sum() == len(cells)
    assert ndimage.label(found != ".", np.ones((3, 3)))[1] == 1


def test_a_few_stray_ends_among_very_many_make_no_land():
    assert holds_ends(np.array([0, 1, 2, 40, 9000])).tolist() == [False, False, False, True, True]
    assert holds_ends(np.array([0, 1, 2, 40])).tolist() == [False, True, True, True]
