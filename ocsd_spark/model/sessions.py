"""A log of charging sessions, once it is read and matched to today's stations."""

import pyarrow as pa
from pydantic import BaseModel, ConfigDict

_TIME = pa.timestamp("us", tz="UTC")

# sessions.parquet: the usable sessions at listed stations, in order of their start.
SESSIONS = pa.schema(
    [("station_id", pa.string()), ("started_at", _TIME), ("ended_at", _TIME), ("kwh", pa.float64())]
)


class SessionCounts(BaseModel):
    """What became of a log's rows. `kept` and all of `dropped` add up to `read`."""

    model_config = ConfigDict(frozen=True)

    read: int
    kept: int
    dropped: dict[str, int]
    """By reason, such as `unknown_station`, `no_end` or `end_before_start`."""
    overlapping: int
    """Kept sessions that began while every listed point of their station was taken."""
    without_energy: int
    stations: int
    """The listed stations that have a session."""
    unknown_stations: int
