"""The counts that `extract` reports."""

import platform
from importlib import metadata

import pandas as pd

from ocsd_spark import __version__
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.model.fixes import DROP_REASONS
from ocsd_spark.model.summary import DayCounts, GridFigures, RecordCounts, TraceFigures
from ocsd_spark.model.travel import TravelGraph
from ocsd_spark.pipeline.extract.days import weighted_median

_PACKAGES = ("apache-sedona", "graphframes-py", "numpy", "scipy", "numba", "highspy")


def of_records(vehicles: pd.DataFrame) -> RecordCounts:
    """`invalid` is listed only where there are such rows, so that others' counts read as they always have."""
    dropped = {reason: int(vehicles[reason].sum()) for reason in DROP_REASONS}
    if not dropped["invalid"]:
        del dropped["invalid"]
    return RecordCounts(
        read=int(vehicles.read.sum()),
        kept=int(vehicles.fixes.sum()),
        dropped=dropped,
        outside_area=int(vehicles.outside_area.sum()),
        impossible_steps=int(vehicles.impossible_steps.sum()),
    )


def of_traces(vehicles: pd.DataFrame, gaps: pd.DataFrame, traces: TraceSource) -> TraceFigures:
    silent_s, watched_s = int(vehicles.silent_s.sum()), int(vehicles.watched_s.sum())
    return TraceFigures(
        files=len(traces.files),
        vehicles=int((vehicles.fixes > 0).sum()),
        has_passenger_flag=bool(vehicles.flagged.any()),
        median_interval_s=weighted_median(gaps.gap_s, gaps.fixes) if len(gaps) else None,
        silences=int(vehicles.silences.sum()),
        silent_share=round(silent_s / max(silent_s + watched_s, 1), 4),
        distance_km=round(int(vehicles.distance_cm.sum()) / 1e5, 1),
        notes=traces.notes,
    )


def of_days(days: pd.DataFrame) -> DayCounts:
    covered = days.day[days.covered]
    return DayCounts(
        covered=len(covered),
        uncovered=len(days) - len(covered),
        first=str(covered.min()),
        last=str(covered.max()),
    )


def of_grid(graph: TravelGraph) -> GridFigures:
    grid, cells = graph.grid, graph.cells
    return GridFigures(
        cells=len(cells),
        gscc_cells=int(cells.in_gscc.sum()),
        eligible_cells=int(cells.eligible.sum()),
        side_deg=grid.side_deg,
        bbox=(grid.west, grid.south, grid.east, grid.north),
    )


def versions(spark_version: str) -> dict[str, str]:
    installed = {name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)}
    return {"ocsd": __version__, "python": platform.python_version(), "spark": spark_version, **installed}
