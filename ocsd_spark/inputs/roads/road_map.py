"""A city's roads on the driver: which cells can take a station, where in them, and what the map draws."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ocsd_spark.coordinates import distance_m
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.roads import MAP_LINES, MAP_TOLERANCE_DEG, ON_ROAD_M


class Lines(NamedTuple):
    """Some drivable roads, as three arrays of one length."""

    levels: NDArray[np.int32]
    can_build: NDArray[np.bool_]
    """False on motorways, motor roads, bridges, tunnels and closed ways."""
    lines: NDArray[Any]
    """Shapely lines in WGS-84."""

    def where(self, is_kept: NDArray[np.bool_]) -> "Lines":
        return Lines(self.levels[is_kept], self.can_build[is_kept], self.lines[is_kept])


@dataclass(frozen=True)
class RoadMap:
    """The roads that reach into a box, in the arrays of `Lines`."""

    levels: NDArray[np.int32]
    can_build: NDArray[np.bool_]
    lines: NDArray[Any]
    extent: Box | None
    """That of all the file's roads, those outside the box too. None with no road."""
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def within(cls, box: Box, batches: Iterable[Lines]) -> "RoadMap":
        frame = shapely.box(*box)
        shapely.prepare(frame)
        kept = [Lines(np.empty(0, np.int32), np.empty(0, bool), np.empty(0, object))]
        extents = []
        for batch in batches:
            if len(batch.lines):
                extents.append(shapely.box(*shapely.total_bounds(batch.lines)))
                kept.append(batch.where(shapely.intersects(frame, batch.lines)))
        levels, can_build, lines = map(np.concatenate, zip(*kept, strict=True))
        extent = tuple(shapely.total_bounds(extents).tolist()) if extents else None
        return cls(levels, can_build, lines, extent)

    def per_cell(self, cells: pd.DataFrame, spots: pd.DataFrame) -> pd.DataFrame:
        """Per `cell` with a road: its highest `road_level`, and `site_lon`, `site_lat` where one can build.

        `cells` has `cell` and its `shape`, and `spots` each cell's busiest places: `cell`, `rank`, `lon`,
        `lat`. The site is at the busiest that lies on such a road, or else at the point of such a road that
        is nearest to any of them.
        """
        pieces = self._pieces(cells)
        pairs = pieces[pieces.can_build].merge(spots[["cell", "rank", "lon", "lat"]], on="cell")
        places = shapely.points(pairs[["lon", "lat"]].to_numpy(float))
        nearest = shapely.get_coordinates(shapely.shortest_line(pairs.piece.to_numpy(), places))[::2]
        off_m = distance_m(pairs.lon, pairs.lat, *nearest.T)
        choices = pairs.assign(
            beyond_m=np.maximum(off_m, ON_ROAD_M), off_m=off_m, site_lon=nearest[:, 0], site_lat=nearest[:, 1]
        )
        sites = choices.sort_values(["beyond_m", "rank", "off_m", "site_lon", "site_lat"]).drop_duplicates(
            "cell"
        )
        levels = pieces.groupby("cell", as_index=False).agg(road_level=("level", "min"))
        return levels.merge(sites[["cell", "site_lon", "site_lat"]], on="cell", how="left")

    def _pieces(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The part of each road inside each cell. Touching a cell doesn't count."""
        shapes = cells["shape"].to_numpy(object)
        cell, road = shapely.STRtree(self.lines).query(shapes, predicate="intersects")
        pieces = shapely.intersection(shapes[cell], self.lines[road])
        found = pd.DataFrame(
            {
                "cell": cells["cell"].to_numpy()[cell],
                "level": self.levels[road],
                "can_build": self.can_build[road],
                "piece": pieces,
            }
        )
        return found[shapely.length(pieces) > 0]

    def for_map(self) -> pd.DataFrame:
        """`level` and `wkb` of the highest and longest roads, simplified."""
        wkb = shapely.to_wkb(shapely.simplify(self.lines, MAP_TOLERANCE_DEG))
        lines = pd.DataFrame({"level": self.levels, "length": shapely.length(self.lines), "wkb": wkb})
        ranked = lines.sort_values(["level", "length", "wkb"], ascending=[True, False, True])
        return ranked.head(MAP_LINES).drop(columns="length").reset_index(drop=True)
