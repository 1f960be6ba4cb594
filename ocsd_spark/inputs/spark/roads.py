"""Roads as Sedona lines."""

import shutil
from collections import Counter
from collections.abc import Iterable
from functools import reduce
from operator import and_

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from ocsd_spark import files
from ocsd_spark.coordinates import CHINESE_SYSTEMS
from ocsd_spark.inputs.roads import classes
from ocsd_spark.inputs.roads.road_map import Lines, RoadMap
from ocsd_spark.inputs.spark.positions import from_chinese
from ocsd_spark.inputs.spark.staging import is_hidden_from_spark, load
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.model.tables import MOTORWAY_LEVEL

_LINES = pa.schema([("level", pa.int32()), ("can_build", pa.bool_()), ("wkb", pa.binary())])


def from_lines(spark: SparkSession, batches: Iterable[Lines], folder: str) -> DataFrame:
    """Through a file, so that the driver never holds all of a country's map file."""
    path = f"{folder}/roads.parquet"
    with files.system_of(path).open_write(path) as stream, pq.ParquetWriter(stream, _LINES) as writer:
        for levels, can_build, lines in batches:
            writer.write_table(pa.table([levels, can_build, shapely.to_wkb(lines)], schema=_LINES))
    stored = load(spark.read.format("parquet").schema(from_arrow_schema(_LINES)), [path])
    return stored.select("level", "can_build", F.call_function("ST_GeomFromWKB", "wkb").alias("geometry"))


def from_pbf(spark: SparkSession, path: str, crs: str | None, folder: str) -> DataFrame:
    lines = _pbf_lines(spark, path, crs, folder)
    return lines.where(F.col("level").isNotNull()).select("level", "can_build", "geometry")


def pbf_in(spark: SparkSession, path: str, crs: str | None, folder: str, box: Box) -> RoadMap:
    """In one action: each road that reaches into the box, and the extent of the rest in a row or a few."""
    frame = F.call_function("ST_PolygonFromEnvelope", *map(F.lit, box))
    is_inside = F.call_function("ST_Intersects", frame, "geometry") & F.col("level").isNotNull()
    rows = _pbf_lines(spark, path, crs, folder).groupBy(
        "level",
        "unknown_class",
        "can_build",
        F.when(is_inside, F.call_function("ST_AsBinary", "geometry")).alias("wkb"),
    )
    lowest = [F.min(F.call_function(f"ST_{axis}Min", "geometry")).alias(f"{axis}_min") for axis in "XY"]
    highest = [F.max(F.call_function(f"ST_{axis}Max", "geometry")).alias(f"{axis}_max") for axis in "XY"]
    found = rows.agg(F.count("*").alias("lines"), *lowest, *highest).toArrow().to_pandas()
    roads = found.dropna(subset="level")
    inside = roads.dropna(subset="wkb").sort_values(["level", "can_build", "wkb"])
    inside = inside.loc[inside.index.repeat(inside.lines)]
    extent = (roads.X_min.min(), roads.Y_min.min(), roads.X_max.max(), roads.Y_max.max())
    unknown = Counter(found.groupby("unknown_class").lines.sum().to_dict())
    return RoadMap(
        inside.level.to_numpy(np.int32),
        inside.can_build.to_numpy(bool),
        shapely.from_wkb(inside.wkb.to_numpy()),
        extent if len(roads) else None,
        classes.unknown_classes(unknown, "highway", are_kept=False),
    )


def _pbf_lines(spark: SparkSession, path: str, crs: str | None, folder: str) -> DataFrame:
    """`level` is null where the way has an `unknown_class`."""
    if is_hidden_from_spark(path):
        copy = f"{folder}/roads.osm.pbf"
        with files.open_read(path) as source, files.system_of(copy).open_write(copy) as target:
            shutil.copyfileobj(source, target)
        path = copy
    elements = load(spark.read.format("osmpbf"), [path])
    levels = F.create_map(*(F.lit(part) for pair in classes.OSM_LEVELS.items() for part in pair))
    level = F.array_min(F.transform(_values("highway"), lambda name: F.try_element_at(levels, name)))
    may_be_road = F.exists(_values("highway"), lambda name: ~name.isin(*classes.NOT_FOR_CARS))
    ways = elements.where((F.col("kind") == "way") & may_be_road).select(
        F.col("id").alias("way"),
        level.alias("level"),
        F.when(level.isNull(), _tag("highway")).alias("unknown_class"),
        F.coalesce((level > MOTORWAY_LEVEL) & _is_open_kerb(), F.lit(False)).alias("can_build"),
        F.posexplode("refs").alias("step", "id"),
    )
    nodes = elements.where(F.col("kind") == "node").select(
        "id", F.col("location.longitude").alias("lon"), F.col("location.latitude").alias("lat")
    )
    placed = ways.join(nodes, "id", how="inner")
    return _lines(from_chinese(placed, crs) if crs in CHINESE_SYSTEMS else placed)


def _tag(name: str) -> Column:
    return F.try_element_at("tags", F.lit(name))


def _values(*tags: str) -> Column:
    """Those of the first of these tags that a way has."""
    return F.split(F.lower(F.coalesce(*map(_tag, tags))), " *; *")


def _is_open_kerb() -> Column:
    """As `classes.is_open_kerb`."""
    has_kerb = [F.coalesce(F.lower(_tag(tag)), F.lit("")).isin(*classes.NO) for tag in classes.NO_KERB_TAGS]
    is_closed = F.exists(_values(*classes.ACCESS_TAGS), lambda value: value.isin(*classes.CLOSED))
    return reduce(and_, has_kerb) & ~is_closed.eqNullSafe(True)


def _lines(steps: DataFrame) -> DataFrame:
    """An extract lacks the nodes outside it. A way is cut there, and not bridged by a straight line."""
    fields = ["level", "unknown_class", "can_build"]
    in_order = F.array_sort(F.collect_set(F.struct("step", "lon", "lat")))
    ways = steps.groupBy("way", *fields).agg(in_order.alias("nodes"))
    # Along a run of nodes that are all there, the step and the place in the list keep their difference.
    nodes = F.transform("nodes", lambda node, place: node.withField("run", node["step"] - place))
    runs = ways.select(*fields, nodes.alias("nodes")).withColumn(
        "run", F.explode(F.array_distinct("nodes.run"))
    )
    drawn = runs.withColumn("nodes", F.filter("nodes", lambda node: node["run"] == F.col("run")))
    points = F.transform("nodes", lambda node: F.call_function("ST_Point", node["lon"], node["lat"]))
    return drawn.where(F.size("nodes") > 1).select(
        *fields, F.call_function("ST_MakeLine", points).alias("geometry")
    )
