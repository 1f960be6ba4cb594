"""The spatial join against exact arithmetic, edges and corners included."""

import random
from fractions import Fraction

import pandas as pd
import pyarrow as pa
import pytest
import shapely

from ocsd_spark.grid import Grid
from ocsd_spark.pipeline.extract.cells import Cells
from ocsd_spark.stages.cells import assign_cells, assign_cells_by_arithmetic, cell_polygons, cut_cells


def table(spark, positions):
    lon, lat = ([float(position[axis]) for position in positions] for axis in (0, 1))
    return spark.createDataFrame(pa.table({"n": range(len(positions)), "lon": lon, "lat": lat}))


def cells_in(gridded):
    return gridded.toArrow().sort_by("n")["cell"].to_pylist()


def exact_index(value, low, high, side):
    return min((value - low) // side, -((low - high) // side) - 1) if low <= value <= high else None


@pytest.mark.parametrize(
    "numbers",
    [("113.75", "22.4", "114.1", "22.5", "0.005"), ("-0.125", "-33.907", "0.0613", "-33.8", "0.01")],
)
def test_the_join_and_the_fast_path_agree_with_exact_arithmetic(spark, numbers):
    west, south, east, north, side = map(Fraction, numbers)
    grid, pick = Grid(*map(float, numbers)), random.Random(0)

    def values(low, high):
        edges = [low + step * side for step in range(-1, (high - low) // side + 2)] + [high]
        return [
            edge + nudge
            for edge in edges
            for nudge in (0, 0, Fraction(1, 10**9), Fraction(-1, 10**9), side / 3)
        ]

    lons, lats = values(west, east), values(south, north)
    positions = [(lon, pick.choice(lats)) for lon in lons * 8] + [(x, y) for x in (west, east) for y in lats]
    indices = [
        (exact_index(lon, west, east, side), exact_index(lat, south, north, side)) for lon, lat in positions
    ]
    cols = -((west - east) // side)
    expected = [None if None in (col, row) else row * cols + col for col, row in indices]

    joined = assign_cells(table(spark, positions), cell_polygons(spark, cut_cells(grid)))
    assert cells_in(joined) == expected
    assert "BroadcastIndexJoin" in joined._jdf.queryExecution().executedPlan().toString()
    assert cells_in(assign_cells_by_arithmetic(table(spark, positions), grid)) == expected
    on_driver = grid.cell_of(*zip(*[map(float, position) for position in positions], strict=True))
    assert on_driver.tolist() == [-1 if cell is None else cell for cell in expected]


def test_cells_are_cut_to_a_polygon_whose_own_edges_belong_to_it(spark):
    # An L over cells 0, 1, 2, 3 and 6, with half of cell 2 cut off.
    area = shapely.Polygon([(10, 10), (13, 10), (12, 11), (11, 11), (11, 13), (10, 13)])
    expected = {
        (10.5, 10.5): 0,
        (11, 10.5): 1,
        (11, 11): 3,
        (11, 11.5): 3,
        (11.5, 11): 1,
        (12, 11): 2,
        (11, 12): 6,
        (11, 13): 6,
        (12.2, 10.2): 2,
        (12.8, 10.8): None,
        (11.5, 11.5): None,
    }
    grid = Grid(10, 10, 13, 13, 1)
    cut = cut_cells(grid, area)
    polygons = cell_polygons(spark, cut)
    assert cut.cell.tolist() == [0, 1, 2, 3, 6]
    assert cells_in(assign_cells(table(spark, list(expected)), polygons)) == list(expected.values())
    on_driver = Cells(grid, cut, polygons, is_box=False).cell_of(
        pd.DataFrame(list(expected), columns=["lon", "lat"])
    )
    assert on_driver.fillna(-1).tolist() == [-1 if cell is None else cell for cell in expected.values()]
