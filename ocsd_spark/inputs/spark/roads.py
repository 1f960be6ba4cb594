"""Roads as Sedona lines."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from ocsd_spark import files
from ocsd_spark.inputs.roads.road_map import Lines
from ocsd_spark.inputs.spark.staging import load

_LINES = pa.schema([("level", pa.int32()), ("can_build", pa.bool_()), ("wkb", pa.binary())])


def from_lines(spark: SparkSession, batches: Iterable[Lines], folder: str) -> DataFrame:
    """Through a file, so that the driver never holds all of a country's map file."""
    path = f"{folder}/roads.parquet"
    with files.system_of(path).open_write(path) as stream, pq.ParquetWriter(stream, _LINES) as writer:
        for levels, can_build, lines in batches:
            writer.write_table(pa.table([levels, can_build, shapely.to_wkb(lines)], schema=_LINES))
    stored = load(spark.read.format("parquet").schema(from_arrow_schema(_LINES)), [path])
    return stored.select("level", "can_build", F.call_function("ST_GeomFromWKB", "wkb").alias("geometry"))
