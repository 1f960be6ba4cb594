"""Keys that say where the lists of places and the map files are, and how to read them."""

from typing import Literal

from pydantic import Field

from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, Crs, TextOptions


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
    kw: ColumnName | None = None
    """The power of one point, in kW."""


class Stations(TextOptions):
    path: Location
    """The list of today's stations."""
    crs: Crs = "wgs84"
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left at `wgs84`, a system that a map file declares wins."""
    columns: StationColumns = StationColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    fast_only: bool = False
    """Count only the fast points, and leave out stations that have none."""
    layer: str | None = None
    """The sheet of a workbook, or the layer of a GeoPackage. Left out, the one that holds positions."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Left out, the one that the positions are written with."""
    swap_axes: bool = False
    """What the file calls longitude is the latitude, and the reverse."""
    merge_m: float = Field(30, ge=0, le=1000)
    """Rows of a national register this near to each other are one station. 0 merges by id alone."""
    other_use: float | None = Field(None, ge=0, lt=1)
    """With no session log: the share of each point's time that cars outside the fleet take."""


class Candidates(Stations):
    path: Location
    """The only places where a station may be built. Optional columns: `max_points`, `cost`, `required`."""


class Shapes(Section):
    path: Location
    """The file."""
    crs: Crs | None = None
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left out, what the file declares, or else WGS-84."""
    layer: str | None = None
    """The layer of a GeoPackage. Left out, the only one that holds the right kind of shape."""
