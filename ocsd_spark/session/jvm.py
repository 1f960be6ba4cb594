"""Start and stop the JVM that Spark, and Hadoop's file systems, run in."""

import atexit
import os
import shlex
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from typing import Any

from ocsd_spark.session import logs, options
from ocsd_spark.session.java import find_java

lock = threading.RLock()


def is_submitted() -> bool:
    """Whether `spark-submit` started this process, and so owns the JVM and its settings."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def view() -> Any:
    """Py4J's view of the JVM, which is started if there is none."""
    from pyspark import SparkContext

    with lock:
        if SparkContext._gateway is None:
            options.refuse_spark_connect()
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
    from pyspark.errors import PySparkRuntimeError

    find_java()
    try:
        gateway = _start(options.launch_settings(may_choose_collector=True))
    except PySparkRuntimeError:
        # The user may have named a collector where it can't be seen from here, as in a file of options.
        gateway = _start(options.launch_settings(may_choose_collector=False))
    atexit.register(_end, gateway.proc)
    SparkContext._ensure_initialized(gateway=gateway)


def _start(settings: dict[str, str]) -> Any:
    from pyspark.java_gateway import launch_gateway

    users = os.environ.get("PYSPARK_SUBMIT_ARGS")
    # The user's arguments come last, so that they win.
    ours = [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    os.environ["PYSPARK_SUBMIT_ARGS"] = f"{shlex.join(ours)} {users or 'pyspark-shell'}"
    try:
        with logs.open_log() if logs.is_set() else nullcontext() as output:
            return launch_gateway(popen_kwargs={"stdout": output, "stderr": output})
    finally:
        del os.environ["PYSPARK_SUBMIT_ARGS"]
        if users is not None:
            os.environ["PYSPARK_SUBMIT_ARGS"] = users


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
