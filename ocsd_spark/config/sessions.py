"""Keys that say where the log of charging sessions is and how to read it."""

from typing import Literal

from pydantic import Field

from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, Crs, TextOptions, Zone


class SessionColumns(Section):
    station: ColumnName | None = None
    """The station's id or name."""
    started_at: ColumnName | None = None
    """When the car plugged in."""
    ended_at: ColumnName | None = None
    """When it left the point."""
    kwh: ColumnName | None = None
    """The energy that it took."""
    start_date: ColumnName | None = None
    """The day, where `started_at` is only a time of day."""
    end_date: ColumnName | None = None
    """The day, where `ended_at` is only a time of day. Left out, the start's day or the next."""
    duration: ColumnName | None = None
    """How long the car held the point, in place of `ended_at`."""
    charger: ColumnName | None = None
    """The charger's id. Its sessions that name no listed station go where its others do."""
    lon: ColumnName | None = None
    """The station's longitude, or easting."""
    lat: ColumnName | None = None
    """The station's latitude, or northing."""


class Sessions(TextOptions):
    path: Location
    """The log of every session at today's stations, the fleet's and other users': a file, folder or glob."""
    columns: SessionColumns = SessionColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    station: str | None = None
    """For the log of one station, which has no column for it: that station's id or name."""
    names: dict[str, str] = Field(default_factory=dict)
    """What the log calls a station, and the id that the station list gives it, where the two differ."""
    timezone: Zone | None = None
    """The zone of times without an offset. Left out, the city's."""
    time_format: str | None = None
    """`day-first`, `month-first` or a format such as `%d/%m/%Y %H:%M`. Left out, it is detected."""
    duration_unit: Literal["s", "min", "h"] | None = None
    """The unit of durations that are plain numbers. Left out, the one in the header."""
    energy_unit: Literal["kWh", "Wh"] | None = None
    """The unit of `columns.kwh`. Left out, the one in the header, or else the one that fits a car."""
    crs: Crs = "wgs84"
    """The system of `columns.lon` and `columns.lat`."""
    match_m: float = Field(100, ge=0, le=1000)
    """A session with a position is at the nearest station within this distance."""
    layer: str | None = None
    """The sheet of a workbook. Left out, every sheet that holds sessions."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Left out, the one that the numbers are written with."""
