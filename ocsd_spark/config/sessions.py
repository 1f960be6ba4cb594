"""Keys that say where the log of charging sessions is and how to read it."""

from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, TextOptions


class SessionColumns(Section):
    station: ColumnName | None = None
    """The station's id or name."""
    started_at: ColumnName | None = None
    """When the car plugged in."""
    ended_at: ColumnName | None = None
    """When it left the point."""
    kwh: ColumnName | None = None
    """The energy that it took."""


class Sessions(TextOptions):
    path: Location
    """The log of every session at today's stations, the fleet's and other users'."""
    columns: SessionColumns = SessionColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
