"""What the driver works out about the zones: where ends may fall in each, and what is land."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ocsd_spark.grid import Grid
from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.inputs.trips.zones import ZoneMap
from ocsd_spark.inputs.values.axes import Box, is_near

Shapes = NDArray[np.object_]

# One spot for every hectare or two leaves no cell of a zone without some.
_SPOTS_PER_KM2 = 64
_LEAST_SPOTS, _MOST_SPOTS = 32, 8192
# All zones' spots are sent to every executor.
_SPOTS_IN_ALL = 500_000
# Roads stand for a zone only where their file reaches over this much of it.
_LEAST_MAPPED_SHARE = 0.9
# A cell is land when zones cover this much of it. Less is a pier, or a strip of shore.
_LEAST_LAND_SHARE = 0.25
# About 30 m. A site keeps this far from where the zones end, which is often the water's edge.
_SHORE_DEG = 0.0003
_OUTLINE_TOLERANCE_DEG, _OUTLINE_DECIMALS, _MAX_OUTLINE_POINTS = 0.0002, 5, 60_000


def plan_spots(zones: ZoneMap, roads: RoadMap | None, seed: int) -> pd.DataFrame:
    """The table for `stages.trips.zones.zones_on_spark`. Spots lie along the roads where there are any."""
    wanted = np.clip(zones.table["area_km2"].to_numpy() * _SPOTS_PER_KM2, _LEAST_SPOTS, _MOST_SPOTS)
    spots = np.ceil(wanted * min(1, _SPOTS_IN_ALL / wanted.sum())).astype(int)
    random = np.random.default_rng(seed)
    seeds = random.integers(1, 2**31 - 1, len(spots))
    lons: list[NDArray[np.float64] | None] = [None] * len(spots)
    lats = lons.copy()
    for number, streets in _streets_by_zone(zones.shapes, roads).items():
        lons[number], lats[number] = _along(streets, spots[number], random).T
    return pd.DataFrame(
        {
            "id": zones.ids,
            "shape": zones.shapes,
            "radius_m": zones.table["radius_m"].to_numpy(),
            "spots": spots,
            "seed": seeds,
            "lons": pd.Series(lons, dtype=object),
            "lats": pd.Series(lats, dtype=object),
        }
    )


def box_of(zones: ZoneMap, near: Box | None) -> Box:
    """Around the zones, or of a whole country's those that lie about the city."""
    lon, lat = zones.table["lon"].to_numpy(), zones.table["lat"].to_numpy()
    is_close = is_near(lon, lat, near) if near else np.ones(len(lon), bool)
    west, south, east, north = shapely.total_bounds(
        zones.shapes[is_close] if is_close.any() else zones.shapes
    )
    return west, south, east, north


def _streets_by_zone(shapes: Shapes, roads: RoadMap | None) -> dict[int, Shapes]:
    """Without motorways, bridges and tunnels, on which nobody gets in or out."""
    if roads is None or roads.extent is None:
        return {}
    lines = roads.lines[roads.can_build]
    mapped = shapely.area(shapely.intersection(shapes, shapely.box(*roads.extent))) / shapely.area(shapes)
    tree, streets = shapely.STRtree(lines), {}
    for number in np.flatnonzero(mapped >= _LEAST_MAPPED_SHARE).tolist():
        shape = shapes[number]
        shapely.prepare(shape)
        touching = lines[np.sort(tree.query(shape, "intersects"))]
        crosses = ~shapely.covers(shape, touching)
        touching[crosses] = shapely.intersection(touching[crosses], shape)
        pieces = shapely.get_parts(touching)
        if (shapely.length(pieces) > 0).any():
            streets[number] = pieces[shapely.length(pieces) > 0]
    return streets


def _along(streets: Shapes, count: int, random: np.random.Generator) -> NDArray[np.float64]:
    lengths = shapely.length(streets)
    chosen = streets[random.choice(len(streets), count, p=lengths / lengths.sum())]
    return shapely.get_coordinates(
        shapely.line_interpolate_point(chosen, random.random(count), normalized=True)
    )


def land_of(zones: ZoneMap, grid: Grid) -> shapely.Geometry:
    """The zones in and around the grid as one shape, without the slivers that their outlines leave."""
    near = zones.shapes[shapely.intersects(zones.shapes, _box(grid))]
    rough = shapely.make_valid(shapely.simplify(near, _SHORE_DEG / 6))
    return shapely.union_all(shapely.buffer(rough, _SHORE_DEG / 2, quad_segs=1)).buffer(-_SHORE_DEG / 2, 1)


def is_mostly_land(land: shapely.Geometry, cell_shapes: Shapes) -> NDArray[np.bool_]:
    shapely.prepare(land)
    is_land = shapely.covers(land, cell_shapes)
    on_shore = np.flatnonzero(~is_land & shapely.intersects(land, cell_shapes))
    shore = cell_shapes[on_shore]
    is_land[on_shore] = shapely.area(shapely.intersection(shore, land)) >= _LEAST_LAND_SHARE * shapely.area(
        shore
    )
    return np.asarray(is_land)


def is_inland(land: shapely.Geometry, places: pd.DataFrame) -> NDArray[np.bool_]:
    inland = land.buffer(-_SHORE_DEG, 1)
    shapely.prepare(inland)
    return np.asarray(shapely.intersects_xy(inland, places["lon"].to_numpy(), places["lat"].to_numpy()))


def outlines(zones: ZoneMap, grid: Grid) -> pd.DataFrame:
    """`model.trips.MAP_ZONES`. Of very many zones, only the shore."""
    shapes = zones.shapes[shapely.intersects(zones.shapes, _box(grid))]
    shapes = shapely.simplify(shapes, _OUTLINE_TOLERANCE_DEG)
    if shapely.get_num_coordinates(shapes).sum() > _MAX_OUTLINE_POINTS:
        shapes = np.array([land_of(zones, grid).simplify(_OUTLINE_TOLERANCE_DEG)])
    rings = [
        shapely.get_coordinates(ring).round(_OUTLINE_DECIMALS)
        for ring in shapely.get_rings(shapely.get_parts(shapes))
    ]
    return pd.DataFrame(
        {
            axis: pd.Series([ring[:, at] for ring in rings], dtype=object)
            for at, axis in enumerate(("lon", "lat"))
        }
    )


def _box(grid: Grid) -> shapely.Geometry:
    return shapely.box(grid.west, grid.south, grid.east, grid.north)
