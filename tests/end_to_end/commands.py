"""Run the real commands as processes."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from ocsd_spark.store import Results

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
# These JVMs get tiny inputs, and would spend most of their time in the optimising compiler.
QUICK_JVM = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m"}
ENVIRONMENT = os.environ | {
    "PYSPARK_PYTHON": sys.executable,
    **QUICK_JVM,
    "SPARK_LOCAL_IP": "127.0.0.1",
    "PATH": f"{BIN}:{os.environ['PATH']}",
}


def run(*command, status=0, cwd=None, env=ENVIRONMENT):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=600, cwd=cwd, env=env
    )
    assert done.returncode == status, done.stdout[-4000:] + done.stderr[-4000:]
    return done


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_until(condition, what, timeout_s=240):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting until {what}"
        time.sleep(0.1)


def assert_same_results(one, other):
    one, other = Results(one), Results(other)
    for name in ("events", "segments", "cells", "transitions"):
        pd.testing.assert_frame_equal(
            one.read_table(f"{name}.parquet"), other.read_table(f"{name}.parquet"), check_exact=True
        )
    assert one.read_bytes("plan.csv") == other.read_bytes("plan.csv")
    for field in ("records", "labels", "today", "held_out"):
        assert one.read_json("summary.json")[field] == other.read_json("summary.json")[field]
