"""The paper's method: the LP relaxation for half the stations, rounded by Algorithm 1."""

import time

import numpy as np

from ocsd_spark.optimise.arrays import Floats
from ocsd_spark.optimise.placement.baselines import own_sites
from ocsd_spark.optimise.placement.exact.solve import prepare
from ocsd_spark.optimise.placement.lp.benders import fill_up
from ocsd_spark.optimise.placement.lp.relaxation import relax
from ocsd_spark.optimise.placement.pairs import quick_sites
from ocsd_spark.optimise.placement.problem import TOLERANCE, Placement, PMedian


def fractional_seeking_s(problem: PMedian, opened: Floats) -> Floats:
    """The paper's C_i, from how far the LP opens each candidate."""
    sites = np.r_[problem.existing, problem.candidates[opened > 0]]
    shares = np.r_[np.ones(len(problem.existing)), opened[opened > 0]]
    travel_s = problem.travel_s[np.ix_(problem.rows, sites)]
    return fill_up(travel_s, shares)[0]


def round_solution(problem: PMedian, seeking_s: Floats) -> list[int]:
    """Algorithm 1. A row's ball holds the sites within 2 C_i, and a centre covers those that meet its own.

    The existing stations come first. The balls of the other centres share no site and each holds over half
    a new station of the LP, so there are at most twice as many as the LP had, whatever the matrix.
    """
    radius_s = 2 * seeking_s * (1 + TOLERANCE)
    covered = problem.nearest_s(problem.existing) <= radius_s
    own = own_sites(problem)
    new_sites: list[int] = []
    for centre in np.argsort(seeking_s, kind="stable"):
        if covered[centre] or len(new_sites) == problem.new_stations:
            continue
        row = problem.rows[centre]
        travel_s = problem.travel_s[row]
        nearest = problem.candidates[travel_s[problem.candidates] == travel_s[problem.candidates].min()]
        new_sites.append(own[row] if own[row] in nearest else nearest[0])
        covered |= problem.nearest_s(np.flatnonzero(travel_s <= radius_s[centre])) <= radius_s
    return new_sites


def place_by_rounding(problem: PMedian, deadline: float) -> Placement:
    """If time runs out before the LP is solved, the best plan found for the LP's number of stations."""
    if not problem.new_stations:
        return problem.placement([], lp_bound_s=problem.floor_s)
    count = max(problem.new_stations // 2, 0 if len(problem.existing) else 1)
    half, full = quick_sites(problem, count), quick_sites(problem, problem.new_stations)
    costs, deadline = prepare(problem, deadline)
    if costs is None:
        return problem.placement(problem.candidates[half], timed_out=True)
    opened = np.zeros(len(problem.candidates))
    if count:
        relaxation = relax(costs, half, deadline)
        solved = relaxation.solve(deadline)
        if solved is None:
            return problem.placement(problem.candidates[relaxation.plan.sites], timed_out=True)
        opened = solved
    seeking_s = fractional_seeking_s(problem, opened)
    new_sites = round_solution(problem, seeking_s)
    # The LP for half the stations is no bound for all of them, so that takes an ascent of its own.
    bound_s = relax(costs, full, deadline).ascent.bound / problem.weight.sum()
    timed_out = time.monotonic() > deadline
    return problem.placement(new_sites, bound_s, timed_out=timed_out, lp_bound_s=problem.mean_s(seeking_s))
