"""What a planner asks for, by which method, and what comes back."""

import math
from dataclasses import dataclass

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.setup.sites import UNLIMITED


@dataclass(frozen=True)
class Terms:
    """The limits on one round of building. Those on single places are in `Sites`."""

    new_stations: int | None = None
    new_points: int | None = None
    build_all: bool = False
    budget: float | None = None
    max_wait_s: float | None = None
    wait_quantile: float | None = None
    points_are_fixed: bool = False
    """`new_points` are all built although there is a wait target, which is then a further limit."""
    key: str = "plan"
    """Where the configuration has these terms, for messages."""

    @property
    def sizes_for_wait(self) -> bool:
        """The wait target sets the number of points."""
        return self.max_wait_s is not None and self.budget is None and not self.points_are_fixed

    @property
    def fewest_stations(self) -> int:
        return (self.new_stations or 0) if self.build_all or self.sizes_for_wait else 0

    @property
    def most_stations(self) -> int:
        return UNLIMITED if self.new_stations is None else self.new_stations

    @property
    def fewest_points(self) -> int:
        return (self.new_points or 0) if self.budget is None and not self.sizes_for_wait else 0

    @property
    def point_limit(self) -> int:
        return UNLIMITED if self.new_points is None else self.new_points

    def money_beside(self, spent: float) -> float:
        """What is left of the budget, with a hair more, so that a sum of prices may come to exactly it."""
        return math.inf if self.budget is None else self.budget * (1 + 1e-12) - spent

    def most_points(self, spent: float, point_cost: float) -> int:
        """The points at this price that can be had beside other spending. Negative when that is too much."""
        left = self.money_beside(spent)
        if point_cost == 0 or left == math.inf:
            return self.point_limit if left >= 0 else -1
        return min(self.point_limit, math.floor(left / point_cost))

    def wait_reached_s(self, waiting_s: Floats) -> float:
        """The figure that `max_wait_s` limits."""
        if self.wait_quantile is None:
            return float(waiting_s.mean())
        return quantile_s(waiting_s, self.wait_quantile)

    def is_met_by(self, waiting_s: Floats) -> bool:
        return self.max_wait_s is None or self.wait_reached_s(waiting_s) <= self.max_wait_s * (1 + 1e-9)

    def late_allowed(self, events: int) -> int:
        """How many events may wait longer than a target for a quantile."""
        return events - 1 - _quantile_rank(events, self.wait_quantile or 0)


def quantile_s(waiting_s: Floats, quantile: float) -> float:
    """Of n waits in rising order, counted from 0, the one at quantile * (n - 1), rounded up.

    It is a wait that somebody had, and no other usual definition of a quantile gives a higher one.
    """
    rank = _quantile_rank(len(waiting_s), quantile)
    return float(np.partition(waiting_s, rank)[rank])


def _quantile_rank(count: int, quantile: float) -> int:
    return math.ceil(round(quantile * (count - 1), 9))


@dataclass(frozen=True)
class Method:
    placement: str = "joint"
    assignment: str = "replay"
    policy: str = "nearest"
    seed: int = 0
    theta_s: float = 300.0
    time_limit_s: float = 60.0
    effort: float = 1.0
    """Scales the work of the `joint` search."""
    resample: bool = True
    """Guard `joint` and `replay` against overfitting with reshuffled copies of the days."""


@dataclass(frozen=True)
class Solution:
    """A plan, and what the solver knows about it."""

    added: Ints
    """The new points at each of the problem's sites."""
    timed_out: bool = False
    lower_bound_s: float | None = None
    """No plan with as many stations has a lower mean seeking time."""
    proved: bool = False
    """The sites have the least seeking time."""
    lp_bound_s: float | None = None
    """The optimum of the relaxation that `lp-rounding` rounded."""
