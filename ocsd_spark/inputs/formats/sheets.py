"""A list that fits in memory, from any format, as cells of text."""

import csv
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import shapely

from ocsd_spark.config.places import Stations
from ocsd_spark.config.sessions import Sessions
from ocsd_spark.coordinates import WGS84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats import documents, vectors
from ocsd_spark.inputs.formats.delimited import Dialect, check_width, records, sniff, split_lines
from ocsd_spark.inputs.formats.streams import (
    cell_text,
    file_kind,
    one_file,
    open_bytes,
    open_content,
    sheet_names,
)
from ocsd_spark.inputs.formats.text import MEND, detect_encoding, is_binary, is_code_page
from ocsd_spark.inputs.values.names import LAT, LON, listed, path_key, usual_column
from ocsd_spark.limits import MAX_STATION_ROWS

MAX_LIST_BYTES = 1_000_000_000

SUFFIXES = (*vectors.SUFFIXES, ".csv", ".xlsx", ".kml", ".kmz", ".parquet")

ListKeys = Stations | Sessions
Row = TypeVar("Row")


@dataclass
class Sheet:
    path: str
    header: Sequence[str]
    """Empty when there is none."""
    rows: list[list[str]]
    lines: Sequence[int]
    """Where each row is in the file, from 1."""
    positions: list[tuple[float, float]] | None = None
    """The x and y of each feature of a map file."""
    crs: str = WGS84
    dialect: Dialect | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return self.dialect.width if self.dialect else len(self.header)

    def column(self, index: int | None) -> list[str]:
        return [row[index] if index is not None and index < len(row) else "" for row in self.rows]

    def named(self, *names: str) -> list[str]:
        """The first of these columns that the sheet has, or blanks."""
        return self.column(usual_column(self.header, names))


def read_sheet(section: ListKeys, key: str, names: Collection[str]) -> Sheet:
    """`names` are the folded column names by which a header is known."""
    path = one_file(section.path, key, SUFFIXES).path
    if file_kind(path) != "xlsx":
        return _from_file(path, section, key, names)
    sheets = _from_workbook(path, section, key, names)
    placed = [name for name, one in sheets.items() if usual_column(one.header, LON + LAT) is not None]
    name = (placed or [max(sheets, key=lambda name: len(sheets[name].rows))])[0]
    if len(sheets) > 1:
        sheets[name].notes.append(f"Only the sheet {name!r} was read. For another, set {key}.layer.")
    return sheets[name]


def read_sheets(path: str, section: ListKeys, key: str, names: Collection[str]) -> dict[str, Sheet]:
    """Every sheet of a workbook by its name, or any other file's one table."""
    if file_kind(path) == "xlsx":
        return _from_workbook(path, section, key, names)
    return {"": _from_file(path, section, key, names)}


def _from_file(path: str, section: ListKeys, key: str, names: Collection[str]) -> Sheet:
    kind = file_kind(path)
    if kind in vectors.BINARY_KINDS:
        return _from_map(path, section, key)
    data = (_kml_in_zip(path) if kind == "zip" else None) or _content(path, None, key)
    if kind == "parquet":
        return _from_document(documents.from_parquet(data, path), path, key)
    encoding = detect_encoding(data[: 1 << 24], section.encoding)
    text = data.decode(encoding, MEND).removeprefix("\ufeff")
    if is_binary(text) or re.match(r"(?i)\s*(<\?xml[^>]*>\s*)?<(!doctype|html|head)", text):
        raise InputError(
            f"{path_key(key)} is {path}, which is not a table.\n"
            "Give CSV, xlsx, JSON, GeoJSON, KML, Parquet, a shapefile or a GeoPackage."
        )
    if re.match(r"\s*<[?!\w][^>]*>\s*<", text):
        sheet = _from_document(documents.from_xml(text, path), path, key)
    elif re.match(r'\s*(\{\s*"|\[\s*[{\[\]])', text):
        sheet = _from_document(documents.from_json(text, path, key), path, key)
    else:
        sheet = _from_text(text, path, section, key, names)
    sheet.encoding = encoding
    if is_code_page(encoding) and not section.encoding:
        sheet.notes.append(
            f"The file is not UTF-8, and was read as {encoding}. If names look wrong, set {key}.encoding."
        )
    return sheet


def _kml_in_zip(path: str) -> bytes | None:
    """A KMZ file holds its icons too."""
    with open_bytes(path) as stream, zipfile.ZipFile(stream) as archive:
        maps = [one for one in archive.infolist() if one.filename.lower().endswith(".kml")]
        is_readable = maps and maps[0].file_size <= MAX_LIST_BYTES and not maps[0].flag_bits & 1
        return archive.read(maps[0]) if is_readable else None


def _content(path: str, sheet: str | None, key: str) -> bytes:
    with open_content(path, sheet) as (_, stream):
        chunks = list(islice(iter(lambda: stream.read(1_000_000), b""), MAX_LIST_BYTES // 1_000_000 + 1))
    if sum(map(len, chunks)) > MAX_LIST_BYTES:
        raise InputError(
            f"{path_key(key)} is {path}, which is over {MAX_LIST_BYTES:,} bytes. Cut it to the region."
        )
    return b"".join(chunks)


def _bounded(rows: Iterable[Row], key: str, path: str) -> list[Row]:
    kept = list(islice(rows, MAX_STATION_ROWS + 1))
    if len(kept) > MAX_STATION_ROWS:
        raise InputError(
            f"{path_key(key)} is {path}, which has over {MAX_STATION_ROWS:,} rows. Cut it to the region."
        )
    return kept


def _from_text(text: str, path: str, section: ListKeys, key: str, names: Collection[str]) -> Sheet:
    lines = split_lines(text)
    try:
        dialect = sniff(lines, section, names)
        top = len(dialect.preamble)
        found = _bounded(records(lines[top:], dialect.separator), key, path)
    except csv.Error as error:
        raise InputError(
            f"{path} is not valid CSV: {error}. Look for a quote that is never closed."
        ) from None
    # Lists that were joined end to end repeat their header.
    found = [(start, cells) for start, cells in found if tuple(cells) != dialect.header]
    rows, numbers = [cells for _, cells in found], [top + start + 1 for start, _ in found]
    check_width(dialect, rows, key, path)
    for number, row in zip(numbers, rows, strict=True):
        _check_row(row, dialect, f"Line {number} of {path}")
    return Sheet(path, _with_units(dialect), rows, numbers, dialect=dialect)


def _with_units(dialect: Dialect) -> tuple[str, ...]:
    """The header, with what a row of units below it says in brackets."""
    above = [tuple(cells) for _, cells in records(dialect.preamble, dialect.separator)]
    if len(above) < 2 or above[-2] != dialect.header:
        return dialect.header
    units = zip_longest(dialect.header, above[-1][: dialect.width], fillvalue="")
    return tuple(f"{name} ({unit})" if name and unit else name for name, unit in units)


def _check_row(row: list[str], dialect: Dialect, where: str) -> None:
    if dialect.header and any(row[dialect.width :]):
        raise InputError(
            f"{where} has {len(row)} fields, but the header has {dialect.width}: {listed(row)}.\n"
            f"Put text that holds a {dialect.separator!r} in double quotes."
        )
    swallowed = (line for cell in row if "\n" in cell for line in cell.split("\n")[1:])
    if any(line.count(dialect.separator) >= max(2, dialect.width - 1) for line in swallowed):
        raise InputError(f"{where} opens a quote that takes in the rows below it. Close or remove the quote.")


def _from_workbook(path: str, section: ListKeys, key: str, names: Collection[str]) -> dict[str, Sheet]:
    as_csv = section.model_copy(update={"separator": ","})
    sheets = {}
    for name in [section.layer] if section.layer else sheet_names(path):
        lines = split_lines(_content(path, name, key).decode())
        dialect = sniff(lines, as_csv, names)
        top = len(dialect.preamble)
        found = _bounded(records(lines[top:], ","), key, path)
        rows, numbers = [cells for _, cells in found], [top + start + 1 for start, _ in found]
        sheets[name] = Sheet(path, _with_units(dialect), rows, numbers, dialect=dialect)
    return sheets


def _from_document(document: documents.Document, path: str, key: str) -> Sheet:
    items = _bounded(map(documents.flat, document.records), key, path)
    header = list(dict.fromkeys(name for item in items for name in item))
    rows = [[item.get(name, "") for name in header] for item in items]
    return Sheet(path, header, rows, range(1, len(rows) + 1), document.positions, document.crs)


def _from_map(path: str, section: ListKeys, key: str) -> Sheet:
    with vectors.open_layer(path, key, "Point", section.layer, section.encoding) as layer:
        features = (one for batch in layer.batches(layer.fields) for one in _features(*batch))
        found = _bounded(features, key, path)
    rows, positions = [row for row, _ in found], [position for _, position in found]
    return Sheet(path, layer.fields, rows, range(1, len(rows) + 1), positions, layer.crs)


def _features(fields: pa.RecordBatch, shapes: Any) -> Iterator[tuple[list[str], tuple[float, float]]]:
    columns = [[cell_text(value).strip() for value in column.to_pylist()] for column in fields.columns]
    # A plot drawn as a polygon stands at a point inside it. Unlike `get_x`, `bounds` takes empty shapes.
    with np.errstate(invalid="ignore"):
        places = shapely.bounds(shapely.point_on_surface(shapes))
    for index, (x, y, *_) in enumerate(places):
        yield [column[index] for column in columns], (x, y)
