"""Extract one city into a draft: check its files, start Spark, and write `extract.json`."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ocsd_spark.config import City
from ocsd_spark.progress import Progress
from ocsd_spark.store import Draft
from ocsd_spark.store.graph import FIT_FILES

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Cities with more bytes of input than this fill the cores alone, so they take turns.
_LARGE_BYTES = 300_000_000
_large_city = threading.Lock()

_PLANNED_FROM = tuple(
    f"{name}.parquet" for name in ("events", "other_users", "stations", "days", "cells", "transitions")
)


class _Checked(NamedTuple):
    """A city's traces or trip records, as far as they can be checked without Spark."""

    size_bytes: int
    extract: Callable[..., dict[str, Any]]
    """Takes `spark`, `draft` and `progress`, and gives the summary."""


def extract_into(draft: Draft, city: City, spark: "SparkSession | None" = None) -> None:
    """`spark` is a notebook's own session."""
    progress = Progress(city.name)
    with progress.step("Checking the files"):
        checked = _check(city)
    turn = _large_city if checked.size_bytes > _LARGE_BYTES else nullcontext()
    with _session(spark, progress) as session, turn:
        summary = checked.extract(spark=session, draft=draft, progress=progress)
    summary |= {
        "extraction_id": _extraction_id(draft, city),
        "warnings": progress.warnings,
        "notices": [notice.model_dump() for notice in progress.notices],
        "seconds": progress.seconds,
        "settings": city.model_dump(mode="json"),
    }
    draft.write_json("extract.json", summary)


def _check(city: City) -> _Checked:
    from ocsd_spark.pipeline.extract.city import extract_city
    from ocsd_spark.pipeline.extract.prepare import prepare

    prepared = prepare(city)
    size_bytes = sum(file.size for file in prepared.traces.files)
    return _Checked(size_bytes, partial(extract_city, city=city, prepared=prepared))


@contextmanager
def _session(own: "SparkSession | None", progress: Progress) -> Iterator["SparkSession"]:
    from ocsd_spark.session.spark import get_session

    with progress.step("Starting Spark"):
        spark = get_session()
    yield spark


def _extraction_id(draft: Draft, city: City) -> str:
    """A hash of the tables that plans are made from."""
    tables = [name for name in (*_PLANNED_FROM, *FIT_FILES) if draft.exists(name)]
    content = hashlib.sha256(city.timezone.encode())
    for name in tables:
        content.update(draft.read_bytes(name))
    return content.hexdigest()[:20]
