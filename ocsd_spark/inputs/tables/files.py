"""One table: how it is stored, how it is laid out, and a sample of its rows as text."""

from codecs import BOM_UTF8
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from ocsd_spark.config.values import TextOptions
from ocsd_spark.coordinates import WGS84, canonical_crs
from ocsd_spark.errors import InputError
from ocsd_spark.files import FileInfo
from ocsd_spark.inputs.formats import json_rows, parquet
from ocsd_spark.inputs.formats.delimited import Dialect, is_data, sniff
from ocsd_spark.inputs.formats.json_rows import JsonLines
from ocsd_spark.inputs.formats.sampling import Head, has_broken_rows, read_start, read_windows, rows_of
from ocsd_spark.inputs.formats.streams import PACKINGS, UnusableFile, check_packing
from ocsd_spark.inputs.formats.text import UTF8, decode, detect_encoding
from ocsd_spark.inputs.tables.pieces import Piece
from ocsd_spark.inputs.values.numbers import declared_srid
from ocsd_spark.inputs.values.times import is_time, is_time_of_day

Layout = Dialect | JsonLines | parquet.Footer
Row = list[str]

# For turning a budget of bytes into one of Parquet's rows.
_BYTES_PER_CELL = 10
_USUAL_PACKING_RATIO = 5
_KEPT_ROWS = 40
# A folder may hold a million files, whose rows stay in memory. Past this many, a known layout keeps few.
_MANY_FILES, _FEW_ROWS = 64, 5
_REMEMBERED_LAYOUTS = 8


class EmptyFile(UnusableFile):
    """The file has no data row."""


@dataclass(eq=False)
class TableFile:
    piece: Piece
    layout: Layout
    header: tuple[str, ...]
    """Empty when there is none. The later parts of a file that was cut up have that of its first."""
    rows: list[Row]
    """A sample. It may be empty for one of very many Parquet files that are alike."""
    estimated_rows: int
    packing: str = "plain"
    encoding: str = ""
    spans_lines: bool = False
    """Quoted text goes on over line ends."""
    is_padded: bool = False
    """A sampled line holds a NUL."""
    has_mark: bool = False
    """It holds UTF-8's byte-order mark: at its start, or where files were joined."""
    has_stray_bytes: bool = False
    """Some bytes are not UTF-8, though the file starts as such."""

    @property
    def info(self) -> FileInfo:
        return self.piece.info

    @property
    def path(self) -> str:
        """For messages."""
        return self.piece.label

    @property
    def width(self) -> int:
        return self.layout.width if isinstance(self.layout, Dialect) else len(self.header)

    @property
    def is_sound_utf8(self) -> bool:
        return self.encoding == UTF8 and not self.has_stray_bytes

    @property
    def looks_ascii(self) -> bool:
        if not isinstance(self.layout, Dialect) or self.encoding != UTF8 or self.piece.made_from:
            return False
        seen = [*self.layout.preamble, *(cell for row in self.rows for cell in row)]
        return not self.has_mark and "".join(seen).isascii()

    def cells(self, at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.rows]

    def crs_of(self, at: int | None) -> str:
        """What GeoParquet or PostGIS declares for a column of points. It says nothing of other columns."""
        if at is None:
            return WGS84
        if isinstance(self.layout, parquet.Footer) and self.header[at] == self.layout.geometry:
            return self.layout.crs
        srid = next(filter(None, map(declared_srid, self.cells(at)[:_KEPT_ROWS])), None)
        try:
            return canonical_crs(f"EPSG:{srid}") if srid else WGS84
        except ValueError:
            raise InputError(
                f"The points of {self.path} have the SRID {srid}, which is no known coordinate system.\n"
                "Export them in WGS-84, which is 4326."
            ) from None

    def sample_widely(self, budget_bytes: int) -> None:
        """Replace the rows by some from all through the file."""
        if isinstance(self.layout, parquet.Footer):
            rows = parquet.sample_rows(self.piece.stored.path, self.layout, self._rows_in(budget_bytes))
        else:
            if self.packing in PACKINGS:
                check_packing(self.piece.stored.path)
            windows = self._windows(budget_bytes)
            self.is_padded = any("\0" in line for lines in windows for line in lines)
            if isinstance(self.layout, Dialect):
                self.spans_lines |= any(has_broken_rows(lines, self.layout) for lines in windows)
            rows = [row for lines in windows for row in self._split(lines)]
        self.rows = rows or self.rows

    def long_run(self, size_bytes: int) -> list[Row]:
        """The first rows. Where a large fleet is sorted by time, it takes many to see a vehicle twice."""
        if isinstance(self.layout, parquet.Footer):
            return parquet.first_rows(self.piece.stored.path, self.layout, self._rows_in(size_bytes))
        return self._split(read_start(self.piece.stored, self.encoding, size_bytes))

    def _rows_in(self, size_bytes: int) -> int:
        return max(1, size_bytes // (_BYTES_PER_CELL * self.width))

    def _split(self, lines: Sequence[str]) -> list[Row]:
        if isinstance(self.layout, Dialect):
            return rows_of(lines, self.layout, self.spans_lines)
        return self.layout.rows(lines) if isinstance(self.layout, JsonLines) else []

    def _windows(self, budget_bytes: int) -> list[list[str]]:
        """A start that is plain ASCII doesn't show the encoding, so it is judged again."""
        stored = self.piece.stored
        if self.encoding != UTF8:
            return read_windows(stored, self.encoding, budget_bytes)
        raw = ["\n".join(lines).encode("latin-1") for lines in read_windows(stored, "latin-1", budget_bytes)]
        whole = b"\n".join(raw)
        self.has_mark |= BOM_UTF8 in whole
        if whole.decode(UTF8, "ignore").encode() != whole:
            self.encoding, self.has_stray_bytes = detect_encoding(whole), True
        return [decode(window, self.encoding).split("\n") for window in raw]


@dataclass
class Sniffer:
    """Looks at one table after another, and is quick when one is laid out like an earlier one."""

    options: TextOptions
    key: str
    names: Collection[str]
    known: list[TableFile] = field(default_factory=list)
    seen: int = 0

    def look(self, piece: Piece, head: Head) -> TableFile:
        if head.form == "parquet":
            file = self._parquet(piece)
        else:
            file = self._json(piece, head) if head.form == "json" else self._delimited(piece, head)
        if not (file.estimated_rows if head.form == "parquet" else file.rows):
            raise EmptyFile(f"{piece.label} has no rows of data. Check the export.")
        if not any((one.layout, one.header) == (file.layout, file.header) for one in self.known):
            self.known = [file, *self.known[: _REMEMBERED_LAYOUTS - 1]]
        self.seen += 1
        return file

    def _parquet(self, piece: Piece) -> TableFile:
        footer, count = parquet.read_footer(piece.stored.path, self.key)
        # Even one row costs a page of every column.
        is_like_many = self.seen > _MANY_FILES and any(one.layout == footer for one in self.known)
        rows = parquet.first_rows(piece.stored.path, footer, _KEPT_ROWS) if count and not is_like_many else []
        return TableFile(piece, footer, footer.header, rows, count)

    def _json(self, piece: Piece, head: Head) -> TableFile:
        layout, count = json_rows.columns_of(head.lines), _FEW_ROWS if self.seen > _MANY_FILES else _KEPT_ROWS
        for one in self.known:
            # Fields come in any order and may be left out, and files of one layout share one scan.
            if isinstance(one.layout, JsonLines) and set(layout.paths) <= set(one.layout.paths):
                layout = one.layout
        return _text_file(piece, head, layout, layout.header, layout.rows(head.lines[:_KEPT_ROWS])[:count])

    def _delimited(self, piece: Piece, head: Head) -> TableFile:
        for one in self.known:
            if isinstance(one.layout, Dialect) and (dialect := _starts_like(one, one.layout, head.lines)):
                header, count = one.header, _FEW_ROWS if self.seen > _MANY_FILES else _KEPT_ROWS
                break
        else:
            options = self.options.model_copy(update={"separator": ","}) if piece.made_from else self.options
            dialect = sniff(head.lines, options, self.names)
            header, count = dialect.header, _KEPT_ROWS
        spans_lines = has_broken_rows(head.lines, dialect)
        rows = rows_of(
            head.lines[len(dialect.preamble) :][: _KEPT_ROWS + count if spans_lines else 2 * count],
            dialect,
            spans_lines,
        )
        return replace(_text_file(piece, head, dialect, header, rows[:count]), spans_lines=spans_lines)


def _text_file(
    piece: Piece, head: Head, layout: Layout, header: tuple[str, ...], rows: list[Row]
) -> TableFile:
    size = piece.stored.size * (1 if head.packing == "plain" else _USUAL_PACKING_RATIO)
    head_bytes = len("\n".join(head.lines).encode(head.encoding, "replace"))
    titles = len(layout.preamble) if isinstance(layout, Dialect) else 0
    head_rows = sum(map(bool, head.lines[titles:]))
    count = head_rows if head.is_whole else round(head_rows * size / max(1, head_bytes))
    return TableFile(piece, layout, header, rows, count, head.packing, head.encoding, has_mark=head.has_mark)


def _starts_like(known: TableFile, dialect: Dialect, lines: Sequence[str]) -> Dialect | None:
    """A file that was cut into pieces has its header in the first piece only."""
    if tuple(lines[: len(dialect.preamble)]) != dialect.preamble:
        dialect = Dialect(dialect.separator, (), (), dialect.width)
    rows = rows_of(lines[len(dialect.preamble) :][:3], dialect, spans_lines=False)
    if not rows or not all(len(row) == dialect.width and is_data(row) for row in rows):
        return None
    if dialect.header:
        return dialect
    shape = _shape(rows)
    return dialect if "t" in shape and shape == _shape(known.rows[:3]) else None


def _shape(rows: Sequence[Row]) -> str:
    """A `t` for each column of times, by which two files that can't show a header are compared."""
    columns = zip(*rows, strict=False)
    return "".join("t" if any(map(_is_some_time, column)) else " " for column in columns)


def _is_some_time(cell: str) -> bool:
    return len(cell) > 4 and (is_time_of_day(cell) or is_time(cell))
