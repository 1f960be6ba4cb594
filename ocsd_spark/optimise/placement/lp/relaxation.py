"""The LP relaxation of eq. 1-6.

The Lagrangian bound usually meets a plan of whole sites, which is then the LP's solution. Otherwise its
prices show HiGHS where to start.
"""

from dataclasses import dataclass

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.placement.exact.lagrangian import Ascent, first_prices
from ocsd_spark.optimise.placement.exact.swaps import SwapSearch
from ocsd_spark.optimise.placement.lp.benders import solve_lp
from ocsd_spark.optimise.placement.pairs import Costs
from ocsd_spark.optimise.placement.problem import TOLERANCE

ROUNDS = 10
STEPS_PER_ROUND = 150


@dataclass
class Relaxation:
    """The LP for as many sites as `plan` has, approached from both sides."""

    costs: Costs
    plan: SwapSearch
    ascent: Ascent

    @property
    def is_whole(self) -> bool:
        return max(self.ascent.bound, self.costs.floor) >= self.plan.total * (1 - TOLERANCE)

    def solve(self, deadline: float) -> Floats | None:
        """How far each site is open at the LP's optimum. None if the deadline comes first."""
        every = np.arange(len(self.costs.by_site))
        if self.is_whole:
            return np.isin(every, self.plan.sites).astype(float)
        likely = np.union1d(self.plan.sites, every[self.ascent.opened > 1e-3])
        count = len(self.plan.sites)
        return solve_lp(self.costs, count, likely, self.ascent.price, self.plan.total, deadline)


def relax(costs: Costs, sites: Ints, deadline: float) -> Relaxation:
    """Improve the plan from these sites, and raise the bound as far as prices will take it."""
    plan = SwapSearch(costs, sites, deadline)
    price, scale = first_prices(plan.nearest_costs)
    ascent = Ascent(costs.pairs, np.arange(len(costs.by_site)), len(sites), price, scale)
    relaxation = Relaxation(costs, plan, ascent)
    for _ in range(ROUNDS):
        total = relaxation.plan.total
        rising = ascent.climb(total, total * (1 - TOLERANCE), deadline, STEPS_PER_ROUND, least_pace=1e-6)
        if relaxation.is_whole:
            break
        other = SwapSearch(costs, ascent.likeliest, deadline)
        relaxation.plan = other if other.total < total else relaxation.plan
        if not rising:
            break
    return relaxation
