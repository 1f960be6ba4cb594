"""The thresholds of cleaning, gridding and finding demand."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ocsd_spark.config.section import Section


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


class Demand(Section):
    source: Literal["stays", "battery"] | None = None
    """`stays` finds real charges, and `battery` simulates them. Left out, `stays` if there are stations."""
    growth: float = Field(1, gt=0, le=100)
    """The fleet to plan for, as a multiple of the observed one."""
    min_charge_s: PositiveFloat = 1800
    """The shortest stay that is a charge."""
    max_charge_s: PositiveFloat = 9000
    """The longest stay that is a charge."""
    station_radius_m: PositiveFloat = 200
    """A charge is this near to a station."""
    stay_radius_m: PositiveFloat = 100
    """A stay keeps within about this distance."""
    drive_kmh: PositiveFloat = 25
    """The speed assumed for the drive that ends a silence."""
    rank_radius_m: NonNegativeFloat = 500
    """A pick-up this near, within `rank_within_s` of a stay, makes it a taxi rank. 0 turns the rule off."""
    rank_within_s: NonNegativeFloat = 600
    """See `rank_radius_m`."""
    max_seeking_s: PositiveFloat = 3600
    """An earlier drop-off doesn't start the search for a charger."""
    estimated_seeking_s: NonNegativeFloat = 240
    """With no usable drop-off, the search starts this long before arrival."""
    range_km: PositiveFloat = 200
    """How far a full battery goes."""
    reserve: float = Field(0.2, ge=0, lt=1)
    """`battery`: the share of charge at which a driver looks for a station."""
    full_charge_s: PositiveFloat = 6300
    """`battery`: the time from empty to full."""

    @model_validator(mode="after")
    def _charge_limits_are_ordered(self) -> Self:
        if self.min_charge_s > self.max_charge_s:
            raise ValueError("min_charge_s is above max_charge_s; swap them")
        return self
