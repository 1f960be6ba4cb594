"""Column expressions that several stages share: time, distance and order along a trace."""

import math

from pyspark.sql import Column, Window, WindowSpec
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning
from ocsd_spark.coordinates import EARTH_RADIUS_M

METRES_PER_DEGREE = EARTH_RADIUS_M * math.pi / 180

ColumnOrName = Column | str


def sedona(function: str, *arguments: ColumnOrName) -> Column:
    """Call one of Sedona's SQL functions."""
    return F.call_function(function, *arguments)


def point(lon: ColumnOrName = "lon", lat: ColumnOrName = "lat") -> Column:
    return sedona("ST_Point", lon, lat)


def distance_m(lon: ColumnOrName, lat: ColumnOrName, to_lon: ColumnOrName, to_lat: ColumnOrName) -> Column:
    return sedona("ST_DistanceSphere", point(lon, lat), point(to_lon, to_lat))


def seconds_between(start: ColumnOrName, end: ColumnOrName) -> Column:
    return (F.unix_micros(end) - F.unix_micros(start)) / 1e6


def plus_seconds(time: ColumnOrName, seconds: Column | float) -> Column:
    return F.timestamp_micros(F.unix_micros(time) + F.rint(F.lit(1e6) * seconds).cast("long"))


def is_true(condition: Column) -> Column:
    """A condition with its nulls read as false."""
    return condition.eqNullSafe(True)


def is_impossible(step_m: Column, step_s: Column, cleaning: Cleaning) -> Column:
    return (step_m > cleaning.jump_m) & (step_m > step_s * (cleaning.jump_kmh / 3.6))


def along_trace() -> WindowSpec:
    """One vehicle's kept fixes in order, as the table of fixes is sorted already. Unusable rows lie apart."""
    return Window.partitionBy("vehicle", "drop_reason").orderBy("at")


def by_number() -> WindowSpec:
    """Rows of one vehicle, in the order of their fixes' numbers."""
    return Window.partitionBy("vehicle").orderBy("number")


def so_far(window: WindowSpec) -> WindowSpec:
    return window.rowsBetween(Window.unboundedPreceding, Window.currentRow)
