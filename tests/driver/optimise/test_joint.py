"""The joint search against exhaustive search, on its own terms and on days that it hasn't seen."""

import itertools

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.joint import samples
from ocsd_spark.optimise.joint.curves import Catchments
from ocsd_spark.optimise.joint.guide.proposals import Guide
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.planners.roll_out import Phases
from ocsd_spark.optimise.planners.two_stage import Placed
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Siting, build_problem
from ocsd_spark.optimise.setup.siting import PointType
from ocsd_spark.optimise.setup.terms import Method, Terms
from tests.driver import naive
from tests.driver.towns import busy_town, centre


def small(seed, plots=None):
    """Eight cells, one day, and for some seeds no station yet or one with no point."""
    random = np.random.default_rng(seed)
    stations = [[("A", 1, 1)], [], [("A", 1, 1), ("B", 6, 0)]][seed % 3]
    made = busy_town(4, 2, days=1, per_day=int(random.integers(8, 30)), stations=stations, seed=seed)
    if plots is None:
        return build_problem(made)
    lon, lat = zip(*(centre(cell % 4, cell // 4) for cell in random.integers(8, size=plots)), strict=True)
    candidates = pd.DataFrame({"id": list("pqrstu")[:plots], "name": "", "lon": lon, "lat": lat})
    candidates["max_points"], candidates["cost"] = random.integers(1, 5, plots), random.integers(0, 30, plots)
    candidates["required"] = np.arange(plots) < seed % 2
    return build_problem(made, siting=Siting(candidates, max_points=3, types=[PointType(None, 60, 10)]))


def idle_s(problem, terms):
    return naive.times(problem, fit_plan(problem, problem.events, terms, Method()).added)[0]


@pytest.mark.parametrize("build_all", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_joint_matches_exhaustive_search(seed, build_all):
    problem = small(seed)
    allowed = [3] if build_all else [0, 1, 2, 3]
    plans = [
        plan for plan in naive.every_plan(problem.sites, 4) if naive.stations(problem.sites, plan) in allowed
    ]
    best_s = min(naive.times(problem, plan)[0] for plan in plans)
    assert idle_s(problem, Terms(3, 4, build_all)) == pytest.approx(best_s)


@pytest.mark.parametrize("seed", range(12))
def test_a_budget_over_capped_and_priced_plots_matches_exhaustive_search(seed):
    problem = small(seed, plots=5)
    plans = (plan for points in range(7) for plan in naive.every_plan(problem.sites, points))
    best_s = min(naive.times(problem, plan)[0] for plan in plans if naive.cost(problem.sites, plan) <= 65)
    assert idle_s(problem, Terms(budget=65)) == pytest.approx(best_s)


@pytest.mark.parametrize("quantile", [None, 0.8])
@pytest.mark.parametrize("seed", range(9))
def test_a_wait_target_takes_the_fewest_points_and_then_the_least_idle_time(seed, quantile):
    problem, terms = small(seed, plots=5), Terms(2, max_wait_s=400, wait_quantile=quantile)
    for points in range(2, 12):
        plans = [
            plan
            for plan in naive.every_plan(problem.sites, points)
            if naive.stations(problem.sites, plan) == 2
        ]
        meeting = [
            idle
            for idle, waits in (naive.times(problem, plan) for plan in plans)
            if (np.quantile(waits, quantile, method="higher") if quantile else np.mean(waits)) <= 400
        ]
        if meeting:
            added = fit_plan(problem, problem.events, terms, Method()).added
            assert (added.sum(), naive.times(problem, added)[0]) == (points, pytest.approx(min(meeting)))
            return
    with pytest.raises(InputError, match="max_wait_s"):
        fit_plan(problem, problem.events, terms, Method())


@pytest.mark.parametrize("seed", [0, 2, 4, 6, 8, 10])
def test_a_roll_out_matches_exhaustive_search(seed):
    problem = small(seed, plots=5)
    sites, periods = problem.sites, [problem.events, problem.events.grown(2)]

    def total_s(plans):
        return sum(
            naive.times(problem, plan, each)[0] * len(each) for plan, each in zip(plans, periods, strict=True)
        )

    nested = [
        (first, last)
        for first, last in itertools.product(naive.every_plan(sites, 2), naive.every_plan(sites, 4))
        if (np.array(first) <= last).all()
        and naive.stations(sites, first) <= 1 >= naive.stations(sites, last) - naive.stations(sites, first)
    ]
    found = Phases(problem, periods, [Terms(1, 2)] * 2, Method(), strict=True).roll_out(with_regrets=False)
    assert total_s(found.plans) == pytest.approx(min(map(total_s, nested)))


@pytest.fixture(scope="module")
def city():
    return build_problem(busy_town(12, 8, days=40, per_day=220, stations=[("A", 14, 4), ("B", 80, 4)]))


def test_with_scarce_points_joint_builds_fewer_and_beats_both_two_stage_plans_on_other_days(city):
    fitted, unseen = city.events.on_days(range(5)), city.events.on_days(range(5, 40))
    methods = [Method(effort=0.3), Method("exact", "proportional"), Method("lp-rounding", "proportional")]
    plans = [fit_plan(city, fitted, Terms(16, 24), method).added for method in methods]
    ours_s, *others_s = (score(city, added, unseen).idle_s.mean() for added in plans)
    assert naive.stations(city.sites, plans[0]) < 16
    assert ours_s < 0.85 * min(others_s)


def test_resampling_guards_against_overfitting(city):
    def unseen_s(resample, first):
        method = Method(effort=0.3, resample=resample)
        added = fit_plan(city, city.events.on_days(range(first, first + 3)), Terms(8, 28), method).added
        return score(city, added, city.events.on_days(range(12, 40))).idle_s.mean()

    assert sum(unseen_s(True, first) for first in (0, 4, 8)) < sum(
        unseen_s(False, first) for first in (0, 4, 8)
    )


def test_the_same_seed_gives_the_same_plan_and_a_time_limit_says_so(city):
    events, terms = city.events.on_days(range(3)), Terms(6, 20)
    first, again = (fit_plan(city, events, terms, Method(effort=0.1)) for _ in range(2))
    hurried = fit_plan(city, events, terms, Method(time_limit_s=1e-6))
    assert first.added.tolist() == again.added.tolist()
    assert (first.timed_out, hurried.timed_out, hurried.added.sum()) == (False, True, 20)


def test_a_demand_too_large_to_search_whole_still_meets_its_target_on_all_days(city, monkeypatch):
    monkeypatch.setattr(samples, "_MOST_SEARCHED_EVENTS", 1000)
    plan = fit_plan(city, city.events, Terms(3, max_wait_s=60), Method(effort=0.1, resample=False))
    assert 30 < np.mean(naive.times(city, plan.added)[1]) <= 60


def test_the_guide_ranks_closures_much_as_the_replay_does(city):
    queues = city.queues("nearest")
    guide = Guide(Catchments(queues, city.events, None))
    method = Method("exact", "replay", resample=False)
    plan = fit_plan(city, city.events, Terms(10, 26), method).added
    built = np.flatnonzero(city.sites.built(plan))
    estimator = guide.estimator(
        city.sites.built(plan), queues.points(plan) - queues.existing, Terms(10, 26), 1.0
    )
    replayed_s = []
    for closed in built:
        placed = Placed(np.isin(np.arange(len(plan)), built[built != closed]))
        without = fit_plan(city, city.events, Terms(9, 26), method, placed=placed).added
        replayed_s.append(score(city, without, city.events).idle_s.sum())
    assert np.corrcoef(estimator.changes(built, np.full(len(built), -1)), replayed_s)[0, 1] > 0.6
