"""Read the trace files on Spark, into one row for each of their data rows."""

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.inputs.spark.tables import read_tables
from ocsd_spark.inputs.traces.survey import TraceSource


def read_traces(spark: SparkSession, source: TraceSource, scratch: str) -> DataFrame:
    """The columns of `ROWS_DDL`, and then `valid`, `soc` (from 0 to 1) and `charging` if the files have them.

    Files that Spark can't read in place are copied below `scratch`.
    """
    selections = [(part.table, part.fields(source.spellings, source.timezone)) for part in source.parts]
    rows = read_tables(spark, selections, scratch, source.near)
    occupied = F.col("occupied") if source.has_flag else F.lit(None).cast("boolean")
    telematics = [role for role in source.optional_roles if role != "occupied"]
    return rows.select("vehicle", "at", "lon", "lat", occupied.alias("occupied"), *telematics)
