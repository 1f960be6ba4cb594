"""From a user's file to the tables in it: an archive's members, a workbook's sheets, or just itself."""

import posixpath
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ocsd_spark.config.values import TextOptions
from ocsd_spark.errors import InputError
from ocsd_spark.files import FileInfo
from ocsd_spark.inputs.formats import gpx, json_rows
from ocsd_spark.inputs.formats.archives import SHELVED_PATH, Shelf, Unpacker
from ocsd_spark.inputs.formats.sampling import Head, read_head
from ocsd_spark.inputs.formats.streams import UnusableFile, every_sheet
from ocsd_spark.inputs.formats.text import UTF8

# What editors, archivers and Spark's own writers leave beside data.
LITTER = re.compile(
    r"(^|/)(\.[^/.][^/]*|~\$[^/]*|__MACOSX|_temporary|_delta_log|_spark_metadata|_SUCCESS|_(common_)?metadata"
    r"|_(started|committed)_\w+|Thumbs\.db|desktop\.ini|[^/]*\.toml)(/|$)"
)
_HEAD_LINES = 40

Fault = TypeVar("Fault", bound=InputError)


@dataclass(frozen=True)
class Piece:
    info: FileInfo
    """The user's file."""
    path: str
    """Its path, followed by the member's within an archive."""
    name: str
    """The name that may be a vehicle's. That of an archive with one member is the archive's own."""
    stored: FileInfo
    """Where the bytes are: in the user's file, or in a temporary one."""
    made_from: str | None = None
    """`workbook`, `gpx` or `json`, where those were converted."""
    sheet: str | None = None
    shelf: Shelf | None = field(default=None, compare=False)
    """Keeps the temporary file for as long as the piece is in use."""

    @property
    def label(self) -> str:
        return self.path if self.sheet is None else f"{self.path} (sheet {self.sheet!r})"

    @property
    def is_temporary(self) -> bool:
        return self.stored != self.info


def whole(info: FileInfo) -> Piece:
    return Piece(info, info.path, info.name, info)


def head_of(piece: Piece, options: TextOptions) -> Head | UnusableFile:
    try:
        code_page = UTF8 if piece.made_from else options.encoding
        return read_head(piece.stored.path, code_page, (options.skip_rows or 0) + _HEAD_LINES)
    except UnusableFile as error:
        return reworded(error, piece)
    except InputError as error:
        raise reworded(error, piece) from None


def reworded(error: Fault, piece: Piece) -> Fault:
    """A temporary file's path means nothing to the user."""
    error.args = (re.sub(SHELVED_PATH, lambda _: piece.label, str(error)),)
    return error


@dataclass
class Opener:
    """Opens one of the user's files, down to delimited text, JSON Lines and Parquet."""

    options: TextOptions
    unpacker: Unpacker
    opens_lists: bool

    def pieces(
        self, piece: Piece, head: Head | UnusableFile, depth: int = 0
    ) -> Iterator[tuple[Piece, Head | UnusableFile]]:
        if isinstance(head, UnusableFile) or self._is_table(piece, head):
            yield piece, head
            return
        try:
            inside = list(self._inside(piece, head, depth))
        except UnusableFile as error:
            yield piece, reworded(error, piece)
            return
        except InputError as error:
            raise reworded(error, piece) from None
        if not inside:
            yield piece, UnusableFile(f"{piece.label} holds no table. Check the export.")
        for one in inside:
            yield from self.pieces(one, head_of(one, self.options), depth + 1)

    def _is_table(self, piece: Piece, head: Head) -> bool:
        if head.form == "json" and not piece.made_from:
            return json_rows.are_records(head.lines, self.opens_lists)
        return head.form in ("delimited", "parquet") or piece.made_from is not None

    def _inside(self, piece: Piece, head: Head, depth: int) -> Iterator[Piece]:
        shelf, bounded, stored = self.unpacker.shelf, self.unpacker.bounded, piece.stored.path

        def converted(chunks: Iterable[bytes], sheet: str | None = None) -> Piece:
            return replace(piece, stored=shelf.put(chunks), made_from=head.form, sheet=sheet, shelf=shelf)

        if head.form == "workbook":
            yield from (converted(lines, name) for name, lines in every_sheet(stored, bounded))
        elif head.form == "gpx":
            yield converted(bounded(gpx.as_csv(stored, head.encoding)))
        elif head.form == "json":
            yield converted(bounded(json_rows.as_lines(stored, head.encoding, self.opens_lists)))
        else:
            members = [one for one in self.unpacker.unpack(piece.stored, depth) if not LITTER.search(one[0])]
            for path, member in members:
                name = piece.name if len(members) == 1 else posixpath.basename(path)
                yield Piece(piece.info, f"{piece.path}/{path}", name, member, shelf=shelf)
