"""Which column of a station list is which. A guess is taken only if the values bear it out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from ocsd_spark.config.places import Stations
from ocsd_spark.coordinates import WGS84, Positions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats import vectors
from ocsd_spark.inputs.formats.documents import NOWHERE, Position
from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.stations.names import STATION_NAMES, VAGUE_COUNTS, count_columns
from ocsd_spark.inputs.stations.power import looks_like_power, unit_in
from ocsd_spark.inputs.stations.registers.layout import Register, rows_of
from ocsd_spark.inputs.values.axes import Box, guess_axes
from ocsd_spark.inputs.values.names import LAT, LON, fold, given_column, listed, usual_column
from ocsd_spark.inputs.values.numbers import decimal_mark, declared_srid, is_blank, parse_number, split_point
from ocsd_spark.model.notices import Notice

_ROWS_TO_JUDGE = 2000
# Two numbers that don't say which is which. Socrata puts them in brackets below the address.
_BARE_PAIR = re.compile(r"(?:^\(?|\n\() *(-?\d+\.\d+)[,; ] *(-?\d+\.\d+) *\)?$")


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
    doubts: list[Notice] = field(default_factory=list)
    """Columns that were passed over, or that could have been taken as well."""

    @property
    def decimal(self) -> str:
        return self.section.decimal or decimal_mark(self.text("lon") + self.text("lat"))

    @property
    def has_labelled_axes(self) -> bool:
        """The file or the user says which coordinate is which."""
        if "position" in self.at and not self.has_axes_apart:
            title = self.title(self.at["position"]).lower()
            return "lat" in title or not any(map(_BARE_PAIR.search, self.text("position")[:20]))
        return "lon" not in self.guessed

    @property
    def has_axes_apart(self) -> bool:
        return {"lon", "lat"} <= self.at.keys() or self.sheet.positions is not None

    @property
    def can_tell_fast(self) -> bool:
        """By its counts, as opposed to its power."""
        return "fast" in self.at or ("points" in self.at and self.fast_part(self.at["points"]) is not None)

    def fast_part(self, index: int) -> int | None:
        """Where a cell holds `fast;slow`, which of the two the header says is fast."""
        title = self.title(index).lower()
        fast, slow = re.search("fast|快", title), re.search("slow|慢", title)
        return int(slow.start() < fast.start()) if fast and slow else None

    @property
    def declared_crs(self) -> str:
        """What the file says of its positions, or else WGS-84."""
        if {"lon", "lat"} <= self.at.keys():
            return WGS84
        srid = (
            None
            if self.has_axes_apart
            else next(filter(None, map(declared_srid, self.text("position"))), None)
        )
        return vectors.declared_crs(f"EPSG:{srid}", self.key) if srid else self.sheet.crs

    def text(self, role: str) -> list[str]:
        return self.sheet.column(self.at.get(role))

    def title(self, index: int) -> str:
        return self.sheet.header[index] if self.sheet.header else f"column {index + 1}"

    def only(self, rows: NDArray[np.intp]) -> "StationTable":
        kept, lines = [self.sheet.rows[at] for at in rows], [self.sheet.lines[at] for at in rows]
        return replace(self, sheet=replace(self.sheet, rows=kept, lines=lines, positions=None))

    def positions(self) -> Positions:
        """In the file's own system, NaN where there is none."""
        if "lon" in self.at and "lat" in self.at:
            pairs = list(zip(*(self._coordinates(role) for role in ("lon", "lat")), strict=True))
        elif self.sheet.positions is not None:
            pairs = self.sheet.positions
        elif self.register and self.register.position:
            pairs = list(map(self.register.position, rows_of(self.sheet)))
        else:
            title = self.title(self.at["position"]).lower()
            is_lon_first = re.search("(lon|lng).*lat|xy", title) is not None
            pairs = [_in_one_cell(text, is_lon_first) for text in self.text("position")]
        x, y = np.array(pairs, dtype=float).reshape(-1, 2).T
        return (y, x) if self.section.swap_axes else (x, y)

    def _coordinates(self, role: str) -> list[float]:
        # 114,057 is degrees, so marks group thousands only in what is no number otherwise.
        decimal, texts = self.decimal, self.text(role)
        plain = map(parse_number, texts)
        return [
            parse_number(text, decimal) if np.isnan(x) else x for text, x in zip(texts, plain, strict=True)
        ]


def _in_one_cell(text: str, is_lon_first: bool = False) -> Position:
    if pair := _BARE_PAIR.search(text):
        first, second = parse_number(pair[1]), parse_number(pair[2])
        return (first, second) if is_lon_first else (second, first)
    x, y = split_point(text)
    if x:
        return parse_number(x), parse_number(y)
    if re.match(r"(?i)(multi)?(point|polygon) *z? *\(", text):
        x_min, y_min, *_ = shapely.bounds(
            shapely.point_on_surface(shapely.from_wkt(text, on_invalid="ignore"))
        )
        return x_min, y_min
    return NOWHERE


def find_columns(
    sheet: Sheet, section: Stations, key: str, register: Register | None, near: Box | None, guess: bool
) -> StationTable:
    """With `guess`, positions under unknown names are told from their values, as they are with no header."""
    found = StationTable(sheet, section, key, register)
    for role, name in section.columns.model_dump(exclude={"points"}, exclude_none=True).items():
        found.at[role] = given_column(sheet.header, sheet.width, name, f"{key}.columns.{role}", sheet.path)
    for role in STATION_NAMES:
        if role not in found.at and (index := _by_name(found, role)) is not None:
            found.at[role] = index
    if not _has_positions(found):
        _find_position_cell(found)
    if not _has_positions(found) and (guess or not sheet.header):
        _guess(found, near, must_be_sure=not guess)
    if not _has_positions(found):
        columns = f"Its columns are {listed(sheet.header)}." if sheet.header else "It has no header."
        by_key = f"Give names, or positions from 1: {key}.columns = {{ lon = 3, lat = 4, points = 5 }}."
        remedy = "Give it a header with lon, lat and points." if "." in key else by_key
        raise InputError(
            f"Can't tell which columns of {sheet.path} are longitude and latitude. {columns}\n{remedy}"
        )
    if sheet.header and not register and section.columns.points is None:
        _find_points(found)
    return found


def _by_name(found: StationTable, role: str) -> int | None:
    header, register, taken = found.sheet.header, found.register, found.at.values()
    own: tuple[str, ...] = getattr(register, role, ()) if role in ("id", "name", "lon", "lat") else ()
    if (index := usual_column(header, own, taken)) is not None:
        return index
    if role in ("lon", "lat"):
        # A map file's own shapes win over coordinates among its fields, which may be stale.
        has_other_source = found.sheet.positions is not None or found.section.columns.position is not None
        if has_other_source or (register and register.position):
            return None
        index = usual_column(header, STATION_NAMES[role], taken)
        # Nested records have them as `location.lat`.
        ends = [name.rpartition(".")[2] for name in header]
        return usual_column(ends, LON if role == "lon" else LAT, taken) if index is None else index
    if register and (own or role in ("fast", "slow", "kw", "point_id")):
        return None
    if role == "point_id" and found.section.row == "station":
        return None
    return usual_column(header, STATION_NAMES[role], taken)


def _has_positions(found: StationTable) -> bool:
    if found.has_axes_apart or (found.register and found.register.position):
        return True
    return _holds_positions(found.text("position"))


def _holds_positions(cells: Sequence[str]) -> bool:
    """A cell as short as `7.4, 22.0` is something else."""
    return any(np.isfinite(_in_one_cell(text)[0]) for text in cells[:_ROWS_TO_JUDGE] if len(text) > 10)


def _find_position_cell(found: StationTable) -> None:
    for index in range(found.sheet.width):
        if found.section.columns.position is None and _holds_positions(found.sheet.column(index)[:20]):
            found.at["position"] = index
            return


def _find_points(found: StationTable) -> None:
    """Among the columns with a fitting name, the first whose values can be counts of points."""
    named = [index for index in count_columns(found.sheet.header) if index not in found.at.values()]
    faults = {index: _why_no_count(found, index) for index in named}
    passing = [index for index in named if not faults[index]]
    key = f"{found.key}.columns.points"
    if not passing:
        for index in named if not found.at.keys() & {"fast", "slow"} else ():
            title = listed([found.title(index)])
            text = f"{title} was not taken for the number of points, as it {faults[index]}."
            found.doubts.append(Notice("points_column_refused", f"{text} If it is that, set {key}."))
        return
    found.at["points"] = first = passing[0]
    counts = {index: list(map(parse_number, found.sheet.column(index))) for index in passing}
    rivals = [at for at in passing[1:] if not np.array_equal(counts[at], counts[first], equal_nan=True)]
    if rivals and fold(found.title(first)) != "points":
        text = (
            f"{listed([found.title(first)])} was taken for the number of points, but it may be "
            f"{listed(map(found.title, rivals))}. Set {key} to the one that counts cars charging at once."
        )
        found.doubts.append(Notice("points_column_uncertain", text))


def _why_no_count(found: StationTable, index: int) -> str:
    title, cells = found.title(index), found.sheet.column(index)
    filled = [cell for cell in cells if not is_blank(cell)]
    # A name that says "points" is no guess, and a faulty cell under it is reported by its row.
    if "points" in fold(title):
        return ""
    if unit_in(title) or (fold(title) in VAGUE_COUNTS and looks_like_power(filled)):
        return "holds a power"
    if len(filled) <= len(cells) / 2:
        return "is blank in half of the rows or more"
    numbers = sum(bool(re.fullmatch(r"\d[\d\s.,;；+'’]*", cell)) for cell in filled)
    return "" if numbers >= len(filled) / 2 else "holds no counts"


def _guess(found: StationTable, near: Box | None, must_be_sure: bool) -> None:
    columns = {index: found.sheet.column(index)[:_ROWS_TO_JUDGE] for index in range(found.sheet.width)}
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
    if counts and found.section.columns.points is None and not count_columns(found.sheet.header):
        guesses["points"] = max(counts, key=lambda at: (len(set(free[at])), at))
    found.guessed = [role for role in guesses if role not in found.at]
    found.at = guesses | found.at


def _are_counts(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    are_whole = all(re.fullmatch(r"\d{1,4}([.,]0+)?", cell) for cell in filled)
    # Years and postcodes are whole numbers too, but no list has mostly sites of a thousand points.
    are_few = sum(parse_number(cell) < 1000 for cell in filled) >= len(filled) / 2
    return len(filled) > len(cells) / 2 and are_whole and are_few and not looks_like_power(filled)
