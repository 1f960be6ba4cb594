"""One trace file: how it is stored, how it is laid out, and a sample of its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from urllib.parse import unquote

from ocsd_spark.config.inputs import Traces
from ocsd_spark.coordinates import WGS84
from ocsd_spark.errors import InputError
from ocsd_spark.files import FileInfo
from ocsd_spark.inputs.formats import parquet
from ocsd_spark.inputs.formats.delimited import Dialect, check_width, sniff
from ocsd_spark.inputs.formats.sampling import Head, has_broken_rows, read_windows, rows_of
from ocsd_spark.inputs.formats.streams import UnusableFile
from ocsd_spark.inputs.formats.text import UTF8, decode, detect_encoding
from ocsd_spark.inputs.traces.columns import (
    FROM_FILE,
    MissingColumn,
    Roles,
    find_roles,
    header_names,
    vehicle_in_folder,
)
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import NUMBER, split_point
from ocsd_spark.inputs.values.times import date_in, is_time, is_time_of_day

# Written for both Python and Java: a day that is stored as a time stamp.
MIDNIGHT = r"[ T]0?0:00(:00(\.0+)?)?Z?$"

_EXTENSIONS = re.compile(r"(?i)(?<=.)(\.(gz|bz2|xz|zip|snappy|zstd|csv|tsv|txt|dat|log|xlsx|parquet|pq))+$")
_BYTES_PER_ROW = 50


class Fix(NamedTuple):
    """The fields of one row, as text."""

    vehicle: str
    time: str
    lon: str
    lat: str
    occupied: str
    row: Sequence[str]


@dataclass
class TraceFile:
    info: FileInfo
    kind: str
    encoding: str
    layout: Dialect | parquet.Footer
    roles: Roles
    crs: str
    vehicle: str | None = None
    """The id of all rows, where no column has it."""
    day: date | None = None
    """The day of all rows, where they hold only a time of day."""
    spans_lines: bool = False
    """Quoted text goes on over line ends."""
    is_padded: bool = False
    """A sampled line holds a NUL."""
    has_mark: bool = False
    """It starts with UTF-8's byte-order mark."""
    has_stray_bytes: bool = False
    """Some bytes are not UTF-8, though the file starts as such."""
    sample: list[Fix] = field(default_factory=list)

    def fix(self, row: Sequence[str]) -> Fix:
        cells = {role: row[at] if at < len(row) else "" for role, at in self.roles.at.items()}
        time = cells["time"].zfill(6) if self.roles.packs_clock and cells["time"] else cells["time"]
        if "date" in cells or self.day:
            time = f"{re.sub(MIDNIGHT, '', cells.get('date', str(self.day)))} {time}"
        lon, lat = split_point(cells["position"]) if "position" in cells else (cells["lon"], cells["lat"])
        return Fix(cells.get("vehicle", self.vehicle or ""), time, lon, lat, cells.get("occupied", ""), row)

    @property
    def id_is_file_name(self) -> bool:
        return self.vehicle == _EXTENSIONS.sub("", self.info.name)

    @property
    def time_is_named_utc(self) -> bool:
        name = "".join(self.layout.header[self.roles.at["time"] :][:1])
        return re.search(r"(?i)(utc|gmt)(?! ?[-+] ?\d)", name) is not None

    @property
    def is_sound_utf8(self) -> bool:
        return self.encoding == UTF8 and not self.has_stray_bytes

    @property
    def looks_ascii(self) -> bool:
        if not isinstance(self.layout, Dialect) or self.encoding != UTF8 or self.kind == "xlsx":
            return False
        seen = [*self.layout.preamble, *(cell for fix in self.sample for cell in fix.row)]
        return not self.has_mark and "".join(seen).isascii()

    def sample_widely(self, budget_bytes: int) -> None:
        """Replace the sample by one from all through the file."""
        if isinstance(self.layout, parquet.Footer):
            places = list(self.roles.at.values())
            rows = parquet.sample_rows(self.info.path, self.layout, budget_bytes // _BYTES_PER_ROW, places)
        else:
            windows = self._windows(budget_bytes)
            self.is_padded = any("\0" in line for lines in windows for line in lines)
            self.spans_lines |= any(has_broken_rows(lines, self.layout) for lines in windows)
            rows = [row for lines in windows for row in rows_of(lines, self.layout, self.spans_lines)]
        self.sample = [self.fix(row) for row in rows] or self.sample

    def _windows(self, budget_bytes: int) -> list[list[str]]:
        """A start that is plain ASCII doesn't show the encoding, so it is judged again."""
        if self.encoding != UTF8:
            return read_windows(self.info, self.encoding, budget_bytes)
        raw = [
            "\n".join(lines).encode("latin-1") for lines in read_windows(self.info, "latin-1", budget_bytes)
        ]
        whole = b"\n".join(raw)
        if whole.decode(UTF8, "ignore").encode() != whole:
            self.encoding, self.has_stray_bytes = detect_encoding(whole), True
        return [decode(window, self.encoding).split("\n") for window in raw]


class EmptyFile(UnusableFile):
    """The file has no data row."""


class NoDate(InputError):
    """The rows hold a time of day, and nothing says which day."""


@dataclass
class Sniffer:
    """Looks at one file after another, and is quick when a file is laid out like an earlier one."""

    section: Traces
    near: Box | None = None
    guess: bool = False
    known: list[TraceFile] = field(default_factory=list)

    def look(self, info: FileInfo, head: Head) -> TraceFile:
        file, rows = self._parquet(info) if head.kind == "parquet" else self._text(info, head)
        if "vehicle" not in file.roles.at:
            in_folder = self.section.columns.vehicle != FROM_FILE and vehicle_in_folder(
                info.path, self.section
            )
            file.vehicle = unquote(in_folder) if in_folder else _EXTENSIONS.sub("", info.name)
        file.sample = [file.fix(row) for row in rows[:5]]
        clocks = [fix.time for fix in file.sample if is_time_of_day(fix.time) or file.roles.packs_clock]
        if "date" not in file.roles.at and len(clocks) > len(file.sample) / 2:
            file.day = self._day(info, clocks[0])
            file.sample = [file.fix(fix.row) for fix in file.sample]
        if not any(one.roles is file.roles for one in self.known):
            self.known = [file, *self.known[:7]]
        return file

    def _day(self, info: FileInfo, clock: str) -> date:
        if day := self.section.date or date_in(info.path):
            return day
        raise NoDate(
            f"{info.path} has only times of day, such as {listed([clock])}, and no date.\n"
            "Set traces.date = 2016-07-01, put such a date in each file's name, or name a column in "
            "traces.columns.date."
        )

    def _parquet(self, info: FileInfo) -> tuple[TraceFile, list[list[str]]]:
        footer, count = parquet.read_footer(info.path)
        if not count:
            raise EmptyFile(f"{info.path} has no rows. Check the export.")
        alike = next((one for one in self.known if one.layout == footer), None)
        if alike and not alike.day:
            roles, rows = alike.roles, []
        else:
            rows = parquet.sample_rows(info.path, footer, 50)
            header = ["geometry" if name == footer.geometry else name for name in footer.header]
            is_named = self.section.columns.position is not None
            roles = self._roles(footer.header if is_named else header, rows, info)
        declared = parquet.crs_of(footer, roles.at.get("position"))
        crs = declared if self.section.crs == WGS84 else self.section.crs
        return TraceFile(info, "parquet", "", footer, roles, crs), rows

    def _roles(self, header: Sequence[str], rows: list[list[str]], info: FileInfo) -> Roles:
        return find_roles(header, rows, info.path, self.section, self.near, self.guess)

    def _text(self, info: FileInfo, head: Head) -> tuple[TraceFile, list[list[str]]]:
        def described(dialect: Dialect, roles: Roles) -> TraceFile:
            spans_lines = has_broken_rows(head.lines, dialect)
            return TraceFile(
                info,
                head.kind,
                head.encoding,
                dialect,
                roles,
                self.section.crs,
                spans_lines=spans_lines,
                has_mark=head.has_mark,
            )

        for one in self.known:
            if isinstance(one.layout, Dialect) and (found := _starts_like(one, one.layout, head.lines)):
                return described(found[0], one.roles), found[1]
        options = self.section.model_copy(update={"separator": ","}) if head.kind == "xlsx" else self.section
        dialect = sniff(head.lines, options, header_names(self.section))
        rows = rows_of(head.lines[len(dialect.preamble) :], dialect, has_broken_rows(head.lines, dialect))
        if not rows:
            raise EmptyFile(f"{info.path} has no rows of data. Check the export.")
        try:
            file = described(dialect, self._roles(dialect.header, rows, info))
        except MissingColumn as error:
            # A file that holds fixes is never passed over, however it is laid out.
            if any(map(_may_be_a_fix, rows)):
                raise
            raise UnusableFile(str(error)) from None
        if not any(_has_position(fix) or (dialect.header and _has_time(fix)) for fix in map(file.fix, rows)):
            fault = (
                f"{info.path} has no position in the columns that should hold one: {listed(rows[0])}.\n"
                "Check traces.columns and traces.separator."
            )
            raise (InputError if any(map(_may_be_a_fix, rows)) else UnusableFile)(fault)
        check_width(dialect, rows, "traces", info.path)
        return file, rows


def _starts_like(
    file: TraceFile, dialect: Dialect, lines: list[str]
) -> tuple[Dialect, list[list[str]]] | None:
    """A file that was cut into pieces has its header in the first piece only."""
    preamble = dialect.preamble if tuple(lines[: len(dialect.preamble)]) == dialect.preamble else ()
    rows = rows_of(lines[len(preamble) : len(preamble) + 3], dialect, spans_lines=False)
    fixes = [file.fix(row) for row in rows if len(row) == dialect.width]
    if (
        not rows
        or len(fixes) < len(rows)
        or not all(_has_position(fix) and is_time(fix.time) for fix in fixes)
    ):
        return None
    return Dialect(dialect.separator, dialect.header if preamble else (), preamble, dialect.width), rows


def _has_position(fix: Fix) -> bool:
    return bool(NUMBER.fullmatch(fix.lon) and NUMBER.fullmatch(fix.lat))


def _has_time(fix: Fix) -> bool:
    return is_time(fix.time) or is_time_of_day(fix.time)


def _may_be_a_fix(row: Sequence[str]) -> bool:
    fine_numbers = sum(len(re.findall(r"\d[.,]\d{3}|\d{7}", cell)) for cell in row if not is_time(cell))
    return fine_numbers >= 2 and any(is_time(cell) or is_time_of_day(cell) for cell in row)
