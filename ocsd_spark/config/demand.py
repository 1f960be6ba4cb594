"""Keys that say how charging demand is found, and what the fleet drives."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ocsd_spark.config.section import Section


class Demand(Section):
    source: Literal["stays", "battery"] | None = None
    """`stays` finds real charges, and `battery` simulates them. Left out, `stays` if there are stations."""
    growth: float = Field(1, gt=0, le=100)
    """The fleet to plan for, as a multiple of the observed one."""
    waits: Literal["recovered", "none"] = "recovered"
    """`recovered` splits each stay into a wait and a charge. `none` takes all of it as the charge."""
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


class Vehicle(Section):
    battery_kwh: PositiveFloat = 60
    """What a full battery holds."""
    kwh_per_100km: PositiveFloat = 17
    """What driving takes."""
    max_kw: PositiveFloat = 130
    """The most power that the car takes."""
    charge_to: float = Field(0.8, gt=0, le=1)
    """A modelled charge ends at this state of charge."""
    charge_below: float = Field(0.5, ge=0, le=1)
    """Below this state of charge, a modelled driver uses any pause that is long enough."""
    home_share: float = Field(0.0, ge=0, le=1)
    """The share of the fleet that leaves every long rest full."""
