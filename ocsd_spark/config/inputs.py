"""Keys that say where the user's files are and how to read them."""

from pydantic import PositiveInt

from ocsd_spark.config.section import Location, Section

ColumnName = str | PositiveInt


class TraceColumns(Section):
    vehicle: ColumnName | None = None
    """The vehicle's id. `"@file"` takes it from the file's name."""
    time: ColumnName | None = None
    """The time of the fix."""
    lon: ColumnName | None = None
    """Longitude, or easting."""
    lat: ColumnName | None = None
    """Latitude, or northing."""
    occupied: ColumnName | None = None
    """The passenger flag."""


class Traces(Section):
    path: Location | list[Location]
    """A file, folder, glob or Hadoop URI, or a list of them."""
    crs: str = "wgs84"
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`."""
    columns: TraceColumns = TraceColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""


class StationColumns(Section):
    id: ColumnName | None = None
    """The station's id."""
    name: ColumnName | None = None
    """The station's name."""
    lon: ColumnName | None = None
    """Longitude, or easting."""
    lat: ColumnName | None = None
    """Latitude, or northing."""
    points: ColumnName | list[ColumnName] | None = None
    """The number of points, or a list of columns to sum."""


class Stations(Section):
    path: Location
    """The list of today's stations."""
    crs: str = "wgs84"
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`."""
    columns: StationColumns = StationColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    fast_only: bool = False
    """Count only the fast points of a register."""


class Candidates(Stations):
    path: Location
    """The only places where a station may be built. Optional columns: `max_points`, `cost`, `required`."""


class Shapes(Section):
    path: Location
    """The file."""
    crs: str | None = None
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left out, what the file declares, or else WGS-84."""
