"""Join roads to cells: which cells can take a station, where in them, and which lines the map draws."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.model.tables import MOTORWAY_LEVEL
from ocsd_spark.stages.columns import distance_m, point, sedona

_ON_ROAD_M = 50.0
_MAP_LINES = 30_000
_MAP_TOLERANCE_DEG = 0.00015


def road_extent(roads: DataFrame) -> DataFrame:
    """One row: `west`, `south`, `east`, `north`; null with no road."""
    return roads.agg(
        F.min(sedona("ST_XMin", "geometry")).alias("west"),
        F.min(sedona("ST_YMin", "geometry")).alias("south"),
        F.max(sedona("ST_XMax", "geometry")).alias("east"),
        F.max(sedona("ST_YMax", "geometry")).alias("north"),
    )


def cut_roads(roads: DataFrame, polygons: DataFrame) -> DataFrame:
    """`cell`, `level` and the `piece` of each road inside each cell. Touching a cell doesn't count."""
    pairs = roads.join(F.broadcast(polygons), sedona("ST_Intersects", "shape", "geometry"), how="inner")
    pieces = pairs.select("cell", "level", sedona("ST_Intersection", "shape", "geometry").alias("piece"))
    return pieces.where(sedona("ST_Length", "piece") > 0)


def roads_per_cell(pieces: DataFrame, spots: DataFrame) -> DataFrame:
    """Per cell with a road: its highest `road_level`, and `site_lon`, `site_lat` on a non-motorway.

    `spots` has each cell's busiest places: `cell`, `rank`, `lon`, `lat`. The site is at the busiest that lies
    on such a road, or else at the point of such a road that is nearest to any of them.
    """
    pairs = pieces.join(F.broadcast(spots), "cell", how="left")
    nearest = sedona("ST_ClosestPoint", "piece", point())
    pairs = pairs.withColumns({"site_lon": sedona("ST_X", nearest), "site_lat": sedona("ST_Y", nearest)})
    off_m = distance_m("lon", "lat", "site_lon", "site_lat")
    choice = F.struct(
        F.greatest(off_m, F.lit(_ON_ROAD_M)).alias("beyond_m"),
        "rank",
        off_m.alias("off_m"),
        "site_lon",
        "site_lat",
    )
    best = F.min(F.when((F.col("level") > MOTORWAY_LEVEL) & F.col("rank").isNotNull(), choice))
    return pairs.groupBy("cell").agg(
        F.min("level").alias("road_level"),
        best["site_lon"].alias("site_lon"),
        best["site_lat"].alias("site_lat"),
    )


def busiest_spots(spots: DataFrame, per_cell: int) -> DataFrame:
    """The places in each cell that most vehicles passed, with their `rank`. One driver's home never leads."""
    busiest_first = Window.partitionBy("cell").orderBy(
        F.desc("vehicles"), F.desc("moving"), F.desc("fixes"), "spot"
    )
    return spots.withColumn("rank", F.row_number().over(busiest_first)).where(F.col("rank") <= per_cell)


def map_lines(roads: DataFrame, box: tuple[float, float, float, float]) -> DataFrame:
    """`level` and `wkb` of the highest and longest roads in the box, simplified."""
    frame: Column = sedona("ST_PolygonFromEnvelope", *map(F.lit, box))
    line = sedona("ST_SimplifyPreserveTopology", "geometry", F.lit(_MAP_TOLERANCE_DEG))
    lines = roads.where(sedona("ST_Intersects", frame, "geometry")).select(
        "level", sedona("ST_Length", "geometry").alias("length"), sedona("ST_AsBinary", line).alias("wkb")
    )
    return lines.orderBy("level", F.desc("length"), "wkb").limit(_MAP_LINES).drop("length")
