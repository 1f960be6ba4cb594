"""Read and write the travel graph of a results folder."""

from typing import TYPE_CHECKING

from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.model.travel import FITTED_CELLS, FITTED_HOURS, FITTED_LINKS, TravelFit, TravelGraph

if TYPE_CHECKING:
    from ocsd_spark.store.draft import Draft
    from ocsd_spark.store.results import Results

_FIT_FOLDER = "travel"
_LINKS, _CELLS, _HOURS = (f"{_FIT_FOLDER}/{name}.parquet" for name in ("links", "cells", "hours"))
FIT_FILES = (_LINKS, _CELLS, _HOURS)
"""Of the city's own side. They are absent where there is no fit."""


def graph_folder(side_deg: float) -> str:
    """Where the graph of a side other than the city's own is kept."""
    return f"graphs/{side_deg!r}"


def _prefix(side_deg: float, own_side_deg: float) -> str:
    return "" if side_deg == own_side_deg else graph_folder(side_deg) + "/"


def read_graph(results: "Results", side_deg: float | None) -> TravelGraph:
    """With the `grid.travel` that `extract` was given."""
    extracted = results.read_json("extract.json")
    saved = extracted["grid"]
    side_deg = side_deg or saved["side_deg"]
    prefix = _prefix(side_deg, saved["side_deg"])
    if prefix and not results.exists(prefix + "cells.parquet"):
        raise InputError(
            f"{results.folder} has no graph for a cell side of {side_deg}.\n"
            "Run `ocsd extract` again with the same evaluate.side_deg."
        )
    west, south, east, north = saved["bbox"]
    return TravelGraph(
        grid=Grid(west, south, east, north, side_deg),
        cells=results.read_table(prefix + "cells.parquet"),
        transitions=results.read_table(prefix + "transitions.parquet"),
        fit=_read_fit(results, prefix),
        timezone=extracted.get("timezone", "UTC"),
        asked_method=extracted.get("settings", {}).get("grid", {}).get("travel"),
    )


def _read_fit(results: "Results", prefix: str) -> TravelFit | None:
    if not results.exists(prefix + _LINKS):
        return None
    return TravelFit(*(results.read_table(prefix + name) for name in FIT_FILES))


def write_fit(draft: "Draft", graph: TravelGraph, own_side_deg: float) -> None:
    """Where the graph has no fit, that of an earlier run is removed."""
    prefix = _prefix(graph.grid.side_deg, own_side_deg)
    draft.remove(prefix + _FIT_FOLDER)
    if graph.fit is not None:
        draft.write_table(prefix + _LINKS, graph.fit.links, FITTED_LINKS)
        draft.write_table(prefix + _CELLS, graph.fit.cells, FITTED_CELLS)
        draft.write_table(prefix + _HOURS, graph.fit.hours, FITTED_HOURS)
