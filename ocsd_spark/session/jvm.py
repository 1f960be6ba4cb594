"""Start and stop the JVM that Spark, and Hadoop's file systems, run in."""

import atexit
import os
import shlex
import subprocess
import threading
from contextlib import suppress
from typing import Any

from ocsd_spark.session.jars import sedona_jar
from ocsd_spark.session.java import find_java

DEFAULT_HEAP = "4g"

lock = threading.RLock()


def is_submitted() -> bool:
    """Whether `spark-submit` started this process, and so owns the JVM and its settings."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def view() -> Any:
    """Py4J's view of the JVM, which is started if there is none."""
    from pyspark import SparkContext

    with lock:
        if SparkContext._gateway is None:
            if is_submitted():
                SparkContext._ensure_initialized()
            else:
                _launch()
        return SparkContext._jvm


def _launch() -> None:
    from pyspark import SparkContext
    from pyspark.java_gateway import launch_gateway

    find_java()
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1") if "PYSPARK_SUBMIT_ARGS" not in os.environ else None
    users = os.environ.get("PYSPARK_SUBMIT_ARGS")
    ours = ["--conf", f"spark.driver.memory={os.environ.get('OCSD_DRIVER_MEMORY', DEFAULT_HEAP)}"]
    ours += ["--conf", "spark.driver.defaultJavaOptions=-XX:+UseParallelGC"]
    sedona_jar()
    # The user's arguments come last, so that they win.
    os.environ["PYSPARK_SUBMIT_ARGS"] = f"{shlex.join(ours)} {users or 'pyspark-shell'}"
    try:
        gateway = launch_gateway(popen_kwargs={"stdout": subprocess.DEVNULL})
    finally:
        del os.environ["PYSPARK_SUBMIT_ARGS"]
        if users is not None:
            os.environ["PYSPARK_SUBMIT_ARGS"] = users
    SparkContext._ensure_initialized(gateway=gateway)
    atexit.register(_end, gateway.proc)


def _end(process: "subprocess.Popen[bytes]") -> None:
    """The JVM exits when its input closes. Wait for that, so that it never outlives the command."""
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
    try:
        process.wait(timeout=15)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()


def hadoop_configuration() -> Any:
    """The running session's Hadoop settings, or else those that a session would get."""
    from pyspark import SparkContext

    jvm = view()
    context = SparkContext._active_spark_context
    if context is not None:
        return context._jsc.hadoopConfiguration()
    return jvm.org.apache.spark.deploy.SparkHadoopUtil.get().newConfiguration(
        jvm.org.apache.spark.SparkConf()
    )
