"""Read the travel graph of a results folder."""

from typing import TYPE_CHECKING

from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.model.tables import TravelGraph

if TYPE_CHECKING:
    from ocsd_spark.store.results import Results


def graph_folder(side_deg: float) -> str:
    """Where the graph of a side other than the city's own is kept."""
    return f"graphs/{side_deg!r}"


def read_graph(results: "Results", side_deg: float | None) -> TravelGraph:
    saved = results.read_json("extract.json")["grid"]
    side_deg = side_deg or saved["side_deg"]
    prefix = "" if side_deg == saved["side_deg"] else graph_folder(side_deg) + "/"
    if prefix and not results.exists(prefix + "cells.parquet"):
        raise InputError(
            f"{results.folder} has no graph for a cell side of {side_deg}.\n"
            "Run `ocsd extract` again with the same evaluate.side_deg."
        )
    west, south, east, north = saved["bbox"]
    cells, transitions = (results.read_table(f"{prefix}{name}.parquet") for name in ("cells", "transitions"))
    return TravelGraph(Grid(west, south, east, north, side_deg), cells, transitions)
