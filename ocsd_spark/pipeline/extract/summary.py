"""The counts that `extract` reports."""

import platform
from importlib import metadata
from typing import Any

import pandas as pd

from ocsd_spark import __version__
from ocsd_spark.config import City
from ocsd_spark.model.tables import DROP_REASONS, TravelGraph
from ocsd_spark.pipeline.extract.days import weighted_median
from ocsd_spark.pipeline.extract.demand import Found

_PACKAGES = ("apache-sedona", "graphframes-py", "numpy", "scipy", "numba", "highspy")


def of_records(vehicles: pd.DataFrame) -> dict[str, Any]:
    total = vehicles.drop(columns="vehicle").sum()
    return {
        "read": total.read,
        "kept": total.fixes,
        "dropped": {reason: total[reason] for reason in DROP_REASONS},
        "outside_area": total.outside_area,
        "impossible_steps": total.impossible_steps,
    }


def of_traces(vehicles: pd.DataFrame, gaps: pd.DataFrame, files: int, notes: list[str]) -> dict[str, Any]:
    total = vehicles.drop(columns="vehicle").sum()
    return {
        "files": files,
        "vehicles": (vehicles.fixes > 0).sum(),
        "has_passenger_flag": bool(total.flagged),
        "median_interval_s": weighted_median(gaps.gap_s, gaps.fixes) if len(gaps) else None,
        "silences": total.silences,
        "silent_share": round(total.silent_s / max(total.silent_s + total.watched_s, 1), 4),
        "distance_km": round(total.distance_cm / 1e5, 1),
        "notes": notes,
    }


def of_days(days: pd.DataFrame) -> dict[str, Any]:
    covered = days.day[days.covered]
    return {
        "covered": len(covered),
        "uncovered": len(days) - len(covered),
        "first": str(covered.min()),
        "last": str(covered.max()),
    }


def of_grid(graph: TravelGraph) -> dict[str, Any]:
    grid, cells = graph.grid, graph.cells
    return {
        "cells": len(cells),
        "gscc_cells": cells.in_gscc.sum(),
        "eligible_cells": cells.eligible.sum(),
        "side_deg": grid.side_deg,
        "bbox": [grid.west, grid.south, grid.east, grid.north],
    }


def of_events(found: Found, city: City) -> dict[str, Any]:
    events = found.events
    return {
        "count": len(events),
        "source": city.demand_source,
        "estimated": int(events.estimated.sum()),
        "cut_off": int(events.cut_off.sum()),
        "ranks": found.ranks,
        "outside_area": int(events.cell.isna().sum()),
    }


def versions(spark_version: str) -> dict[str, str]:
    installed = {name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)}
    return {"ocsd": __version__, "python": platform.python_version(), "spark": spark_version, **installed}
