"""Convert columns of positions to WGS-84."""

from collections.abc import Callable

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84, as_gcj02, gcj02_as_bd09, is_in_china

# No system on Earth has coordinates this large, and the projection's series need not converge for them.
_MAX_COORDINATE = 1e8


def in_wgs84(rows: DataFrame, crs: str) -> DataFrame:
    """Replace `lon` and `lat`. Null, NaN, (0, 0) and positions that aren't on Earth stay so."""
    if crs == WGS84:
        return rows
    if crs not in CHINESE_SYSTEMS:
        return _reprojected(rows, crs)
    if crs == "bd09":
        rows = _unshifted(rows, gcj02_as_bd09, rounds=3)
    return _unshifted(rows, as_gcj02, rounds=2)


def _unshifted(rows: DataFrame, shift: Callable[..., tuple[Column, Column]], rounds: int) -> DataFrame:
    """Invert a shift by iteration. These rounds leave an error of a few centimetres."""
    given_lon, given_lat, lon, lat = map(F.col, ("given_lon", "given_lat", "lon", "lat"))
    rows = rows.withColumns({"given_lon": lon, "given_lat": lat})
    shifted_lon, shifted_lat = shift(lon, lat, F)
    applies = is_in_china(given_lon, given_lat)
    better = {
        "lon": F.when(applies, lon + given_lon - shifted_lon).otherwise(lon),
        "lat": F.when(applies, lat + given_lat - shifted_lat).otherwise(lat),
    }
    for _ in range(rounds):
        rows = rows.withColumns(better)
    return rows.drop("given_lon", "given_lat")


def _reprojected(rows: DataFrame, crs: str) -> DataFrame:
    import pyproj

    # Given a code that it doesn't know, Sedona would look it up on the web.
    source, target = (F.lit(pyproj.CRS(one).to_wkt("WKT1_GDAL")) for one in (crs, "EPSG:4326"))
    x, y = F.col("lon"), F.col("lat")
    is_sound = (F.abs(x) < _MAX_COORDINATE) & (F.abs(y) < _MAX_COORDINATE) & ((x != 0) | (y != 0))
    point = F.call_function("ST_Transform", F.call_function("ST_Point", x, y), source, target)
    rows = rows.withColumn("point", F.when(is_sound, point))
    moved = {
        name: F.coalesce(F.call_function(part, F.col("point")), name)
        for name, part in (("lon", "ST_X"), ("lat", "ST_Y"))
    }
    return rows.withColumns(moved).drop("point")
