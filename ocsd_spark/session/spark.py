"""A Spark session with Sedona in it. The user's own session and settings always win."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlparse

from ocsd_spark.errors import InputError
from ocsd_spark.session import jvm
from ocsd_spark.session.jars import require_whole, sedona_coordinate, sedona_jar
from ocsd_spark.session.options import refuse_spark_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# What is written depends on these, so they hold during an extraction whatever the session's are.
_NEEDED = {
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    # `at`, `first` and `last` are names of columns.
    "spark.sql.ansi.enforceReservedKeywords": "false",
    # A vehicle's rows must lie in one part.
    "spark.sql.files.maxRecordsPerFile": "0",
}
# These only make it quicker, so they hold unless the user has set them.
_QUICKER = {
    "spark.sql.windowExec.buffer.in.memory.threshold": "262144",
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    # The JVM never compiles a longer method to machine code.
    "spark.sql.codegen.hugeMethodLimit": "8000",
    "spark.sql.constraintPropagation.enabled": "false",
    # Each query is planned once and runs as one job. The fixes are split by vehicle, which suits them all.
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.requireAllClusterKeysForCoPartition": "false",
    "spark.sql.ui.explainMode": "simple",
}
# Kryo, which Sedona usually turns on, is left off: with Spark 4.1's own JTS it breaks broadcast joins.
DEFAULTS = {
    "spark.app.name": "ocsd",
    "spark.ui.showConsoleProgress": "false",
    "spark.scheduler.mode": "FAIR",
    # The stays of a large fleet pass Spark's 1 GB. They stream through the JVM, and needn't fit its heap.
    "spark.driver.maxResultSize": "0",
    # Cities run the same queries, and compiled code is fast only once it has run for a while.
    "spark.sql.codegen.cache.maxEntries": "2000",
    "spark.sql.execution.arrow.pyspark.enabled": "true",
    # Recording the Python call site costs several round trips to the JVM for every Column.
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    **_NEEDED,
    **_QUICKER,
}
_PARTITIONS = "spark.sql.shuffle.partitions"

# For each session in use: how many extractions use it, and the settings to give back after the last.
_borrowers: dict["SparkSession", int] = {}
_own_settings: dict["SparkSession", dict[str, str | None]] = {}


def get_session() -> "SparkSession":
    """The running session, or a new one, with Sedona registered and its telemetry off."""
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    refuse_spark_connect()
    with jvm.lock:
        view = jvm.view()
        is_ours = SparkContext._active_spark_context is None
        spark = _build(view) if is_ours else SparkSession.builder.getOrCreate()
        _register_sedona(spark, view)
        return spark


@contextmanager
def ready_session(own: "SparkSession | None" = None) -> Iterator["SparkSession"]:
    """A notebook's session, or else that of `get_session`, with Sedona and the settings of an extraction.

    Afterwards its settings are as they were. Sedona's functions stay registered.
    """
    spark = get_session() if own is None else _checked(own)
    with jvm.lock:
        if spark not in _borrowers:
            _own_settings[spark] = _apply_settings(spark)
        _borrowers[spark] = _borrowers.get(spark, 0) + 1
    try:
        yield spark
    finally:
        with jvm.lock:
            _borrowers[spark] -= 1
            if not _borrowers[spark]:
                del _borrowers[spark]
                _restore_settings(spark, _own_settings.pop(spark))


def _checked(own: "SparkSession") -> "SparkSession":
    from pyspark.sql import SparkSession

    refuse_spark_connect(own)
    if not isinstance(own, SparkSession):
        raise InputError(f"spark is a {type(own).__name__}. Pass a SparkSession, or leave it out.")
    if own.sparkContext._jsc is None:
        raise InputError("That Spark session has been stopped. Pass a running one, or leave spark out.")
    with jvm.lock:
        _register_sedona(own, jvm.view())
    return own


def _apply_settings(spark: "SparkSession") -> dict[str, str | None]:
    """Returns what each changed key was before: None where it wasn't set."""
    # Spark's 200 would make as many tasks and files of the smallest table.
    quicker = _QUICKER | {_PARTITIONS: str(2 * spark.sparkContext.defaultParallelism)}
    before = {key: spark.conf.get(key, None) for key in quicker | _NEEDED}
    changes = {key: value for key, value in quicker.items() if before[key] is None}
    changes |= {key: value for key, value in _NEEDED.items() if before[key] != value}
    for key, value in changes.items():
        spark.conf.set(key, value)
    return {key: before[key] for key in changes}


def _restore_settings(spark: "SparkSession", before: dict[str, str | None]) -> None:
    for key, value in before.items():
        if value is None:
            spark.conf.unset(key)
        else:
            spark.conf.set(key, value)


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
        # For the cached fixes. The driver keeps its own tables in Python, and needs little of the heap.
        conf.setIfMissing("spark.memory.fraction", "0.75")
        conf.setIfMissing(_PARTITIONS, str(2 * (os.cpu_count() or 1)))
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


def _local_jars(spark: "SparkSession") -> list[Path]:
    conf = spark.sparkContext.getConf()
    listed = [urlparse(jar) for jar in conf.get("spark.jars", "").split(",")]
    paths = [Path(unquote(jar.path)) for jar in listed if jar.scheme in ("", "file", "local")]
    return [path for path in paths if path.is_file()]


def _register_sedona(spark: "SparkSession", view: Any) -> None:
    if spark.catalog.functionExists("ST_DistanceSphere"):
        return
    if not _has_sedona(view):
        for jar in _local_jars(spark):
            require_whole(jar)
        raise InputError(
            "The running Spark session doesn't have Sedona.\n"
            f"Start it with spark.jars.packages={sedona_coordinate(spark.version)}, or that jar "
            "in spark.jars."
        )
    # Sedona reports its use over the network unless one of these is exactly "true".
    for switch in ("SCARF_NO_ANALYTICS", "DO_NOT_TRACK"):
        view.java.lang.System.setProperty(switch, "true")
    view.org.apache.sedona.spark.SedonaContext.create(spark._jsparkSession, "python")
