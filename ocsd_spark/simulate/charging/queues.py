"""A station's points, and the cars that queue for them first come, first served."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from ocsd_spark.simulate.charging.cars import Fill
from ocsd_spark.simulate.charging.other_cars import OtherCar
from ocsd_spark.simulate.clock import START_S


class Turn(NamedTuple):
    arrived_s: int
    first_in_line_s: int
    """When the car ahead plugged in, or the arrival if that is later."""
    plugged_s: int
    fill: Fill

    @property
    def left_s(self) -> int:
        return self.plugged_s + self.fill.charge_s


class Queue:
    """Calls must come in order of time. Other cars join by themselves as that time passes."""

    def __init__(self, points: int, others: Iterator[OtherCar]) -> None:
        self.turns_of_others: list[Turn] = []
        self._free_at_s = [START_S] * points
        self._last_plugged_s = START_S
        self._others = others
        self._next_other = next(others, None)

    def join(self, at_s: int, fill: Fill) -> Turn:
        self.admit_others(at_s)
        return self._serve(at_s, fill)

    def wait_s(self, at_s: float) -> float:
        """What a car that came now would wait."""
        self.admit_others(at_s)
        return max(self._free_at_s[0] - at_s, 0)

    def admit_others(self, until_s: float) -> None:
        while self._next_other and self._next_other.arrived_s <= until_s:
            self.turns_of_others.append(self._serve(*self._next_other))
            self._next_other = next(self._others, None)

    def _serve(self, at_s: int, fill: Fill) -> Turn:
        turn = Turn(at_s, max(at_s, self._last_plugged_s), max(at_s, self._free_at_s[0]), fill)
        heapq.heapreplace(self._free_at_s, turn.left_s)
        self._last_plugged_s = turn.plugged_s
        return turn
