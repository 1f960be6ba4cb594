"""From today's stations and a planner's terms on places, power and prices, to the sites."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ocsd_spark.model.tables import TravelGraph
from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH, UNLIMITED, Sites
from ocsd_spark.optimise.setup.snapping import snap

_LABELS = ["id", "name", "lon", "lat"]
_TERMS = ["max_points", "max_kw", "cost", "required", "kw"]


class PointType(NamedTuple):
    """A charger that can be bought. With no types on offer there is one, which has no name."""

    name: str | None
    kw: float
    cost: float
    """Of one point, without the grid."""


@dataclass(frozen=True)
class Siting:
    """A planner's terms on where to build, and what."""

    candidates: pd.DataFrame | None = None
    """`id`, `name`, `lon`, `lat`, and optionally `max_points`, `max_kw`, `cost` and `required`.

    A `kw` fixes the power of a place's points, which are then priced as the nearest type.
    """
    excluded: shapely.Geometry | None = None
    max_points: int | None = None
    max_kw: float | None = None
    expand_existing: bool = True
    station_cost: float = 0.0
    kw_cost: float = 0.0
    types: Sequence[PointType] = (PointType(None, 60.0, 0.0),)
    has_limits: bool = True
    """False to score a plan whatever limits it breaks."""

    def nearest_type(self, kw: Floats) -> Ints:
        """Of two that are equally near, the more powerful; of two that are as powerful, the cheaper."""
        ranked = sorted(range(len(self.types)), key=lambda n: (-self.types[n].kw, self.types[n].cost))
        away_kw = abs(kw[:, None] - np.array([self.types[n].kw for n in ranked]))
        return np.array(ranked)[away_kw.argmin(axis=1)]

    def point_cost(self, kw: Floats) -> Floats:
        return np.array([each.cost for each in self.types])[self.nearest_type(kw)] + kw * self.kw_cost


def list_places(stations: pd.DataFrame, graph: TravelGraph, snap_cells: int, siting: Siting) -> pd.DataFrame:
    """Today's stations, then the places for new ones, each with the limits that hold there.

    `cell` is the one that a place lies in, and `node` that to which it is moved for planning.
    """
    existing = stations[[*_LABELS, "points", "points_in_use", "max_points", "max_kw"]].assign(
        node=snap(graph, stations["lon"], stations["lat"], snap_cells),
        kw=stations["kw_in_use"].astype(float).fillna(siting.types[0].kw),
        cost=0.0,
        required=False,
    )
    if siting.candidates is None:
        offered = _free_cells(graph, existing["node"].to_numpy())
    else:
        offered = siting.candidates.assign(
            node=snap(graph, siting.candidates["lon"], siting.candidates["lat"], snap_cells)
        )
    offered = offered.reindex(columns=[*_LABELS, "node", *_TERMS]).assign(points=0, points_in_use=0)
    places = pd.DataFrame({name: [*existing[name], *offered[name]] for name in existing})
    limits = places[["max_points", "max_kw", "cost", "kw"]].astype(float)
    return places.assign(
        id=_distinct(places["id"].tolist()),
        is_new=np.arange(len(places)) >= len(stations),
        cell=graph.grid.cell_of(places["lon"], places["lat"]),
        excluded=_is_inside(places, siting.excluded),
        max_points=np.fmin(limits["max_points"], siting.max_points or np.inf),
        max_kw=np.fmin(limits["max_kw"], siting.max_kw or np.inf),
        cost=limits["cost"].fillna(siting.station_cost),
        kw=limits["kw"],
        required=places["required"].eq(True),
    )


def make_sites(places: pd.DataFrame, siting: Siting, offered_kw: Floats) -> Sites:
    """A place with no power of its own gets a site for each of the sorted `offered_kw` that fits there."""
    has_choice = places["kw"].isna().to_numpy()
    fitting = np.searchsorted(offered_kw, places["max_kw"].to_numpy(float), side="right")
    # Where none fits, the place keeps one site, with no room.
    count = np.where(has_choice, np.maximum(fitting, 1), 1)
    place = np.repeat(np.arange(len(places)), count)
    option = np.arange(len(place)) - np.repeat(count.cumsum() - count, count)
    rows = places.iloc[place]
    kw = np.where(has_choice[place], offered_kw[option], rows["kw"].to_numpy(float))
    in_use = rows["points_in_use"].to_numpy(np.int64)
    return Sites(
        place=place,
        node=rows["node"].to_numpy(np.int64),
        is_new=rows["is_new"].to_numpy(bool),
        today=in_use,
        points=in_use,
        room=_room(rows, kw, siting),
        kw=kw,
        cost=rows["cost"].to_numpy(float),
        point_cost=siting.point_cost(kw),
        required=rows["required"].to_numpy(bool),
    )


def _room(rows: pd.DataFrame, kw: Floats, siting: Siting) -> Ints:
    may_build = rows["node"].to_numpy(np.int64) != OUT_OF_REACH
    if not siting.has_limits:
        return np.where(may_build, UNLIMITED, 0)
    may_build &= ~rows["excluded"].to_numpy(bool)
    if not siting.expand_existing:
        may_build &= rows["is_new"].to_numpy(bool)
    # Rounded first, as three points of 7.4 kW must fit 22.2 kW.
    by_power = np.floor((rows["max_kw"].to_numpy(float) / kw).round(9))
    cap = np.minimum(np.minimum(rows["max_points"].to_numpy(float), by_power), UNLIMITED).astype(np.int64)
    return np.where(may_build, np.maximum(cap - rows["points_in_use"].to_numpy(np.int64), 0), 0)


def _free_cells(graph: TravelGraph, taken: np.ndarray) -> pd.DataFrame:
    """A place in each eligible cell that has no station yet."""
    gscc = graph.cells[graph.cells["in_gscc"].to_numpy(bool)].sort_values("cell").reset_index(drop=True)
    free = gscc[gscc["eligible"].to_numpy(bool) & ~gscc.index.isin(taken)]
    return pd.DataFrame(
        {
            "id": [f"new-{cell}" for cell in free["cell"]],
            "name": [f"New station in cell {cell}" for cell in free["cell"]],
            "lon": _within(free["site_lon"], graph.grid.lon_edges, free["col"]),
            "lat": _within(free["site_lat"], graph.grid.lat_edges, free["row"]),
            "node": free.index.to_numpy(),
        }
    )


def _within(degrees: pd.Series, edges: Floats, index: pd.Series) -> Floats:
    """Off the cell's edges, so that a plan which a spreadsheet has rounded still names the same cells."""
    low, high = edges[index.to_numpy(np.int64)], edges[index.to_numpy(np.int64) + 1]
    margin = np.minimum(1e-5, (high - low) / 4)
    return np.clip(degrees.to_numpy(float).round(6), (low + margin).round(9), (high - margin).round(9))


def _distinct(ids: list[str]) -> list[str]:
    """A candidate may have the id of an existing station, or of another candidate."""
    listed = set(ids)
    result: dict[str, None] = {}
    for given in ids:
        numbered = (f"{given}-{number}" for number in itertools.count(2))
        free = (
            given if given not in result else next(n for n in numbered if n not in result and n not in listed)
        )
        result[free] = None
    return list(result)


def _is_inside(places: pd.DataFrame, area: shapely.Geometry | None) -> Flags:
    if area is None:
        return np.zeros(len(places), bool)
    return shapely.intersects_xy(area, places["lon"].to_numpy(float), places["lat"].to_numpy(float))
