"""Start and stop the JVM that Spark, and Hadoop's file systems, run in."""

import atexit
import os
import re
import shlex
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from ocsd_spark.errors import InputError
from ocsd_spark.session import logs
from ocsd_spark.session.java import find_java

DEFAULT_HEAP = "4g"
JAVA_OPTIONS = (
    "-XX:+UseParallelGC"
    # Growing the heap or the space for classes costs a full collection each time.
    " -XX:InitialRAMPercentage=100 -XX:MetaspaceSize=512m"
    # Only Linux's JVM knows huge pages.
    " -XX:+IgnoreUnrecognizedVMOptions -XX:+UseTransparentHugePages"
    # Loops over fixes pass these counts at once. Optimising Spark's planner too would take a core from them.
    " -XX:Tier4InvocationThreshold=100000 -XX:Tier4MinInvocationThreshold=12000"
    " -XX:Tier4CompileThreshold=300000 -XX:Tier4BackEdgeThreshold=400000"
)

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
                logs.redirect_submitted(SparkContext._jvm)
            else:
                # In a thread, so that Ctrl-C waits until there is a process to end.
                with ThreadPoolExecutor(1) as launcher:
                    launcher.submit(_launch).result()
        return SparkContext._jvm


def _launch() -> None:
    from pyspark import SparkContext
    from pyspark.java_gateway import launch_gateway

    find_java()
    users = os.environ.get("PYSPARK_SUBMIT_ARGS")
    # The user's arguments come last, so that they win.
    ours = [word for key, value in _launch_defaults().items() for word in ("--conf", f"{key}={value}")]
    os.environ["PYSPARK_SUBMIT_ARGS"] = f"{shlex.join(ours)} {users or 'pyspark-shell'}"
    try:
        with logs.open_log() if logs.is_set() else nullcontext() as output:
            gateway = launch_gateway(popen_kwargs={"stdout": output, "stderr": output})
    finally:
        del os.environ["PYSPARK_SUBMIT_ARGS"]
        if users is not None:
            os.environ["PYSPARK_SUBMIT_ARGS"] = users
    atexit.register(_end, gateway.proc)
    SparkContext._ensure_initialized(gateway=gateway)


def _launch_defaults() -> dict[str, str]:
    """The settings that a JVM needs before it starts, but for those in the user's `spark-defaults.conf`."""
    from pyspark.find_spark_home import _find_spark_home

    defaults = {
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.memory": DEFAULT_HEAP,
        "spark.driver.defaultJavaOptions": JAVA_OPTIONS,
    }
    users = Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"), "spark-defaults.conf")
    if users.is_file():
        given = re.findall(r"(?m)^\s*([\w.]+)", users.read_text(errors="replace"))
        defaults = {key: value for key, value in defaults.items() if key not in given}
    if heap := os.environ.get("OCSD_DRIVER_MEMORY"):
        if not re.fullmatch(r"\d+[mgMG]", heap):
            raise InputError(f"OCSD_DRIVER_MEMORY is {heap!r}. Write a size such as 8g.")
        defaults["spark.driver.memory"] = heap
    return defaults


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
