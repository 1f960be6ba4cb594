"""A vehicle's fares, ranks, meals, shifts and charges."""

import math
import random
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from ocsd_spark.simulate.charging.cars import Car
from ocsd_spark.simulate.charging.network import Network
from ocsd_spark.simulate.charging.queues import Queue, Turn
from ocsd_spark.simulate.clock import DAY_S, HOUR_S, START_S, hour_of, slowness_at
from ocsd_spark.simulate.town import CHOICES, Choices, Yard

_PACE_SPREAD = 0.18
# Parking and plugging in, which make two nearby stations seem more alike than their drives do.
_BOTHER_S = 120
_MOVING_UP_S = 15
# About the share of a neighbourhood's passengers who stand within 150 m of any one spot.
_AT_THE_GATE_SHARE = 0.02
# The chance that a driver who is near joins the rank: at the airport, and in the centre.
_RANK_CHANCES = (0.5, 0.06)

# fmt: off
# By local hour: the chance of finding a passenger on one cruise.
_BUSYNESS = (0.55, 0.45, 0.3, 0.25, 0.25, 0.3, 0.5, 0.85, 0.95, 0.85, 0.7, 0.65,
             0.6, 0.65, 0.7, 0.7, 0.75, 0.9, 0.95, 0.9, 0.85, 0.9, 0.85, 0.7)
# In the lulls before a change of shift and at noon, drivers top up a battery with this much to spare.
_SPARE_SOC = (0.02, 0.05, 0.1, 0.16, 0.19, 0.16, 0.1, 0.04, 0, 0, 0.03, 0.08,
              0.09, 0.07, 0.08, 0.13, 0.14, 0.09, 0.03, 0, 0, 0, 0, 0)
# fmt: on


class Doing(IntEnum):
    CRUISING = 0
    CARRYING = 1
    WAITING = 2
    CHARGING = 3
    EATING = 4
    PARKED = 5
    QUEUEING = 6
    AT_RANK = 7


class Charge(NamedTuple):
    vehicle: int
    started_s: float
    node: int
    """Where the search began."""
    station: int
    turn: Turn


class Stop(NamedTuple):
    """A long stop that is no charge."""

    vehicle: int
    started_s: float
    ended_s: float
    node: int
    doing: Doing


Leg = tuple[float, float, int, int, int, float, float]
"""Start, end, first node, last node, Doing, and the state of charge at both ends. A plain tuple, since
there are millions."""


class Driver:
    """One vehicle. Its legs follow each other without a gap."""

    def __init__(
        self, vehicle: int, network: Network, queues: list[Queue], car: type[Car], dodging: float, seed: int
    ) -> None:
        self.vehicle, self._town, self._stations = vehicle, network.town, network.stations
        self.charges: list[Charge] = []
        self.stops: list[Stop] = []
        self._queues = queues
        self._rng = rng = random.Random(f"{seed}/{vehicle}")
        self._legs: list[Leg] = []
        self._now_s = float(START_S)
        self._node = self._town.ranks[-1]
        for _ in range(3):
            self._node = self._choose(self._town.destinations[1])
        self._node = self._home = self._choose(self._town.rest_stops)
        self._car = car(rng)
        self._soc = rng.uniform(0.3, 1)
        self._reserve_soc = rng.uniform(0.13, 0.25)
        patience_s = rng.uniform(5, 15) * 60
        self._patience_s = patience_s if rng.random() < dodging else math.inf
        # A stream of its own, so that a driver thinks the same of today's stations once more are built.
        habits = random.Random(f"{seed}/{vehicle}/habits")
        self._dislikes = [habits.lognormvariate(0, 0.2) for _ in self._stations]
        self._next_meal_s = START_S + rng.uniform(11.5, 13.5) * HOUR_S
        has_night_driver = vehicle % 10 not in (2, 5, 8)
        self._shift_end_s = math.inf if has_night_driver else START_S - 1

    def work(self) -> Iterator[float]:
        """Without end. Yields the time before each look at a queue, so that earlier drivers can go first."""
        while True:
            if self._now_s > self._shift_end_s:
                self._go_home()
            elif self._now_s > self._next_meal_s:
                self._eat()
            if not self._wait_at_rank():
                self._find_passenger()
            self._drive(self._choose(self._town.destinations[self._hour >= 12]), Doing.CARRYING)
            yield self._now_s
            if self._soc < self._reserve_soc + _SPARE_SOC[self._hour]:
                yield from self._charge()

    def take_legs(self, until_s: float) -> list[Leg]:
        """The legs from the last call's `until_s` to this one's. A leg across either is in both calls."""
        legs = [leg for leg in self._legs if leg[0] < until_s]
        self._legs = [leg for leg in self._legs if leg[1] > until_s]
        return legs

    @property
    def _hour(self) -> int:
        return hour_of(self._now_s)

    def _charge(self) -> Iterator[float]:
        started_s, started_at = self._now_s, self._node
        chosen = self._choose_station()
        station = self._stations[chosen]
        self._drive(station.yard.bay)
        # Queues keep whole seconds, so that the true events add up exactly.
        arrived_s = math.ceil(self._now_s)
        self._go(station.yard.bay, arrived_s, Doing.WAITING)
        yield arrived_s
        turn = self._queues[chosen].join(arrived_s, self._car.fill(self._soc, station.kw, self._rng))
        self.charges.append(Charge(self.vehicle, started_s, started_at, chosen, turn))
        self._queue(station.yard, turn)
        self._go(station.yard.bay, turn.left_s, Doing.CHARGING, turn.fill.to_soc - self._soc)
        if self._rng.random() < _AT_THE_GATE_SHARE * _BUSYNESS[self._hour]:
            self._drive(station.yard.gate)
            self._stand(self._rng.uniform(20, 110), Doing.WAITING)
            self._drive(self._choose(self._town.destinations[self._hour >= 12]), Doing.CARRYING)

    def _choose_station(self) -> int:
        """The one that seems quickest to this driver, who has habits and misjudges."""
        seeming_s = []
        for station, dislike in zip(self._stations, self._dislikes, strict=True):
            drive_s = self._town.routes.travel_s.item(station.yard.bay, self._node)
            needed_s = drive_s + _BOTHER_S + self._car.usual_charge_s(station.kw)
            seeming_s.append(needed_s * dislike * self._rng.lognormvariate(0, 0.1))
        chosen = seeming_s.index(min(seeming_s))
        if self._queues[chosen].wait_s(self._now_s) <= self._patience_s:
            return chosen
        with_wait_s = [
            own_s + queue.wait_s(self._now_s) for own_s, queue in zip(seeming_s, self._queues, strict=True)
        ]
        return with_wait_s.index(min(with_wait_s))

    def _queue(self, yard: Yard, turn: Turn) -> None:
        """Wait at the back while others are ahead, then at the front, and roll to the bay on time."""
        rolls_in_s = turn.plugged_s - _MOVING_UP_S
        moves_up_s = min(turn.first_in_line_s, rolls_in_s - _MOVING_UP_S)
        for place, until_s in ((yard.back, moves_up_s), (yard.front, rolls_in_s)):
            if until_s >= self._now_s + _MOVING_UP_S:
                self._go(place, self._now_s + _MOVING_UP_S, Doing.CRUISING)
                self._go(place, until_s, Doing.QUEUEING)
        self._go(yard.bay, turn.plugged_s, Doing.CRUISING)

    def _go_home(self) -> None:
        self._drive(self._home)
        morning_s = (self._shift_end_s // DAY_S + 1) * DAY_S
        self._stop(max(morning_s + self._rng.uniform(6, 8) * HOUR_S - self._now_s, 60), Doing.PARKED)
        self._shift_end_s = morning_s + self._rng.uniform(20.5, 23) * HOUR_S
        self._next_meal_s = morning_s + self._rng.uniform(11.5, 13.5) * HOUR_S

    def _eat(self) -> None:
        self._drive(self._choose(self._town.rest_stops))
        self._stop(self._rng.uniform(25, 65) * 60, Doing.EATING)
        if self._hour < 6:
            next_hour = 11.5
        elif self._hour < 17:
            next_hour = 19.5
        else:
            next_hour = 24 + 11.5
        midnight_s = self._now_s // DAY_S * DAY_S
        self._next_meal_s = midnight_s + (next_hour + self._rng.uniform(0, 2)) * HOUR_S

    def _wait_at_rank(self) -> bool:
        for rank, chance in zip(self._town.ranks, _RANK_CHANCES, strict=True):
            is_near = self._town.routes.length_km.item(rank, self._node) < 1.5
            if is_near and self._rng.random() < chance:
                self._drive(rank)
                self._stop(self._rng.uniform(10, 70) * 60, Doing.AT_RANK)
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
        routes = self._town.routes
        spent_soc = min(routes.length_km.item(to, self._node) / self._car.range_km, self._soc)
        slowness = slowness_at(self._now_s) * (1 + _PACE_SPREAD * (2 * self._rng.random() - 1))
        self._go(to, self._now_s + routes.travel_s.item(to, self._node) * slowness, doing, -spent_soc)

    def _stop(self, duration_s: float, doing: Doing) -> None:
        self.stops.append(Stop(self.vehicle, self._now_s, self._now_s + duration_s, self._node, doing))
        self._stand(duration_s, doing)

    def _stand(self, duration_s: float, doing: Doing) -> None:
        self._go(self._node, self._now_s + duration_s, doing)

    def _go(self, to: int, until_s: float, doing: Doing, gained_soc: float = 0.0) -> None:
        soc = self._soc + gained_soc
        if until_s > self._now_s:
            self._legs.append((self._now_s, until_s, self._node, to, doing, self._soc, soc))
        self._now_s, self._node, self._soc = until_s, to, soc
