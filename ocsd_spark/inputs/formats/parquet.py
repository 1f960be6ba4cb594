"""The columns and a sample of a Parquet or GeoParquet file, on the driver."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import cell_text, open_bytes
from ocsd_spark.inputs.formats.vectors import declared_crs

_SAMPLED_ROW_GROUPS = 8
_ROWS_PER_SAMPLED_ROW = 50
# Rows are sampled in runs, in which a vehicle's steps can be followed.
_RUN_ROWS = 50
_SPARK_CODECS = {"UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD"}


class Leaf(NamedTuple):
    """A column, or a field within one."""

    path: tuple[str, ...]
    kind: pa.DataType

    @property
    def name(self) -> str:
        return ".".join(self.path)


@dataclass(frozen=True)
class Footer:
    leaves: tuple[Leaf, ...]
    legacy_stamps: frozenset[str]
    """Columns in the old INT96 form, which doesn't say whether it holds instants or local times."""
    beyond_spark: frozenset[str]
    """Columns that are encoded or packed in a way that Spark's reader fails on."""
    geometry: str | None
    """GeoParquet's main geometry column."""
    crs: str

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(leaf.name for leaf in self.leaves)

    def needs_rewrite(self, places: Collection[int]) -> bool:
        return any(self.leaves[at].path[0] in self.beyond_spark for at in places)


@contextmanager
def _opened(path: str) -> Iterator[pq.ParquetFile]:
    with open_bytes(path) as stream:
        try:
            yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        except pa.ArrowException as error:
            raise InputError(f"{path} is damaged: {error}\nExport or copy it again.") from None


def read_footer(path: str, key: str) -> tuple[Footer, int]:
    """And the number of rows."""
    with _opened(path) as file:
        geo = json.loads((file.metadata.metadata or {}).get(b"geo", b"{}"))
        geometry = geo.get("primary_column")
        crs = declared_crs(geo.get("columns", {}).get(geometry, {}).get("crs"), key)
        stored = map(file.schema.column, range(len(file.schema)))
        legacy = frozenset(one.path for one in stored if one.physical_type == "INT96")
        leaves = tuple(leaf for field in file.schema_arrow for leaf in _leaves((field.name,), field.type))
        return Footer(leaves, legacy, _beyond_spark(file), geometry, crs), file.metadata.num_rows


def _leaves(path: tuple[str, ...], kind: pa.DataType) -> Iterator[Leaf]:
    kind = kind.value_type if pa.types.is_dictionary(kind) else getattr(kind, "storage_type", kind)
    if pa.types.is_struct(kind) and not is_point(kind):
        for field in kind:
            yield from _leaves((*path, field.name), field.type)
    else:
        yield Leaf(path, kind)


def is_point(kind: pa.DataType) -> bool:
    """As GeoArrow stores one."""
    return bool(pa.types.is_struct(kind)) and {"x", "y"} <= {field.name for field in kind} <= set("xyzm")


def _beyond_spark(file: pq.ParquetFile) -> frozenset[str]:
    # DuckDB's delta encoding uses widths that Java's reader refuses.
    is_duckdb = "DuckDB" in (file.metadata.created_by or "")
    failing = {"BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED"} if is_duckdb else {"BYTE_STREAM_SPLIT"}
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    paths = {
        one.path_in_schema + "."
        for one in chunks
        if one.compression not in _SPARK_CODECS or failing.intersection(one.encodings)
    }
    return frozenset(
        name for name in file.schema_arrow.names if any(path.startswith(f"{name}.") for path in paths)
    )


def rewrite(path: str, footer: Footer, places: Collection[int], output: BinaryIO) -> None:
    """Write these columns again, with their types, in the plainest encodings. INT96 becomes nanoseconds."""
    writer = None
    for batch in _batches(path, sorted({footer.leaves[at].path[0] for at in places})):
        writer = writer or pq.ParquetWriter(output, batch.schema)
        writer.write_batch(batch)
    if writer:
        writer.close()


def _batches(path: str, names: list[str]) -> Iterator[pa.RecordBatch]:
    """A generator, so that a full disk is not taken for a fault of the file being read."""
    with _opened(path) as file:
        yield from file.iter_batches(1 << 18, columns=names)


def first_rows(path: str, footer: Footer, wanted: int) -> list[list[str]]:
    with _opened(path) as file:
        batch = next(file.iter_batches(wanted), None)
        return [] if batch is None else _rows(batch, footer)


def sample_rows(path: str, footer: Footer, wanted: int) -> list[list[str]]:
    """About `wanted` rows as text, in runs from several row groups."""
    rows: list[list[str]] = []
    with _opened(path) as file:
        count = min(_SAMPLED_ROW_GROUPS, file.num_row_groups, 1 + wanted // 100)
        each = max(_RUN_ROWS, wanted // count)
        for group in np.unique(np.linspace(0, file.num_row_groups - 1, count).astype(int)):
            batches = file.iter_batches(each * _ROWS_PER_SAMPLED_ROW, row_groups=[int(group)])
            if (batch := next(batches, None)) is not None:
                for start in range(0, len(batch), _RUN_ROWS * max(1, len(batch) // each)):
                    rows += _rows(batch.slice(start, _RUN_ROWS), footer)
    return rows


def _rows(batch: pa.RecordBatch, footer: Footer) -> list[list[str]]:
    columns = []
    for leaf in footer.leaves:
        column = batch.column(batch.schema.names.index(leaf.path[0]))
        for name in leaf.path[1:]:
            column = getattr(column, "storage", column)
            column = column.flatten()[column.type.get_field_index(name)]
        columns.append(_texts(getattr(column, "storage", column)))
    return list(map(list, zip(*columns, strict=True)))


def _texts(column: Any) -> list[str]:
    kind = column.type
    # Python's own types hold neither nanoseconds nor every year.
    if pa.types.is_timestamp(kind):
        zone = "Z" if kind.tz else ""
        clocks = column.cast(pa.timestamp(kind.unit)).cast(pa.string()).to_pylist()
        return [clock + zone if clock else "" for clock in clocks]
    if pa.types.is_time(kind):
        column = column.cast(pa.string())
    if is_point(kind):
        return [f"POINT({one['x']} {one['y']})" if one else "" for one in column.to_pylist()]
    return list(map(_text, column.to_pylist()))


def _text(value: object) -> str:
    if isinstance(value, list):
        return json.dumps(value, default=str)
    # WKB starts with its byte order, which no text does.
    if isinstance(value, bytes) and value[:1] in (b"\0", b"\1"):
        return value.hex()
    return cell_text(value).strip()
