"""A vehicle's fares, ranks, meals, shifts and charges. Times are seconds from the first local midnight."""

import math
import random
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ocsd_spark.simulate.town import CHOICES, Choices, Town

HOUR_S = 3600
DAY_S = 24 * HOUR_S
RANGE_KM = 200
_FULL_CHARGE_S = 105 * 60
# Inside the 30-150 min that make a charge, by more than a tracker's interval.
_CHARGE_LIMITS_S = (35 * 60, 140 * 60)
# Further than this from a station, a driver takes another fare and hopes that it leads back.
_MAX_SEEKING_S = 55 * 60
_PACE_SPREAD = 0.18

# fmt: off
# By local hour: how much longer a drive takes, and the chance of finding a passenger on one cruise.
_SLOWNESS = (0.88, 0.85, 0.85, 0.85, 0.85, 0.88, 0.95, 1.25, 1.4, 1.2, 1.05, 1.05,
             1.0, 1.0, 1.05, 1.05, 1.15, 1.35, 1.4, 1.2, 1.05, 1.0, 0.95, 0.9)
_BUSYNESS = (0.55, 0.45, 0.3, 0.25, 0.25, 0.3, 0.5, 0.85, 0.95, 0.85, 0.7, 0.65,
             0.6, 0.65, 0.7, 0.7, 0.75, 0.9, 0.95, 0.9, 0.85, 0.9, 0.85, 0.7)
# In the lulls before a change of shift and at noon, drivers top up a battery with this much to spare.
_SPARE_KM = (4, 10, 20, 32, 38, 32, 20, 8, 0, 0, 6, 16, 18, 14, 16, 26, 28, 18, 6, 0, 0, 0, 0, 0)
# fmt: on


class Doing(IntEnum):
    CRUISING = 0
    CARRYING = 1
    WAITING = 2
    CHARGING = 3
    EATING = 4
    PARKED = 5


class Charge(NamedTuple):
    vehicle: int
    started_s: float
    node: int
    arrived_s: float
    charge_s: float
    station: int


Leg = tuple[float, float, int, int, int]
"""Start, end, first node, last node and Doing. A plain tuple, since there are millions."""


class Driver:
    """One vehicle. Its legs follow each other without a gap."""

    def __init__(self, vehicle: int, town: Town, seed: int, end_s: float) -> None:
        self.vehicle, self._town, self._end_s = vehicle, town, end_s
        self._rng = rng = random.Random(f"{seed}/{vehicle}")
        self.charges: list[Charge] = []
        self._legs: list[Leg] = []
        self._now_s = 0.0
        self._node = int(town.ranks[-1])
        for _ in range(3):
            self._node = self._choose(town.destinations[1])
        self._node = self._home = self._choose(town.rest_stops)
        self._range_km = RANGE_KM * rng.uniform(0.3, 1)
        self._reserve_km = RANGE_KM * rng.uniform(0.13, 0.25)
        self._liking = np.array([rng.lognormvariate(0, 0.2) for _ in town.yards])
        self._next_meal_s = rng.uniform(11.5, 13.5) * HOUR_S
        has_night_driver = vehicle % 10 not in (2, 5, 8)
        self._shift_end_s = math.inf if has_night_driver else -1.0

    def legs_until(self, until_s: float) -> list[Leg]:
        """The legs from the last call's `until_s` to this one's. A leg across either is in both calls."""
        while self._now_s < until_s:
            self._work()
        legs = [leg for leg in self._legs if leg[0] < until_s]
        self._legs = [leg for leg in self._legs if leg[1] > until_s]
        return legs

    @property
    def _hour(self) -> int:
        return int(self._now_s // HOUR_S) % 24

    def _work(self) -> None:
        """From one drop-off to the next."""
        if self._wants_charge():
            self._charge()
        if self._now_s > self._shift_end_s:
            self._go_home()
        elif self._now_s > self._next_meal_s:
            self._eat()
        if not self._queue_at_rank():
            self._find_passenger()
        self._drive(self._choose(self._town.destinations[self._hour >= 12]), Doing.CARRYING)

    def _wants_charge(self) -> bool:
        has_dropped_off = bool(self._now_s)
        return has_dropped_off and self._range_km < self._reserve_km + _SPARE_KM[self._hour]

    def _charge(self) -> None:
        town, rng = self._town, self._rng
        # The station that seems nearest to this driver, who has habits and misjudges.
        travel_s = town.routes.travel_s[self._node, town.yards]
        seeming_s = (travel_s + 120) * self._liking * [rng.lognormvariate(0, 0.1) for _ in town.yards]
        station = int(seeming_s.argmin())
        charge_s = _FULL_CHARGE_S * (1 - max(self._range_km, 0) / RANGE_KM) * rng.lognormvariate(0, 0.15)
        charge_s = min(max(charge_s, _CHARGE_LIMITS_S[0]), _CHARGE_LIMITS_S[1])
        slowest_s = float(travel_s[station]) * _SLOWNESS[self._hour] * (1 + _PACE_SPREAD)
        if slowest_s > _MAX_SEEKING_S or not self._ends_in_time(slowest_s + charge_s):
            return
        started_s, started_at = self._now_s, self._node
        self._drive(int(town.yards[station]))
        self.charges.append(Charge(self.vehicle, started_s, started_at, self._now_s, charge_s, station))
        self._stand(charge_s, Doing.CHARGING)
        self._range_km = RANGE_KM
        self._leave_station()

    def _ends_in_time(self, duration_s: float) -> bool:
        """A stay that the end of the data cuts off could be read either way, so none is begun."""
        return self._now_s + duration_s + 900 < self._end_s

    def _leave_station(self) -> None:
        """A pick-up close by and soon after would make the charge a taxi rank."""
        yard_km, clear_s = self._town.roads.xy_km[self._node], self._now_s + 720
        self._drive(self._choose(self._town.rest_stops))
        while self._now_s < clear_s and math.dist(self._town.roads.xy_km[self._node], yard_km) < 4:
            self._drive(self._choose(self._town.pick_ups[self._hour >= 12]))

    def _go_home(self) -> None:
        self._drive(self._home)
        morning_s = (self._shift_end_s // DAY_S + 1) * DAY_S
        self._stand(max(morning_s + self._rng.uniform(6, 8) * HOUR_S - self._now_s, 60), Doing.PARKED)
        self._shift_end_s = morning_s + self._rng.uniform(20.5, 23) * HOUR_S
        self._next_meal_s = morning_s + self._rng.uniform(11.5, 13.5) * HOUR_S

    def _eat(self) -> None:
        self._drive(self._choose(self._town.rest_stops))
        self._stand(self._rng.uniform(25, 65) * 60, Doing.EATING)
        midnight_s = self._now_s // DAY_S * DAY_S
        next_hour = 19.5 if 6 <= self._hour < 17 else 24 * (self._hour >= 17) + 11.5
        self._next_meal_s = midnight_s + (next_hour + self._rng.uniform(0, 2)) * HOUR_S

    def _queue_at_rank(self) -> bool:
        town, rng = self._town, self._rng
        for rank, chance in zip(town.ranks.tolist(), (0.5, 0.06), strict=True):
            is_near = town.routes.length_km.item(rank, self._node) < 1.5
            if is_near and rng.random() < chance and self._ends_in_time(1.5 * HOUR_S):
                self._drive(rank)
                self._stand(rng.uniform(10, 70) * 60, Doing.WAITING)
                return True
        return False

    def _find_passenger(self) -> None:
        while True:
            self._drive(self._choose(self._town.pick_ups[self._hour >= 12]))
            if self._rng.random() < _BUSYNESS[self._hour]:
                self._stand(self._rng.uniform(20, 110), Doing.WAITING)
                return
            self._stand(self._rng.uniform(20, 420), Doing.WAITING)

    def _choose(self, choices: Choices) -> int:
        return choices.item(self._node, int(self._rng.random() * CHOICES))

    def _drive(self, to: int, doing: Doing = Doing.CRUISING) -> None:
        if to != self._node:
            routes = self._town.routes
            self._range_km -= routes.length_km.item(to, self._node)
            slowness = _SLOWNESS[self._hour] * (1 + _PACE_SPREAD * (2 * self._rng.random() - 1))
            self._add_leg(routes.travel_s.item(to, self._node) * slowness, to, doing)

    def _stand(self, duration_s: float, doing: Doing) -> None:
        self._add_leg(duration_s, self._node, doing)

    def _add_leg(self, duration_s: float, to: int, doing: Doing) -> None:
        self._legs.append((self._now_s, self._now_s + duration_s, self._node, to, doing.value))
        self._now_s, self._node = self._now_s + duration_s, to
