"""Which column of a station list is which, and the values in them."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.config.inputs import Stations
from ocsd_spark.coordinates import Positions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.stations.registers import Register, irve_position
from ocsd_spark.inputs.values.axes import Box, guess_axes
from ocsd_spark.inputs.values.names import STATION_NAMES, given_column, listed, usual_column
from ocsd_spark.inputs.values.numbers import decimal_mark, is_blank, parse_number, split_point

# More than any site has: the column holds something else.
MAX_POINTS = 100_000


@dataclass
class StationTable:
    sheet: Sheet
    section: Stations
    key: str
    register: Register | None
    at: dict[str, int] = field(default_factory=dict)
    """The index of each role that has a column."""
    guessed: list[str] = field(default_factory=list)
    """Roles that were told from the values alone."""

    @property
    def decimal(self) -> str:
        return self.section.decimal or decimal_mark(self.text("lon") + self.text("lat"))

    @property
    def can_tell_fast(self) -> bool:
        return "fast" in self.at or ("points" in self.at and self._fast_part(self.at["points"]) is not None)

    def text(self, role: str) -> list[str]:
        return self.sheet.column(self.at.get(role))

    def only(self, rows: NDArray[np.intp]) -> "StationTable":
        kept, lines = [self.sheet.rows[at] for at in rows], [self.sheet.lines[at] for at in rows]
        return replace(self, sheet=replace(self.sheet, rows=kept, lines=lines, positions=None))

    def positions(self) -> Positions:
        """In the file's own system, NaN where there is none."""
        if "lon" in self.at and "lat" in self.at:
            pairs = list(zip(*(self._coordinates(role) for role in ("lon", "lat")), strict=True))
        elif self.sheet.positions is not None:
            pairs = self.sheet.positions
        elif self.register and self.register.pair:
            pairs = list(map(irve_position, self.sheet.named(self.register.pair)))
        else:
            pairs = [(parse_number(x), parse_number(y)) for x, y in map(split_point, self.text("position"))]
        x, y = np.array(pairs, dtype=float).reshape(-1, 2).T
        return (y, x) if self.section.swap_axes else (x, y)

    def _coordinates(self, role: str) -> list[float]:
        # 114,057 is degrees, so marks group thousands only in what is no number otherwise.
        decimal, texts = self.decimal, self.text(role)
        plain = map(parse_number, texts)
        return [
            parse_number(text, decimal) if np.isnan(x) else x for text, x in zip(texts, plain, strict=True)
        ]

    def points(self) -> NDArray[np.float64] | None:
        """Each row's points, or only its fast ones. None when no column holds them."""
        given, fast_only = self.section.columns.points, self.section.fast_only
        if given is not None:
            key, sheet = f"{self.key}.columns.points", self.sheet
            names = given if isinstance(given, list) else [given]
            places = [given_column(sheet.header, sheet.width, name, key, sheet.path) for name in names]
        elif self.register:
            return (self.register.fast_points if fast_only else self.register.points)(self.sheet)
        else:
            places = self.points_columns()
        return sum(map(self._counts, places), np.zeros(len(self.sheet.rows))) if places else None

    def points_columns(self) -> list[int]:
        total = [self.at[role] for role in ("points",) if role in self.at]
        if not self.section.fast_only:
            return total or [self.at[role] for role in ("fast", "slow") if role in self.at]
        if self.can_tell_fast:
            return [self.at["fast"]] if "fast" in self.at else total
        raise InputError(
            f"{self.key}.fast_only is true, but {self.sheet.path} doesn't say which points are fast.\n"
            f"Name their column in {self.key}.columns.points, or remove fast_only."
        )

    def _fast_part(self, index: int) -> int | None:
        """Where a cell holds `fast;slow`, which of the two the header says is fast."""
        title = self.sheet.header[index].lower() if self.sheet.header else ""
        fast, slow = re.search("fast|快", title), re.search("slow|慢", title)
        return int(slow.start() < fast.start()) if fast and slow else None

    def _counts(self, index: int) -> NDArray[np.float64]:
        part = self._fast_part(index) if self.section.fast_only else None
        decimal, counts = self.decimal, []
        for line, text in zip(self.sheet.lines, self.sheet.column(index), strict=True):
            parts = [0 if is_blank(one) else parse_number(one, decimal) for one in re.split("[;；+]", text)]
            if not all(0 <= one <= MAX_POINTS and one == int(one) for one in parts):
                raise InputError(
                    f"Row {line} of {self.sheet.path} has {listed([text])} as its number of points.\n"
                    f"Give a whole number from 0 to {MAX_POINTS:,} or a blank, and check the column."
                )
            counts.append(parts[part] if part is not None and len(parts) == 2 else sum(parts))
        return np.array(counts, dtype=float)


def find_columns(
    sheet: Sheet, section: Stations, key: str, register: Register | None, near: Box | None, guess: bool
) -> StationTable:
    """With `guess`, positions under unknown names are told from their values, as they are with no header."""
    found = StationTable(sheet, section, key, register)
    for role, name in section.columns.model_dump(exclude={"points"}, exclude_none=True).items():
        found.at[role] = given_column(sheet.header, sheet.width, name, f"{key}.columns.{role}", sheet.path)
    for role, usual in STATION_NAMES.items():
        # A map file's own shapes win over coordinates among its fields, which may be stale.
        if role not in found.at and not (sheet.positions is not None and role in ("lon", "lat")):
            names = getattr(register, role, ()) if role in ("id", "name", "lon", "lat") else ()
            if (index := usual_column(sheet.header, names or usual, found.at.values())) is not None:
                found.at[role] = index
    if not _has_positions(found) and (guess or not sheet.header):
        _guess(found, near, must_be_sure=not guess)
    if not _has_positions(found):
        columns = f"Its columns are {listed(sheet.header)}." if sheet.header else "It has no header."
        by_key = f"Give names, or positions from 1: {key}.columns = {{ lon = 3, lat = 4, points = 5 }}."
        remedy = "Give it a header with lon, lat and points." if "." in key else by_key
        raise InputError(
            f"Can't tell which columns of {sheet.path} are longitude and latitude. {columns}\n{remedy}"
        )
    return found


def _has_positions(found: StationTable) -> bool:
    has_pair = found.sheet.positions is not None or bool(found.register and found.register.pair)
    has_wkt = any(split_point(text)[0] for text in found.text("position"))
    return has_pair or has_wkt or {"lon", "lat"} <= found.at.keys()


def _guess(found: StationTable, near: Box | None, must_be_sure: bool) -> None:
    columns = {index: found.sheet.column(index)[:2000] for index in range(found.sheet.width)}
    axes = guess_axes(columns, near)
    if axes is None or (must_be_sure and not axes.is_sure):
        return
    guesses = {"lon": axes.lon, "lat": axes.lat}
    free = {at: cells for at, cells in columns.items() if at not in (axes.lon, axes.lat, *found.at.values())}
    words = [
        at for at, cells in free.items() if any(not is_blank(c) and np.isnan(parse_number(c)) for c in cells)
    ]
    if 0 in free and len(set(free[0])) == len(free[0]):
        guesses["id"] = 0
    if words:
        guesses["name"] = words[len(words) > 1 and words[0] == guesses.get("id")]
    counts = [at for at in free if at not in words and at not in guesses.values() and _are_counts(free[at])]
    if counts and found.section.columns.points is None:
        guesses["points"] = max(counts, key=lambda at: (len(set(free[at])), at))
    found.guessed = [role for role in guesses if role not in found.at]
    found.at = guesses | found.at


def _are_counts(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled) and all(re.fullmatch(r"\d{1,4}([.,]0+)?", cell) for cell in filled)
