"""A table of GPS records, and what to read from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from ocsd_spark.config.traces import Traces
from ocsd_spark.coordinates import WGS84, Positions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import Dialect, check_width
from ocsd_spark.inputs.formats.parquet import Footer
from ocsd_spark.inputs.formats.streams import UnusableFile
from ocsd_spark.inputs.tables.fields import Constant, Field, Flag, Id, Point, Share, Time, cell
from ocsd_spark.inputs.tables.files import Row, TableFile
from ocsd_spark.inputs.tables.folder import Tables
from ocsd_spark.inputs.traces.columns import MissingColumn, Roles, find_roles, is_point
from ocsd_spark.inputs.traces.path_ids import id_in_path
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import NUMBER
from ocsd_spark.inputs.values.times import Spelling, date_in, is_time, is_time_of_day

_ROWS_TO_JUDGE = 5


class Fix(NamedTuple):
    """The fields of one row, as text."""

    vehicle: str
    time: str
    lon: str
    lat: str
    occupied: str
    row: Sequence[str]


class NoDate(InputError):
    """The rows hold a time of day, and nothing says which day."""


@dataclass
class TraceFile:
    table: TableFile
    roles: Roles
    section: Traces
    day: date | None = None
    """The day of all rows, where they hold only a time of day."""
    _positions: tuple[list[Row], Positions] | None = field(default=None, init=False, repr=False)

    @property
    def raw_positions(self) -> Positions:
        """Of the sample, in the file's own system. They are kept until the table is sampled again."""
        if self._positions is None or self._positions[0] is not self.table.rows:
            self._positions = self.table.rows, self.point.raw_positions(self.table.rows)
        return self._positions[1]

    @property
    def vehicle(self) -> Id | Constant:
        if source := self.roles.vehicle_from:
            return Constant(id_in_path(self.table.piece, source, self.section))
        return Id(self.roles.at["vehicle"], self.roles.respelt_ids)

    @property
    def time(self) -> Time:
        at, day = self.roles.at, Constant(str(self.day)) if self.day else None
        return Time(at["time"], date_at=at.get("date"), day=day, packs_clock=self.roles.packs_clock)

    @property
    def point(self) -> Point:
        at, section = self.roles.at, self.section
        crs = self.table.crs_of(at.get("position")) if section.crs == WGS84 else section.crs
        x_at, y_at = (at["position"], None) if "position" in at else (at["lon"], at["lat"])
        return Point(x_at, y_at, crs, section.swap_axes != self.roles.is_lon_first, section.units_per_degree)

    def fields(self, spellings: tuple[Spelling, ...], timezone: str) -> dict[str, Field]:
        """Under the names of `ROWS_DDL`, and of the optional columns."""
        int96_is_local = self.section.timezone is not None
        time = replace(self.time, spellings=spellings, timezone=timezone, int96_is_local=int96_is_local)
        fields: dict[str, Field] = {"vehicle": self.vehicle, "at": time, "": self.point}
        fields |= {role: Flag(self.roles.at[role], meaning) for role, meaning in self.roles.meanings.items()}
        if "soc" in self.roles.at:
            fields["soc"] = Share(self.roles.at["soc"], self.roles.soc_full)
        return fields

    @property
    def sample(self) -> list[Fix]:
        vehicle, time, point, flag = self.vehicle, self.time, self.point, self.roles.at.get("occupied")
        return [
            Fix(vehicle.of(row), time.of(row), *point.of(row), "" if flag is None else cell(row, flag), row)
            for row in self.table.rows
        ]

    @property
    def time_is_named_utc(self) -> bool:
        name = cell(self.table.header, self.roles.at["time"])
        return re.search(r"(?i)(utc|gmt)(?! ?[-+] ?\d)", name) is not None

    def has_position(self, row: Sequence[str]) -> bool:
        return all(map(NUMBER.fullmatch, self.point.of(row)))


def trace_files(found: Tables, section: Traces, near: Box | None, guess: bool) -> list[TraceFile]:
    """The tables that hold fixes. The others are set aside in `found`."""
    parts: list[TraceFile] = []
    known: dict[tuple[object, ...], Roles] = {}
    unusable: dict[TableFile, UnusableFile] = {}
    for table in found.files:
        layout = (table.header, table.width, table.piece.made_from)
        try:
            part = _like(table, known[layout], section) if layout in known else None
            parts.append(part or _first_of_its_layout(table, section, near, guess))
            known[layout] = parts[-1].roles
        except UnusableFile as reason:
            unusable[table] = reason
    found.set_aside(unusable)
    return parts


def _like(table: TableFile, roles: Roles, section: Traces) -> TraceFile | None:
    """With a header, the same names mean the same. Without, the first rows must bear it out."""
    part, rows = TraceFile(table, roles, section), table.rows[:3]
    if not rows:
        return _with_day(part)
    if not any(map(part.has_position, rows)):
        return None
    part = _with_day(part)
    _check_width(table)
    has_times = (is_time(part.time.of(row)) for row in rows)
    return part if (any(has_times) if table.header else all(has_times)) else None


def _first_of_its_layout(table: TableFile, section: Traces, near: Box | None, guess: bool) -> TraceFile:
    # A file that holds fixes is never passed over, however it is laid out.
    is_stray = not isinstance(table.layout, Footer) and not any(map(_may_be_a_fix, table.rows))
    try:
        part = TraceFile(table, find_roles(table, section, near, guess), section)
    except MissingColumn as error:
        # A report's other sheets list stops or trips, each with a time and a place.
        if is_stray or table.piece.sheet is not None:
            raise UnusableFile(str(error)) from None
        raise
    if any(map(_has_two_fine_numbers, table.rows)):
        _check_width(table)
    has_time = bool(table.header) and any(_is_some_time(part.time.of(row)) for row in table.rows)
    if not has_time and not any(map(part.has_position, table.rows)):
        raise (UnusableFile if is_stray else InputError)(
            f"{table.path} has no position in the columns that should hold one: {listed(table.rows[0])}.\n"
            "Check traces.columns and traces.separator."
        )
    _check_width(table)
    return _with_day(part)


def _check_width(table: TableFile) -> None:
    if isinstance(table.layout, Dialect):
        check_width(table.layout, table.rows, "traces", table.path)


def _with_day(part: TraceFile) -> TraceFile:
    times = [part.time.of(row) for row in part.table.rows[:_ROWS_TO_JUDGE]]
    clocks = [time for time in times if is_time_of_day(time) or part.roles.packs_clock]
    if times:
        part.roles.needs_day = "date" not in part.roles.at and len(clocks) > len(times) / 2
    if not part.roles.needs_day:
        return part
    piece = part.table.piece
    if day := part.section.date or date_in(piece.sheet or "") or date_in(piece.path):
        return replace(part, day=day)
    example = f", such as {listed(clocks[:1])}," if clocks else ""
    raise NoDate(
        f"{piece.label} has only times of day{example} and no date.\n"
        "Set traces.date = 2016-07-01, put such a date in each file's name, or name a column in "
        "traces.columns.date."
    )


def _is_some_time(text: str) -> bool:
    return is_time(text) or is_time_of_day(text)


def _has_two_fine_numbers(row: Sequence[str]) -> bool:
    return sum(len(re.findall(r"\d[.,]\d{3}|\d{7}", text)) for text in row if not is_time(text)) >= 2


def _may_be_a_fix(row: Sequence[str]) -> bool:
    return (_has_two_fine_numbers(row) or any(map(is_point, row))) and any(map(_is_some_time, row))
