"""The ways to shade the map's cells. Each sorts the cells of a plan's catchment table into classes."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.report.drawing import palette

Shading = dict[str, Any]

_DRIVE_EDGES_MIN = (2, 5, 10, 15, 20)
_ROUND_STEPS = np.outer(10.0 ** np.arange(-3, 7), [1, 2, 3, 5]).ravel()


def shadings(catchments: pd.DataFrame, days: float, cols: int) -> dict[str, Shading]:
    """By the name that the map's controls use. `days` turns counts of events into daily rates."""
    shown = {"demand": _demand(catchments["events"] / days)}
    for network, when in (("today", "today"), ("plan", "with the plan")):
        seeking_s = catchments[f"{network}_seeking_s"]
        if seeking_s.notna().any():
            title = f"Minutes to the nearest station, {when}"
            shown[f"drive_{network}"] = _ranges(title, seeking_s / 60, _DRIVE_EDGES_MIN, palette.DRIVE_RAMP)
    shown["catchments"] = {
        "title": "Each patch is nearest to one station, with the plan",
        "colours": palette.CATCHMENTS,
        "labels": [],
        "classes": _colour_apart(catchments["cell"].tolist(), catchments["plan_station"].tolist(), cols),
    }
    shown["area"] = {
        "title": "Planning area",
        "colours": [palette.DEMAND_RAMP[2]],
        "labels": ["squares that the model can drive both to and from"],
        "classes": [0] * len(catchments),
    }
    return shown


def _demand(per_day: pd.Series) -> Shading:
    # Equal steps up to the busy squares, but not up to the very busiest, which may be an airport.
    busy = per_day[per_day > 0].quantile(0.98)
    step = _ROUND_STEPS[np.abs(np.log(_ROUND_STEPS * 5 / busy)).argmin()]
    edges = step * np.arange(1, len(palette.DEMAND_RAMP))
    return _ranges(
        "Searches for a charger that start in a square, per day", per_day, edges, palette.DEMAND_RAMP
    )


def _ranges(title: str, values: pd.Series, edges: Any, colours: tuple[str, ...]) -> Shading:
    between = [f"{low:g}–{high:g}" for low, high in pairwise(edges)]
    labels = [f"up to {edges[0]:g}", *between, f"over {edges[-1]:g}"]
    classes = np.searchsorted(edges, values).tolist()
    return {"title": title, "colours": colours[: len(labels)], "labels": labels, "classes": classes}


def _colour_apart(cells: list[int], stations: list[str], cols: int) -> list[int]:
    """A colour for each cell's station, unlike those of the catchments that touch it."""
    station_at = {divmod(cell, cols): station for cell, station in zip(cells, stations, strict=True)}
    touching: dict[str, set[str]] = defaultdict(set)
    for (row, col), station in station_at.items():
        for step_row, step_col in ((0, 1), (1, -1), (1, 0), (1, 1)):
            other = station_at.get((row + step_row, col + step_col), station)
            touching[station].add(other)
            touching[other].add(station)
    colour: dict[str, int] = {}
    uses = [0] * len(palette.CATCHMENTS)
    for station in sorted(touching, key=lambda station: (-len(touching[station]), station)):
        taken = [colour[other] for other in touching[station] if other in colour]
        colour[station] = min(range(len(uses)), key=lambda at: (taken.count(at), uses[at]))
        uses[colour[station]] += 1
    return [colour[station] for station in stations]
