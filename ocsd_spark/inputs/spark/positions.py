"""Convert columns of positions to WGS-84."""

from collections.abc import Callable

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.coordinates import as_gcj02, gcj02_as_bd09, is_in_china
from ocsd_spark.inputs.values.projection import Projection


def from_chinese(rows: DataFrame, crs: str) -> DataFrame:
    """Replace `lon` and `lat` of GCJ-02 or BD-09. Null, NaN, (0, 0) and positions off Earth stay so."""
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


def from_projection(rows: DataFrame, fit: Projection) -> DataFrame:
    """Replace `lon` and `lat` of an EPSG system. Null, NaN and (0, 0) stay so."""
    x, y = F.col("lon"), F.col("lat")
    scaled = {"u": (x - fit.middle[0]) / fit.reach[0], "v": (y - fit.middle[1]) / fit.reach[1]}
    rows = rows.withColumns(scaled)
    rows = rows.withColumns(
        {f"near_{name}": F.greatest(F.lit(-1.0), F.least(F.lit(1.0), name)) for name in scaled}
    )
    u, v = F.col("near_u"), F.col("near_v")
    has_fix = (x != 0) | (y != 0)
    moved = {
        name: F.when(
            has_fix, fit.inside(axis, u, v) + fit.beyond(axis, F.col("u") - u, F.col("v") - v)
        ).otherwise(F.col(name))
        for axis, name in enumerate(("lon", "lat"))
    }
    return rows.withColumns(moved).drop("u", "v", "near_u", "near_v")
