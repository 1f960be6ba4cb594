"""The form that the solvers work on: for each row, the candidates that it could use, nearest first."""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.placement.problem import TOLERANCE, PMedian

# The solvers share their effort by counting work, in pairs visited: unlike time, it is the same in every run.
# This is about what one call from Python is worth.
CALL_WORK = 5_000


class Pairs(NamedTuple):
    """Row i owns the entries `start[i]:start[i + 1]`. A cost is a travel time times the row's demand.

    Sites are numbered by their place among the candidates. A row never pays more than its `cap`, at first
    the cost of its nearest existing station, so dearer sites aren't listed: in a city, nearly all.
    """

    start: Ints
    site: NDArray[np.int32]
    cost: Floats
    cap: Floats


@dataclass(frozen=True)
class Costs:
    """A problem's pairs, and the same costs with a row per site."""

    pairs: Pairs
    by_site: Floats
    whole: bool
    """Every cost is a whole number, and so is every total."""

    def total(self, sites: Ints) -> float:
        return float(self.by_site[sites].min(axis=0).sum())

    @cached_property
    def floor(self) -> float:
        """The total with every site open."""
        return float(self.by_site.min(axis=0).sum())

    def cutoff(self, total: float) -> float:
        """A lower bound at or above this shows that nothing beats the total."""
        rounding = total * TOLERANCE
        return total - max(rounding, 1 - rounding if self.whole else 0)


def _no_way_cost(problem: PMedian) -> float:
    """Stands in for infinity: dearer than any plan in which every row reaches a station."""
    longest_s = problem.travel_s.max(axis=1)[problem.rows]
    for row in np.flatnonzero(np.isinf(longest_s)):
        travel_s = problem.travel_s[problem.rows[row]]
        longest_s[row] = travel_s[np.isfinite(travel_s)].max()
    return 2 * float((problem.weight * longest_s).sum()) + 1


def list_costs(problem: PMedian, deadline: float) -> Costs | None:
    """None if the deadline comes first. At least one station must be opened on these costs."""
    cap = np.minimum(problem.weight * problem.nearest_s(problem.existing), _no_way_cost(problem))
    by_site = np.empty((len(problem.candidates), len(cap)))
    # Room for every pair, of which only the pages that are written take memory.
    site, cost = np.empty(by_site.size, dtype=np.int32), np.empty(by_site.size)
    start = np.zeros(len(cap) + 1, dtype=np.int64)
    whole = True
    for i, (row, weight) in enumerate(zip(problem.rows, problem.weight, strict=True)):
        if time.monotonic() > deadline:
            return None
        by_site[:, i] = costs = np.minimum(weight * problem.travel_s[row].take(problem.candidates), cap[i])
        cap[i] = costs.max()
        near = np.flatnonzero(costs < cap[i])
        near = near[costs[near].argsort()]
        start[i + 1] = start[i] + len(near)
        site[start[i] : start[i + 1]], cost[start[i] : start[i + 1]] = near, costs[near]
        whole = whole and bool((costs == costs.round()).all())
    return Costs(Pairs(start, site[: start[-1]], cost[: start[-1]], cap), by_site, whole)


def quick_sites(problem: PMedian, count: int) -> Ints:
    """A first plan, with no compiled code: serve the row that has most to gain, again and again."""
    seeking_s = problem.nearest_s(problem.existing)
    least_s = problem.nearest_s(problem.candidates)
    is_free = np.ones(len(problem.candidates), dtype=bool)
    for _ in range(count):
        saving_s = np.subtract(seeking_s, least_s, out=np.zeros(len(least_s)), where=least_s < seeking_s)
        row = problem.rows[np.argmax(problem.weight * saving_s)]
        free = np.flatnonzero(is_free)
        site = free[problem.travel_s[row, problem.candidates[free]].argmin()]
        is_free[site] = False
        seeking_s = np.minimum(seeking_s, problem.travel_s[problem.rows, problem.candidates[site]])
    return np.flatnonzero(~is_free)
