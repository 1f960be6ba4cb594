"""Keep the author's paths and credentials out of pages that are passed around."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ocsd_spark.report.contents import Figures

_PATH_KEYS = ("path", "from_file", "tiles")
# Even a file's own name is left out: some fleets name each file after its vehicle.
_LEFT_OUT = "[path left out]"
_PATH = re.compile(
    r"""(?<![\w/)\]])(?:[A-Za-z][\w+.-]+:/|[A-Za-z]:[\\/]|\\\\|~?/(?=[^\s/]+/))[^\s"']*[^\s"'.,;:)]"""
)


def _flatten(table: Figures, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def _is_path(key: str) -> bool:
    return key.rpartition(".")[2] in _PATH_KEYS


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_shown, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_shown(inner)}" for key, inner in _flatten(value)) + "}"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def shown_settings(settings: Figures) -> dict[str, str]:
    """Every key that has a value, by its dotted name."""
    return {key: _LEFT_OUT if _is_path(key) else scrub(_shown(value)) for key, value in _flatten(settings)}


def changed_settings(settings: Figures, base: Figures) -> dict[str, str | None]:
    """The settings that differ from `base`, with None for those that only `base` has."""
    own, other, shown = dict(_flatten(settings)), dict(_flatten(base)), shown_settings(settings)
    changed = [
        key
        for key in own | other
        if own.get(key) != other.get(key) and not key.startswith(("report.", "evaluate."))
    ]
    return {key: shown.get(key) for key in changed}


def scrub(message: str, settings: Figures | None = None) -> str:
    """The message without the paths in `settings`, which may hold spaces, or anything else like a path."""
    values = [value for key, value in _flatten(settings or {}) if _is_path(key)]
    paths = [path for value in values for path in ([value] if isinstance(value, str) else value)]
    for stem in sorted((re.split(r"[*?\[{]", path)[0] for path in paths), key=len, reverse=True):
        if len(stem) > 1:
            message = re.sub(re.escape(stem) + r"""([^\s"']*[^\s"'.,;:)])?""", _LEFT_OUT, message)
    return _PATH.sub(_LEFT_OUT, message)
