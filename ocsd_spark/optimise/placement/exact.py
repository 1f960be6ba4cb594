"""The optimum, from a mixed-integer programme on the pairs that beat an existing station."""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ocsd_spark.optimise.placement.problem import Floats, Placement, Problem


def solve_programme(problem: Problem, count: int, whole: bool, deadline: float) -> tuple[Floats, float]:
    """How far each candidate is open, and the bound on the mean."""
    travel = problem.travel_s[np.ix_(problem.rows, problem.candidates)]
    cap = np.minimum(problem.nearest_s(problem.existing), travel.max(axis=1, initial=0))
    row, site = np.nonzero(travel < cap[:, None])
    sites, pairs = travel.shape[1], np.arange(len(row))
    ones = np.ones(len(row))
    served = sparse.csr_array((ones, (row, pairs)), shape=(len(cap), len(row)))
    opened = sparse.csr_array((ones, (pairs, site)), shape=(len(row), sites))
    matrix = sparse.block_array(
        [[None, served], [-opened, sparse.eye_array(len(row))], [np.ones((1, sites)), None]]
    )
    upper = np.r_[np.ones(len(cap)), 0 * ones, count]
    lower = np.r_[np.full(len(upper) - 1, -np.inf), count]
    result = milp(
        np.r_[np.zeros(sites), problem.weight[row] * (travel[row, site] - cap[row])],
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.r_[np.full(sites, whole), 0 * ones],
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "time_limit": max(deadline - time.monotonic(), 1)},
    )
    bound = result.mip_dual_bound if whole else result.fun
    return result.x[:sites], problem.mean_s(cap) + bound / problem.weight.sum()


def place_exactly(problem: Problem, deadline: float, seed: int) -> Placement:
    if not problem.new_stations:
        return problem.placement([])
    opened, bound_s = solve_programme(problem, problem.new_stations, True, deadline)
    return problem.placement(problem.candidates[opened > 0.5], bound_s, timed_out=time.monotonic() > deadline)
