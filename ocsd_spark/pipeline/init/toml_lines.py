"""Lines of a commented TOML file."""

import datetime
import json
import textwrap
from typing import NamedTuple

import numpy as np
import tzfpy
from numpy.typing import NDArray

from ocsd_spark.coordinates import WGS84, is_in_china
from ocsd_spark.errors import InputError
from ocsd_spark.redact import redact

NEEDED = "A run needs the answer."

_WIDTH = 100
_CHINESE_ZONES = ("Asia/Shanghai", "Asia/Urumqi", "Asia/Hong_Kong", "Asia/Macau")


class Block(NamedTuple):
    """Whole tables of the file, and the sentences on them for its closing account of what was read."""

    lines: list[str]
    read: list[str]


class Fleet(NamedTuple):
    """The table of traces or trips, and sampled positions in WGS-84, bad ones included."""

    block: Block
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    has_labelled_axes: bool = True
    """The files themselves say which axis is which."""


def value_text(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {value_text(one)}" for key, one in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(value_text, value)) + "]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    # TOML's strings and numbers are JSON's, but that it forbids a bare DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def setting(key: str, value: object) -> list[str]:
    return [f"{key} = {value_text(value)}"]


def unset(key: str, value: object) -> list[str]:
    """A setting that takes effect once its `#` is removed."""
    return [f"# {key} = {value_text(value)}"]


def comment(text: str) -> list[str]:
    printable = "".join(one if one.isprintable() else " " for one in text)
    return [
        f"# {line}"
        for line in textwrap.wrap(printable, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    ]


def question(text: str) -> list[str]:
    return comment(f"QUESTION: {text}")


def obstacle(error: InputError) -> list[str]:
    """A fault that would stop a run, with its remedy."""
    return question(f"{redact(str(error))} {NEEDED}")


def crs_lines(lon: float, lat: float, path: str) -> list[str]:
    """No position shows its own system, though a file's name may."""
    name = path.rpartition("/")[2].lower().replace("-", "")
    hinted = next((crs for word, crs in (("bd09", "bd09"), ("gcj", "gcj02")) if word in name), None)
    if hinted:
        return question(f"is the coordinate system {hinted}, as the file's name suggests?") + setting(
            "crs", hinted
        )
    asked = "which coordinate system? GPS receivers give wgs84."
    if is_in_china(lon, lat) and tzfpy.get_tz(lon, lat) in _CHINESE_ZONES:
        asked += " In China, data from Amap or Tencent are gcj02 and from Baidu bd09, 500 m or more away."
    return question(asked) + setting("crs", WGS84)
