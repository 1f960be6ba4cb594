"""The optimum with its proof, or at the time limit the best plan found and a bound."""

import functools
import time
from concurrent.futures import Future

import numpy as np

from ocsd_spark.optimise.placement import background
from ocsd_spark.optimise.placement.exact.branching import FREE, restrict
from ocsd_spark.optimise.placement.exact.lagrangian import Ascent
from ocsd_spark.optimise.placement.exact.search import ExactSearch
from ocsd_spark.optimise.placement.exact.swaps import SwapSearch
from ocsd_spark.optimise.placement.pairs import Costs, list_costs, quick_sites
from ocsd_spark.optimise.placement.problem import Placement, PMedian, checked_problem

# Loading compiled code for the first time in a process may take this long beyond the time limit.
LOADING_S = 1.0


def warm_up() -> None:
    """Compile the inner loops, or load them from Numba's cache, by running each on two cells."""
    costs = list_costs(checked_problem([[1, 2], [2, 1]], [1, 1], 1, (), None, None), np.inf)
    assert costs is not None
    SwapSearch(costs, np.arange(1), np.inf)
    pairs = restrict(costs.pairs, np.full(2, FREE, dtype=np.int8), costs.pairs.cap)
    Ascent(pairs, np.arange(2), 1, np.ones(2), np.ones(2)).climb(3.0, np.inf, np.inf, steps=1, least_pace=0)


@functools.cache
def _warming_up() -> Future[None]:
    return background.start(warm_up)


def prepare(problem: PMedian, deadline: float) -> tuple[Costs | None, float]:
    """The costs, or None if there was no time to list them and compile; and the deadline for the search."""
    costs, waited_from = list_costs(problem, deadline), time.monotonic()
    if costs is None or not background.done_by(_warming_up(), deadline + LOADING_S):
        return None, deadline
    return costs, deadline + min(time.monotonic() - waited_from, LOADING_S)


def place_exactly(problem: PMedian, deadline: float, seed: int) -> Placement:
    if problem.new_stations in (0, len(problem.candidates)):
        return problem.placement(problem.candidates[: problem.new_stations])
    sites = quick_sites(problem, problem.new_stations)
    costs, deadline = prepare(problem, deadline)
    if costs is None:
        return problem.placement(problem.candidates[sites], timed_out=True)
    search = ExactSearch(costs, sites, deadline, seed)
    search.run()
    bound_s = search.bound / problem.weight.sum()
    timed_out = not search.finished or time.monotonic() > deadline
    return problem.placement(problem.candidates[search.sites], bound_s, timed_out=timed_out)
