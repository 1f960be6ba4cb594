"""The thresholds of cleaning and gridding."""

from typing import Literal

from pydantic import Field, PositiveFloat

from ocsd_spark.config.demand import Demand
from ocsd_spark.config.section import Section

__all__ = ["Cleaning", "Demand", "Gridding"]


class Cleaning(Section):
    jump_m: PositiveFloat = 500
    """A step is impossible when it is longer than this, and faster than `jump_kmh`."""
    jump_kmh: PositiveFloat = 200
    """See `jump_m`."""
    silence_s: PositiveFloat = 300
    """A longer gap between two fixes is a silence."""
    covered_day_share: float = Field(0.2, ge=0, le=1)
    """A local day counts when it has this share of a usual day's fixes."""
    max_unusable_share: float = Field(0.5, ge=0, le=1)
    """Stop when a larger share of the rows is unreadable or has a bad position."""


class Gridding(Section):
    side_deg: PositiveFloat = 0.01
    """The side of a cell. 0.01 is about 1 km."""
    min_speed_kmh: PositiveFloat = 4
    """A visit that is slower than crossing the cell at this speed isn't traffic."""
    snap_cells: int = Field(2, ge=0)
    """A station or event this many cells from the GSCC, or fewer, moves into it for planning."""
    engine: Literal["sedona", "arithmetic"] = "sedona"
    """`arithmetic` gives each fix the same cell as Sedona's spatial join does, without the join."""
    travel: Literal["fitted", "transitions"] | None = None
    """`fitted` fits travel times to the trips, and `transitions` takes the paper's shortest paths. Left out,
    `fitted` from 1,000 trips on."""
