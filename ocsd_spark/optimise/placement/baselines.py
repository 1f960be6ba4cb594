"""The paper's baselines for placement, Top and Rand-SP."""

import numpy as np

from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.placement.problem import Placement, PMedian


def own_sites(problem: PMedian) -> Ints:
    """The column of each row's own cell. Untold: the diagonal of a square matrix, else the nearest column."""
    if problem.demand_sites is not None:
        return problem.demand_sites
    rows, columns = problem.travel_s.shape
    return np.arange(rows) if rows == columns else problem.travel_s.argmin(axis=1)


def place_top(problem: PMedian) -> Placement:
    """The candidates in whose cells most searches begin; among equals, the first."""
    demand = np.bincount(own_sites(problem), problem.demand, minlength=problem.travel_s.shape[1])
    busiest = np.argsort(-demand[problem.candidates], kind="stable")[: problem.new_stations]
    return problem.placement(problem.candidates[busiest])


def place_randomly(problem: PMedian, seed: int) -> Placement:
    """Every candidate is equally likely. With one seed, a larger K keeps the sites of a smaller."""
    shuffled = np.random.default_rng(seed).permutation(problem.candidates)
    return problem.placement(shuffled[: problem.new_stations])
