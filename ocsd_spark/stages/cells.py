"""Make the cells as polygons cut to the study area, and give each fix exactly one."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.grid import Grid
from ocsd_spark.stages.columns import point, sedona

_OFF_THE_GLOBE = 999.0
# The neighbours with a higher cell number, as steps in column and row.
_LATER_NEIGHBOURS = ((1, 0), (-1, 1), (0, 1), (1, 1))


def cut_cells(grid: Grid, area: shapely.Geometry | None = None) -> pd.DataFrame:
    """The cells that have some of the area: `cell`, `col`, `row`, the centre, `east`, `north` and `shape`.

    A position on an edge belongs to the highest-numbered cell that touches it: the one east or north.
    Where the area ends, that cell may be missing, so cells on its rim get `ceded`: the part of their outline
    that another cell takes. Elsewhere it is None, and the whole east and north edges are ceded.
    """
    row, col = np.divmod(np.arange(grid.size), grid.cols)
    west, east = grid.lon_edges[col], grid.lon_edges[col + 1]
    south, north = grid.lat_edges[row], grid.lat_edges[row + 1]
    shapes = shapely.box(west, south, east, north)
    is_whole = np.ones(grid.size, dtype=bool)
    if area is not None:
        shapely.prepare(area)
        is_whole = shapely.covers(area, shapes)
        is_cut = ~is_whole & shapely.intersects(area, shapes)
        shapes[is_cut] = [_polygons_of(piece) for piece in shapely.intersection(shapes[is_cut], area)]
        shapes[~is_whole & ~is_cut] = shapely.Polygon()
    cells = pd.DataFrame(
        {"cell": row * grid.cols + col, "col": col, "row": row, "east": east, "north": north}
    )
    cells = cells.assign(lon=((west + east) / 2).round(10), lat=((south + north) / 2).round(10), shape=shapes)
    cells["ceded"] = _ceded_outlines(grid, shapes, is_whole)
    return cells[~shapely.is_empty(shapes)].reset_index(drop=True)


def _polygons_of(piece: shapely.Geometry) -> shapely.Geometry:
    return shapely.MultiPolygon([part for part in shapely.get_parts(piece) if part.area > 0])


def _ceded_outlines(
    grid: Grid, shapes: NDArray[np.object_], is_whole: NDArray[np.bool_]
) -> NDArray[np.object_]:
    whole = np.pad(is_whole.reshape(grid.rows, grid.cols), ((0, 1), (0, 1)))
    is_inner = (whole[:-1, 1:] & whole[1:, :-1]).ravel()
    ceded = np.full(grid.size, None, dtype=object)
    for cell in np.flatnonzero(~is_inner & ~shapely.is_empty(shapes)):
        row, col = divmod(int(cell), grid.cols)
        later = [
            shapes[(row + up) * grid.cols + col + right]
            for right, up in _LATER_NEIGHBOURS
            if 0 <= col + right < grid.cols and row + up < grid.rows
        ]
        ceded[cell] = shapely.MultiPolygon(
            [part for part in shapely.get_parts(later or [None]) if not part.is_empty]
        ).boundary
    return ceded


def cell_polygons(spark: SparkSession, cells: pd.DataFrame) -> DataFrame:
    """The table of `cut_cells` on Spark, with Sedona geometries."""
    columns = {"cell": pa.array(cells.cell, pa.int32()), "east": cells.east, "north": cells.north}
    columns |= {
        name: pa.array(shapely.to_wkb(cells[name].to_numpy()), pa.binary()) for name in ("shape", "ceded")
    }
    geometries = {name: sedona("ST_GeomFromWKB", name) for name in ("shape", "ceded")}
    return spark.createDataFrame(pa.table(columns)).withColumns(geometries)


def assign_cells(fixes: DataFrame, polygons: DataFrame) -> DataFrame:
    """Add `cell` by a broadcast spatial join. It is null outside the area, and every row stays."""
    has_position = (F.abs("lon") <= 180) & (F.abs("lat") <= 90)
    # Columns of their own, since the join interprets its condition where a projection compiles it.
    safe = {
        f"safe_{name}": F.when(has_position, F.col(name)).otherwise(_OFF_THE_GLOBE) for name in ("lon", "lat")
    }
    is_off_the_edges = (F.col("lon") < F.col("east")) & (F.col("lat") < F.col("north"))
    is_owned = F.when(is_off_the_edges, True).otherwise(~sedona("ST_Intersects", "ceded", point()))
    is_inside = sedona("ST_Intersects", "shape", point(*safe))
    joined = fixes.withColumns(safe).join(F.broadcast(polygons), is_inside & is_owned, how="left")
    return joined.select(*fixes.columns, "cell")


def assign_cells_by_arithmetic(fixes: DataFrame, grid: Grid) -> DataFrame:
    """The same cells as `assign_cells` gives in a box, without a join."""
    col = _index(F.col("lon"), grid.lon_edges, grid.side_deg)
    row = _index(F.col("lat"), grid.lat_edges, grid.side_deg)
    return fixes.withColumn("cell", row * grid.cols + col)


def _index(degrees: Column, edges: NDArray[np.float64], side_deg: float) -> Column:
    """Division finds the nearest edge, and comparing with that exact edge finds the side."""
    count = len(edges) - 1
    exact_edges = F.from_json(F.lit(json.dumps(edges.tolist())), "array<double>")
    nearest = F.least(((degrees - float(edges[0])) / side_deg + 0.5).cast("int"), F.lit(count - 1))
    index = nearest - (degrees < F.get(exact_edges, nearest)).cast("int")
    return F.when(degrees.between(float(edges[0]), float(edges[-1])), index)
