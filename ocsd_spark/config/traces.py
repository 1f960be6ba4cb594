"""Keys that say where the GPS traces are and how to read them."""

import datetime
from typing import Self

from pydantic import PositiveFloat, model_validator

from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import ColumnName, Crs, TextOptions, Words, Zone


class TraceColumns(Section):
    vehicle: ColumnName | None = None
    """The vehicle's id. Or take it from a name: `"@file"`, `"@file_without_date"`, `"@sheet"`, `"@folder"`,
    or `"@folder2"` for the folder above that."""
    time: ColumnName | None = None
    """The time of the fix."""
    date: ColumnName | None = None
    """The day, where `time` holds only the time of day."""
    lon: ColumnName | None = None
    """Longitude, or easting."""
    lat: ColumnName | None = None
    """Latitude, or northing."""
    position: ColumnName | None = None
    """In place of `lon` and `lat`: a geometry, `POINT(114.05 22.55)`, hex WKB or `22.55, 114.05`."""
    occupied: ColumnName | None = None
    """The passenger flag. `"@none"` reads no flag, whatever the header says."""
    valid: ColumnName | None = None
    """Whether the tracker had a fix. Rows without one are dropped as `invalid`. `"@none"` reads none."""
    soc: ColumnName | None = None
    """The battery's state of charge, from 0 to 1 or from 0 to 100. `"@none"` reads none."""
    charging: ColumnName | None = None
    """Whether the vehicle is charging, as yes and no or GB/T 32960's codes. `"@none"` reads none."""


class Traces(TextOptions):
    path: Location | list[Location]
    """A file, folder, glob or Hadoop URI, or a list of them."""
    crs: Crs = "wgs84"
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`. Left at `wgs84`, a system that GeoParquet declares wins."""
    columns: TraceColumns = TraceColumns()
    """Header names, or positions from 1. Left out, usual names are recognised."""
    timezone: Zone | None = None
    """The zone of time stamps without an offset, where it is not the city's: often `"UTC"`. Once it is set,
    it holds for Parquet's INT96 too."""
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
    valid_values: Words = ()
    """The values of `columns.valid` that mean a good position. Left out, usual ones are recognised."""
    charging_values: Words = ()
    """The values of `columns.charging` that mean charging. Left out, usual ones are recognised."""
    soc_full: PositiveFloat | None = None
    """What `columns.soc` shows for a full battery. Left out, 1 or 100, as the values suggest."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not self.path:
            raise ValueError("path is an empty list; name at least one file")
        if both := set(self.occupied_values) & set(self.vacant_values):
            raise ValueError(f"{min(both)!r} is in both occupied_values and vacant_values; remove one")
        if self.invert_flag and (self.occupied_values or self.vacant_values):
            raise ValueError("occupied_values and vacant_values say what the flag means; remove invert_flag")
        return self
