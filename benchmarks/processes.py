"""Time whole processes, as a user would run them."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Run:
    seconds: float
    said: str
    python_gb: float
    jvm_gb: float


def measure(module: str, *arguments: object) -> Run:
    """A whole process, with the peak resident memory of Python and of its JVM."""
    print("Running", module, *arguments, file=sys.stderr, flush=True)
    started, python_bytes, jvm_bytes = time.perf_counter(), 0, 0
    with tempfile.TemporaryFile("w+") as said:
        process = psutil.Popen(
            [sys.executable, "-m", module, *map(str, arguments)], stdout=said, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                python_bytes = max(python_bytes, process.memory_info().rss)
                jvm_bytes = max(jvm_bytes, sum(child.memory_info().rss for child in process.children()))
            time.sleep(0.25)
        said.seek(0)
        run = Run(time.perf_counter() - started, said.read(), python_bytes / 1e9, jvm_bytes / 1e9)
    if process.returncode:
        sys.exit(run.said)
    return run


def extract(city: Path, out: Path, *more: str) -> tuple[Run, dict]:
    run = measure("ocsd_spark", "extract", city, "--out", out, "--force", *more)
    return run, json.loads(next(out.glob("*/extract.json")).read_text())
