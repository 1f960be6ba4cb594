"""Make the cells as polygons cut to the study area, and give each fix exactly one."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.grid import Grid
from ocsd_spark.stages import sql

_OFF_THE_GLOBE = sql.double(999)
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
    """The table of `cut_cells` on Spark, with Sedona geometries.

    Where the cells fill a box, each also has `own`: its shape without the edges that it cedes.
    """
    shapes = {name: cells[name].to_numpy() for name in ("shape", "ceded")}
    if _fill_a_box(cells):
        shapes["own"] = _without_ceded_edges(cells)
    columns = {"cell": pa.array(cells.cell, pa.int32()), "east": cells.east, "north": cells.north}
    columns |= {name: pa.array(shapely.to_wkb(shape), pa.binary()) for name, shape in shapes.items()}
    geometries = {name: f"ST_GeomFromWKB({name})" for name in shapes}
    return sql.replace(spark.createDataFrame(pa.table(columns)), **geometries)


def _fill_a_box(cells: pd.DataFrame) -> bool:
    shapes = cells["shape"].to_numpy()
    is_whole = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    return (
        bool(is_whole.all())
        and len(cells) == cells.col.nunique() * cells.row.nunique()
        and _has_no_gap(cells)
    )


def _has_no_gap(cells: pd.DataFrame) -> bool:
    return all(np.ptp(cells[axis]) + 1 == cells[axis].nunique() for axis in ("col", "row"))


def _without_ceded_edges(cells: pd.DataFrame) -> NDArray[np.object_]:
    """Each ends at the last float before its neighbour begins, so no position lies in two or between two."""
    west, south, east, north = shapely.bounds(cells["shape"].to_numpy()).T
    east = np.where(cells.col < cells.col.max(), np.nextafter(east, -np.inf), east)
    north = np.where(cells.row < cells.row.max(), np.nextafter(north, -np.inf), north)
    return shapely.box(west, south, east, north)


def assign_cells(fixes: DataFrame, polygons: DataFrame) -> DataFrame:
    """Add `cell` by a broadcast spatial join. It is null outside the area, and every row stays."""
    position = "ST_Point(safe_lon, safe_lat)"
    if "own" in polygons.columns:
        # The join interprets any further condition for each fix, which makes it half as slow again.
        shapes, is_inside = polygons.select("cell", "own"), f"ST_Intersects(own, {position})"
    else:
        is_owned = f"if(lon < east AND lat < north, true, NOT ST_Intersects(ceded, {position}))"
        shapes, is_inside = polygons, f"ST_Intersects(shape, {position}) AND {is_owned}"
    # Columns of their own, since the join interprets its expressions where a projection compiles them.
    safe = {f"safe_{axis}": f"if(abs({axis}) <= 180, {axis}, {_OFF_THE_GLOBE})" for axis in ("lon", "lat")}
    joined = sql.add(fixes, **safe).join(F.broadcast(shapes), F.expr(is_inside), how="left")
    return joined.select(*fixes.columns, "cell")


def assign_cells_by_arithmetic(fixes: DataFrame, grid: Grid) -> DataFrame:
    """The same cells as `assign_cells` gives in a box, without a join."""
    col = _index("lon", grid.lon_edges, grid.side_deg)
    row = _index("lat", grid.lat_edges, grid.side_deg)
    return sql.add(fixes, cell=f"{row} * {grid.cols} + {col}")


def _index(degrees: str, edges: NDArray[np.float64], side_deg: float) -> str:
    """Division finds the nearest edge, and comparing with that exact edge finds the side."""
    low, high, side = sql.double(edges[0]), sql.double(edges[-1]), sql.double(side_deg)
    exact_edges = f"from_json('{json.dumps(edges.tolist())}', 'array<double>')"
    nearest = f"least(CAST(({degrees} - {low}) / {side} + 0.5D AS INT), {len(edges) - 2})"
    index = f"{nearest} - CAST({degrees} < get({exact_edges}, {nearest}) AS INT)"
    return f"if({degrees} >= {low} AND {degrees} <= {high}, {index}, NULL)"
