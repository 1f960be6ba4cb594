"""The one time zone database: that of the `tzdata` package.

The JVM, the operating system and pandas each bring their own, and they disagree wherever a law is newer
than one of them. So every conversion, on Spark too, goes by the offsets that are listed here.
"""

from datetime import datetime
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

# Offsets are listed from 1970 to 2100. Outside, the nearest one holds.
_END_S = 4_102_444_800
# No zone has changed its offset and changed it back within this time.
_SCAN_STEP_S = 5 * 86_400


class Offsets(NamedTuple):
    """`ahead_s[i]` is the clocks' lead on UTC before `changes_s[i]`. The last one holds from then on."""

    changes_s: NDArray[np.int64]
    ahead_s: NDArray[np.int64]

    @property
    def wall_changes_s(self) -> NDArray[np.int64]:
        """On the clocks: a repeated hour is its first passing, and a skipped one moves forward."""
        return self.changes_s + np.maximum(self.ahead_s[:-1], self.ahead_s[1:])


@cache
def zone_names() -> frozenset[str]:
    return frozenset(resources.files("tzdata").joinpath("zones").read_text(encoding="utf-8").split())


@cache
def zone(name: str) -> ZoneInfo:
    """For single datetimes. It can't be pickled, so hand the name to other processes."""
    with resources.files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as stream:
        return ZoneInfo.from_file(stream, key=name)


def _ahead_s(name: str, second: int) -> int:
    offset = datetime.fromtimestamp(second, zone(name)).utcoffset()
    return round(offset.total_seconds()) if offset else 0


@cache
def offsets(name: str) -> Offsets:
    changes_s, ahead_s = [], [_ahead_s(name, 0)]
    for late in range(_SCAN_STEP_S, _END_S, _SCAN_STEP_S):
        if _ahead_s(name, late) == ahead_s[-1]:
            continue
        early = late - _SCAN_STEP_S
        while late - early > 1:
            middle = (early + late) // 2
            early, late = (middle, late) if _ahead_s(name, middle) == ahead_s[-1] else (early, middle)
        changes_s.append(late)
        ahead_s.append(_ahead_s(name, late))
    return Offsets(np.array(changes_s, dtype=np.int64), np.array(ahead_s, dtype=np.int64))


def ahead_of_utc_s(unix_s: NDArray[np.float64] | NDArray[np.int64], name: str) -> NDArray[np.int64]:
    """Added to seconds since 1970, this gives the same count on the zone's clocks."""
    table = offsets(name)
    return table.ahead_s[np.searchsorted(table.changes_s, unix_s, side="right")]


def _seconds(naive: "pd.Series") -> NDArray[np.int64]:
    return naive.to_numpy().astype("datetime64[s]").astype(np.int64)


def to_local(instants: "pd.Series", name: str) -> "pd.Series":
    """What the zone's clocks showed, without a zone. Times that have no zone are taken as UTC."""
    utc = instants.dt.tz_convert(None) if instants.dt.tz else instants
    return utc + ahead_of_utc_s(_seconds(utc), name).astype("timedelta64[s]")


def to_utc(clock_times: "pd.Series", name: str) -> "pd.Series":
    """The instants, in UTC, at which the zone's clocks showed these times."""
    table = offsets(name)
    ahead_s = table.ahead_s[np.searchsorted(table.wall_changes_s, _seconds(clock_times), side="right")]
    return (clock_times - ahead_s.astype("timedelta64[s]")).dt.tz_localize("UTC")


@cache
def abbreviations(name: str) -> dict[str, int]:
    """The seconds ahead of UTC for which the zone's own letters stand, such as `pdt`. The latest use wins."""
    moments = [0, *offsets(name).changes_s.tolist(), _END_S]
    letters = [str(datetime.fromtimestamp(second, zone(name)).tzname()).lower() for second in moments]
    return {
        one: _ahead_s(name, second) for one, second in zip(letters, moments, strict=True) if one.isalpha()
    }
