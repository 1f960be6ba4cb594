"""Keys that say where the trip records and their zones are, and how to read them."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from ocsd_spark.config.places import Shapes
from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, Crs, TextOptions, Zone

DistanceUnit = Literal["km", "mi", "m"]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Latitude = Annotated[float, Field(ge=-90, le=90)]

# Every long break is measured against each of them.
_MAX_DEPOTS = 100


class TripColumns(Section):
    vehicle: ColumnName | None = None
    """The vehicle's id. `"@file"` takes it from the file's name. `"@none"`, here and below, reads none."""
    trip_id: ColumnName | None = None
    """Tells apart trips that have no vehicle and are otherwise alike."""
    started_at: ColumnName | None = None
    """The time of the pick-up."""
    ended_at: ColumnName | None = None
    """The time of the drop-off."""
    start_date: ColumnName | None = None
    """The day, where `started_at` holds only the time of day."""
    end_date: ColumnName | None = None
    """The same for `ended_at`. Left out, the day of the start, or the next after midnight."""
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
    from_position: ColumnName | None = None
    """In place of `from_lon` and `from_lat`: a geometry, or text such as `POINT(-87.63 41.88)`."""
    to_position: ColumnName | None = None
    """The same for the drop-off."""
    polyline: ColumnName | None = None
    """In place of both ends: the route, as `[[lon, lat], ...]`, GeoJSON or `LINESTRING(...)`."""
    from_zone: ColumnName | None = None
    """The pick-up's zone, an id in `zones.path`."""
    to_zone: ColumnName | None = None
    """The drop-off's zone."""
    distance: ColumnName | None = None
    """The distance driven, in `trips.distance_unit`."""


class Trips(TextOptions):
    path: Location | list[Location]
    """A file, folder, glob or Hadoop URI, or a list of them."""
    crs: Crs = "wgs84"
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left at `wgs84`, a system that GeoParquet declares wins."""
    columns: TripColumns = TripColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    timezone: Zone | None = None
    """The zone of time stamps without an offset, where it is not the city's: often `"UTC"`."""
    time_format: str | None = None
    """Such as `"%d/%m/%Y %H:%M:%S"`, or `day-first`, `month-first`, `epoch`, `excel`. Left out, detected."""
    time_step_s: int | None = Field(None, ge=0, le=86_400)
    """What the times were rounded to, and are spread over. 0 takes them as exact. Left out, detected."""
    polyline_step_s: PositiveFloat = 15
    """The time between a polyline's points, where rows have neither an end time nor a duration."""
    units_per_degree: PositiveFloat = 1
    """Positions are divided by this: 1000000 where 114.05 is written 114050000."""
    swap_axes: bool = False
    """What the files call longitude is the latitude, and the reverse."""
    distance_unit: DistanceUnit | None = None
    """The unit of `columns.distance`. Left out, it is found from the column's name and values."""
    empty_share: float = Field(0.4, ge=0, lt=1)
    """The share of all distance that is driven with no passenger."""
    depots: list[tuple[Longitude, Latitude]] = Field([], max_length=_MAX_DEPOTS)
    """Where vehicles spend their long breaks, as `[[lon, lat], ...]` in WGS-84. The records don't show it."""
    depot_break_s: PositiveFloat = 7200
    """A vehicle with at least this long between two trips spends it at a depot, if there are `depots`."""

    @model_validator(mode="after")
    def _has_a_path(self) -> Self:
        if not self.path:
            raise ValueError("path is an empty list; name at least one file")
        return self


class Zones(Shapes):
    id: str | None = None
    """The field that holds the ids that the trips use. Left out, the one that matches them."""
