"""Keys that say how charging demand is found, and what the fleet drives."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, ValidationInfo, field_validator, model_validator

from ocsd_spark.config.section import Section
from ocsd_spark.curves import DEFAULT_CURVE, Curve, check_curve

# Wider than any car, van or bus needs. A value outside is in another unit.
_PLAUSIBLE = {
    "battery_kwh": (1, 2000, "kWh, not Wh"),
    "kwh_per_100km": (2, 300, "kWh for 100 km: 170 Wh/km and 0.17 kWh/km are both 17"),
    "max_kw": (1, 2000, "kW, not watts"),
}


class Demand(Section):
    source: Literal["stays", "battery"] | None = None
    """`stays` finds real charges, and `battery` simulates them. Left out, `stays` if there are stations."""
    growth: float = Field(1, gt=0, le=100)
    """The fleet to plan for, as a multiple of the observed one."""
    waits: Literal["recovered", "none"] = "recovered"
    """`recovered` splits each stay into a wait and a charge. `none` takes all of it as the charge."""
    min_charge_s: PositiveFloat = 1800
    """The shortest charge. Left out, where a station's power is known: the time for a fifth of the battery,
    and at least 300."""
    max_charge_s: PositiveFloat = 9000
    """The longest charge. Left out, where a station's power is known: 1.5 full charges, and at least
    9000."""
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
    """How far a full battery goes. Left out, where there is a `[vehicle]` or any power: that car's range."""
    reserve: float = Field(0.2, ge=0, lt=1)
    """`battery`: the share of charge at which a driver looks for a station."""
    full_charge_s: PositiveFloat = 6300
    """`battery`: the time from empty to full, where there is no `[vehicle]` and no power."""

    @model_validator(mode="after")
    def _charge_limits_are_ordered(self) -> Self:
        if self.min_charge_s > self.max_charge_s:
            raise ValueError("min_charge_s is above max_charge_s; lower the one, or raise the other")
        return self


class Vehicle(Section):
    battery_kwh: PositiveFloat = 60
    """What a full battery holds."""
    kwh_per_100km: PositiveFloat = 17
    """What driving takes."""
    max_kw: PositiveFloat = 130
    """The most power that the car takes."""
    curve: Curve = DEFAULT_CURVE
    """Pairs of a state of charge and the share of `max_kw` that the car takes there, both from 0 to 1."""
    charge_to: float = Field(0.8, gt=0, le=1)
    """A modelled charge ends at this state of charge."""
    charge_below: float = Field(0.5, ge=0, le=1)
    """Below this state of charge, a modelled driver uses any pause that is long enough."""
    home_share: float = Field(0.0, ge=0, le=1)
    """The share of the fleet that leaves every long rest full."""

    @field_validator(*_PLAUSIBLE)
    @classmethod
    def _unit_is_right(cls, value: float, info: ValidationInfo) -> float:
        lowest, highest, unit = _PLAUSIBLE[info.field_name or ""]
        if not lowest <= value <= highest:
            raise ValueError(f"no vehicle's lies outside {lowest} to {highest:,}; give it in {unit}")
        return value

    @field_validator("curve")
    @classmethod
    def _curve_is_sound(cls, curve: Curve) -> Curve:
        return check_curve(curve)
