"""Keep paths, credentials and vehicles' positions out of pages that are passed around."""

import re
from collections.abc import Iterable

from ocsd_spark.model.notices import UNCODED, Notice
from ocsd_spark.report.settings import LEFT_OUT, Settings, as_text, changed_keys, dotted, is_path

_PATH = re.compile(
    r"""(?<![\w/)\]])(?:[A-Za-z][\w+.-]+:/|[A-Za-z]:[\\/]|\\\\|~?/(?=[^\s/]+/))[^\s"']*[^\s"'.,;:)]"""
)
# Two numbers with three decimals or more. Two decimals of a degree, which are kept, are about a kilometre.
_POSITION = re.compile(r"(\d\.\d\d)\d+(, ?-?\d+\.\d\d)\d+")


def shown_settings(settings: Settings) -> dict[str, str]:
    """Every key that has a value, by its dotted name."""
    return {
        key: LEFT_OUT if is_path(key) else scrub(as_text(value)) for key, value in dotted(settings).items()
    }


def changed_settings(settings: Settings, base: Settings) -> dict[str, str | None]:
    """The settings that differ from `base`, with None for those that only `base` has."""
    shown = shown_settings(settings)
    return {key: shown.get(key) for key in changed_keys(settings, base)}


def scrub(message: str, settings: Settings | None = None) -> str:
    """The message without the paths in `settings`, which may hold spaces, or anything else like a path."""
    values = [value for key, value in dotted(settings or {}).items() if is_path(key)]
    paths = [path for value in values for path in ([value] if isinstance(value, str) else value)]
    for stem in sorted((re.split(r"[*?\[{]", path)[0] for path in paths), key=len, reverse=True):
        if len(stem) > 1:
            message = re.sub(re.escape(stem) + r"""([^\s"']*[^\s"'.,;:)])?""", LEFT_OUT, message)
    return _PATH.sub(LEFT_OUT, message)


def public_text(notice: Notice, settings: Settings) -> str:
    """A notice as the report may show it.

    An uncoded one can't say what it holds, and may give the spot where one passenger got out.
    """
    text = notice.public_text or notice.text
    if notice.code == UNCODED:
        text = _POSITION.sub(r"\1\2", text)
    return scrub(text, settings)


def public_texts(notices: Iterable[Notice], settings: Settings) -> list[str]:
    return list(dict.fromkeys(public_text(notice, settings) for notice in notices))
