"""Look for better plans and raise the bound in turn, until they meet or time is up."""

import time

import numpy as np

from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.placement.exact.branching import FREE, OPEN, Tree
from ocsd_spark.optimise.placement.exact.remainder import solve_remainder
from ocsd_spark.optimise.placement.exact.swaps import SwapSearch
from ocsd_spark.optimise.placement.pairs import Costs

# Swaps get as much work as the tree until every promising site has been tried about this often in vain.
KICKS_PER_SITE = 3
STALLED_SHARE = 0.15
# With many stations the LP is a little fractional in many separate places. The tree must try every
# combination of those, where HiGHS's cuts close them one by one; but HiGHS is slow on many pairs.
WORK_BEFORE_HIGHS = 500_000_000
MOST_PAIRS_FOR_HIGHS = 25_000
LEAST_STATIONS_FOR_HIGHS = 15


class ExactSearch:
    """Choices depend on work counted and never on the clock, so only the deadline changes the result."""

    def __init__(self, costs: Costs, sites: Ints, deadline: float, seed: int) -> None:
        self._costs, self._deadline = costs, deadline
        self._random = np.random.default_rng(seed)
        self._swaps = SwapSearch(costs, sites, deadline)
        self.sites, self.total = self._swaps.sites.copy(), self._swaps.total
        self._tree = Tree(costs, len(sites), self._swaps.nearest_costs, deadline)
        self._credit = 0.0
        self._vain_kicks = 0
        self._offered_total = np.inf
        self._highs_bound = 0.0

    @property
    def finished(self) -> bool:
        return self._tree.finished or self._highs_bound >= self._costs.cutoff(self.total)

    @property
    def bound(self) -> float:
        return self.total if self.finished else max(self._tree.bound, self._highs_bound)

    @property
    def _running(self) -> bool:
        return not self.finished and time.monotonic() < self._deadline

    @property
    def _stalled(self) -> bool:
        return self._vain_kicks >= KICKS_PER_SITE * len(self._tree.promising)

    def run(self) -> None:
        while self._running:
            self._visit_node()
            while self._running and self._tree.branched and self._credit > 0:
                self._kick()
            is_stuck = self._tree.branched and self._stalled and self._tree.work > WORK_BEFORE_HIGHS
            if self._running and is_stuck:
                self._offer_to_highs()

    def _keep_if_better(self, swaps: SwapSearch) -> None:
        if swaps.total < self.total:
            self._swaps, self._vain_kicks = swaps, 0
            self.sites, self.total = swaps.sites.copy(), swaps.total

    def _descend_from(self, sites: Ints) -> None:
        swaps = SwapSearch(self._costs, sites, self._deadline)
        self._credit -= swaps.work
        self._keep_if_better(swaps)

    def _visit_node(self) -> None:
        work = self._tree.work
        sites = self._tree.advance(self.total)
        self._credit += (self._tree.work - work) * (STALLED_SHARE if self._stalled else 1)
        can_afford = self._credit > 0 and self._running
        if sites is not None and (can_afford or self._costs.total(sites) < self.total):
            self._descend_from(sites)

    def _kick(self) -> None:
        work, promising = self._swaps.work, self._tree.promising
        self._swaps.kick(promising[self._random.integers(len(promising))], self._random)
        self._credit -= self._swaps.work - work
        self._vain_kicks += 1
        self._keep_if_better(self._swaps)

    def _offer_to_highs(self) -> None:
        """Once for each best total, as a better one leaves less."""
        if self._offered_total == self.total:
            return
        self._offered_total = total = self.total
        node = self._tree.remainder(total)
        opened, free = node.sites(OPEN), node.sites(FREE)
        count, cutoff = len(self.sites) - len(opened), self._costs.cutoff(total)
        is_small = 0 < len(node.pairs.site) <= MOST_PAIRS_FOR_HIGHS
        if node.bound < cutoff and is_small and LEAST_STATIONS_FOR_HIGHS <= count < len(free):
            sites, bound = solve_remainder(node.pairs, free, count, self.sites, total, cutoff, self._deadline)
            # What the prices ruled out can't beat this total, so the bound on the rest holds up to it.
            self._highs_bound = max(self._highs_bound, min(bound, total))
            if sites is not None:
                self._descend_from(np.concatenate([opened, sites]))
