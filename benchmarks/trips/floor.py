"""The least that any Spark extraction of trips does: read their columns, shuffle them and take one `lag`."""

import sys

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

from ocsd_spark.session.options import DEFAULT_HEAP, JAVA_OPTIONS
from ocsd_spark.session.spark import DEFAULTS

if __name__ == "__main__":
    folder, shuffled_by = sys.argv[1:]
    # The same heap, collector and settings as ours, so that the ratio shows the work alone.
    settings = {"spark.driver.memory": DEFAULT_HEAP, "spark.driver.defaultJavaOptions": JAVA_OPTIONS}
    settings |= {**DEFAULTS, "spark.sql.shuffle.partitions": "32", "spark.ui.enabled": "false"}
    spark = SparkSession.builder.master("local[*]").config(map=dict(settings)).getOrCreate()
    before = F.lag("dropoff_datetime").over(Window.partitionBy(shuffled_by).orderBy("pickup_datetime"))
    spark.read.parquet(folder).withColumn("before", before).write.format("noop").mode("overwrite").save()
