"""Which columns of a trace file hold the time and the position: by the user's word, name or values.

The other roles are settled later, by how their values behave along the tracks that these give.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ocsd_spark.config.traces import Traces
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.parquet import Footer
from ocsd_spark.inputs.tables.files import TableFile
from ocsd_spark.inputs.traces.names import NO_COLUMN, TRACE_NAMES
from ocsd_spark.inputs.traces.path_ids import is_path_source, partition_value
from ocsd_spark.inputs.values.axes import Box, guess_axes
from ocsd_spark.inputs.values.flags import FlagMeaning
from ocsd_spark.inputs.values.names import fold, given_column, listed, named_columns, usual_column
from ocsd_spark.inputs.values.numbers import LAT_AND_LON, is_blank, parse_number, split_point
from ocsd_spark.inputs.values.times import is_time, is_time_of_day
from ocsd_spark.model.notices import Notice

Cells = dict[int, list[str]]

_ROWS_TO_JUDGE = 200


class MissingColumn(InputError):
    """The file lacks a column that traces need."""


@dataclass(eq=False)
class Roles:
    """Shared by the files of one layout."""

    header: Sequence[str]
    at: dict[str, int] = field(default_factory=dict)
    """The index of each role that has a column."""
    guessed: list[str] = field(default_factory=list)
    """Roles that were told from the values alone."""
    declined: list[str] = field(default_factory=list)
    """Roles for which a column has the name and not the values."""
    vehicle_from: str | None = None
    """`@file` or the like, where no column has the id."""
    respelt_ids: tuple[tuple[str, str], ...] = ()
    """As `Id.respelt`."""
    packs_clock: bool = False
    """The time of day is a number, such as 80500."""
    needs_day: bool = False
    """The rows last looked at hold only a time of day."""
    is_lon_first: bool = False
    """A cell of two bare numbers starts with the longitude, against the custom."""
    meanings: dict[str, FlagMeaning] = field(default_factory=dict)
    flag_is_reversed: bool = False
    """By its behaviour, the passenger flag is set when a taxi is vacant."""
    soc_full: float = 100
    notes: list[str] = field(default_factory=list)
    doubts: list[Notice] = field(default_factory=list)

    def key_of(self, at: int) -> str | int:
        """How `traces.columns` names the column."""
        name = self.header[at] if at < len(self.header) else ""
        return name if name and self.header.count(name) == 1 else at + 1

    def shown(self, at: int) -> str:
        key = self.key_of(at)
        return f"column {key}" if isinstance(key, int) else f"the column {listed([key])}"

    def setting(self, role: str, at: int) -> str:
        key = self.key_of(at)
        return f"traces.columns.{role} = " + (
            str(key) if isinstance(key, int) else f'"{listed([key])[1:-1]}"'
        )

    def named(self, role: str) -> list[int]:
        """The free columns that have one of the role's usual names, best first."""
        return named_columns(self.header, TRACE_NAMES[role], self.at.values())


def find_roles(table: TableFile, section: Traces, near: Box | None, guess: bool) -> Roles:
    """With `guess`, columns under unknown names are told from their values, as they are with no header."""
    width = max([len(table.header), *map(len, table.rows)])
    cells = {
        at: [text for text in table.cells(at)[:_ROWS_TO_JUDGE] if not is_blank(text)] for at in range(width)
    }
    roles, given = Roles(table.header), section.columns.model_dump(exclude_none=True)
    _take_given(roles, given, table, width, section)
    if isinstance(table.layout, Footer) and table.layout.geometry in table.header and "position" not in given:
        roles.at["position"] = table.header.index(str(table.layout.geometry))
    for role in ("time", "date", "lon", "lat", "position"):
        if role not in roles.at and (named := roles.named(role)):
            fitting = (at for at in named if mostly(cells[at], _FITS[role]))
            roles.at[role] = next(fitting, named[0])
    _drop_spare(roles, cells, given.keys())
    if guess or not table.header:
        _guess_position(roles, cells, near, must_be_sure=not guess)
        _guess_time(roles, cells)
    _check(roles, table)
    roles.packs_clock = _is_packed_clock(cells[roles.at["time"]], has_date="date" in roles.at)
    if "position" in roles.at and not section.swap_axes:
        roles.is_lon_first = _is_lon_first(
            str(roles.key_of(roles.at["position"])), cells[roles.at["position"]]
        )
    return roles


def _take_given(
    roles: Roles, given: dict[str, str | int], table: TableFile, width: int, section: Traces
) -> None:
    for role, name in given.items():
        if role == "vehicle" and is_path_source(name):
            roles.vehicle_from = str(name)
            continue
        is_in_folder = role == "vehicle" and partition_value(table.piece.path, section) is not None
        if name == NO_COLUMN and role in ("occupied", "valid", "soc", "charging"):
            continue
        if is_in_folder and usual_column(table.header, [str(name)]) is None:
            continue
        try:
            roles.at[role] = given_column(table.header, width, name, f"traces.columns.{role}", table.path)
        except InputError as error:
            raise MissingColumn(str(error)) from None


def mostly(texts: Sequence[str], test: Callable[[str], bool]) -> bool:
    return sum(map(test, texts)) > len(texts) / 2


def is_point(text: str) -> bool:
    return bool(split_point(text)[0])


def is_day(text: str) -> bool:
    return is_time(f"{text} 1:00")


def _is_number(text: str) -> bool:
    return not np.isnan(parse_number(text))


_FITS: dict[str, Callable[[str], bool]] = {
    "time": lambda text: is_time(text) or is_time_of_day(text) or text.isdigit(),
    "date": lambda text: is_time(text) or is_day(text),
    "lon": _is_number,
    "lat": _is_number,
    "position": is_point,
}


def _is_packed_clock(texts: Sequence[str], has_date: bool) -> bool:
    """Stored as a number, 08:05:00 loses its first zero. One that keeps it, as in 0805, has no seconds."""
    if any(len(text) == 4 and text[0] == "0" for text in texts):
        return False
    numbers = [text for text in texts if text.isdigit() and (len(text) <= 6 if has_date else len(text) == 6)]
    clocks = [text for text in numbers if re.fullmatch(r"([01]\d|2[0-4])[0-5]\d[0-5]\d", text.zfill(6))]
    return len(numbers) > len(texts) / 2 and len(clocks) >= 0.9 * len(numbers)


def _is_lon_first(name: str, texts: Sequence[str]) -> bool:
    if not mostly(texts, lambda text: re.match(LAT_AND_LON, text) is not None):
        return False
    is_named_so = re.search(r"(lon|lng|long|longitude)lat|经纬度", fold(name)) is not None
    second, first = np.nanmedian(
        np.abs([list(map(parse_number, split_point(text))) for text in texts]), axis=0
    )
    return bool(first > 90 or (is_named_so and second <= 90))


def _drop_spare(roles: Roles, cells: Cells, given: Collection[str]) -> None:
    """A file may hold a day beside a whole time stamp, or a geometry beside two coordinates."""
    at = roles.at
    if "date" in at and "time" not in at and "date" not in given:
        at["time"] = at.pop("date")
    elif "date" in at and "time" in at and mostly(cells[at["time"]], is_time):
        del at["date"]
    if "position" not in at:
        return
    has_points = mostly(cells[at["position"]], is_point)
    uses_position = "position" in given or (has_points and not {"lon", "lat"} <= at.keys())
    for role in ("lon", "lat") if uses_position else ("position",):
        at.pop(role, None)


def _free(roles: Roles, cells: Cells) -> Cells:
    return {at: texts for at, texts in cells.items() if texts and at not in roles.at.values()}


def _take(roles: Roles, role: str, places: Iterable[int]) -> None:
    if role not in roles.at and (index := next(iter(places), None)) is not None:
        roles.at[role] = index
        roles.guessed.append(role)


def _guess_position(roles: Roles, cells: Cells, near: Box | None, must_be_sure: bool) -> None:
    if {"lon", "lat", "position"} & roles.at.keys():
        return
    free = _free(roles, cells)
    points = [at for at, texts in free.items() if mostly(texts, is_point)]
    axes = guess_axes(free, near)
    if axes and not points and (axes.is_sure or not must_be_sure):
        _take(roles, "lon", [axes.lon])
        _take(roles, "lat", [axes.lat])
    else:
        _take(roles, "position", points)


def _guess_time(roles: Roles, cells: Cells) -> None:
    free = _free(roles, cells)
    # A phone number or a device's id may pass for a count since 1970, but it doesn't change from row to row.
    stamps = [at for at, texts in free.items() if mostly(texts, is_time)]
    _take(roles, "time", sorted(stamps, key=lambda at: (cells[at][0].isdigit(), -len(set(cells[at])))))
    _take(roles, "time", (at for at, texts in free.items() if mostly(texts, is_time_of_day)))
    if "time" in roles.at and not mostly(cells[roles.at["time"]], is_time):
        _take(roles, "date", (at for at, texts in _free(roles, cells).items() if mostly(texts, is_day)))


def columns_seen(table: TableFile) -> str:
    if table.header:
        return f"Its columns are {listed(table.header)}."
    return f"It has no header, and starts {listed(table.rows[0])}."


def _check(roles: Roles, table: TableFile) -> None:
    needed = ["time", *(() if "position" in roles.at else ("lon", "lat"))]
    missing = [role for role in needed if role not in roles.at]
    if not missing:
        return
    if table.width == 1:
        raise MissingColumn(
            f"{table.path} has one column only, and starts {listed(table.rows[0])}.\n"
            "Name the character between its fields in traces.separator."
        )
    example = ", ".join(f"{role} = {place}" for place, role in enumerate(missing, start=1))
    raise MissingColumn(
        f"Can't tell which column of {table.path} is {' or '.join(missing)}. {columns_seen(table)}\n"
        f"Give header names, or positions from 1, as in traces.columns = {{ {example} }}."
    )
