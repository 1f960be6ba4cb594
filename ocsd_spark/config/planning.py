"""Keys that say what to plan, and how."""

from typing import Literal

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from ocsd_spark.config.section import Section


class Plan(Section):
    new_stations: NonNegativeInt | None = None
    """K, the number of new stations."""
    new_points: NonNegativeInt | None = None
    """M, the number of new points."""
    placement: Literal["joint", "exact", "lp-rounding", "time-varying", "top", "random"] = "joint"
    """How sites are chosen."""
    assignment: Literal["replay", "proportional", "rush-hour", "average", "random"] = "replay"
    """How points are shared."""
    policy: Literal["nearest", "soonest"] = "nearest"
    """Which station a driver takes in the replay."""
    theta_s: NonNegativeFloat = 300
    """`time-varying`: the seconds of seeking that a rise of 1 in mean utilisation is worth."""
    time_limit_s: PositiveFloat = 60
    """The longest that one search may run."""
    point_kw: PositiveFloat = 60
    """The power of one point, for each station's peak power."""
