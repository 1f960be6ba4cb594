"""The paper's method: the LP relaxation for half the stations, rounded by Algorithm 1."""

import numpy as np

from ocsd_spark.optimise.placement.baselines import own_sites
from ocsd_spark.optimise.placement.exact import solve_programme
from ocsd_spark.optimise.placement.problem import TOLERANCE, Floats, Placement, Problem


def fractional_seeking_s(problem: Problem, opened: Floats) -> Floats:
    """The paper's C_i: each row takes what is open of its nearest sites, until it is served in full."""
    sites = np.r_[problem.existing, problem.candidates[opened > 0]]
    shares = np.r_[np.ones(len(problem.existing)), opened[opened > 0]]
    travel_s = problem.travel_s[np.ix_(problem.rows, sites)]
    order = np.argsort(travel_s, axis=1, kind="stable")
    taken = np.diff(np.minimum(shares[order].cumsum(axis=1), 1), axis=1, prepend=0)
    return (np.where(taken > TOLERANCE, np.take_along_axis(travel_s, order, axis=1), 0) * taken).sum(axis=1)


def round_solution(problem: Problem, seeking_s: Floats) -> list[int]:
    """Algorithm 1. A row's ball holds the sites within 2 C_i, and a centre covers the balls that meet its own.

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


def place_by_rounding(problem: Problem, deadline: float, seed: int) -> Placement:
    count = max(problem.new_stations // 2, 0 if len(problem.existing) else 1)
    opened = solve_programme(problem, count, False, deadline)[0] if count else 0.0 * problem.candidates
    seeking_s = fractional_seeking_s(problem, opened)
    return problem.placement(round_solution(problem, seeking_s), lp_bound_s=problem.mean_s(seeking_s))
