"""Compile the planner's inner loops ahead of the first plan: `python -m ocsd_spark.optimise.warm_up`."""

import numpy as np

from ocsd_spark.optimise.placement import warm_up as warm_up_placement
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.queueing.days import Days
from ocsd_spark.optimise.queueing.events import NO_STATION, Events, OtherUsers
from ocsd_spark.optimise.setup.powers import Powers
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.optimise.setup.travel import TravelTimes

_CELLS, _EVENTS = 6, 30


def warm_up() -> None:
    """Plan a street of six cells, which calls every loop of the search and the replay."""
    warm_up_placement()
    cells = np.arange(_CELLS)
    travel = TravelTimes(cells, 60.0 * abs(cells[:, None] - cells) + 30)
    sites, events = _sites(), _events()
    problem = Problem(travel, events, sites, Powers.alike(sites.kw))
    fit_plan(problem, events, Terms(2, 5), Method(policy="soonest", effort=0.01))


def _sites() -> Sites:
    """One point at the street's end, and room for more in every cell."""
    cells = np.arange(_CELLS)
    points = np.where(cells == 0, 1, 0)
    return Sites(
        place=cells,
        node=cells,
        is_new=points == 0,
        today=points,
        points=points,
        room=np.full(_CELLS, 9),
        kw=np.full(_CELLS, 60.0),
        cost=np.zeros(_CELLS),
        point_cost=np.zeros(_CELLS),
        required=np.zeros(_CELLS, bool),
    )


def _events() -> Events:
    """A charge of an hour every ten minutes."""
    number, zeros = np.arange(_EVENTS), np.zeros(_EVENTS, np.int64)
    start_s = 600 * number.astype(np.float64)
    return Events(
        start_s=start_s,
        clock_s=start_s,
        node=number % _CELLS,
        pace=np.ones(_EVENTS),
        charge_s=np.full(_EVENTS, 3600.0),
        need=zeros,
        used=np.full(_EVENTS, NO_STATION),
        detour_s=np.zeros(_EVENTS),
        misjudged=np.ones(_EVENTS),
        vehicle_day=number,
        day=zeros,
        record=number,
        days=Days.seen_for(np.zeros(1), np.array([False]), np.array([24])),
        others=OtherUsers.none(),
    )


if __name__ == "__main__":
    warm_up()
