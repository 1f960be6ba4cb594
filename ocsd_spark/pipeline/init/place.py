"""Where on Earth the sampled positions are: their time zone, their study area, and which axis is which."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import tzfpy
from numpy.typing import NDArray

from ocsd_spark.coordinates import is_on_earth
from ocsd_spark.inputs.values.axes import Box, is_near
from ocsd_spark.stages.area import PER_DEGREE
from ocsd_spark.timezones import offsets, zone_names

Degrees = NDArray[np.float64]

_POSITIONS_TO_LOOK_UP = 50
# Zones by this name cover the high seas.
_AT_SEA = "Etc/"
# The zones' offsets of earlier times say little about today's exports.
_YEAR_2000_S = 946_684_800


def count_squares(lon: Degrees, lat: Degrees) -> pd.DataFrame:
    """As `stages.area.count_squares` does on Spark."""
    corners = np.floor(np.column_stack([lon, lat])[is_on_earth(lon, lat)] * PER_DEGREE).astype(int)
    return pd.DataFrame(corners, columns=["x", "y"]).value_counts().rename("fixes").reset_index()


def zone_on_land(lon: Degrees, lat: Degrees) -> str | None:
    """The time zone within whose boundary most positions lie. None if most are at sea, or there are none."""
    places = np.column_stack([lon, lat])[is_on_earth(lon, lat)]
    spread = places[:: 1 + len(places) // _POSITIONS_TO_LOOK_UP].tolist()
    zones = Counter(tzfpy.get_tz(x, y) for x, y in spread)
    on_land = Counter({name: count for name, count in zones.items() if not name.startswith(_AT_SEA)})
    if on_land.total() <= zones.total() / 2:
        return None
    return next((name for name, _ in on_land.most_common() if name in zone_names()), None)


def why_swapped(x: Degrees, y: Degrees, near: Box | None, offsets_s: Sequence[int]) -> str | None:
    """The evidence that `x` is the latitude, if there is any. `offsets_s` are those that the times carry."""
    if near and (is_near(x, y, near).any() or is_near(y, x, near).any()):
        fits_swapped = is_near(y, x, near).sum() > is_near(x, y, near).sum()
        return "They lie among the stations, or in bbox, only that way." if fits_swapped else None
    as_written, swapped = zone_on_land(x, y), zone_on_land(y, x)
    if not swapped:
        return None
    if not as_written:
        return "The other way round, they are at sea."
    if _keeps(swapped, offsets_s) and not _keeps(as_written, offsets_s):
        return f"The times have the offset of {swapped}, and not that of {as_written}."
    return None


def _keeps(zone: str, offsets_s: Sequence[int]) -> bool:
    """Any place may export UTC, so an offset of 0 shows nothing."""
    table = offsets(zone)
    recent = set(table.ahead_s[np.searchsorted(table.changes_s, _YEAR_2000_S) :].tolist())
    return bool(recent & (set(offsets_s) - {0}))
