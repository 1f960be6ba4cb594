"""A trip record as the readers hand it to the stages, and what becomes of it."""

from typing import Literal

import pyarrow as pa

# On Spark: one row per data row of the user's files. A field that is missing or can't be parsed is null.
ROW_TYPES = {
    "vehicle": "string",
    "trip_id": "string",
    "started_at": "timestamp",
    "ended_at": "timestamp",
    "duration_s": "double",
    "from_lon": "double",
    "from_lat": "double",
    "to_lon": "double",
    "to_lat": "double",
    "from_zone": "string",
    "to_zone": "string",
    "distance_m": "double",
}

# The prefixes of the columns of a trip's two ends.
ENDS = ("from_", "to_")

# A row is dropped for the first of these that fits.
DROP_REASONS = (
    "unreadable",
    "no_end",
    "unknown_zone",
    "bad_position",
    "ends_before_start",
    "no_duration",
    "too_long",
    "impossible_speed",
    "duplicate",
)

Ends = Literal["positions", "polyline", "zones", "centroids"]
"""What places a trip's ends. `centroids` are positions that are only a few points, with no zones given."""

# How much longer than the straight line a drive through a city is.
DETOUR = 1.3

# map_zones.parquet, for the map: the simplified rings of the zones in the study area.
MAP_ZONES = pa.schema([("lon", pa.list_(pa.float64())), ("lat", pa.list_(pa.float64()))])
