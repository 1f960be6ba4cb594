"""The paper's eq. 11-17: seeking time plus θ times utilisation, with a free assignment in each slot."""

from dataclasses import replace

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.planners.points import SLOTS, slot_of
from ocsd_spark.optimise.planners.two_stage import Placed, assign, place
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method, Terms

_MOST_ROUNDS = 6


def place_time_varying(problem: Problem, events: Events, terms: Terms, method: Method) -> Placed:
    """From the exact sites, alternate between points and sites for as long as the objective falls."""
    exact = replace(method, placement="exact")
    best = place(problem, events, terms, exact)
    if not (method.theta_s and best.is_built.any()):
        return best
    added, timed_out = assign(problem, events, best.is_built, terms, method).added, best.timed_out
    lowest_s = objective_s(problem, events, added, method)
    for _ in range(_MOST_ROUNDS):
        trial = place(problem, events, terms, exact, _penalty_s(problem, events, added, method))
        timed_out |= trial.timed_out
        room = problem.sites.room[trial.is_built | ~problem.sites.is_new].sum()
        if (trial.is_built == best.is_built).all() or room < terms.fewest_points:
            break
        added = assign(problem, events, trial.is_built, terms, method).added
        reached_s = objective_s(problem, events, added, method)
        if reached_s >= lowest_s:
            break
        best, lowest_s = replace(best, is_built=trial.is_built, proved=False), reached_s
    return replace(best, timed_out=timed_out)


def objective_s(problem: Problem, events: Events, added: Ints, method: Method) -> float:
    """Eq. 11 at its best assignment: it is linear in X, so each origin and slot takes its cheapest queue."""
    queues = problem.queues(method.policy)
    points, origins = queues.points(added), queues.origins(events)
    among = np.flatnonzero(points)
    groups, group = np.unique(origins.of_event * SLOTS + slot_of(events.clock_s), return_inverse=True)
    share = np.bincount(group, events.pace) / len(events)
    load = np.bincount(group, events.charge_s) / events.duration_s
    seeking_s = share * queues.reach_s(origins, among)[:, groups // SLOTS]
    utilisation = load / (points[among, None] * len(among))
    return float((seeking_s + method.theta_s * utilisation).min(axis=0).sum())


def _penalty_s(problem: Problem, events: Events, added: Ints, method: Method) -> Floats:
    """What one more event adds to the second term, at each queue. Unbuilt sites are like the built ones."""
    points = problem.queues(method.policy).points(added)
    expected = np.where(points > 0, points, added[problem.sites.built(added)].mean())
    load = events.charge_s.sum() / events.duration_s
    return method.theta_s * load / (np.count_nonzero(points) * expected)
