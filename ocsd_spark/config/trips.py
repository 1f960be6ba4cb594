"""Keys that say where the trip records and their zones are, and how to read them."""

from typing import Literal

from pydantic import Field

from ocsd_spark.config.places import Shapes
from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, TextOptions


class TripColumns(Section):
    vehicle: ColumnName | None = None
    """The vehicle's id."""
    started_at: ColumnName | None = None
    """The time of the pick-up."""
    ended_at: ColumnName | None = None
    """The time of the drop-off."""
    duration_s: ColumnName | None = None
    """The trip's length in seconds, beside `ended_at` or in its place."""
    from_lon: ColumnName | None = None
    """The pick-up's longitude, or easting."""
    from_lat: ColumnName | None = None
    """The pick-up's latitude, or northing."""
    to_lon: ColumnName | None = None
    """The drop-off's longitude, or easting."""
    to_lat: ColumnName | None = None
    """The drop-off's latitude, or northing."""
    from_zone: ColumnName | None = None
    """The pick-up's zone, an id in `zones.path`."""
    to_zone: ColumnName | None = None
    """The drop-off's zone."""
    distance: ColumnName | None = None
    """The distance driven, in `trips.distance_unit`."""


class Trips(TextOptions):
    path: Location | list[Location]
    """A file, folder, glob or Hadoop URI, or a list of them."""
    columns: TripColumns = TripColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    distance_unit: Literal["km", "mi", "m"] | None = None
    """The unit of `columns.distance`. Left out, it is found from the column's name and values."""
    empty_share: float = Field(0.4, ge=0, lt=1)
    """The share of all distance that is driven with no passenger."""


class Zones(Shapes):
    id: str | None = None
    """The field that holds the ids that the trips use."""
