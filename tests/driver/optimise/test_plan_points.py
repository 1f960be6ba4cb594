from dataclasses import replace

import numpy as np
import pytest

from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.planners.time_varying import objective_s
from ocsd_spark.optimise.setup.problem import Siting, build_problem
from ocsd_spark.optimise.setup.terms import Method, Terms
from tests.driver import naive
from tests.driver.towns import busy_town, graph_of, town

ASSIGNMENTS = ["proportional", "rush-hour", "average", "random", "replay"]


def shared(events, stations, points, assignment, cap=None):
    problem = build_problem(town(graph_of(5), events, stations), siting=Siting(max_points=cap))
    plan = fit_plan(problem, problem.events, Terms(0, points), Method("exact", assignment))
    return plan.added[: len(stations)].tolist()


def spread_over_a_day(cell, count):
    return [(cell, hour * 3600, 3600) for hour in np.linspace(0, 24, count, endpoint=False)]


def test_proportional_totals_follow_the_load_and_remove_no_point():
    events = spread_over_a_day(0, 72) + spread_over_a_day(2, 24) + spread_over_a_day(4, 24)
    assert shared(events, [("A", 0, 1), ("B", 2, 1), ("C", 4, 1)], 7, "proportional") == [5, 1, 1]
    assert shared(events, [("A", 0, 1), ("B", 2, 1), ("C", 4, 9)], 6, "proportional") == [5, 1, 0]


def test_rush_hour_follows_each_stations_own_busiest_slot():
    events = spread_over_a_day(0, 24) + [(4, 9 * 3600 + n, 3600) for n in range(12)]
    stations = [("steady", 0, 1), ("peaked", 4, 1)]
    assert shared(events, stations, 10, "proportional") == [7, 3]
    assert shared(events, stations, 10, "rush-hour") == [2, 8]


def test_average_ignores_load_and_size():
    assert sorted(shared([(0, 0, 60)], [("A", 0, 1), ("B", 2, 7), ("C", 4, 1)], 7, "average")) == [2, 2, 3]


def test_a_shared_cells_points_go_to_its_largest_station_that_is_under_the_cap():
    stations = [("small", 0, 1), ("large", 0, 3), ("above", 0, 9)]
    assert shared([(0, 0, 60)], stations, 3, "proportional", cap=5) == [1, 2, 0]


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
@pytest.mark.parametrize("placement", ["exact", "top", "random", "time-varying", "joint"])
def test_every_pair_of_methods_shares_all_points_within_the_cap(placement, assignment):
    stations = [("A", 0, 2), ("empty", 7, 0), ("B", 15, 6), ("beside B", 15, 1)]
    problem = build_problem(busy_town(days=2, stations=stations), siting=Siting(max_points=4))
    method = Method(placement, assignment, effort=0.05)
    added = fit_plan(problem, problem.events, Terms(3, 17, build_all=True), method).added
    assert (added.sum(), naive.stations(problem.sites, added), added.min()) == (17, 3, 0)
    assert (added + problem.sites.points)[added > 0].max() <= 4


@pytest.mark.parametrize("seed", range(3))
def test_replay_finds_the_least_wait_of_all_splits(seed):
    stations = [("A", 0, 1), ("B", 9, 1), ("C", 22, 1)]
    problem = build_problem(busy_town(days=1, per_day=250, stations=stations, seed=seed))
    problem = replace(problem, sites=problem.sites.take(np.arange(3)))
    added = fit_plan(problem, problem.events, Terms(0, 18), Method("exact", "replay")).added
    best_s = min(naive.times(problem, plan)[0] for plan in naive.every_plan(problem.sites, 18))
    assert naive.times(problem, added)[0] == pytest.approx(best_s)


def test_the_time_varying_objective_sends_drivers_to_the_large_station():
    problem = build_problem(town(graph_of(3), [(0, 0, 8640)], [("A", 0, 1), ("B", 2, 10)]))
    today = np.zeros(len(problem.sites), int)
    assert objective_s(problem, problem.events, today, Method(theta_s=300)) == pytest.approx(
        50 + 300 * (0.1 / 1) / 2
    )
    assert objective_s(problem, problem.events, today, Method(theta_s=6000)) == pytest.approx(
        200 + 6000 * (0.1 / 10) / 2
    )


def test_time_varying_is_exact_at_theta_zero_and_lowers_its_objective_above():
    problem = build_problem(busy_town(per_day=200, days=2, stations=[("A", 0, 9), ("B", 15, 1)]))

    def fitted(placement, theta_s):
        method = Method(placement, "proportional", theta_s=theta_s)
        return fit_plan(problem, problem.events, Terms(4, 10), method).added

    assert fitted("time-varying", 0).tolist() == fitted("exact", 0).tolist()
    varying_s, exact_s = (
        objective_s(problem, problem.events, fitted(name, 600), Method(theta_s=600))
        for name in ("time-varying", "exact")
    )
    assert varying_s < exact_s
