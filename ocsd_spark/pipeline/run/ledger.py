"""Remember what each step was run on, so that a rerun can skip the steps whose inputs are the same."""

import hashlib
import json
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

from ocsd_spark import files
from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.store import Draft

_LEDGER = ".ocsd/steps.json"
_SIDECARS = (".dbf", ".prj", ".shx", ".cpg")


class Ledger:
    """Kept in the draft, so that it is committed with the results that it describes."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._steps: dict[str, dict[str, Any]] = {}
        with suppress(InputError):
            self._steps = draft.read_json(_LEDGER)

    def entry(self, step: str) -> dict[str, Any]:
        return self._steps.get(step, {})

    def is_current(self, step: str, key: str) -> bool:
        entry = self.entry(step)
        return entry.get("key") == key and all(map(self._draft.exists, entry["files"]))

    def record(self, step: str, key: str, written: Iterable[str], **details: Any) -> None:
        self._steps[step] = {"key": key, "files": sorted(set(written) - {_LEDGER}), **details}
        self._draft.write_json(_LEDGER, self._steps)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def step_key(settings: Any, paths: Iterable[str] = ()) -> str:
    """Changes with the settings, with any file that the paths stand for, and with OCSD's own code."""
    sidecars = [
        posixpath.splitext(path)[0] + end
        for path in paths
        if path.lower().endswith(".shp")
        for end in _SIDECARS
    ]
    return digest(_code_digest(), settings, [files.expand(path) for path in [*paths, *sidecars]])


def extract_settings(city: City) -> dict[str, Any]:
    """The keys on which `extract` depends, flat, such as `grid.side_deg`."""
    read = {
        "name",
        "timezone",
        "bbox",
        "simulated",
        "traces",
        "stations",
        "roads",
        "area",
        "cleaning",
        "grid",
        "demand",
        "output",
    }
    settings = dict(_flat(city.model_dump(mode="json", include=read)))
    for key in ("grid.snap_cells", "grid.engine", "demand.growth"):
        del settings[key]
    settings |= {"demand.source": city.demand_source, "evaluate.side_deg": sorted(city.sides_deg)}
    return settings | ({"seed": city.seed} if city.demand_source == "battery" else {})


def extract_paths(city: City) -> list[str]:
    traces = [city.trace_keys.path] if isinstance(city.trace_keys.path, str) else city.trace_keys.path
    return [*traces, *(section.path for section in (city.stations, city.roads, city.area) if section)]


def plan_paths(city: City) -> list[str]:
    paths = [section.path for section in (city.candidates, city.excluded) if section]
    return [*paths, *filter(None, [city.plan.from_file])]


def stations_digest(city: City) -> str | None:
    """Of a station list on this machine. One behind a URI isn't worth a JVM."""
    if city.stations is None or files.is_uri(city.stations.path):
        return None
    try:
        with open(city.stations.path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@cache
def _code_digest() -> str:
    def contents(folder: Traversable) -> Iterator[bytes]:
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if entry.is_file():
                yield entry.read_bytes()
            elif entry.name != "__pycache__":
                yield from contents(entry)

    return hashlib.sha256(b"".join(contents(resources.files("ocsd_spark")))).hexdigest()
