"""The simulator's files, and the care that it replaces only its own."""

import json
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

_FIRST_MIDNIGHT = pd.Timestamp("2024-03-04", tz=TIMEZONE)
_MARKER = ".ocsd-simulated"
_OWN_FILES = ("city.toml", "stations.csv", "roads.geojson", "true_events.csv")
_DAILY_FILES = "traces/fleet-*"
_TRACES = pa.schema(
    [
        ("vehicle", pa.string()),
        ("time", pa.timestamp("s", tz="UTC")),
        ("lon", pa.float64()),
        ("lat", pa.float64()),
        ("occupied", pa.int8()),
    ]
)

_CITY_TOML = """\
# Made up: layout {layout}, {vehicles} vehicles, {days} days, a fix every {interval_s:g} s, seed {seed}.
name = {name}
simulated = true
timezone = "{timezone}"
bbox = {bbox}

[traces]
path = "{daily_files}.{format}"

[stations]
path = "stations.csv"

[roads]
path = "roads.geojson"

[plan]
new_stations = {new_stations}
new_points = {new_points}
"""


def claim(out: Path) -> None:
    """Clear an earlier simulation away. `city.toml`, the sign of a whole set, goes first and comes last."""
    taken = [path for pattern in (*_OWN_FILES, _DAILY_FILES) for path in sorted(out.glob(pattern))]
    if taken and not (out / _MARKER).exists():
        raise InputError(
            f"{taken[0]} exists, and the simulator didn't write it.\nMove it away, or use another --out."
        )
    try:
        (out / "traces").mkdir(parents=True, exist_ok=True)
        (out / _MARKER).write_text("`ocsd simulate` wrote this folder, and may replace its own files.\n")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"Can't write to {error.filename}: {error.strerror}.\nUse another --out.") from None
    for path in taken:
        path.unlink()


def write_config(out: Path, name: str, **values: object) -> None:
    quoted = json.dumps(name, ensure_ascii=False)
    text = _CITY_TOML.format(name=quoted, timezone=TIMEZONE, daily_files=_DAILY_FILES, **values)
    (out / "city.toml").write_text(text, encoding="utf-8")


def instants(at_s: ArrayLike) -> pa.Array:
    """Seconds from the first local midnight as time stamps, null where NaN."""
    epoch_s = np.round(np.asarray(at_s, dtype=float)) + _FIRST_MIDNIGHT.timestamp()
    return pa.array(epoch_s, from_pandas=True).cast(pa.int64()).cast(_TRACES.field("time").type)


def write_day(out: Path, day: int, batches: Iterable[list[pa.Array]], format: str) -> int:
    """Write one day's file from batches of its columns, and count the rows."""
    path = out / _DAILY_FILES.replace("*", f"{_FIRST_MIDNIGHT + pd.Timedelta(days=day):%Y-%m-%d}.{format}")
    tables = (pa.table(columns, schema=_TRACES) for columns in batches)
    return _write_csv(path, tables) if format == "csv" else _write_parquet(path, tables)


def _write_parquet(path: Path, tables: Iterable[pa.Table]) -> int:
    rows = 0
    with pq.ParquetWriter(path, _TRACES, compression="zstd", use_dictionary=["vehicle"]) as writer:
        for table in tables:
            writer.write_table(table)
            rows += len(table)
    return rows


def _write_csv(path: Path, tables: Iterable[pa.Table]) -> int:
    """In local time with no offset, as fleets export it."""
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    offset_s = int(_FIRST_MIDNIGHT.utcoffset().total_seconds())
    rows = 0
    with path.open("wb") as stream:
        stream.write(",".join(_TRACES.names).encode() + b"\n")
        for table in tables:
            local = pc.add(table["time"].cast(pa.int64()), offset_s).cast(pa.timestamp("s"))
            pyarrow.csv.write_csv(table.set_column(1, "time", local), stream, options)
            rows += len(table)
    return rows
