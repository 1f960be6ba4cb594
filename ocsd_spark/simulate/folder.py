"""The simulator's files, and the care that it replaces only its own."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from ocsd_spark.errors import InputError
from ocsd_spark.simulate.layouts import TIMEZONE

FIRST_MIDNIGHT = pd.Timestamp("2024-03-04", tz=TIMEZONE)
_MARKER = ".ocsd-simulated"
_OWN_FILES = (
    *("city.toml", "stations.csv", "sessions.csv", "roads.geojson", "traces/fleet-*", "trips/fares-*"),
    *("true_events.csv", "true_stations.csv", "true_stops.csv", "true_other_cars.csv"),
)
_TELEMATICS = ["soc", "charging"]
_TRACES = pa.schema(
    [
        ("vehicle", pa.string()),
        ("time", pa.timestamp("s", tz="UTC")),
        ("lon", pa.float64()),
        ("lat", pa.float64()),
        ("occupied", pa.int8()),
        ("soc", pa.int8()),
        ("charging", pa.int8()),
    ]
)


def daily_files(format: str) -> str:
    """A glob, with the date left open."""
    return "trips/fares-*.csv" if format == "trips" else f"traces/fleet-*.{format}"


def claim(out: Path) -> None:
    """Clear an earlier simulation away. `city.toml`, the sign of a whole set, goes first and comes last."""
    taken = [path for pattern in _OWN_FILES for path in sorted(out.glob(pattern))]
    if taken and not (out / _MARKER).exists():
        raise InputError(
            f"{taken[0]} exists, and the simulator didn't write it.\nMove it away, or use another --out."
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / _MARKER).write_text("`ocsd simulate` wrote this folder, and may replace its own files.\n")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"Can't write to {error.filename}: {error.strerror}.\nUse another --out.") from None
    for path in taken:
        path.unlink()


def instants(at_s: ArrayLike) -> pa.Array:
    """Seconds from the first local midnight as time stamps, null where NaN."""
    epoch_s = np.round(np.asarray(at_s, dtype=float)) + FIRST_MIDNIGHT.timestamp()
    return pa.array(epoch_s, from_pandas=True).cast(pa.int64()).cast(_TRACES.field("time").type)


def write_trips(out: Path, day: int, trips: pd.DataFrame) -> int:
    trips.to_csv(_daily_file(out, day, "trips"), index=False, date_format="%Y-%m-%d %H:%M:%S")
    return len(trips)


def write_traces(
    out: Path, day: int, batches: Iterable[list[pa.Array]], format: str, telematics: bool
) -> int:
    """Write one day's file from batches of its columns, and count the rows."""
    schema = pa.schema([field for field in _TRACES if telematics or field.name not in _TELEMATICS])
    tables = (pa.table(columns, schema=_TRACES).select(schema.names) for columns in batches)
    write = _write_csv if format == "csv" else _write_parquet
    return write(_daily_file(out, day, format), schema, tables)


def _daily_file(out: Path, day: int, format: str) -> Path:
    path = out / daily_files(format).replace("*", f"{FIRST_MIDNIGHT + pd.Timedelta(days=day):%Y-%m-%d}")
    try:
        path.parent.mkdir(exist_ok=True)
    except FileExistsError:
        raise InputError(f"{path.parent} is a file.\nMove it away, or use another --out.") from None
    return path


def _write_parquet(path: Path, schema: pa.Schema, tables: Iterable[pa.Table]) -> int:
    rows = 0
    with pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=["vehicle"]) as writer:
        for table in tables:
            writer.write_table(table)
            rows += len(table)
    return rows


def _write_csv(path: Path, schema: pa.Schema, tables: Iterable[pa.Table]) -> int:
    """In local time with no offset, as fleets export it."""
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    offset_s = int(FIRST_MIDNIGHT.utcoffset().total_seconds())
    rows = 0
    with path.open("wb") as stream:
        stream.write(",".join(schema.names).encode() + b"\n")
        for table in tables:
            local = pc.add(table["time"].cast(pa.int64()), offset_s).cast(pa.timestamp("s"))
            pyarrow.csv.write_csv(table.set_column(1, "time", local), stream, options)
            rows += len(table)
    return rows
