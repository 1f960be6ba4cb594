"""Join roads to cells: which cells can take a station, where in them, and which lines the map draws.

These are for roads that stay on Spark. `inputs.roads.road_map` gives the same for one city's, with no job.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.model.roads import MAP_LINES, MAP_TOLERANCE_DEG, ON_ROAD_M
from ocsd_spark.model.tables import MOTORWAY_LEVEL
from ocsd_spark.stages.columns import distance_m, point, sedona


def road_extent(roads: DataFrame) -> DataFrame:
    """One row: `west`, `south`, `east`, `north`; null with no road."""
    return roads.agg(
        F.min(sedona("ST_XMin", "geometry")).alias("west"),
        F.min(sedona("ST_YMin", "geometry")).alias("south"),
        F.max(sedona("ST_XMax", "geometry")).alias("east"),
        F.max(sedona("ST_YMax", "geometry")).alias("north"),
    )


def _can_build(roads: DataFrame) -> Column:
    """Roads that come with only a level are judged by that."""
    return F.col("can_build") if "can_build" in roads.columns else F.col("level") > MOTORWAY_LEVEL


def cut_roads(roads: DataFrame, polygons: DataFrame) -> DataFrame:
    """`cell`, `level`, `can_build` and the `piece` of each road in each cell. Touching one doesn't count."""
    pairs = roads.join(F.broadcast(polygons), sedona("ST_Intersects", "shape", "geometry"), how="inner")
    piece = sedona("ST_Intersection", "shape", "geometry")
    pieces = pairs.select("cell", "level", _can_build(roads).alias("can_build"), piece.alias("piece"))
    return pieces.where(sedona("ST_Length", "piece") > 0)


def roads_per_cell(pieces: DataFrame, spots: DataFrame) -> DataFrame:
    """Per cell with a road: its highest `road_level`, and `site_lon`, `site_lat` where one can build.

    `spots` has each cell's busiest places: `cell`, `rank`, `lon`, `lat`. The site is at the busiest that lies
    on such a road, or else at the point of such a road that is nearest to any of them.
    """
    pairs = pieces.join(F.broadcast(spots), "cell", how="left")
    nearest = sedona("ST_ClosestPoint", "piece", point())
    pairs = pairs.withColumns({"site_lon": sedona("ST_X", nearest), "site_lat": sedona("ST_Y", nearest)})
    off_m = distance_m("lon", "lat", "site_lon", "site_lat")
    choice = F.struct(
        F.greatest(off_m, F.lit(ON_ROAD_M)).alias("beyond_m"),
        "rank",
        off_m.alias("off_m"),
        "site_lon",
        "site_lat",
    )
    best = F.min(F.when(_can_build(pieces) & F.col("rank").isNotNull(), choice))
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
    line = sedona("ST_SimplifyPreserveTopology", "geometry", F.lit(MAP_TOLERANCE_DEG))
    lines = roads.where(sedona("ST_Intersects", frame, "geometry")).select(
        "level", sedona("ST_Length", "geometry").alias("length"), sedona("ST_AsBinary", line).alias("wkb")
    )
    return lines.orderBy("level", F.desc("length"), "wkb").limit(MAP_LINES).drop("length")
