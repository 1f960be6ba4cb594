"""Larger and more awkward fleets, made from a simulated one, as Parquet."""

import shutil
from pathlib import Path

import duckdb

_READ = """read_csv(?, header = true, ignore_errors = true, auto_detect = false, columns = {
    vehicle: 'VARCHAR', time: 'TIMESTAMP', lon: 'DOUBLE', lat: 'DOUBLE', occupied: 'TINYINT'})"""


def copies(inputs: Path, folder: Path, times: int) -> Path:
    """Every vehicle several times over, each copy with an id of its own."""
    return _rewrite(
        inputs,
        folder,
        f"SELECT * EXCLUDE range REPLACE (vehicle || '-' || range AS vehicle) FROM {_READ}, range({times})",
    )


def with_default_id(inputs: Path, folder: Path) -> Path:
    """A fifth of the vehicles share one id. Their times are spread over the second, so few are duplicates."""
    vehicle = "CASE WHEN try_cast(vehicle[3:] AS INT) % 5 = 0 THEN '000000' ELSE vehicle END"
    time = "time + to_milliseconds(coalesce(try_cast(vehicle[3:] AS INT), 0))"
    return _rewrite(inputs, folder, f"SELECT * REPLACE ({vehicle} AS vehicle, {time} AS time) FROM {_READ}")


def _rewrite(inputs: Path, folder: Path, query: str) -> Path:
    city = folder / "city.toml"
    if not city.exists():
        (folder / "traces").mkdir(parents=True, exist_ok=True)
        for day in sorted((inputs / "traces").iterdir()):
            duckdb.sql(query, params=[str(day)]).write_parquet(str(folder / "traces" / f"{day.stem}.parquet"))
        for name in ("stations.csv", "roads.geojson"):
            shutil.copy(inputs / name, folder)
        city.write_text((inputs / "city.toml").read_text().replace("*.csv", "*.parquet"))
    return city
