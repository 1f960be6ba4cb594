"""Keys that say where the lists of places and the map files are, and how to read them."""

from typing import Literal

from pydantic import Field

from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, Crs, TextOptions, Words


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
    position: ColumnName | None = None
    """Both coordinates in one cell: `POINT(lon lat)`, `[lon, lat]` or `lat, lon`."""
    max_points: ColumnName | None = None
    """The most points that the site can hold."""
    max_kw: ColumnName | None = None
    """The most power that the site's connection can give, in kW."""
    point_id: ColumnName | None = None
    """The id of a point within its station. Rows that share one are one point."""
    status: ColumnName | None = None
    """Whether the row is in service; see `in_service`."""
    vehicles: ColumnName | None = None
    """Which vehicles the row is for; see `for_cars`."""


class AssumedPower(Section):
    level1: float = Field(1.9, gt=0, le=1000)
    """A household socket."""
    level2: float = Field(7.2, gt=0, le=1000)
    """Any other slow point."""
    fast: float = Field(50, gt=0, le=1000)
    """A fast point."""
    supercharger: float = Field(150, gt=0, le=1000)
    """A fast point of Tesla's network."""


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
    """Rows of a register, or parts of stations, this near to each other are one. 0 merges by id alone."""
    row: Literal["station", "charger", "point", "connector"] = "station"
    """What a row of your own list is. A `charger` has a count of points; all but stations are merged."""
    in_service: Words | None = None
    """The values of `columns.status` that count. Left out, all but usual words for closed or planned."""
    for_cars: Words | None = None
    """The values of `columns.vehicles` that count. Left out, all but usual words for other vehicles."""
    power_unit: Literal["kW", "W"] | None = None
    """The unit of `columns.kw`. Left out, the one in its header or cells, or else kW."""
    assumed_kw: AssumedPower = AssumedPower()
    """The power of a point of which a register gives only the level."""
    other_use: float | None = Field(None, ge=0, lt=1)
    """With no session log: the share of each point's time that cars outside the fleet take."""


class Candidates(Stations):
    path: Location
    """The only places where a station may be built. It may also have `cost` and `required` columns."""


class Shapes(Section):
    path: Location
    """The file."""
    crs: Crs | None = None
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left out, what the file declares, or else WGS-84."""
    layer: str | None = None
    """The layer of a GeoPackage. Left out, the only one that holds the right kind of shape."""
