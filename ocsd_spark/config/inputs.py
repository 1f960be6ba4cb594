"""Keys that say where the user's files are and how to read them."""

import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from ocsd_spark.config.section import Location, Section
from ocsd_spark.coordinates import canonical_crs


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError('is not an encoding; use a name such as "utf-8", "gbk" or "cp1252"') from None
    return name


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('is not a time zone; use an IANA name such as "Asia/Shanghai"') from None
    return name


def _one_character(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)
    if len(text) != 1 or text.isalnum() or text in '"\r\n':
        raise ValueError('must be one character, such as ",", ";", "\\t" or " "')
    return text


def _as_words(values: object) -> object:
    listed = values if isinstance(values, list | tuple) else [values]
    return [str(value) if isinstance(value, int | float) else value for value in listed]


def _column_name(value: object) -> object:
    is_position = isinstance(value, int) and not isinstance(value, bool) and value > 0
    if not is_position and not (isinstance(value, str) and value.strip()):
        raise ValueError("must be a header name, or a position counted from 1")
    return value


ColumnName = Annotated[str | int, BeforeValidator(_column_name)]
Crs = Annotated[str, BeforeValidator(lambda name: canonical_crs(str(name)))]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Separator = Annotated[str, AfterValidator(_one_character)]
Words = Annotated[tuple[str, ...], BeforeValidator(_as_words)]


class TraceColumns(Section):
    vehicle: ColumnName | None = None
    """The vehicle's id. `"@file"` takes it from the file's name."""
    time: ColumnName | None = None
    """The time of the fix."""
    date: ColumnName | None = None
    """The day, where `time` holds only the time of day."""
    lon: ColumnName | None = None
    """Longitude, or easting."""
    lat: ColumnName | None = None
    """Latitude, or northing."""
    position: ColumnName | None = None
    """In place of `lon` and `lat`: a GeoParquet geometry, or text such as `POINT(114.05 22.55)`."""
    occupied: ColumnName | None = None
    """The passenger flag. `"@none"` reads no flag, whatever the header says."""


class TextOptions(Section):
    """How delimited text is written. Each key is found from the file when it is left out."""

    encoding: Encoding | None = None
    """The encoding of text files that aren't UTF-8 and have no byte-order mark. Left out, it is detected."""
    separator: Separator | None = None
    """The character between fields; `" "` stands for any run of spaces. Left out, it is detected."""
    header: bool | None = None
    """Whether text files have a row of column names. Left out, it is detected."""
    skip_rows: int | None = Field(None, ge=0, le=1000)
    """The lines of titles above the header or the data. Left out, they are detected."""


class Traces(TextOptions):
    path: Location | list[Location]
    """A file, folder, glob or Hadoop URI, or a list of them."""
    crs: Crs = "wgs84"
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left at `wgs84`, a system that GeoParquet declares wins."""
    columns: TraceColumns = TraceColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    timezone: Annotated[str, AfterValidator(known_zone)] | None = None
    """The zone of time stamps without an offset, where it is not the city's: often `"UTC"`."""
    time_format: str | None = None
    """Such as `"%d/%m/%Y %H:%M:%S"`, or `day-first`, `month-first`, `epoch`, `excel`. Left out, detected."""
    date: datetime.date | None = None
    """The day of rows that hold only a time of day. Left out, the date in each file's name."""
    units_per_degree: PositiveFloat = 1
    """Positions are divided by this: 1000000 where 114.05 is written 114050000."""
    swap_axes: bool = False
    """What the files call longitude is the latitude, and the reverse."""
    invert_flag: bool = False
    """The flag is the other way round: 1 means vacant."""
    occupied_values: Words = ()
    """Flag values that mean occupied. Given alone, every other value means vacant."""
    vacant_values: Words = ()
    """Flag values that mean vacant. Given alone, every other value means occupied."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not self.path:
            raise ValueError("path is an empty list; name at least one file")
        if both := set(self.occupied_values) & set(self.vacant_values):
            raise ValueError(f"{min(both)!r} is in both occupied_values and vacant_values; remove one")
        if self.invert_flag and (self.occupied_values or self.vacant_values):
            raise ValueError("occupied_values and vacant_values say what the flag means; remove invert_flag")
        return self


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
