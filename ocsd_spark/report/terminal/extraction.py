"""The short result of `extract`, for the terminal."""

from collections.abc import Mapping
from typing import Any

from ocsd_spark.model.summary import Summary
from ocsd_spark.model.wording import counted, number
from ocsd_spark.report.contents import as_summary, vehicles_of


def describe_extraction(summary: Summary | Mapping[str, Any]) -> str:
    figures = as_summary(summary)
    lines = {
        "Rows": _rows(figures),
        "Fleet": _fleet(figures),
        "Cells": f"{number(figures.grid.cells)}, of which {number(figures.grid.gscc_cells)} are connected",
        "Events": _events(figures),
    }
    title = figures.name + (" (simulated)" if figures.simulated else "")
    return "\n".join([title, *(f"  {label:<8}{text}" for label, text in lines.items())])


def _rows(summary: Summary) -> str:
    records = summary.records
    dropped = ", ".join(f"{number(count)} {reason}" for reason, count in records.dropped.items() if count)
    return f"{number(records.read)} read, {number(records.kept)} kept; dropped: {dropped or 'none'}"


def _fleet(summary: Summary) -> str:
    vehicles = vehicles_of(summary)
    fleet = "trips with no vehicle id" if vehicles is None else counted(vehicles, "vehicle")
    return f"{fleet} over {counted(summary.days.covered, 'day')}"


def _events(summary: Summary) -> str:
    if summary.events.source == "battery":
        return f"{number(summary.events.count)} from a virtual battery"
    return f"{number(summary.events.count)} at {counted(summary.stations.count, 'station')}"
