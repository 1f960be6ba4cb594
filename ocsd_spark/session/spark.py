"""A Spark session with Sedona in it. The user's own session and settings always win."""

import os
import signal
from typing import TYPE_CHECKING, Any

from ocsd_spark.errors import InputError
from ocsd_spark.session import jvm
from ocsd_spark.session.jars import sedona_coordinate, sedona_jar

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Kryo, which Sedona usually turns on, is left off: with Spark 4.1's own JTS it breaks broadcast joins.
DEFAULTS = {
    "spark.app.name": "ocsd",
    "spark.ui.showConsoleProgress": "false",
    "spark.scheduler.mode": "FAIR",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.windowExec.buffer.in.memory.threshold": "262144",
    # Cities run the same queries, and compiled code is fast only once it has run for a while.
    "spark.sql.codegen.cache.maxEntries": "2000",
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    "spark.sql.execution.arrow.pyspark.enabled": "true",
    # Recording the Python call site costs several round trips to the JVM for every Column.
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    # The JVM never compiles a longer method to machine code.
    "spark.sql.codegen.hugeMethodLimit": "8000",
    "spark.sql.constraintPropagation.enabled": "false",
    # Each query is planned once and runs as one job. The fixes are split by vehicle, which suits them all.
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.requireAllClusterKeysForCoPartition": "false",
    "spark.sql.ui.explainMode": "simple",
}


def get_session() -> "SparkSession":
    """The running session, or a new one, with Sedona registered and its telemetry off."""
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    with jvm.lock:
        view = jvm.view()
        is_ours = SparkContext._active_spark_context is None
        spark = _build(view) if is_ours else SparkSession.builder.getOrCreate()
        _register_sedona(spark, view)
        return spark


def _build(view: Any) -> "SparkSession":
    from pyspark import SparkConf
    from pyspark.sql import SparkSession

    conf = SparkConf()
    for key, value in DEFAULTS.items():
        conf.setIfMissing(key, value)
    conf.setIfMissing("spark.master", "local[*]")
    if conf.get("spark.master", "").split("[")[0] == "local":
        conf.setIfMissing("spark.ui.enabled", "false")
        conf.setIfMissing("spark.driver.host", "127.0.0.1")
        conf.setIfMissing("spark.driver.bindAddress", "127.0.0.1")
        conf.setIfMissing("spark.sql.shuffle.partitions", str(2 * (os.cpu_count() or 1)))
    if not _has_sedona(view):
        jar = sedona_jar().as_uri()
        view.java.lang.Thread.currentThread().getContextClassLoader().addURL(view.java.net.URL(jar))
        conf.set("spark.jars", ",".join(filter(None, [conf.get("spark.jars", ""), jar])))
    on_interrupt = signal.getsignal(signal.SIGINT)
    spark = SparkSession.builder.config(conf=conf).getOrCreate()
    # PySpark's own handler calls the JVM on a connection that is in use, and so turns Ctrl-C into an error.
    if signal.getsignal(signal.SIGINT) is not on_interrupt:
        signal.signal(signal.SIGINT, on_interrupt)
    return spark


def _has_sedona(view: Any) -> bool:
    loader = view.java.lang.Thread.currentThread().getContextClassLoader()
    return loader.getResource("org/apache/sedona/spark/SedonaContext.class") is not None


def _register_sedona(spark: "SparkSession", view: Any) -> None:
    if spark.catalog.functionExists("ST_DistanceSphere"):
        return
    if not _has_sedona(view):
        raise InputError(
            "The running Spark session doesn't have Sedona.\n"
            f"Start it with spark.jars.packages={sedona_coordinate(spark.version)}, or that jar "
            "in spark.jars."
        )
    # Sedona reports its use over the network unless one of these is exactly "true".
    for switch in ("SCARF_NO_ANALYTICS", "DO_NOT_TRACK"):
        view.java.lang.System.setProperty(switch, "true")
    view.org.apache.sedona.spark.SedonaContext.create(spark._jsparkSession, "python")
