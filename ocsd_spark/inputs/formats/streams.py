"""What a file really is, whatever its name says, and its content once unpacked."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import accumulate
from typing import Any, BinaryIO, cast

import pyarrow as pa

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.text import MEND, detect_encoding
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
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # The index that its parallel packer puts first.
    b"\x04\x22\x4d\x18": "lz4",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
}
# GPS records pack 4 to 40 times. Only files made to fill a disk reach this, which holds past the size below.
MAX_UNPACKED_RATIO = 200
ALWAYS_UNPACKED_BYTES = 100_000_000

_UNPACKERS: dict[str, Any] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": partial(pa.CompressedInputStream, compression="zstd"),
    "lz4": partial(pa.CompressedInputStream, compression="lz4"),
}
PACKINGS = tuple(_UNPACKERS)
# zipfile raises NotImplementedError for a method that it lacks, such as Deflate64.
_DAMAGE = (
    OSError,
    EOFError,
    NotImplementedError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_CHUNK_BYTES = 1 << 20
# What an unpacker may have taken in and not yet given out.
_READ_AHEAD_BYTES = 1 << 17
_ZIP_IS_LOCKED, _ZIP_NAME_IS_UTF8 = 0x1, 0x800


class UnusableFile(InputError):
    """The file isn't a table at all. Among other files, it is a stray one."""


class Archive(UnusableFile):
    """The file holds other files, which `archives.unpack` takes out."""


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


def kind_of(stream: BinaryIO, path: str = "The archive") -> str:
    """`plain`, `xlsx`, `zipped shapefile`, `pbf`, or the format that the first bytes announce."""
    start = stream.read(16)
    kind = _announced(start)
    if kind == "zip":
        archive = zipfile.ZipFile(stream)
        check_zip(archive, path)
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            kind = "xlsx"
        elif any(name.lower().endswith(".shp") for name in names):
            kind = "zipped shapefile"
    stream.seek(0)
    return "pbf" if start[6:15] == b"OSMHeader" else kind


def _announced(start: bytes) -> str:
    return next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "plain")


def file_kind(path: str) -> str:
    with open_bytes(path) as stream:
        return kind_of(stream, path)


def check_unpacked(unpacked_bytes: int, packed_bytes: int, path: str) -> None:
    if unpacked_bytes > max(ALWAYS_UNPACKED_BYTES, MAX_UNPACKED_RATIO * packed_bytes):
        raise InputError(
            f"{redact(path)} unpacks to over {MAX_UNPACKED_RATIO} times its size, which is the limit for "
            f"what unpacks to over {ALWAYS_UNPACKED_BYTES:,} bytes.\n"
            "If you trust it, unpack it yourself and give what it holds."
        )


def check_zip(archive: zipfile.ZipFile, path: str) -> None:
    """By the declared sizes, past which nothing is unpacked. Members may share their packed bytes."""
    packed_bytes = archive.fp.seek(0, io.SEEK_END) if archive.fp else 0
    check_unpacked(sum(member.file_size for member in archive.infolist()), packed_bytes, path)


def member_name(member: zipfile.ZipInfo) -> str:
    """Windows writes names in its own code page, and doesn't say which."""
    if member.flag_bits & _ZIP_NAME_IS_UTF8 or member.filename.isascii():
        return member.filename
    stored = member.filename.encode("cp437", "replace")
    return stored.decode(detect_encoding(stored), MEND)


def zip_members(archive: zipfile.ZipFile, path: str) -> list[zipfile.ZipInfo]:
    members = [one for one in archive.infolist() if not one.is_dir() and "__MACOSX" not in one.filename]
    if any(member.flag_bits & _ZIP_IS_LOCKED for member in members):
        raise UnusableFile(f"{path} is locked with a password. Unpack it first.")
    return members


@contextmanager
def open_unpacked(path: str) -> Iterator[tuple[str, BinaryIO]]:
    """The file's kind, and its bytes without gzip or the like. Archives and workbooks stay as they are."""
    with open_bytes(path) as stream, ExitStack() as stack:
        kind = kind_of(stream, path)
        if kind in _UNPACKERS:
            unpacked = stack.enter_context(_UNPACKERS[kind](stream))
            stream = _as_stream(_within_limit(unpacked, stream, path))
        yield kind, stream


def _within_limit(unpacked: BinaryIO, packed: BinaryIO, path: str) -> Iterator[bytes]:
    """Chunks grow, since most files are opened only to read their first lines."""
    total = 0
    while chunk := unpacked.read(min(_CHUNK_BYTES, max(1 << 13, total))):
        total += len(chunk)
        check_unpacked(total, packed.tell(), path)
        yield chunk


def check_packing(path: str) -> None:
    """For a file that Spark may unpack. It is read until it is plainly within the limit."""
    with open_bytes(path) as stream, _UNPACKERS[kind_of(stream, path)](stream) as unpacked:
        for total in accumulate(map(len, _within_limit(unpacked, stream, path))):
            if total < MAX_UNPACKED_RATIO * (stream.tell() - _READ_AHEAD_BYTES):
                return


def is_tar(stream: BinaryIO) -> bool:
    return bool(cast(Any, stream).peek(512)[257:262] == b"ustar")


@contextmanager
def open_content(path: str, sheet: str | None = None) -> Iterator[tuple[str, BinaryIO]]:
    """The kind of a file that holds one table, and its bytes once unpacked. A workbook comes as CSV."""
    with open_unpacked(path) as (kind, stream), ExitStack() as stack:
        if kind == "zip":
            stream = stack.enter_context(_only_member(zipfile.ZipFile(stream), path))
        elif kind == "xlsx":
            stream = _as_stream(stack.enter_context(closing(_sheet_lines(stream, sheet, path))))
        elif kind == "xls":
            raise UnusableFile(f"{path} is an old or locked Excel workbook. Save it as .xlsx or CSV.")
        elif kind in ("7-Zip", "RAR"):
            raise InputError(f"{path} is packed with {kind}. Unpack it, or pack it with zip, tar or gzip.")
        if kind != "xlsx" and is_tar(stream):
            raise Archive(f"{path} is a tar archive. Unpack it, and give the file that it holds.")
        yield kind, stream


def _only_member(archive: zipfile.ZipFile, path: str) -> BinaryIO:
    members = zip_members(archive, path)
    if len(members) != 1:
        raise Archive(f"{path} is an archive of {len(members):,} files. Unpack it, and give one of them.")
    with archive.open(members[0]) as member:
        if _announced(member.read(16)) != "plain":
            raise Archive(f"{path} holds a file that is packed or binary itself. Unpack it first.")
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
        yield from _as_csv(book.worksheets[0] if name is None else book[name])


def every_sheet(
    path: str, bounded: Callable[[Iterator[bytes]], Iterator[bytes]]
) -> Iterator[tuple[str, list[bytes]]]:
    """The name of each visible sheet, and its lines as CSV. `bounded` stops a sheet that grows too large."""
    with open_bytes(path) as stream, _workbook(stream) as book:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                yield sheet.title, list(bounded(_as_csv(sheet)))


def _as_csv(sheet: Any) -> Iterator[bytes]:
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


def _as_stream(chunks: Iterator[bytes]) -> BinaryIO:
    return cast(BinaryIO, io.BufferedReader(_Chunks(chunks)))


class _Chunks(io.RawIOBase):
    """It seeks forwards only, by reading."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._left, self._position = chunks, memoryview(b""), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        taken = self._take(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (self._position if whence == io.SEEK_CUR else 0)
        if whence == io.SEEK_END or target < self._position:
            raise io.UnsupportedOperation("a packed file is read from start to end")
        while self._position < target and self._take(target - self._position):
            pass
        return self._position

    def _take(self, most: int) -> memoryview:
        self._left = self._left or memoryview(next(self._chunks, b""))
        taken, self._left = self._left[:most], self._left[most:]
        self._position += len(taken)
        return taken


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
