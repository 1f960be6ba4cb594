"""The car and the power of today's points: the limits on a charge, and each charge's energy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ocsd_spark.config import City
from ocsd_spark.config.demand import Demand, Vehicle
from ocsd_spark.demand.seconds import Floats
from ocsd_spark.errors import InputError
from ocsd_spark.model.energy import Car
from ocsd_spark.model.wording import percent

# No charge is shorter than this, whatever the power.
BRIEFEST_CHARGE_S = 300.0
# Nobody drives to a charger for less of the battery than this.
LEAST_GAIN = 0.05
# The shortest charge adds a fifth of the battery, where the curve is at its fastest.
_FIFTH = (0.2, 0.4)
_LONGEST_IN_FULL_CHARGES = 1.5
# A household socket. No point gives less.
_LEAST_KW = 2.0
# With fewer charges, their lengths don't show the power.
_ENOUGH_CHARGES = 10


@dataclass(frozen=True)
class Power:
    """Where power plays a part. A usual charge runs from `reserve` to `charge_to`."""

    car: Car
    reserve: float
    charge_to: float
    usual_kw: float
    """Of today's points as a whole. Modelled charges are timed at it."""

    def usual_charge_s(self, point_kw: Floats | float) -> Floats:
        return self.car.charge_s(self.reserve, self.charge_to, point_kw)


def power_of(city: City, stations: pd.DataFrame) -> Power | None:
    """None with no `[vehicle]`, no `[[chargers]]` and no power in the list."""
    listed = stations.dropna(subset="kw")
    if city.vehicle is None and not city.chargers and listed.empty:
        return None
    vehicle = city.vehicle or Vehicle()
    if vehicle.charge_to < city.demand.reserve + LEAST_GAIN:
        raise InputError(
            f"vehicle.charge_to is {vehicle.charge_to:g} and demand.reserve is {city.demand.reserve:g}, so a "
            f"charge would add under {percent(LEAST_GAIN)} of the battery.\nMove them apart."
        )
    usual_kw = city.plan.point_kw
    if len(listed):
        # Half of the installed kW is at this power or more. Many slow points that taxis shun don't set it.
        installed_kw = listed["kw"] * np.maximum(listed["points"], 1)
        usual_kw = float(np.quantile(listed["kw"], 0.5, weights=installed_kw, method="inverted_cdf"))
    car = Car(vehicle.battery_kwh, vehicle.max_kw, vehicle.curve)
    return Power(car, city.demand.reserve, vehicle.charge_to, usual_kw)


def is_point_kw_given(city: City) -> bool:
    return "point_kw" in city.plan.model_fields_set


def known_kw(city: City, stations: pd.DataFrame, power: Power | None) -> Floats:
    """Each station's power as the list or `plan.point_kw` gives it, and NaN where neither does."""
    if power and is_point_kw_given(city):
        return np.asarray(stations["kw"].fillna(city.plan.point_kw), float)
    return np.asarray(stations["kw"], float)


def range_km(city: City, power: Power | None) -> float:
    if power is None or "range_km" in city.demand.model_fields_set:
        return city.demand.range_km
    vehicle = city.vehicle or Vehicle()
    return 100 * vehicle.battery_kwh / vehicle.kwh_per_100km


def charge_limits_s(demand: Demand, power: Power | None, point_kw: Floats) -> tuple[Floats, Floats]:
    """The shortest and the longest charge at each power, which is NaN where it isn't known."""
    shortest_s, longest_s = (np.full(len(point_kw), s) for s in (demand.min_charge_s, demand.max_charge_s))
    if power is None:
        return shortest_s, longest_s
    is_known, given = ~np.isnan(point_kw), demand.model_fields_set
    if "max_charge_s" not in given:
        full_s = power.car.charge_s(0, 1, point_kw[is_known])
        longest_s[is_known] = np.maximum(_LONGEST_IN_FULL_CHARGES * full_s, demand.max_charge_s)
    if "min_charge_s" not in given:
        shortest_s[is_known] = np.maximum(power.car.charge_s(*_FIFTH, point_kw[is_known]), BRIEFEST_CHARGE_S)
        # A longest charge that the user set may lie below a slow point's shortest.
        shortest_s = np.where(shortest_s < longest_s, shortest_s, demand.min_charge_s)
    return shortest_s, longest_s


def implied_kw(charges: pd.DataFrame, power: Power) -> float | None:
    """The power at which these charges would take as long as they did, to a whole kW.

    One whose states of charge aren't known is taken for a usual charge. None where there are too few.
    """
    if len(charges) < _ENOUGH_CHARGES:
        return None
    if (has_energy := charges["from_soc"].notna()).sum() >= _ENOUGH_CHARGES:
        charges = charges[has_energy]
    from_soc, to_soc = charges["from_soc"].fillna(power.reserve), charges["to_soc"].fillna(power.charge_to)

    def excess_s(point_kw: float) -> float:
        return float(np.median(power.car.charge_s(from_soc, to_soc, point_kw) - charges["charge_s"]))

    if excess_s(power.car.max_kw) >= 0:
        return power.car.max_kw
    if excess_s(_LEAST_KW) <= 0:
        return _LEAST_KW
    return float(round(brentq(excess_s, _LEAST_KW, power.car.max_kw, xtol=0.1)))


def with_measured_energy(charges: pd.DataFrame, power: Power | None) -> pd.DataFrame:
    """Adds `energy_kwh` and `energy_from`, from the states of charge or else the log's `kwh`.

    Logged energy is placed in the battery as a usual charge is, and gives the states of charge.
    """
    battery_kwh = power.car.battery_kwh if power else Vehicle().battery_kwh
    gain = charges["to_soc"] - charges["from_soc"]
    has_soc, has_kwh = gain > 0, charges["kwh"].notna()
    from_soc, to_soc = charges["from_soc"].where(has_soc), charges["to_soc"].where(has_soc)
    if power:
        logged_gain = np.minimum(charges["kwh"] / battery_kwh, 1.0)
        logged_from = np.maximum(power.charge_to - logged_gain, np.minimum(power.reserve, 1 - logged_gain))
        from_soc, to_soc = from_soc.fillna(logged_from), to_soc.fillna(logged_from + logged_gain)
    return charges.assign(
        from_soc=from_soc,
        to_soc=to_soc,
        energy_kwh=(gain * battery_kwh).where(has_soc, charges["kwh"]),
        energy_from=np.select([has_soc, has_kwh], ["soc", "log"], "none"),
    )


def with_energy_from_length(charges: pd.DataFrame, power: Power) -> pd.DataFrame:
    """Fills in the charges whose energy wasn't measured, from `charge_s` at `kw`.

    A short charge ends where a usual one does. A longer one starts at the reserve, and runs on toward full.
    """
    is_unknown = charges["energy_kwh"].isna()
    charge_s, point_kw = (charges.loc[is_unknown, name].to_numpy(float) for name in ("charge_s", "kw"))
    car, filled = power.car, charges.copy()
    from_soc = np.maximum(car.soc_after(power.charge_to, -charge_s, point_kw), power.reserve)
    to_soc = car.soc_after(from_soc, charge_s, point_kw)
    filled.loc[is_unknown, "from_soc"] = from_soc
    filled.loc[is_unknown, "to_soc"] = to_soc
    filled.loc[is_unknown, "energy_kwh"] = (to_soc - from_soc) * car.battery_kwh
    filled.loc[is_unknown, "energy_from"] = "length"
    return filled
