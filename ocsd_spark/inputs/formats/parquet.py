"""The columns and a sample of a Parquet or GeoParquet file, on the driver."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from ocsd_spark.coordinates import WGS84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import cell_text, open_bytes
from ocsd_spark.inputs.formats.vectors import declared_crs

_SAMPLED_ROW_GROUPS = 8
_ROWS_PER_SAMPLED_ROW = 50


@dataclass(frozen=True)
class Footer:
    fields: tuple[pa.Field, ...]
    legacy_stamps: frozenset[str]
    """Columns in the old INT96 form, in which Spark, Hive and Impala store instants."""
    geometry: str | None
    """GeoParquet's main geometry column."""
    crs: str

    @property
    def header(self) -> list[str]:
        return [field.name for field in self.fields]


@contextmanager
def _opened(path: str) -> Iterator[pq.ParquetFile]:
    with open_bytes(path) as stream:
        try:
            yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        except pa.ArrowException as error:
            raise InputError(f"{path} is damaged: {error}\nExport or copy it again.") from None


def read_footer(path: str) -> tuple[Footer, int]:
    """And the number of rows."""
    with _opened(path) as file:
        geo = json.loads((file.metadata.metadata or {}).get(b"geo", b"{}"))
        geometry = geo.get("primary_column")
        crs = declared_crs(geo.get("columns", {}).get(geometry, {}).get("crs"), "traces")
        leaves = map(file.schema.column, range(len(file.schema)))
        legacy = frozenset(leaf.name for leaf in leaves if leaf.physical_type == "INT96")
        fields = tuple(pa.field(field.name, _stored_type(field.type)) for field in file.schema_arrow)
        return Footer(fields, legacy, geometry, crs), file.metadata.num_rows


def _stored_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else getattr(kind, "storage_type", kind)


def sample_rows(
    path: str, footer: Footer, wanted: int, places: Sequence[int] | None = None
) -> list[list[str]]:
    """About `wanted` rows as text, from several row groups. Columns outside `places` are left blank."""
    names = footer.header if places is None else [footer.header[at] for at in set(places)]
    rows: list[list[str]] = []
    with _opened(path) as file:
        count = min(_SAMPLED_ROW_GROUPS, file.num_row_groups, 1 + wanted // 100)
        for group in np.unique(np.linspace(0, file.num_row_groups - 1, count).astype(int)):
            each = max(1, wanted // count)
            batches = file.iter_batches(each * _ROWS_PER_SAMPLED_ROW, row_groups=[int(group)], columns=names)
            if (batch := next(batches, None)) is not None:
                batch = batch.take(np.arange(0, len(batch), max(1, len(batch) // each)))
                blank = [""] * len(batch)
                columns = [_texts(batch[name]) if name in names else blank for name in footer.header]
                rows += map(list, zip(*columns, strict=True))
    return rows


def _texts(column: Any) -> list[str]:
    column = getattr(column, "storage", column)
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        # Python's own types hold neither nanoseconds nor every year.
        column = column.cast(pa.timestamp(kind.unit) if pa.types.is_timestamp(kind) else kind).cast(
            pa.string()
        )
    values = column.to_pylist()
    if pa.types.is_struct(kind):
        return [f"POINT({one['x']} {one['y']})" if one and {"x", "y"} <= one.keys() else "" for one in values]
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        shapes = shapely.from_wkb(
            [one if one and one[0] < 2 else None for one in values], on_invalid="ignore"
        )
        values = [one if shape is None else shape.wkt for one, shape in zip(values, shapes, strict=True)]
    return [cell_text(value).strip() for value in values]


def crs_of(footer: Footer, position_at: int | None) -> str:
    """The declared system is that of the geometry, and says nothing of other columns."""
    return footer.crs if position_at is not None and footer.header[position_at] == footer.geometry else WGS84
