"""Lines from the start of a text file and from all through it, without reading it whole."""

import csv
import re
from codecs import BOM_UTF8
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO, Literal

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import Dialect, records, split_lines
from ocsd_spark.inputs.formats.json_rows import ASIDES
from ocsd_spark.inputs.formats.streams import Archive, UnusableFile, open_content
from ocsd_spark.inputs.formats.text import decode, detect_encoding, is_binary
from ocsd_spark.limits import MAX_LINE_BYTES

_HEAD_BYTES = 1 << 13
_JSON_LINES_PER_LINE = 5
_WINDOW_BYTES = 1 << 12
# Each window is a request of its own to a remote store.
_REMOTE_WINDOW_BYTES = 1 << 15
# A packed file can only be sampled by unpacking it, which is given up after this many times the budget.
_UNPACKED_PER_SAMPLED = 64


@dataclass(frozen=True)
class Head:
    form: Literal["delimited", "json", "gpx", "parquet", "workbook", "archive"]
    packing: str = "plain"
    """`gzip` or the like."""
    encoding: str = ""
    lines: Sequence[str] = ()
    has_mark: bool = False
    """It holds UTF-8's byte-order mark."""
    is_whole: bool = False
    """The lines are all that the file has."""


def read_head(path: str, code_page: str | None, lines_wanted: int) -> Head:
    """What the file is, and the first lines of one that is text."""
    try:
        with open_content(path) as (kind, stream):
            if kind in ("parquet", "xlsx"):
                return Head("parquet" if kind == "parquet" else "workbook")
            return _text_head(stream, kind, path, code_page, lines_wanted)
    except Archive:
        return Head("archive")


def _text_head(stream: BinaryIO, packing: str, path: str, code_page: str | None, lines_wanted: int) -> Head:
    data = b""
    while True:
        chunk = stream.read(wanted := max(_HEAD_BYTES, len(data)))
        data += chunk
        encoding = detect_encoding(data, code_page)
        text = decode(data, encoding)
        if is_binary(text):
            raise UnusableFile(f"{path} is in no format that OCSD reads. Export it as CSV or Parquet.")
        if re.match(r"\s*<[?!\w]", text):
            if re.search(r"<(\w+:)?gpx[\s>]", text):
                return Head("gpx", packing, encoding)
            raise UnusableFile(f"{path} is a web page, or XML other than GPX. Export it as CSV or Parquet.")
        lines, is_whole = split_lines(text), len(chunk) < wanted
        is_json = re.match(rf'{ASIDES}\[?\s*\{{\s*"', text) is not None
        if is_json and len(data) > MAX_LINE_BYTES:
            return Head("json", packing, encoding, lines[:-1])
        _check_length(lines, path)
        # A JSON record may leave out a field, so it takes more of them to see all.
        if is_whole or len(lines) > lines_wanted * (_JSON_LINES_PER_LINE if is_json else 1):
            lines, has_mark = lines if is_whole else lines[:-1], BOM_UTF8 in data
            return Head("json" if is_json else "delimited", packing, encoding, lines, has_mark, is_whole)


def _check_length(lines: Sequence[str], path: str) -> None:
    if max(map(len, lines)) > MAX_LINE_BYTES:
        raise InputError(
            f"{path} has a line of over {MAX_LINE_BYTES:,} bytes, so it is damaged or is not a table.\n"
            "Export it with one record on each line."
        )


def read_windows(file: files.FileInfo, encoding: str, budget_bytes: int) -> list[list[str]]:
    """Runs of whole lines, evenly spread, and about `budget_bytes` in all. The first starts the file."""
    size = min(budget_bytes, _REMOTE_WINDOW_BYTES if files.is_uri(file.path) else _WINDOW_BYTES)
    count = max(2, budget_bytes // size)
    with open_content(file.path) as (kind, stream):
        if file.size <= budget_bytes // (1 if kind == "plain" else 8):
            return [_window(stream, encoding, budget_bytes, file.path)]
        last = (
            file.size - size if kind == "plain" else min(8 * file.size, _UNPACKED_PER_SAMPLED * budget_bytes)
        )
        windows = []
        for index in range(count):
            # Wide encodings must be entered at the start of a character.
            start = last * index // (count - 1) // 4 * 4
            if start >= stream.tell():
                stream.seek(start)
                windows.append(_window(stream, encoding, size + 4, file.path)[start > 0 :])
        return windows


def read_start(file: files.FileInfo, encoding: str, size_bytes: int) -> list[str]:
    """One long run of whole lines."""
    with open_content(file.path) as (_, stream):
        return _window(stream, encoding, size_bytes, file.path)


def _window(stream: BinaryIO, encoding: str, size: int, path: str) -> list[str]:
    data = b""
    while True:
        chunk = stream.read(wanted := max(size, len(data)))
        data += chunk
        lines = split_lines(decode(data, encoding))
        _check_length(lines, path)
        if len(chunk) < wanted:
            return lines
        if len(lines) > 2:
            return lines[:-1]


def has_broken_rows(lines: Sequence[str], dialect: Dialect) -> bool:
    """Whether quoted text goes on over a line end. A quote that is merely never closed doesn't count."""
    for start, line in enumerate(lines):
        if line.count('"') % 2:
            try:
                _, row = next(records(lines[start : start + 20], dialect.separator, strict=True), (0, []))
            except csv.Error:
                continue
            rest = [cell.partition("\n")[2] for cell in row if "\n" in cell]
            if rest and len(row) == dialect.width and rest[0].count(dialect.separator) < dialect.width - 1:
                return True
    return False


def rows_of(lines: Sequence[str], dialect: Dialect, spans_lines: bool) -> list[list[str]]:
    """The data rows among these lines, split as Spark will split them."""
    above = set(dialect.preamble)
    body = [line for line in lines if line.removeprefix("\ufeff") not in above]
    is_safe = spans_lines or not any(line.count('"') % 2 for line in body)
    runs = [body] if is_safe else [[line] for line in body]
    return [cells for run in runs for _, cells in records(run, dialect.separator)]
