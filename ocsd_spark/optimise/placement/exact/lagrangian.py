"""Lower bounds from putting a price on the rule that every row is served once (eq. 2).

At prices p, a site gains the sum over rows of max(0, p - cost). The bound is the sum of the prices less the
gains of the best `count` sites. It is valid at any prices, and at the best ones it equals the LP's value.
The prices climb by Barahona and Anbil's volume algorithm, which also estimates the LP's solution.
"""

import time
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints, compiled
from ocsd_spark.optimise.placement.pairs import CALL_WORK, Pairs

# Taken off each bound, as a share of the numbers summed, so that rounding can't lift it over the optimum.
ROUNDING_ALLOWANCE = 1e-12
# A step aims to close this share of the gap at first. The pace rises with success and falls with failure.
FIRST_PACE = 0.05
FAILURES_BEFORE_SLOWING = 7
MOST_BLEND = 0.15


class _Trial(NamedTuple):
    """What follows from one set of prices."""

    price: Floats  # per row
    slope: Floats  # per row: 1 less the number of chosen sites that serve it
    reach: Ints  # per row: where its pairs that cost less than its price end
    gain: Floats  # per site
    chosen: Floats  # per site: 1 or 0


class _Average(NamedTuple):
    """The best prices so far, and running means of the trials."""

    price: Floats
    slope: Floats
    chosen: Floats


@compiled
def _choose(free: Ints, count: int, gain: Floats) -> None:
    """Move the sites that gain most to the front. Few change between trials, so this beats a sort."""
    weakest = -1
    for place in range(count, len(free)):
        if weakest < 0:
            weakest = 0
            for other in range(count):
                if gain[free[other]] < gain[free[weakest]]:
                    weakest = other
        if gain[free[place]] > gain[free[weakest]]:
            free[place], free[weakest] = free[weakest], free[place]
            weakest = -1


@compiled
def _evaluate(pairs: Pairs, free: Ints, count: int, trial: _Trial) -> tuple[float, int]:
    """Fill in the trial from its prices, and move the chosen sites to the front of `free`.

    Returns the bound and the work. Indices are unsigned in the hot loops, to spare a test for negative ones.
    """
    start, site, cost, cap = pairs
    price, slope, reach, gain, chosen = trial
    for j in free:
        gain[j], chosen[j] = 0.0, 0.0
    prices, gains, work = 0.0, 0.0, 0
    for row in range(len(price)):
        paid, at, end = price[row], start[row], start[row + 1]
        while at < end and cost[np.uint64(at)] < paid:
            gain[np.uint32(site[np.uint64(at)])] += paid - cost[np.uint64(at)]
            at += 1
        prices += paid
        reach[row] = at
        work += at - start[row]
    _choose(free, count, gain)
    for place in range(count):
        gains += gain[free[place]]
        chosen[free[place]] = 1.0
    for row in range(len(price)):
        served = 0.0
        for at in range(start[row], reach[row]):
            served += chosen[np.uint32(site[np.uint64(at)])]
        slope[row] = 0.0 if served == 0 and price[row] >= cap[row] else 1 - served
    return prices - gains - ROUNDING_ALLOWANCE * (prices + gains), work + 10 * len(price) + 4 * len(free)


@compiled
def _step(cap: Floats, scale: Floats, average: _Average, trial: _Trial, rise: float) -> None:
    """Set the trial's prices to where the mean slope promises this rise of the bound."""
    price, slope = average.price, average.slope
    norm = 0.0
    for row in range(len(price)):
        if slope[row] < 0 or price[row] < cap[row]:
            norm += scale[row] * slope[row] * slope[row]
    stride = rise / norm if norm > 0 else 0.0
    for row in range(len(price)):
        trial.price[row] = min(max(price[row] + stride * scale[row] * slope[row], 0.0), cap[row])


@compiled
def _blend(scale: Floats, free: Ints, average: _Average, trial: _Trial) -> bool:
    """Mix the trial into the means, so as to shorten the mean slope. True if the two slopes agreed."""
    old, new = average.slope, trial.slope
    along, towards, apart = 0.0, 0.0, 0.0
    for row in range(len(old)):
        change = new[row] - old[row]
        along += scale[row] * old[row] * new[row]
        towards -= scale[row] * old[row] * change
        apart += scale[row] * change * change
    share = min(max(towards / apart, MOST_BLEND / 10), MOST_BLEND) if apart > 0 else MOST_BLEND
    for row in range(len(old)):
        old[row] += share * (new[row] - old[row])
    for j in free:
        average.chosen[j] += share * (trial.chosen[j] - average.chosen[j])
    return along >= 0


def first_prices(nearest_costs: Floats) -> tuple[Floats, Floats]:
    """Prices to start from, and their scale, from the two nearest open sites of each row in a good plan.

    Steps follow the scale, since demand differs a thousandfold between rows.
    """
    first, second = np.minimum(nearest_costs, nearest_costs[:, 0].sum()).T
    return first + 0.3 * (second - first), second + 1e-3 * second.mean()


class Ascent:
    """The bound on opening `count` of the `free` sites, which are the only ones in `pairs`."""

    def __init__(self, pairs: Pairs, free: Ints, count: int, price: Floats, scale: Floats) -> None:
        self._pairs, self._count, self._scale = pairs, count, scale
        self._free, self._order = free, free.copy()
        rows, sites = len(price), free.max() + 1
        price = np.minimum(price, pairs.cap)
        reach = np.zeros(rows, dtype=np.int64)
        self._trial = _Trial(price, np.zeros(rows), reach, np.zeros(sites), np.zeros(sites))
        self.bound, self.work = _evaluate(pairs, self._order, count, self._trial)
        self._average = _Average(price.copy(), self._trial.slope.copy(), self._trial.chosen.copy())
        self._pace = FIRST_PACE

    @property
    def price(self) -> Floats:
        return self._average.price

    @property
    def opened(self) -> Floats:
        """Roughly how far the LP opens each of `free`."""
        return self._average.chosen[self._free]

    @property
    def likeliest(self) -> Ints:
        """The `count` sites that the LP opens furthest."""
        return self._free[np.argsort(-self.opened, kind="stable")[: self._count]]

    def climb(self, total: float, cutoff: float, deadline: float, steps: int, least_pace: float) -> bool:
        """Raise the bound towards a known plan's total. True if more steps would raise it further."""
        pairs, average, trial = self._pairs, self._average, self._trial
        failures = 0
        for _ in range(steps):
            if self.bound >= cutoff or self._pace < least_pace or time.monotonic() > deadline:
                return False
            _step(pairs.cap, self._scale, average, trial, self._pace * (total - self.bound))
            bound, work = _evaluate(pairs, self._order, self._count, trial)
            agreed = _blend(self._scale, self._order, average, trial)
            self.work += work + CALL_WORK
            failures += 1
            if bound > self.bound:
                self.bound, average.price[:], failures = bound, trial.price, 0
                self._pace = min(self._pace * (1.1 if agreed else 1), 2.0)
            elif failures == FAILURES_BEFORE_SLOWING:
                self._pace, failures = self._pace * 0.66, 0
        return True

    def penalties(self) -> tuple[Floats, Floats]:
        """For each of `free`, how much the bound rises if it must be closed, and if it must be open."""
        self._trial.price[:] = self.price
        _evaluate(self._pairs, self._order, self._count, self._trial)
        gain = self._trial.gain
        weakest_chosen = gain[self._order[: self._count]].min()
        best_other = gain[self._order[self._count :]].max(initial=0)
        return np.maximum(gain[self._free] - best_other, 0), np.maximum(weakest_chosen - gain[self._free], 0)
