"""Run a command for many cities. One that fails doesn't stop the rest."""

import os
import posixpath
import queue
import sys
import threading
import time
import traceback
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ocsd_spark import files
from ocsd_spark.config import City, parse_city
from ocsd_spark.config.load import Overrides
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.text import decode_text
from ocsd_spark.pipeline.run.runner import Request, run_city
from ocsd_spark.progress import log
from ocsd_spark.redact import redact
from ocsd_spark.store import Results

# A small city keeps less than one core busy, since most of its time is the driver's.
_AT_ONCE = min(8, 2 * (os.cpu_count() or 1))
_SWITCH_S = 0.0002
_MAX_CONFIG_BYTES = 1_000_000


@dataclass
class CityRun:
    """`status` is the exit status that this city alone would give, and `text` its result or its fault."""

    name: str
    status: int = 1
    text: str = "Not run."
    seconds: float = 0.0


def load_city(path: str, overrides: Overrides = ()) -> City:
    """Read and check a city's file, which may be behind a Hadoop URI."""
    try:
        with files.open_read(path) as stream:
            content = stream.read(_MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Can't read the city's file {path}: {error.strerror or error}.\n"
            "Give the path of a .toml file; `ocsd init` writes one."
        ) from None
    if len(content) > _MAX_CONFIG_BYTES:
        raise InputError(
            f"{path} is too large to be a city's file.\nGive the .toml file; `ocsd init` writes one."
        )
    folder = posixpath.dirname(path) if files.is_uri(path) else os.path.dirname(os.path.abspath(path))
    return parse_city(decode_text(content, path), folder=folder, overrides=overrides, origin=path)


def run_cities(paths: Sequence[str], overrides: Sequence[str], request: Request) -> list[CityRun]:
    runs, work = [], []
    for path in paths:
        try:
            city = load_city(path, overrides)
        except InputError as error:
            runs.append(CityRun(redact(path), 2, redact(str(error))))
        else:
            runs.append(CityRun(city.name))
            work.append((path, city, runs[-1]))
    _refuse_shared_names([(path, city.name) for path, city, _ in work])
    # An evaluation uses every core by itself.
    _attempt_all(
        [(city, run) for _, city, run in work],
        request,
        1 if request.command == "evaluate" else _AT_ONCE,
    )
    if request.command != "evaluate" and any(run.status == 0 for run in runs):
        _compare(runs, request)
    return runs


def _refuse_shared_names(named: list[tuple[str, str]]) -> None:
    # Some file systems don't tell upper case from lower.
    seen: dict[str, str] = {}
    for path, name in named:
        if name.casefold() in seen:
            raise InputError(
                f"{seen[name.casefold()]} and {path} both have the name {name!r}, so their results "
                "would share a "
                "folder.\nGive each city its own name."
            )
        seen[name.casefold()] = path


def _attempt_all(work: list[tuple[City, CityRun]], request: Request, at_once: int) -> None:
    waiting: queue.SimpleQueue[tuple[City, CityRun]] = queue.SimpleQueue()
    for item in work:
        waiting.put(item)

    def take_turns() -> None:
        with suppress(queue.Empty):
            while True:
                _attempt(*waiting.get_nowait(), request)

    # Daemons, unlike a thread pool, don't hold up Ctrl-C.
    others = [threading.Thread(target=take_turns, daemon=True) for _ in range(min(at_once, len(work)) - 1)]
    # While one city plans, each of another's thousands of calls to the JVM waits this long for Python's lock.
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_S if others else usual_s)
    try:
        for thread in others:
            thread.start()
        take_turns()
        for thread in others:
            thread.join()
    finally:
        sys.setswitchinterval(usual_s)


def _attempt(city: City, run: CityRun, request: Request) -> None:
    started = time.monotonic()
    try:
        run.status, run.text = 0, run_city(city, request)
    except InputError as error:
        run.status, run.text = 2, redact(str(error))
    except Exception as error:
        if _was_interrupted(error):
            raise KeyboardInterrupt from None
        log.debug("%s failed:\n%s", city.name, redact(traceback.format_exc()))
        run.status, run.text = _explain(error)
    run.seconds = time.monotonic() - started


def _was_interrupted(error: BaseException | None) -> bool:
    """Py4J turns Ctrl-C into errors of its own."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__context__))


def _explain(error: Exception) -> tuple[int, str]:
    text = redact(str(error))
    causes = [line.strip() for line in text.splitlines() if line.startswith("Caused by")]
    brief = " ".join([*text.splitlines()[:2], *causes[-1:]])[:900]
    if "FAILED_READ_FILE" in text:
        return (
            2,
            f"A file can't be read: {brief}\nIt may be damaged, cut short or still being written. "
            "Replace it or take it out.",
        )
    if "OutOfMemoryError" in text:
        return (
            1,
            "Spark ran out of memory.\n"
            "Raise OCSD_DRIVER_MEMORY (default 4g), or spark.executor.memory on a cluster.",
        )
    if isinstance(error, OSError) or "No space left on device" in text:
        return 1, f"{brief}\nEarlier results are whole. When the fault is mended, run the same command again."
    return 1, f"{type(error).__name__}: {brief}\nEarlier results are whole. The log has the details."


def _compare(runs: list[CityRun], request: Request) -> None:
    """Write `index.html` and `cities.csv` for every city in the folder, once a command has named several."""
    from ocsd_spark.pipeline.run.compare import comparison_files

    system = files.system_of(request.out)
    if len(runs) == 1 and not system.exists(request.folder_of("cities.csv")):
        return
    failures = {run.name: run.text.splitlines()[0] for run in runs if run.status}
    cities = {}
    for name in sorted(set(system.children(request.out)) - failures.keys()):
        with suppress(InputError):
            if (results := Results(request.folder_of(name))).exists("extract.json"):
                cities[name] = results
    for name, content in comparison_files(cities, failures).items():
        partial = request.folder_of(f".{name}.{uuid.uuid4().hex}")
        with system.open_write(partial) as stream:
            stream.write(content)
        system.move(partial, request.folder_of(name))
