"""Made-up trips of New York's number, in two of its layouts. They hold only the columns that OCSD reads."""

import json
from pathlib import Path

import duckdb
import shapely

TRIPS_A_DAY = 666_667
_VEHICLES = 13_333
_WEST, _SOUTH, _SIDE_DEG, _ZONES_ACROSS = -74.1, 40.55, 0.4, 16
# Uniform from 0 to 1, and near enough to normal, from the trip's number and a salt.
_MACROS = """
    CREATE MACRO uniform(trip, salt) AS hash(trip * 32 + salt) / 18446744073709551616.0;
    CREATE MACRO normal(trip, salt) AS
        2 * (uniform(trip, salt) + uniform(trip, salt + 1) + uniform(trip, salt + 2)) - 3
"""
# Each vehicle starts a trip about every 29 minutes. Ends crowd about a middle, and trips are about 4 km long.
_TRIPS = f"""
    WITH starts AS (
        SELECT range AS trip, range * 86400 // {TRIPS_A_DAY} + (uniform(range, 0) * 240)::INT AS start_s,
            {_WEST + _SIDE_DEG / 2} + 0.04 * normal(range, 1) AS x,
            {_SOUTH + _SIDE_DEG / 2} + 0.04 * normal(range, 4) AS y,
            0.025 * normal(range, 7) AS east, 0.02 * normal(range, 10) AS north
        FROM range(?)
    ), measured AS (
        SELECT *, 1.3 * sqrt((east * 84.2) ** 2 + (north * 111.2) ** 2) + 0.1 AS km FROM starts
    )
    SELECT trip, TIMESTAMP '2024-06-01' + to_seconds(start_s) AS pickup_datetime,
        (60 + km * (110 + 60 * uniform(trip, 13)))::BIGINT AS trip_s,
        pickup_datetime + to_seconds(trip_s) AS dropoff_datetime, round(km / 1.609344, 2) AS miles,
        round(x, 6) AS x0, round(y, 6) AS y0, round(x + east, 6) AS x1, round(y + north, 6) AS y1
    FROM measured
"""


def _zone(x: str, y: str) -> str:
    side_deg = _SIDE_DEG / _ZONES_ACROSS
    col, row = f"floor(({x} - {_WEST}) / {side_deg})", f"floor(({y} - {_SOUTH}) / {side_deg})"
    return f"(1 + {col} + {_ZONES_ACROSS} * {row})::INT"


# By layout: its columns, and the one that the floor shuffles by.
LAYOUTS = {
    "positions": (
        f"""upper(md5((trip % {_VEHICLES})::VARCHAR)) AS medallion, pickup_datetime, dropoff_datetime,
        trip_s AS trip_time_in_secs, miles AS trip_distance, x0 AS pickup_longitude, y0 AS pickup_latitude,
        x1 AS dropoff_longitude, y1 AS dropoff_latitude""",
        "medallion",
    ),
    "zones": (
        f"""pickup_datetime, dropoff_datetime, {_zone("x0", "y0")} AS PULocationID,
        {_zone("x1", "y1")} AS DOLocationID, miles AS trip_miles, trip_s AS trip_time""",
        "PULocationID",
    ),
}


def write_city(folder: Path, layout: str, trips: int) -> Path:
    """More trips are more days of the same fleet."""
    city = folder / "city.toml"
    if city.exists():
        return city
    folder.mkdir(parents=True, exist_ok=True)
    with duckdb.connect() as database:
        database.execute(_MACROS)
        rows = database.sql(f"SELECT {LAYOUTS[layout][0]} FROM ({_TRIPS.replace('?', str(trips))})")
        rows.write_parquet(str(folder / "trips.parquet"), compression="zstd", row_group_size=1 << 20)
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
