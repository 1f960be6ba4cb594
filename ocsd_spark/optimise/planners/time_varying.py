"""The paper's eq. 11-17: seeking time plus θ times utilisation, with a free assignment in each slot."""

from dataclasses import replace

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.planners.points import SLOTS, slot_of
from ocsd_spark.optimise.planners.two_stage import Placed, assign, place
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method, Terms

_MOST_ROUNDS = 6


def place_time_varying(problem: Problem, demand: Demand, terms: Terms, method: Method) -> Placed:
    """From the exact sites, alternate between points and sites for as long as the objective falls."""
    exact = replace(method, placement="exact")
    best = place(problem, demand, terms, exact)
    if not (method.theta_s and best.is_built.any()):
        return best
    added, timed_out = assign(problem, demand, best.is_built, terms, method).added, best.timed_out
    lowest_s = objective_s(problem, demand, added, method.theta_s)
    for _ in range(_MOST_ROUNDS):
        trial = place(problem, demand, terms, exact, _penalty_s(problem, demand, added, method.theta_s))
        timed_out |= trial.timed_out
        room = problem.sites.room[trial.is_built | ~problem.sites.is_new].sum()
        if (trial.is_built == best.is_built).all() or room < terms.fewest_points:
            break
        added = assign(problem, demand, trial.is_built, terms, method).added
        reached_s = objective_s(problem, demand, added, method.theta_s)
        if reached_s >= lowest_s:
            break
        best, lowest_s = replace(best, is_built=trial.is_built, proved=False), reached_s
    return replace(best, timed_out=timed_out)


def objective_s(problem: Problem, demand: Demand, added: Ints, theta_s: float) -> float:
    """Eq. 11 at its best assignment: it is linear in X, so each cell and slot takes its cheapest station."""
    cells, points = problem.sites.queues(added)
    groups, group = np.unique(demand.cell * SLOTS + slot_of(demand), return_inverse=True)
    share, load = np.bincount(group) / len(demand), np.bincount(group, demand.charge_s) / demand.duration_s
    seeking_s = share[:, None] * problem.travel.seconds[np.ix_(groups // SLOTS, cells)]
    return float((seeking_s + theta_s * load[:, None] / (points * len(cells))).min(axis=1).sum())


def _penalty_s(problem: Problem, demand: Demand, added: Ints, theta_s: float) -> Floats:
    """What one more event adds to the second term, at each cell. Unbuilt sites are like the built ones."""
    cells, points = problem.sites.queues(added)
    expected = np.full(len(problem.travel.cells), added[problem.sites.built(added)].mean())
    expected[cells] = points
    return theta_s * demand.charge_s.sum() / demand.duration_s / (len(cells) * expected)
