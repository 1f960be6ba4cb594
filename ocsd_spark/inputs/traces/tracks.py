"""The sampled rows as tracks, against which a guess at a column's role is tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.coordinates import Positions, is_in_degrees
from ocsd_spark.inputs.tables.fields import Id, cell
from ocsd_spark.inputs.tables.files import Row
from ocsd_spark.inputs.traces.files import TraceFile
from ocsd_spark.inputs.values.flags import FlagMeaning
from ocsd_spark.inputs.values.times import AmbiguousDates, Spelling, choose_spellings

Numbers = NDArray[np.float64]
Indexes = NDArray[np.intp]

_METRES_PER_DEGREE = 111_195
# Projected northings stay below this, and most degrees times a million lie above it.
_MAX_NORTHING_M = 1e7
# Over a longer gap, a vehicle may have done anything.
_MAX_STEP_S = 600
# Over a shorter one, the noise of a position looks like driving.
_MIN_BEHAVIOUR_STEP_S = 20
_NOISE_M, _WALKING_M_PER_S = 15, 3 / 3.6
# The defaults of `cleaning.jump_m` and `cleaning.jump_kmh`.
_JUMP_M, _JUMP_M_PER_S = 500, 200 / 3.6
_ROWS_FOR_SPELLINGS = 300


@dataclass(frozen=True)
class Steps:
    """From each fix of a vehicle to its next. `before` and `after` index the rows of the tracks."""

    before: Indexes
    after: Indexes
    gap_s: Numbers
    length_m: Numbers

    def where(self, is_kept: NDArray[np.bool_]) -> "Steps":
        return Steps(self.before[is_kept], self.after[is_kept], self.gap_s[is_kept], self.length_m[is_kept])

    def close(self) -> "Steps":
        return self.where(self.gap_s <= _MAX_STEP_S)

    def within(self, is_set: NDArray[np.bool_]) -> "Steps":
        """Those that start and end in such rows."""
        return self.where(is_set[self.before] & is_set[self.after])

    @property
    def count(self) -> int:
        return len(self.gap_s)

    @property
    def is_impossible(self) -> NDArray[np.bool_]:
        return self.length_m > np.maximum(_JUMP_M, _JUMP_M_PER_S * self.gap_s)

    @property
    def is_moving(self) -> NDArray[np.bool_]:
        return self.length_m > np.maximum(_NOISE_M, _WALKING_M_PER_S * self.gap_s)

    @property
    def moving_share(self) -> float:
        """Of the time. NaN with no step."""
        total_s = self.gap_s.sum()
        return float(self.gap_s[self.is_moving].sum() / total_s) if total_s else np.nan


@dataclass(frozen=True)
class Tracks:
    """The sampled rows of one layout that have a time and a position, in the order of their files."""

    parts: Sequence[TraceFile]
    rows: list[Row]
    part_at: Indexes
    second: Numbers
    x_m: Numbers
    y_m: Numbers

    def cells(self, at: int) -> list[str]:
        return [cell(row, at) for row in self.rows]

    def ids(self, at: int) -> Indexes:
        """A number for each value of a column, and -1 for a blank."""
        texts = self.cells(at)
        read = {text: Id(0).of([text]) for text in set(texts)}
        return _numbered([read[text] for text in texts])

    def ids_by_file(self, names: Sequence[str]) -> Indexes:
        """From a name for each of `parts`."""
        return _numbered(names)[self.part_at]

    def vehicles(self) -> Indexes:
        """Once their role is settled."""
        if "vehicle" in self.parts[0].roles.at:
            return self.ids(self.parts[0].roles.at["vehicle"])
        return self.ids_by_file([part.vehicle.of(()) for part in self.parts])

    def flags(self, at: int, meaning: FlagMeaning) -> Numbers:
        """1, 0 or NaN for each row."""
        texts = self.cells(at)
        read = {text: meaning.of(text) for text in set(texts)}
        return np.array([read[text] for text in texts], dtype=float)

    def steps(self, ids: Indexes, least_gap_s: float = 0) -> Steps:
        order = np.lexsort((self.second, ids))
        order = order[ids[order] >= 0]
        if least_gap_s:
            slots = np.column_stack([ids[order], self.second[order] // least_gap_s])
            order = order[np.diff(slots, axis=0, prepend=-1).any(axis=1)]
        is_same = ids[order[:-1]] == ids[order[1:]]
        before, after = order[:-1][is_same], order[1:][is_same]
        length_m = np.hypot(self.x_m[after] - self.x_m[before], self.y_m[after] - self.y_m[before])
        return Steps(before, after, self.second[after] - self.second[before], length_m)

    def driving(self) -> Steps:
        """The vehicles' steps that show whether they moved."""
        steps = self.steps(self.vehicles(), _MIN_BEHAVIOUR_STEP_S).close()
        return steps.where(~steps.is_impossible)


def _numbered(names: Sequence[str]) -> Indexes:
    return np.asarray(
        pd.factorize(np.array([name or None for name in names], dtype=object))[0], dtype=np.intp
    )


def tracks_of(parts: Sequence[TraceFile]) -> Tracks:
    times = [text for part in parts for text in map(part.time.of, part.table.rows)]
    rows = [row for part in parts for row in part.table.rows]
    part_at = np.repeat(np.arange(len(parts)), [len(part.table.rows) for part in parts])
    second = _seconds(times, parts[0].section.time_format)
    x, y = raw_positions(parts)
    kept = np.flatnonzero(np.isfinite(second + x + y) & ((x != 0) | (y != 0)))
    x_m, y_m = _in_metres(x[kept], y[kept], parts[0].point.crs)
    return Tracks(parts, [rows[at] for at in kept], part_at[kept], second[kept], x_m, y_m)


def raw_positions(parts: Sequence[TraceFile]) -> Positions:
    """The sample's positions in the files' own systems."""
    x, y = map(np.concatenate, zip(*(part.raw_positions for part in parts), strict=True))
    return x, y


def _seconds(times: Sequence[str], time_format: str | None) -> Numbers:
    """Zones are left out, and the order of day and month may be wrong: only short gaps matter here."""
    distinct = list(dict.fromkeys(times))
    try:
        spellings = choose_spellings(distinct[:: 1 + len(distinct) // _ROWS_FOR_SPELLINGS], time_format)
    except AmbiguousDates as doubt:
        spellings = tuple(doubt.choices)
    seconds = {text: _second(text, spellings) for text in distinct}
    return np.array([seconds[text] for text in times], dtype=float)


def _second(text: str, spellings: Sequence[Spelling]) -> float:
    for spelling in spellings:
        if parsed := spelling.parse(text):
            return (parsed - datetime(1970, 1, 1)).total_seconds()
    return np.nan


def likely_units(x: Numbers, y: Numbers) -> int | None:
    """The units in a degree that such positions suggest, or None if they look projected."""
    size = np.median(np.maximum(abs(x), abs(y)))
    if size <= 360:
        return 1
    if (x % 1).any() or size < _MAX_NORTHING_M:
        return None
    return 10**6 if size <= 180e6 and np.median(np.minimum(abs(x), abs(y))) <= 90e6 else 10**7


def _in_metres(x: Numbers, y: Numbers, crs: str) -> Positions:
    """Roughly, even where the keys don't yet say how the positions are written."""
    units = likely_units(x, y) if len(x) and is_in_degrees(crs) else None
    if units is None:
        return x, y
    x, y = (y, x) if np.median(abs(y)) > 90 * units else (x, y)
    metres = _METRES_PER_DEGREE / units
    return x * metres * np.cos(np.radians(np.median(y) / units)), y * metres
