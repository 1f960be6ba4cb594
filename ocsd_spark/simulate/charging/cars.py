"""The cars that are driven. Their batteries owe nothing to the planner's model of one."""

import random
from typing import NamedTuple, Protocol


class Fill(NamedTuple):
    """One charge, from plugging in to leaving the point."""

    charge_s: int
    from_soc: float
    to_soc: float
    energy_kwh: float


class Car(Protocol):
    range_km: float

    def __init__(self, rng: random.Random) -> None: ...

    def fill(self, from_soc: float, point_kw: float, rng: random.Random) -> Fill: ...

    def usual_charge_s(self, point_kw: float) -> float:
        """What its driver adds for a point of this power, when comparing stations."""


class PaperCar:
    """The taxi of 2013, which charges until it is full, and equally slowly at every point."""

    BATTERY_KWH = 57
    FULL_CHARGE_S = 105 * 60

    def __init__(self, rng: random.Random) -> None:
        self.range_km = 200.0

    def fill(self, from_soc: float, point_kw: float, rng: random.Random) -> Fill:
        missing = 1 - from_soc
        charge_s = self.FULL_CHARGE_S * missing * rng.lognormvariate(0, 0.15)
        return Fill(round(charge_s), from_soc, 1.0, self.BATTERY_KWH * missing)

    def usual_charge_s(self, point_kw: float) -> float:
        return 0.0


class TodaysCar:
    """One model, as its brochure has it in the capitals. Each car has aged, and each driver has a style."""

    BATTERY_KWH = 64
    KWH_PER_100KM = 18
    MAX_KW = 140
    # The battery's controller cuts the power in steps: from and to a state of charge, a share of the peak.
    _STEPS = ((0.0, 0.1, 0.7), (0.1, 0.55, 1.0), (0.55, 0.7, 0.72), (0.7, 0.85, 0.5), (0.85, 1.0, 0.24))
    # The rest of a point's rated power is lost in the cable and the battery.
    _STORED_SHARE = 0.95
    _HANDSHAKE_S = 45
    _MEAN_LINGERING_S = 75

    def __init__(self, rng: random.Random) -> None:
        self._battery_kwh = self.BATTERY_KWH * rng.uniform(0.92, 1)
        self.range_km = 100 * self._battery_kwh / (self.KWH_PER_100KM * rng.lognormvariate(0, 0.07))

    def fill(self, from_soc: float, point_kw: float, rng: random.Random) -> Fill:
        to_soc = rng.uniform(0.75, 0.95)
        # A battery that is too cold or too hot takes less than its peak.
        peak_kw = self.MAX_KW * rng.uniform(0.8, 1)
        idle_s = self._HANDSHAKE_S + rng.expovariate(1 / self._MEAN_LINGERING_S)
        charge_s = self._flowing_s(from_soc, to_soc, peak_kw, point_kw) + idle_s
        return Fill(round(charge_s), from_soc, to_soc, self._battery_kwh * (to_soc - from_soc))

    def usual_charge_s(self, point_kw: float) -> float:
        return self._flowing_s(0.2, 0.85, self.MAX_KW, point_kw)

    def _flowing_s(self, from_soc: float, to_soc: float, peak_kw: float, point_kw: float) -> float:
        hours = 0.0
        for low, high, share in self._STEPS:
            kwh = self._battery_kwh * max(min(high, to_soc) - max(low, from_soc), 0)
            hours += kwh / min(peak_kw * share, point_kw * self._STORED_SHARE)
        return 3600 * hours


CARS: dict[str, type[Car]] = {"paper": PaperCar, "today": TodaysCar}
