"""What the page's script draws the map from. Positions are Web Mercator metres, which online tiles share."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocsd_spark.grid import Grid
from ocsd_spark.model.wording import amount, minutes, number, percent, power
from ocsd_spark.report.contents import Contents, SavedPlan
from ocsd_spark.report.drawing.shading import shadings
from ocsd_spark.report.sections.stations import Station, ordered_stations

_MERCATOR_RADIUS_M = 6_378_137
_MERCATOR_MAX_LAT = 85.05
# These keep the page under 10 MB, of which the plotting library takes 5.
_MAX_ROAD_VERTICES = 150_000
_MAX_TRAFFIC_DOTS = 60_000
# Levels 1 and 2, 3 and 4, and 5 and 6 are drawn alike.
_RANKS = (3, 2, 1)
# Two drivers may share a home. Three decimals of a degree are about 100 m.
_FEWEST_VEHICLES = 3
_UNLISTED_DECIMALS = 3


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
        "zones": _lines(ground.zones) if len(ground.zones) else None,
        "unlisted": _unlisted(ground.unlisted, contents.plan.figures.calendar_days),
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
    return [{"rank": rank, **_lines(lines)} for rank, lines in classes if len(lines)]


def _lines(lines: pd.DataFrame) -> dict[str, Any]:
    return {
        "vertices": lines["lon"].map(len).tolist(),
        "x": _steps(_x(np.concatenate(lines["lon"].tolist()))),
        "y": _steps(_y(np.concatenate(lines["lat"].tolist()))),
    }


def _unlisted(places: pd.DataFrame, days: float) -> list[dict[str, Any]]:
    """Where the fleet charges away from the listed stations: never a place that could be one driver's."""
    return [
        {
            "x": round(float(_x(round(place["lon"], _UNLISTED_DECIMALS)))),
            "y": round(float(_y(round(place["lat"], _UNLISTED_DECIMALS)))),
            "details": f"{amount(place['charges'] / days)} charges a day, by {number(place['vehicles'])} "
            "vehicles",
        }
        for place in places.to_dict("records")
        if place["vehicles"] >= _FEWEST_VEHICLES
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
    stations, days = ordered_stations(plan.stations), plan.figures.calendar_days
    catchments = plan.catchments.set_index("cell").loc[cells].reset_index()
    position = {station.id: index for index, station in enumerate(stations)}
    points = None if plan.phases is None else plan.phases.pivot(index="id", columns="phase", values="points")
    has_today = plan.figures.today is not None
    return {
        "phases": 0 if points is None else len(points.columns),
        "stations": [_station(station, points, plan.figures.demand.has_power) for station in stations],
        "shadings": shadings(catchments, days, grid.cols),
        "per_day": (catchments["events"] / days).round(2).tolist(),
        "nearest": catchments["plan_station"].map(position).tolist(),
        "plan_min": (catchments["plan_seeking_s"] / 60).round(1).tolist(),
        "today_min": (catchments["today_seeking_s"] / 60).round(1).tolist() if has_today else None,
    }


def _station(station: Station, phase_points: pd.DataFrame | None, has_power: bool) -> dict[str, Any]:
    """`points` holds today's, and then the total after each phase."""
    later = [station.points]
    if phase_points is not None:
        later = phase_points.loc[station.id].fillna(0).astype(int).tolist()
    return {
        "label": station.label,
        "tag": station.tag,
        "is_new": station.is_new,
        "overloaded": station.overloaded,
        "x": round(float(_x(station.lon))),
        "y": round(float(_y(station.lat))),
        "points": [station.existing_points, *later],
        "power": power(station.kw) if has_power and station.kw else None,
        "details": _details(station),
    }


def _details(station: Station) -> list[str]:
    if not station.in_gscc:
        return ["Outside the planning area, so not used"]
    if station.mean_wait_s is None or station.utilisation is None:
        return ["No charges"]
    wait = "Overloaded" if station.overloaded else f"Mean wait {minutes(station.mean_wait_s)} min"
    use = f"{amount(station.charges_per_day)} charges a day, {percent(station.utilisation)} utilisation"
    return [use, f"{wait}, peak {power(station.peak_kw)}"]
