"""The worker processes: they report failures, leave the main script alone, and don't outlive their caller."""

import operator
import os
import signal
import subprocess
import sys

import psutil
import pytest

from ocsd_spark.optimise.evaluation import run_all, usable_workers

# With no guard around its body, as a script for spark-submit may be.
SCRIPT = """
import operator, time
from ocsd_spark.optimise.evaluation import run_all
print("main ran", flush=True)
for _ in run_all(operator.call, time.sleep, [0, 600, 600], 2):
    print("working", flush=True)
"""


def workers_of(pid):
    return [child for child in psutil.Process(pid).children() if "LokyProcess" in " ".join(child.cmdline())]


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        list(run_all(operator.truediv, 1, [1, 0, 2], 2))
    assert workers_of(os.getpid()) == []


def test_a_worker_that_dies_is_reported():
    with pytest.raises(RuntimeError, match=r"(?s)worker process ended.*EXIT\(7\)"):
        list(run_all(operator.call, os._exit, [7, 7], 2))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_caller(tmp_path, stop):
    (tmp_path / "job.py").write_text("import signal; signal.signal(2, signal.default_int_handler)" + SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, tmp_path / "job.py"], **pipes) as caller:
        assert [caller.stdout.readline() for _ in range(2)] == ["main ran\n", "working\n"]
        assert len(workers_of(caller.pid)) == 2
        caller.send_signal(stop)
        # The workers hold the caller's standard error open for as long as they live.
        _, errors = caller.communicate(timeout=60)
    assert "main ran" not in errors


def test_workers_are_fewer_where_memory_is_short():
    assert usable_workers(psutil.virtual_memory().total) == 1
