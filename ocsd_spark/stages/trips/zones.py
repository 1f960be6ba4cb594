"""Place the ends of trips in their zones, with Sedona."""

import pandas as pd
import pyarrow as pa
import shapely
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.model.trips import ENDS
from ocsd_spark.stages.trips.draws import draw, zone_key

_AXES = ("lon", "lat")


def zones_on_spark(spark: SparkSession, zones: pd.DataFrame) -> DataFrame:
    """A row per zone: `number`, `id`, `shape`, `radius_m`, and in `lons` and `lats` the spots for its ends.

    `zones` has `id`, `shape`, `radius_m`, and either the spots in `lons` and `lats`, or None there and in
    `spots` and `seed` how to scatter them.
    """
    table = {
        "number": pa.array(range(len(zones)), pa.int32()),
        "id": pa.array(zones["id"], pa.string()),
        "shape": pa.array(shapely.to_wkb(zones["shape"].to_numpy()), pa.binary()),
        "radius_m": pa.array(zones["radius_m"], pa.float64()),
        **{name: pa.array(zones[name], pa.int32()) for name in ("spots", "seed")},
        **{name: pa.array(zones[name], pa.list_(pa.float64())) for name in ("lons", "lats")},
    }
    shaped = spark.createDataFrame(pa.table(table)).withColumn("shape", F.expr("ST_GeomFromWKB(shape)"))
    scattered = F.expr("ST_Dump(ST_GeneratePoints(shape, spots, seed))")
    shaped = shaped.withColumn("scattered", F.when(F.col("lons").isNull(), scattered))
    lons = F.coalesce("lons", F.expr("transform(scattered, spot -> ST_X(spot))"))
    lats = F.coalesce("lats", F.expr("transform(scattered, spot -> ST_Y(spot))"))
    return shaped.select("number", "id", "shape", "radius_m", lons.alias("lons"), lats.alias("lats"))


def name_zones_of_centroids(rows: DataFrame, zones: DataFrame) -> DataFrame:
    """Set each end's zone to the one that holds its position. The positions must be few."""
    ends = F.array(*(F.struct(*(F.col(end + axis).alias(axis) for axis in _AXES)) for end in ENDS))
    places = rows.select(F.inline(ends)).distinct().where(is_on_earth(F.col("lon"), F.col("lat")))
    is_inside = F.expr("ST_Intersects(shape, ST_Point(lon, lat))")
    found = places.join(F.broadcast(zones.select("id", "shape")), is_inside, how="inner")
    zone_of = found.groupBy(*_AXES).agg(F.min("id").alias("zone"))
    for end in ENDS:
        named = zone_of.toDF(*(end + name for name in (*_AXES, "zone")))
        rows = rows.drop(f"{end}zone").join(F.broadcast(named), [end + axis for axis in _AXES], how="left")
    return rows


def is_on_earth(lon: Column, lat: Column) -> Column:
    """False for null and NaN too, and for the (0, 0) of a receiver with no fix."""
    is_in_range = (F.abs(lon) <= 180) & (F.abs(lat) <= 90)
    return F.coalesce(is_in_range & ((lon != 0) | (lat != 0)), F.lit(False))


def place_ends(rows: DataFrame, zones: DataFrame | None, prefers_zones: bool) -> DataFrame:
    """Move each end to a random spot in its zone, if zones are preferred or it has no position.

    Adds `from_number` and `to_number` (the zones so used), `slack_m` (by which the distance between the
    ends may be off) and `unknown_zone` (an id that isn't among the zones).
    """
    rows = rows.withColumns({"slack_m": F.lit(0.0), "unknown_zone": F.lit(None).cast("string")})
    if zones is None:
        return rows.withColumns({f"{end}number": F.lit(None).cast("int") for end in ENDS})
    lookup = zones.select(zone_key(F.col("id")).alias("key"), "number", "radius_m", "lons", "lats")
    for end in ENDS:
        zone, lon, lat = (F.col(end + name) for name in ("zone", *_AXES))
        joined = rows.join(F.broadcast(lookup), zone_key(zone) == F.col("key"), how="left")
        is_known = F.col("number").isNotNull()
        by_zone = is_known if prefers_zones else is_known & ~is_on_earth(lon, lat)
        spot = (draw(end) * F.array_size("lons")).cast("int")
        placed = {
            f"{end}lon": F.when(by_zone, F.get("lons", spot)).otherwise(lon),
            f"{end}lat": F.when(by_zone, F.get("lats", spot)).otherwise(lat),
            f"{end}number": F.when(by_zone, F.col("number")),
            "slack_m": F.col("slack_m") + F.when(by_zone, 2 * F.col("radius_m")).otherwise(0.0),
            "unknown_zone": F.coalesce("unknown_zone", F.when(~is_known, zone)),
        }
        rows = joined.withColumns(placed).drop(*lookup.columns)
    return rows
