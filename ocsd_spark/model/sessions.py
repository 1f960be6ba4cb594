"""A log of charging sessions, once it is read and matched to today's stations."""

import pyarrow as pa

_TIME = pa.timestamp("us", tz="UTC")

# sessions.parquet: the usable sessions at listed stations, in order of their start.
SESSIONS = pa.schema(
    [("station_id", pa.string()), ("started_at", _TIME), ("ended_at", _TIME), ("kwh", pa.float64())]
)
