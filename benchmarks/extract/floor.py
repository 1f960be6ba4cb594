"""The least that any Spark extraction does: parse the files, shuffle by vehicle and take one `lag`."""

import sys

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

from ocsd_spark.session.options import DEFAULT_HEAP, JAVA_OPTIONS
from ocsd_spark.session.spark import DEFAULTS

if __name__ == "__main__":
    # The same heap, collector and settings as ours, so that the ratio shows the work alone.
    settings = {"spark.driver.memory": DEFAULT_HEAP, "spark.driver.defaultJavaOptions": JAVA_OPTIONS}
    settings |= {**DEFAULTS, "spark.sql.shuffle.partitions": "32", "spark.ui.enabled": "false"}
    spark = SparkSession.builder.master("local[*]").config(map=dict(settings)).getOrCreate()
    schema = "vehicle string, time timestamp, lon double, lat double, occupied int"
    rows = spark.read.csv(f"{sys.argv[1]}/traces", schema, header=True)
    before = F.lag("time").over(Window.partitionBy("vehicle").orderBy("time"))
    rows.withColumn("before", before).write.format("noop").mode("overwrite").save()
