"""The tables that describe users' files, under the one module name that programs import them by."""

from ocsd_spark.config.places import Candidates, Shapes, StationColumns, Stations
from ocsd_spark.config.traces import TraceColumns, Traces
from ocsd_spark.config.values import ColumnName, Crs, TextOptions, known_zone

__all__ = [
    "Candidates",
    "ColumnName",
    "Crs",
    "Shapes",
    "StationColumns",
    "Stations",
    "TextOptions",
    "TraceColumns",
    "Traces",
    "known_zone",
]
