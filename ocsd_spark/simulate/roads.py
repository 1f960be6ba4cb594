"""The road network: a bent street grid on the built-up land, and motorways that join its parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from ocsd_spark.simulate.land import Points, centrality, is_built_up, warp
from ocsd_spark.simulate.layouts import Frame, Layout, Line, to_degrees

SPEED_KMH = {
    "motorway": 70.0,
    "motorway_link": 30.0,
    "trunk": 46.0,
    "primary": 38.0,
    "secondary": 31.0,
    "tertiary": 27.0,
    "residential": 22.0,
    "service": 12.0,
}
_BLOCK_KM = 0.5
_NODES_PER_INTERCHANGE = 5
# The class of each line of the street grid, repeating.
_STREET_CLASSES = np.array(
    [
        *("trunk", "residential", "tertiary", "residential", "secondary", "residential"),
        *("primary", "residential", "tertiary", "residential", "secondary", "residential"),
    ]
)


@dataclass(frozen=True)
class Roads:
    """Straight two-way roads. `ends` holds two rows of `xy_km` per road, and `highway` its OSM class."""

    xy_km: Points
    ends: NDArray[np.intp]
    highway: NDArray[np.str_]

    def extended(self, xy_km: Points, ends: NDArray[np.intp], highway: str) -> "Roads":
        """With more nodes, numbered on from these, and more roads."""
        classes = np.concatenate([self.highway, np.full(len(ends), highway)])
        return Roads(np.vstack([self.xy_km, xy_km]), np.vstack([self.ends, ends]), classes)

    def nodes_on(self, *highways: str) -> NDArray[np.intp]:
        return np.unique(self.ends[np.isin(self.highway, highways)])

    @property
    def street_nodes(self) -> NDArray[np.intp]:
        return self.nodes_on(*_STREET_CLASSES)

    def graph(self, weights: NDArray[np.float64]) -> Any:
        return coo_array((weights, tuple(self.ends.T)), shape=(len(self.xy_km),) * 2).tocsr()

    def geojson(self) -> dict[str, Any]:
        lines = to_degrees(self.xy_km)[self.ends].tolist()
        features = [
            {
                "type": "Feature",
                "properties": {"highway": highway},
                "geometry": {"type": "LineString", "coordinates": line},
            }
            for highway, line in zip(self.highway.tolist(), lines, strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}


@dataclass(frozen=True)
class Routes:
    """The quickest way between any two nodes, indexed [to, from]."""

    next_node: NDArray[np.int32]
    travel_s: NDArray[np.float32]
    length_km: NDArray[np.float32]

    def with_dead_ends(
        self, junctions: NDArray[np.intp], travel_s: NDArray[np.float64], length_km: NDArray[np.float64]
    ) -> "Routes":
        """With a new node off each junction. No other way gets quicker, so nothing is searched again."""
        old = len(self.next_node)
        new = old + np.arange(len(junctions))
        by_way_of = np.r_[np.arange(old), junctions]

        def widened(between: NDArray[np.float32], last_part: NDArray[np.float64]) -> NDArray[np.float32]:
            between = between[np.ix_(by_way_of, by_way_of)]
            between[new] += last_part[:, None]
            between[:, new] += last_part
            between[new, new] = 0
            return between

        next_node = self.next_node[np.ix_(by_way_of, by_way_of)]
        next_node[:, new] = junctions
        next_node[new, junctions] = new
        next_node[new, new] = new
        return Routes(next_node, widened(self.travel_s, travel_s), widened(self.length_km, length_km))


def build_roads(layout: Layout, frame: Frame, rng: np.random.Generator) -> Roads:
    roads = _largest_parts(_streets(layout, frame, rng), at_least=12)
    for line in layout.motorways:
        roads = _with_motorway(roads, _curve(line, frame))
    return _largest_parts(roads)


def find_routes(roads: Roads, layout: Layout, frame: Frame) -> Routes:
    start, end = roads.xy_km[roads.ends.T]
    crowding = 1 + 0.45 * np.minimum(centrality((start + end) / 2, layout, frame), 1)
    speed_kmh = np.array([SPEED_KMH[highway] for highway in roads.highway]) / crowding
    graph = roads.graph(3600 * np.linalg.norm(end - start, axis=1) / speed_kmh)
    travel_s, next_node = csgraph.dijkstra(graph, directed=False, return_predecessors=True)
    nodes = np.arange(len(roads.xy_km))
    next_node[nodes, nodes] = nodes
    length_km = np.zeros(travel_s.shape, np.float32)
    # Nearest first, so that the rest of each way has been measured already.
    for origin in np.argsort(travel_s, axis=1).T[1:]:
        step = next_node[nodes, origin]
        step_km = np.linalg.norm(roads.xy_km[origin] - roads.xy_km[step], axis=1)
        length_km[nodes, origin] = length_km[nodes, step] + step_km
    return Routes(next_node, travel_s.astype(np.float32), length_km)


def _streets(layout: Layout, frame: Frame, rng: np.random.Generator) -> Roads:
    reach = int(np.linalg.norm(frame.size_km) / 2 / _BLOCK_KM) + 4
    col, row = np.mgrid[-reach:reach, -reach:reach]
    # Turned, so that streets don't run along the edges of the planner's cells.
    turned = (col + 1j * row).ravel() * _BLOCK_KM * np.exp(1j * rng.uniform(0.15, 0.35))
    xy_km = warp(np.column_stack([turned.real, turned.imag]) + frame.size_km / 2, 17.0, 0.5, rng)
    xy_km += rng.normal(0, 0.035, xy_km.shape)
    node = np.arange(col.size).reshape(col.shape)
    eastward, northward = np.dstack([node[:-1], node[1:]]), np.dstack([node[:, :-1], node[:, 1:]])
    ends = np.vstack([eastward.reshape(-1, 2), northward.reshape(-1, 2)])
    line = np.concatenate([row[:-1].ravel(), col[:, :-1].ravel()])
    highway = _STREET_CLASSES[line % len(_STREET_CLASSES)]

    kept = is_built_up(xy_km, layout, frame, rng)[ends].all(axis=1)
    kept &= (highway != "residential") | (rng.random(len(ends)) > 0.22)
    if layout.river:
        river = shapely.LineString(_curve(layout.river, frame)).buffer(0.4)
        is_bridge = np.isin(highway, ("trunk", "primary"))
        kept &= is_bridge | ~shapely.intersects(river, shapely.linestrings(xy_km[ends]))
    return Roads(xy_km, ends[kept], highway[kept])


def _curve(line: Line, frame: Frame) -> Points:
    """A smooth line through the points, with a node every block or so."""
    through = np.array(line) * frame.size_km
    along_km = np.r_[0, np.cumsum(np.linalg.norm(np.diff(through, axis=0), axis=1))]
    spline = CubicSpline(along_km, through, bc_type="periodic" if line[0] == line[-1] else "natural")
    return spline(np.linspace(0, along_km[-1], round(along_km[-1] / _BLOCK_KM) + 1))


def _with_motorway(roads: Roads, xy_km: Points) -> Roads:
    nodes = len(roads.xy_km) + np.arange(len(xy_km))
    streets = roads.street_nodes
    away_km, nearest = KDTree(roads.xy_km[streets]).query(xy_km)
    is_interchange = (np.arange(len(nodes)) % _NODES_PER_INTERCHANGE == 0) & (away_km < _BLOCK_KM)
    is_interchange[[0, -1]] = True
    links = np.column_stack([nodes, streets[nearest]])[is_interchange]
    roads = roads.extended(xy_km, np.column_stack([nodes[:-1], nodes[1:]]), "motorway")
    return roads.extended(np.empty((0, 2)), links, "motorway_link")


def _largest_parts(roads: Roads, at_least: int | None = None) -> Roads:
    """The connected parts with so many nodes; by default only the largest."""
    _, part = csgraph.connected_components(roads.graph(np.ones(len(roads.ends))), directed=False)
    sizes = np.bincount(part)
    kept = sizes[part] >= (at_least or sizes.max())
    is_kept_road = kept[roads.ends[:, 0]]
    renumbered = np.cumsum(kept) - 1
    return Roads(roads.xy_km[kept], renumbered[roads.ends[is_kept_road]], roads.highway[is_kept_road])
