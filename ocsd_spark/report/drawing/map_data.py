"""What the page's script draws the map from. Positions are Web Mercator metres, which online tiles share."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocsd_spark.grid import Grid
from ocsd_spark.model.wording import amount, minutes, number, percent
from ocsd_spark.report.contents import Contents, SavedPlan
from ocsd_spark.report.drawing.shading import shadings
from ocsd_spark.report.sections.stations import station_rows

_MERCATOR_RADIUS_M = 6_378_137
_MERCATOR_MAX_LAT = 85.05
# These keep the page under 10 MB, of which the plotting library takes 5.
_MAX_ROAD_VERTICES = 150_000
_MAX_TRAFFIC_DOTS = 60_000
# Levels 1 and 2, 3 and 4, and 5 and 6 are drawn alike.
_RANKS = (3, 2, 1)


def _x(lon: ArrayLike) -> Any:
    return _MERCATOR_RADIUS_M * np.radians(lon)


def _y(lat: ArrayLike) -> Any:
    limited = np.clip(np.asarray(lat, dtype=float), -_MERCATOR_MAX_LAT, _MERCATOR_MAX_LAT)
    return _MERCATOR_RADIUS_M * np.arcsinh(np.tan(np.radians(limited)))


def _steps(values: ArrayLike) -> list[int]:
    """Whole numbers, each as its difference from the one before, which takes a third of the space."""
    return np.diff(np.round(np.asarray(values, dtype=float)).astype(np.int64), prepend=0).tolist()


def map_data(contents: Contents) -> dict[str, Any]:
    ground = contents.ground
    cells = contents.plan.catchments["cell"].to_numpy()
    rows, cols = np.divmod(cells, ground.grid.cols)
    road_levels = ground.cells.loc[ground.cells["in_gscc"], "road_level"]
    return {
        "cells": _raster(cols, rows, ground.grid.lon_edges, ground.grid.lat_edges),
        "view": _opening_view(contents),
        "roads": _roads(ground.roads),
        "traffic": _traffic(ground.traffic),
        "roads_cover_area": bool(len(ground.roads) and road_levels.notna().mean() > 0.9),
        "plans": [_plan(plan, cells, ground.grid) for plan in contents.plans],
    }


def _raster(cols: Any, rows: Any, lon_edges: Any, lat_edges: Any) -> dict[str, Any]:
    """Some squares of a grid, in the smallest box that holds them."""
    return {
        "col": _steps(cols - cols.min()),
        "row": _steps(rows - rows.min()),
        "x": np.round(_x(lon_edges[cols.min() : cols.max() + 2]), 1).tolist(),
        "y": np.round(_y(lat_edges[rows.min() : rows.max() + 2]), 1).tolist(),
    }


def _opening_view(contents: Contents) -> list[float]:
    """All that is built and most demand and traffic: a few long fares would shrink the city to a dot."""
    grid, catchments, stations = contents.ground.grid, contents.plan.catchments, contents.plan.stations
    built = stations[stations["new_points"] > 0]
    rows, cols = np.divmod(catchments["cell"].to_numpy(), grid.cols)
    fixes = contents.ground.cells.set_index("cell").loc[catchments["cell"], "fixes"].to_numpy()
    weights = catchments["events"] / catchments["events"].sum() + fixes / fixes.sum()
    ends = []
    for index, edges, degrees in ((cols, grid.lon_edges, built["lon"]), (rows, grid.lat_edges, built["lat"])):
        low, high = np.quantile(index, [0.002, 0.998], weights=weights, method="inverted_cdf")
        first, last = min([edges[low], *degrees]), max([edges[high + 1], *degrees])
        margin = grid.side_deg / 2 + 0.04 * (last - first)
        ends.append([first - margin, last + margin])
    return [*_x(ends[0]).tolist(), *_y(ends[1]).tolist()]


def _roads(roads: pd.DataFrame) -> list[dict[str, Any]]:
    """Minor roads first, so that main roads are drawn over them."""
    if roads.empty:
        return []
    roads = roads.assign(vertices=roads["lon"].map(len)).sort_values("level", kind="stable")
    roads = roads[roads["vertices"].cumsum() <= _MAX_ROAD_VERTICES]
    classes = [(rank, roads[(roads["level"] + 1) // 2 == rank]) for rank in _RANKS]
    return [
        {
            "rank": rank,
            "vertices": lines["vertices"].tolist(),
            "x": _steps(_x(np.concatenate(lines["lon"].tolist()))),
            "y": _steps(_y(np.concatenate(lines["lat"].tolist()))),
        }
        for rank, lines in classes
        if len(lines)
    ]


def _traffic(spots: pd.DataFrame) -> list[dict[str, Any]]:
    """Dots, in the same three ranks as roads."""
    if spots.empty:
        return []
    spots = spots.nlargest(_MAX_TRAFFIC_DOTS, "fixes").sort_values(["lat", "lon"])
    ranks = 3 - np.searchsorted([0.5, 0.82], spots["fixes"].rank(pct=True))
    classes = [(rank, spots[ranks == rank]) for rank in _RANKS]
    return [
        {"rank": rank, "x": _steps(_x(dots["lon"])), "y": _steps(_y(dots["lat"]))}
        for rank, dots in classes
        if len(dots)
    ]


def _plan(plan: SavedPlan, cells: Any, grid: Grid) -> dict[str, Any]:
    rows, demand = station_rows(plan), plan.summary["demand"]
    catchments = plan.catchments.set_index("cell").loc[cells].reset_index()
    days = demand["events"] / demand["events_per_day"]
    position = {row["id"]: index for index, row in enumerate(rows)}
    points = None if plan.phases is None else plan.phases.pivot(index="id", columns="phase", values="points")
    has_today = plan.summary["today"] is not None
    return {
        "phases": 0 if points is None else len(points.columns),
        "stations": [_station(row, points) for row in rows],
        "shadings": shadings(catchments, days, grid.cols),
        "per_day": (catchments["events"] / days).round(2).tolist(),
        "nearest": catchments["plan_station"].map(position).tolist(),
        "plan_min": (catchments["plan_seeking_s"] / 60).round(1).tolist(),
        "today_min": (catchments["today_seeking_s"] / 60).round(1).tolist() if has_today else None,
    }


def _station(row: dict[str, Any], phase_points: pd.DataFrame | None) -> dict[str, Any]:
    """`points` holds today's, and then the total after each phase."""
    later = (
        [row["points"]]
        if phase_points is None
        else phase_points.loc[row["id"]].fillna(0).astype(int).tolist()
    )
    return {
        **{key: row[key] for key in ("label", "tag", "is_new", "overloaded")},
        "x": round(float(_x(row["lon"]))),
        "y": round(float(_y(row["lat"]))),
        "points": [row["existing_points"], *later],
        "details": _details(row),
    }


def _details(row: dict[str, Any]) -> list[str]:
    if not row["in_gscc"]:
        return ["Outside the planning area, so not used"]
    if row["mean_wait_s"] is None:
        return ["No charges"]
    wait = "Overloaded" if row["overloaded"] else f"Mean wait {minutes(row['mean_wait_s'])} min"
    use = f"{amount(row['charges_per_day'])} charges a day, {percent(row['utilisation'])} utilisation"
    return [use, f"{wait}, peak {number(row['peak_kw'])} kW"]
