"""Sedona's functions as Column expressions."""

from pyspark.sql import Column
from pyspark.sql import functions as F

ColumnOrName = Column | str


def sedona(function: str, *arguments: ColumnOrName) -> Column:
    """Call one of Sedona's SQL functions."""
    return F.call_function(function, *arguments)


def point(lon: ColumnOrName = "lon", lat: ColumnOrName = "lat") -> Column:
    return sedona("ST_Point", lon, lat)


def distance_m(lon: ColumnOrName, lat: ColumnOrName, to_lon: ColumnOrName, to_lat: ColumnOrName) -> Column:
    return sedona("ST_DistanceSphere", point(lon, lat), point(to_lon, to_lat))
