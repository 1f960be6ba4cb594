"""Roads as Sedona lines."""

import shutil
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from numpy.typing import NDArray
from pyspark.sql import DataFrame, SparkSession, Window
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from ocsd_spark import files
from ocsd_spark.coordinates import CHINESE_SYSTEMS
from ocsd_spark.inputs.roads.classes import OSM_LEVELS
from ocsd_spark.inputs.roads.osm import xml_batches
from ocsd_spark.inputs.spark.positions import from_chinese
from ocsd_spark.inputs.spark.staging import is_hidden_from_spark, load

_LINES = pa.schema([("level", pa.int32()), ("wkb", pa.binary())])
_ELEMENTS = pa.schema(
    [
        ("id", pa.int64()),
        ("lon", pa.float64()),
        ("lat", pa.float64()),
        ("level", pa.int32()),
        ("refs", pa.list_(pa.int64())),
    ]
)


def from_lines(
    spark: SparkSession, batches: Iterable[tuple[NDArray[Any], NDArray[Any]]], folder: str
) -> DataFrame:
    tables = (pa.table([levels, shapely.to_wkb(lines)], schema=_LINES) for levels, lines in batches)
    stored = _stored(spark, tables, _LINES, folder)
    return stored.select("level", F.call_function("ST_GeomFromWKB", F.col("wkb")).alias("geometry"))


def from_xml(spark: SparkSession, path: str, crs: str | None, folder: str) -> DataFrame:
    tables = (pa.Table.from_pylist(batch, _ELEMENTS) for batch in xml_batches(path))
    elements = _stored(spark, tables, _ELEMENTS, folder)
    nodes = elements.where(F.col("level").isNull()).select("id", "lon", "lat")
    return _lines(nodes, elements.where(F.col("level").isNotNull()).select("id", "level", "refs"), crs)


def from_pbf(spark: SparkSession, path: str, crs: str | None, folder: str) -> DataFrame:
    if is_hidden_from_spark(path):
        copy = f"{folder}/roads.osm.pbf"
        with files.open_read(path) as source, files.system_of(copy).open_write(copy) as target:
            shutil.copyfileobj(source, target)
        path = copy
    elements = load(spark.read.format("osmpbf"), [path])
    levels = F.create_map(*(F.lit(part) for pair in OSM_LEVELS.items() for part in pair))
    level = F.try_element_at(levels, F.try_element_at("tags", F.lit("highway")))
    ways = elements.where(F.col("kind") == "way").select("id", level.alias("level"), "refs")
    nodes = elements.where(F.col("kind") == "node").select(
        "id", F.col("location.longitude").alias("lon"), F.col("location.latitude").alias("lat")
    )
    return _lines(nodes, ways.where(F.col("level").isNotNull()), crs)


def _stored(spark: SparkSession, tables: Iterable[pa.Table], schema: pa.Schema, folder: str) -> DataFrame:
    """Through a file, so that the driver never holds a whole country's roads."""
    path = f"{folder}/roads.parquet"
    with files.system_of(path).open_write(path) as stream, pq.ParquetWriter(stream, schema) as writer:
        for table in tables:
            writer.write_table(table)
    return load(spark.read.format("parquet").schema(from_arrow_schema(schema)), [path])


def _lines(nodes: DataFrame, ways: DataFrame, crs: str | None) -> DataFrame:
    steps = ways.select(F.col("id").alias("way"), "level", F.posexplode("refs").alias("step", "id"))
    placed = steps.join(nodes, "id", how="inner")
    if crs in CHINESE_SYSTEMS:
        placed = from_chinese(placed, crs)
    # An extract lacks the nodes outside it. A way is cut there, and not bridged by a straight line.
    run = F.col("step") - F.dense_rank().over(Window.partitionBy("way").orderBy("step"))
    in_order = F.array_sort(F.collect_set(F.struct("step", "lon", "lat")))
    runs = placed.withColumn("run", run).groupBy("way", "level", "run").agg(in_order.alias("nodes"))
    points = F.transform("nodes", lambda node: F.call_function("ST_Point", node["lon"], node["lat"]))
    return runs.where(F.size("nodes") > 1).select(
        "level", F.call_function("ST_MakeLine", points).alias("geometry")
    )
