"""What a file really is, whatever its name says, and its content once unpacked."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any, BinaryIO, cast

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.names import path_key
from ocsd_spark.redact import redact

_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"PK\x03\x04": "zip",
    b"PAR1": "parquet",
    b"SQLite format 3": "geopackage",
    b"\x00\x00\x27\x0a": "shapefile",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
}
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class UnusableFile(InputError):
    """The file isn't a table at all. Among other files, it is a stray one."""


@contextmanager
def open_bytes(path: str) -> Iterator[BinaryIO]:
    """The file as it is stored. Faults while it is open are the input's."""
    try:
        # A small buffer, since samples are many short reads, which a remote store makes costly.
        raw = cast(io.BufferedReader, files.open_read(path)).detach()
        with io.BufferedReader(raw, 1 << 14) as stream:
            yield cast(BinaryIO, stream)
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Can't read {redact(path)}: {cause}.\nCheck its permissions, and that it was copied whole."
        ) from None


def kind_of(stream: BinaryIO) -> str:
    """`plain`, `xlsx`, `zipped shapefile`, `pbf`, or the format that the first bytes announce."""
    start = stream.read(16)
    kind = next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "plain")
    if kind == "zip":
        names = zipfile.ZipFile(stream).namelist()
        if "xl/workbook.xml" in names:
            kind = "xlsx"
        elif any(name.lower().endswith(".shp") for name in names):
            kind = "zipped shapefile"
    stream.seek(0)
    return "pbf" if start[6:15] == b"OSMHeader" else kind


def file_kind(path: str) -> str:
    with open_bytes(path) as stream:
        return kind_of(stream)


@contextmanager
def open_content(path: str, sheet: str | None = None) -> Iterator[tuple[str, BinaryIO]]:
    """The file's kind, and its bytes once unpacked. A workbook comes as CSV."""
    with open_bytes(path) as stream, ExitStack() as stack:
        kind = kind_of(stream)
        if kind in _UNPACKERS:
            stream = stack.enter_context(_UNPACKERS[kind](stream))
        elif kind == "zip":
            stream = stack.enter_context(_only_member(zipfile.ZipFile(stream), path))
        elif kind == "xlsx":
            lines = stack.enter_context(closing(_sheet_lines(stream, sheet, path)))
            stream = cast(BinaryIO, io.BufferedReader(_Chunks(lines)))
        elif kind == "xls":
            raise UnusableFile(f"{path} is an old or locked Excel workbook. Save it as .xlsx or CSV.")
        elif kind in ("Zstandard", "7-Zip", "RAR"):
            raise InputError(f"{path} is packed with {kind}. Unpack it, or pack each file with gzip.")
        if kind not in ("plain", "xlsx") and cast(Any, stream).peek(512)[257:262] == b"ustar":
            raise UnusableFile(f"{path} is a tar archive. Unpack it, and give the folder.")
        yield kind, stream


def _only_member(archive: zipfile.ZipFile, path: str) -> BinaryIO:
    members = [one for one in archive.infolist() if not one.is_dir() and "__MACOSX" not in one.filename]
    if len(members) != 1 or members[0].flag_bits & 1:
        raise UnusableFile(f"{path} is a locked archive, or one of several files. Unpack it first.")
    return cast(BinaryIO, archive.open(members[0]))


@contextmanager
def _workbook(stream: BinaryIO) -> Iterator[Any]:
    import openpyxl

    # It warns of styles and extensions, which hold no data.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            yield book
    except (KeyError, ValueError, SyntaxError) as error:
        raise zipfile.BadZipFile(f"the workbook is damaged ({error})") from None


def sheet_names(path: str) -> list[str]:
    with open_bytes(path) as stream, _workbook(stream) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _sheet_lines(stream: BinaryIO, name: str | None, path: str) -> Generator[bytes, None, None]:
    with _workbook(stream) as book:
        if name is not None and name not in book.sheetnames:
            raise InputError(f"{path} has no sheet {name!r}. Its sheets are {', '.join(book.sheetnames)}.")
        sheet = book.worksheets[0] if name is None else book[name]
        # Some programs declare a wrong size, which would cut the rows short.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            line = io.StringIO()
            csv.writer(line).writerow(map(cell_text, row))
            yield line.getvalue().encode()


def cell_text(value: object) -> str:
    """A typed value as a CSV file would hold it."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.isoformat(" ") if isinstance(value, datetime.datetime) else str(value)


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._left = chunks, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or next(self._chunks, b"")
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        return size


def one_file(pattern: str, key: str, suffixes: tuple[str, ...] = ()) -> files.FileInfo:
    """The file that a key names. In a folder, the only one with one of `suffixes`."""
    found = files.expand(pattern)
    if len(found) > 1:
        found = [one for one in found if one.name.lower().endswith(suffixes) and one.name[0] != "."] or found
    if not found:
        raise InputError(
            f"{path_key(key)} is {pattern}, but there is no such file.\n"
            "A relative path starts at the folder of the city's file."
        )
    if len(found) > 1:
        names = ", ".join(one.name for one in found[:5])
        raise InputError(f"{path_key(key)} is {pattern}, which holds {len(found)} files ({names}). Name one.")
    if not found[0].size:
        raise InputError(f"{path_key(key)} is {pattern}, which is empty. Export or download it again.")
    return found[0]
