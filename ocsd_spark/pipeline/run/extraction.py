"""Extract one city into a draft: check its files, start Spark, and write `extract.json`."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ocsd_spark.config import City
from ocsd_spark.pipeline.demand import rewrite_demand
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
    from ocsd_spark.session.spark import ready_session

    progress = Progress(city.name)
    with progress.step("Checking the files"):
        checked = _check(city)
    with ExitStack() as held:
        with progress.step("Starting Spark"):
            session = held.enter_context(ready_session(spark))
        if checked.size_bytes > _LARGE_BYTES:
            held.enter_context(_large_city)
        summary = checked.extract(spark=session, draft=draft, progress=progress)
    notices = [notice.model_dump() for notice in progress.notices]
    _write_summary(
        draft,
        city,
        summary | {"warnings": progress.warnings, "notices": notices, "seconds": progress.seconds},
    )


def rework_into(draft: Draft, city: City) -> bool:
    """Write the events anew from the saved tables. False, with nothing written, where that needs Spark."""
    progress = Progress(city.name)
    summary = rewrite_demand(city, draft, progress)
    if summary is None:
        return False
    _write_summary(draft, city, summary | {"seconds": summary["seconds"] | progress.seconds})
    progress.say("The traces weren't read again: the events were worked out from the saved tables.")
    return True


def _write_summary(draft: Draft, city: City, summary: dict[str, Any]) -> None:
    from ocsd_spark.pipeline.plan import keep_land

    identity = {"extraction_id": _extraction_id(draft, city), "settings": city.model_dump(mode="json")}
    draft.write_json("extract.json", summary | identity)
    keep_land(city, draft)


def _check(city: City) -> _Checked:
    from ocsd_spark.pipeline.extract.city import extract_city
    from ocsd_spark.pipeline.extract.prepare import prepare
    from ocsd_spark.pipeline.extract.trips import extract_trips, prepare_trips

    if city.trips:
        trips = prepare_trips(city)
        return _Checked(trips.size_bytes, partial(extract_trips, city=city, prepared=trips))
    traces = prepare(city)
    return _Checked(traces.size_bytes, partial(extract_city, city=city, prepared=traces))


def _extraction_id(draft: Draft, city: City) -> str:
    """A hash of the tables that plans are made from."""
    tables = [name for name in (*_PLANNED_FROM, *FIT_FILES) if draft.exists(name)]
    content = hashlib.sha256(city.timezone.encode())
    for name in tables:
        content.update(draft.read_bytes(name))
    return content.hexdigest()[:20]
