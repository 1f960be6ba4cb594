"""Cars outside the fleet. They keep to one of today's stations, and come mostly by day."""

import random
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from ocsd_spark.simulate.charging.cars import Car, Fill
from ocsd_spark.simulate.clock import START_S, hour_of

# fmt: off
# By local hour: arrivals as a share of those in the busiest hour.
_ARRIVALS = (0.2, 0.12, 0.1, 0.1, 0.1, 0.15, 0.3, 0.5, 0.65, 0.75, 0.85, 0.95,
             1.0, 1.0, 0.95, 0.95, 1.0, 1.0, 0.9, 0.8, 0.65, 0.55, 0.4, 0.3)
# fmt: on
# Enough charges to know their mean length to about 1%.
_TRIAL_CHARGES = 500


class OtherCar(NamedTuple):
    arrived_s: int
    fill: Fill


def other_cars(load: float, car: type[Car], point_kw: float, seed: str) -> Iterator[OtherCar]:
    """Random arrivals without end, which keep `load` points busy on average."""
    if not load:
        return
    rng = random.Random(seed)

    def fill() -> Fill:
        return car(rng).fill(rng.uniform(0.1, 0.6), point_kw, rng)

    mean_charge_s = statistics.fmean(fill().charge_s for _ in range(_TRIAL_CHARGES))
    peak_per_s = load / mean_charge_s / statistics.fmean(_ARRIVALS)
    at_s = float(START_S)
    while True:
        at_s += rng.expovariate(peak_per_s)
        if rng.random() < _ARRIVALS[hour_of(at_s)]:
            yield OtherCar(round(at_s), fill())
