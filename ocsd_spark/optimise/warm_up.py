"""Compile the planner's inner loops ahead of the first plan: `python -m ocsd_spark.optimise.warm_up`."""

import numpy as np

from ocsd_spark.optimise.placement import warm_up as warm_up_placement
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.queueing.demand import Days, Demand
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.optimise.setup.travel import TravelTimes


def warm_up() -> None:
    """Plan a street of six cells, which calls every loop of the search and the replay."""
    warm_up_placement()
    cells, events = np.arange(6), np.arange(30)
    travel = TravelTimes(cells, 60.0 * abs(cells[:, None] - cells) + 30)
    start_s = 600 * events.astype(np.float64)
    day = Days(np.zeros(1), np.array([24]), np.array([False]))
    demand = Demand(start_s, start_s, events % 6, np.full(30, 3600.0), events, 0 * events, day)
    sites = Sites(cells, cells > 0, (cells == 0) * 1, np.full(6, 9), np.zeros(6), np.zeros(6, bool))
    fit_plan(Problem(travel, demand, sites), demand, Terms(2, 5), Method(policy="soonest", effort=0.01))


if __name__ == "__main__":
    warm_up()
