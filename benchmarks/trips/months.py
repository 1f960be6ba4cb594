"""Made-up trips of New York's number, in two of its layouts. They hold only the columns that OCSD reads."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

# By layout, the column that the floor shuffles by.
LAYOUTS = {"positions": "medallion", "zones": "PULocationID"}
# Each vehicle starts a trip about every 29 minutes.
_TRIPS_A_DAY, _VEHICLES = 666_667, 13_333
_WEST, _SOUTH, _SIDE_DEG, _ZONES_ACROSS = -74.1, 40.55, 0.4, 16
_KM_PER_DEGREE, _KM_PER_MILE = np.array([84.2, 111.2]), 1.609344
_ROWS_AT_ONCE = 1 << 20


def _trips(numbers: np.ndarray, layout: str) -> pa.Table:
    """Ends crowd about the middle of the city, and trips are about 5 km long."""
    random, count = np.random.default_rng(numbers[0]), len(numbers)
    corner = np.array([_WEST, _SOUTH])
    start = corner + _SIDE_DEG / 2 + random.normal(0, 0.04, (count, 2))
    end = start + random.normal(0, [0.025, 0.02], (count, 2))
    km = 1.3 * np.hypot(*((end - start) * _KM_PER_DEGREE).T) + 0.1
    trip_s = (60 + km * random.uniform(110, 170, count)).astype(np.int64)
    start_s = numbers * 86_400 // _TRIPS_A_DAY + random.integers(240, size=count)
    started = np.datetime64("2024-06-01", "us") + start_s.astype("timedelta64[s]")
    times = {"pickup_datetime": started, "dropoff_datetime": started + trip_s.astype("timedelta64[s]")}
    miles = (km / _KM_PER_MILE).round(2)
    if layout == "zones":
        squares = [((at - corner) // (_SIDE_DEG / _ZONES_ACROSS)).astype(np.int32) for at in (start, end)]
        origin, destination = (1 + square[:, 0] + _ZONES_ACROSS * square[:, 1] for square in squares)
        zones = {"PULocationID": origin, "DOLocationID": destination}
        return pa.table({**times, **zones, "trip_miles": miles, "trip_time": trip_s})
    medallions = pa.array([hashlib.md5(str(one).encode()).hexdigest() for one in range(_VEHICLES)])
    positions = {
        f"{name}_{axis}": at[:, place].round(6)
        for name, at in (("pickup", start), ("dropoff", end))
        for place, axis in enumerate(("longitude", "latitude"))
    }
    amounts = {"trip_time_in_secs": trip_s, "trip_distance": miles}
    return pa.table({"medallion": medallions.take(numbers % _VEHICLES), **times, **amounts, **positions})


def write_city(folder: Path, layout: str, trips: int) -> Path:
    """More trips are more days of the same fleet."""
    city = folder / "city.toml"
    if city.exists():
        return city
    folder.mkdir(parents=True, exist_ok=True)
    schema = _trips(np.arange(1), layout).schema
    with pq.ParquetWriter(folder / "trips.parquet", schema, compression="zstd") as writer:
        for first in range(0, trips, _ROWS_AT_ONCE):
            writer.write_table(_trips(np.arange(first, min(first + _ROWS_AT_ONCE, trips)), layout))
    lines = [
        'name = "month"',
        "simulated = true",
        'timezone = "America/New_York"',
        'trips.path = "trips.parquet"',
    ]
    lines.append(f"bbox = [{_WEST}, {_SOUTH}, {_WEST + _SIDE_DEG:.2f}, {_SOUTH + _SIDE_DEG:.2f}]")
    if layout == "zones":
        _write_zones(folder / "zones.geojson")
        lines.append('zones.path = "zones.geojson"')
    city.write_text("\n".join(lines) + "\n")
    return city


def _write_zones(path: Path) -> None:
    side_deg, features = _SIDE_DEG / _ZONES_ACROSS, []
    for number in range(_ZONES_ACROSS**2):
        row, col = divmod(number, _ZONES_ACROSS)
        west, south = _WEST + col * side_deg, _SOUTH + row * side_deg
        square = shapely.box(west, south, west + side_deg, south + side_deg)
        features.append(
            {
                "type": "Feature",
                "properties": {"LocationID": number + 1},
                "geometry": square.__geo_interface__,
            }
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
