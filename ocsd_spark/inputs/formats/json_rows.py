"""JSON as a table: a record is a row, and a nested field is a column with a dotted name."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import UnusableFile, cell_text, open_content
from ocsd_spark.inputs.formats.text import MEND
from ocsd_spark.inputs.values.names import LON, POSITION, fold

# A document is parsed whole, which takes about ten times its size in memory.
MAX_DOCUMENT_BYTES = 300_000_000

# Space, comments and code fences, around a document.
ASIDES = r"(?:\s|(?://|#|```).*+)*+"

_ASIDES = re.compile(ASIDES)
_POSITION_NAMES = {*LON, *POSITION}

Record = dict[str, Any]
KeyPath = tuple[str, ...]


@dataclass(frozen=True)
class JsonLines:
    """The layout of a file with one record on each line."""

    paths: tuple[KeyPath, ...]

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(map(".".join, self.paths))

    def rows(self, lines: Iterable[str]) -> list[list[str]]:
        """A line that is no record is a row of blanks, as it is on Spark."""
        records = (dict(_leaves(_record(line) or {})) for line in lines if "{" in line)
        return [[_text(record.get(path)) for path in self.paths] for record in records]


def _record(line: str) -> Record | None:
    try:
        parsed = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return parsed if isinstance(parsed, dict) else None


def _leaves(record: Record, above: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*above, name))
        else:
            yield (*above, name), value


def _text(value: object) -> str:
    return json.dumps(value) if isinstance(value, list | bool) else cell_text(value).strip()


def are_records(lines: Sequence[str], opens_lists: bool) -> bool:
    """False for the start of a document, and for lines that each hold a page of records."""
    records = [_record(line) for line in lines if not _ASIDES.fullmatch(line)]
    if not records or not records[0] or sum(map(bool, records)) < len(records) / 2:
        return False
    return not _inner_list(records[0], is_outermost=len(records) == 1, opens_lists=opens_lists)


def columns_of(lines: Sequence[str]) -> JsonLines:
    paths = dict.fromkeys(path for line in lines for path, _ in _leaves(_record(line) or {}))
    # An object that is null in some records is no column of its own.
    objects = {path[:depth] for path in paths for depth in range(1, len(path))}
    return JsonLines(tuple(path for path in paths if path not in objects))


def as_lines(path: str, encoding: str, opens_lists: bool) -> Iterator[bytes]:
    """The records of a document, or of several in a row, as JSON Lines.

    With `opens_lists`, a record such as a vehicle's, which holds a list of positions, gives a row for each.
    """
    with open_content(path) as (_, stream):
        data = stream.read(MAX_DOCUMENT_BYTES + 1)
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{path} is a JSON document of over {MAX_DOCUMENT_BYTES:,} bytes.\n"
            "Export it as JSON Lines, with one record on each line, or in several files."
        )
    try:
        for document in _documents(data.decode(encoding, MEND).removeprefix("\ufeff")):
            is_list = isinstance(document, list)
            for record in filter(_is_record, document if is_list else [document]):
                for row in _rows(record, {}, not is_list, opens_lists):
                    yield json.dumps(row).encode() + b"\n"
    except (ValueError, RecursionError) as error:
        raise UnusableFile(f"{path} is not valid JSON: {error}. Export it again.") from None


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(), 0
    while True:
        if asides := _ASIDES.match(text, at):
            at = asides.end()
        if at == len(text):
            return
        document, at = decoder.raw_decode(text, at)
        yield document


def _is_record(value: object) -> bool:
    return isinstance(value, dict)


def _is_list_of_records(value: object) -> bool:
    return isinstance(value, list) and any(map(_is_record, value[:1]))


def _rows(record: Record, parent: Record, is_outermost: bool, opens_lists: bool) -> Iterator[Record]:
    """The fields around a list go with each of its records, under `parent`."""
    inner = _inner_list(record, is_outermost, opens_lists)
    if not inner:
        yield {**record, "parent": parent} if parent and "parent" not in record else record
        return
    around = {"_".join(path): value for path, value in _leaves(record) if not isinstance(value, list)}
    for one in filter(_is_record, inner):
        yield from _rows(one, parent | around, False, opens_lists)


def _inner_list(record: Record, is_outermost: bool, opens_lists: bool) -> list[Any]:
    """The records for which this one is only a wrapper, if it is one."""
    lists = [value for _, value in _leaves(record) if _is_list_of_records(value)]
    if not lists or _has_position(record):
        return []
    placed = [one for one in lists if any(_holds_positions(item) for item in one[:20] if _is_record(item))]
    if is_outermost:
        return max(placed or lists, key=len)
    return max(placed, key=len) if placed and opens_lists else []


def _has_position(record: Record) -> bool:
    names = (path[-1] for path, value in _leaves(record) if not _is_list_of_records(value))
    return any(fold(name) in _POSITION_NAMES for name in names)


def _holds_positions(record: Record) -> bool:
    return _has_position(record) or bool(_inner_list(record, is_outermost=False, opens_lists=True))
