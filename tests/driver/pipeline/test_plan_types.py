"""Types of charger, and the limits of a site. The towns' car takes all that a point gives, up to 200 kW."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.joint import scorer
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.planners.roll_out import Phases
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Siting, build_problem
from ocsd_spark.optimise.setup.siting import PointType
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.pipeline.plan import check_plan
from ocsd_spark.pipeline.plan.inputs import load_problem
from ocsd_spark.progress import Progress
from tests.driver import naive
from tests.driver.towns import (
    busy_town,
    centre,
    city_of,
    graph_of,
    plan,
    save,
    seen_at,
    town,
    with_habits,
    with_power,
)

TYPES = [PointType("slow", 50, 10), PointType("fast", 100, 19), PointType("rapid", 200, 45)]
CHARGERS = (
    'chargers = [{name = "slow", kw = 50, cost = 10}, {name = "fast", kw = 100, cost = 19}, '
    '{name = "rapid", kw = 200, cost = 45}]\n'
)


def small(seed, policy="nearest", types=TYPES):
    """Eight cells and three plots, some with little power. For some seeds there is no station yet."""
    random = np.random.default_rng(seed)
    stations = [[("A", 1, 1)], [("A", 1, 1), ("B", 6, 1)], []][seed % 3]
    made = busy_town(4, 2, days=1, per_day=int(random.integers(15, 45)), stations=stations, seed=seed)
    made = with_habits(made, 4, seed) if stations else made
    lon, lat = zip(*(centre(cell % 4, cell // 4) for cell in random.choice(8, 3, replace=False)), strict=True)
    plots = pd.DataFrame(
        {"id": list("pqr"), "name": "", "lon": lon, "lat": lat, "cost": random.integers(0, 15, 3)}
    )
    plots = plots.assign(max_kw=random.choice([100, 200, 400], 3), required=np.arange(3) < seed % 2)
    siting = Siting(plots, max_points=3, types=types, kw_cost=0.02)
    return build_problem(with_power(made, [50, 100][: len(stations)]), siting=siting, policy=policy)


def plans_within(sites, budget):
    every = itertools.chain.from_iterable(naive.every_plan(sites, points) for points in range(7))
    return [added for added in every if naive.cost(sites, added) <= budget]


@pytest.mark.parametrize("seed", range(12))
def test_types_under_a_budget_match_exhaustive_search(seed):
    policy = "observed" if seed % 4 < 2 else "nearest"
    problem = small(seed, policy)
    best_s = min(naive.lost_s(problem, added, policy=policy) for added in plans_within(problem.sites, 75))
    added = fit_plan(problem, problem.events, Terms(budget=75), Method(policy=policy)).added
    assert naive.cost(problem.sites, added) <= 75
    assert naive.lost_s(problem, added, policy=policy) == pytest.approx(best_s)


@pytest.mark.parametrize("seed", range(4))
def test_types_for_a_wait_target_take_the_fewest_points_and_then_the_least_lost_time(seed):
    problem = small(seed)
    for points in itertools.count(1):
        meeting = [
            naive.lost_s(problem, added)
            for added in naive.every_plan(problem.sites, points)
            if naive.stations(problem.sites, added) == 2 and np.mean(naive.times(problem, added)[1]) <= 400
        ]
        if meeting or points > 6:
            break
    added = fit_plan(problem, problem.events, Terms(2, max_wait_s=400), Method()).added
    assert (added.sum(), naive.lost_s(problem, added)) == (points, pytest.approx(min(meeting)))


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_types_in_phases_with_budgets_match_exhaustive_search(seed):
    problem = small(seed)
    sites, periods = problem.sites, [problem.events, problem.events.grown(1.5)]
    firsts, lasts = (
        {
            tuple(added): naive.lost_s(problem, added, events) * len(events)
            for added in plans_within(sites, budget)
        }
        for budget, events in zip((35, 70), periods, strict=True)
    )
    best_s = min(
        firsts[first] + lasts[last]
        for first, last in itertools.product(firsts, lasts)
        if all(map(int.__le__, first, last)) and naive.cost(sites, last) - naive.cost(sites, first) <= 35
    )
    found = Phases(problem, periods, [Terms(budget=35)] * 2, Method(), strict=True).roll_out(
        with_regrets=False
    )
    assert firsts[tuple(found.plans[0])] + lasts[tuple(found.plans[1])] == pytest.approx(best_s)


def test_trading_points_in_buys_nearly_as_well_as_trying_every_basket(monkeypatch):
    stations = [("A", 0, 1), ("B", 9, 1), ("C", 17, 1), ("D", 20, 1)]
    made = with_power(with_habits(busy_town(days=3, per_day=200, stations=stations)), [50, 100, 200, 100])
    problem = build_problem(made, siting=Siting(types=TYPES), policy="observed")

    def waiting_s(budget):
        method = Method(policy="observed", resample=False)
        added = fit_plan(problem, problem.events, Terms(0, budget=budget), method).added
        assert naive.cost(problem.sites, added) <= budget
        return score(problem, added, problem.events, "observed").waiting_s.mean()

    budgets = (60, 95, 130, 165)
    exact_s = [waiting_s(budget) for budget in budgets]
    monkeypatch.setattr(scorer, "_FEW_EVENTS", 0)
    assert [waiting_s(budget) for budget in budgets] == pytest.approx(exact_s, rel=0.02)


@pytest.mark.parametrize(("policy", "budget"), [("observed", 150), ("soonest", 300)])
def test_three_types_lose_no_more_time_than_the_best_of_them_alone(policy, budget):
    made = with_power(with_habits(busy_town(8, 6, days=6, per_day=400, stations=[("A", 9, 8), ("B", 38, 8)])))

    def lost_s(types):
        siting = Siting(types=types, station_cost=15, max_kw=500, expand_existing=False)
        problem = build_problem(made, siting=siting, policy=policy)
        method = Method(policy=policy, effort=0.2, resample=False)
        added = fit_plan(problem, problem.events, Terms(budget=budget), method).added
        return score(problem, added, problem.events, policy).lost_s.mean()

    assert lost_s(TYPES) <= 1.01 * min(lost_s([each]) for each in TYPES)


@pytest.mark.parametrize(
    ("policy", "stations"), [("observed", "ANA"), ("nearest", "NNA"), ("soonest", "NNA")]
)
def test_drivers_compare_the_drive_plus_a_usual_charge(tmp_path, policy, stations):
    # A usual charge takes 800 s at A and 400 s at N, which is 400, 300 and 500 s further from the three.
    (tmp_path / "own.csv").write_text("id,lon,lat,points,kw\nN,10.005,50.005,1,100\n")
    start = 5 if policy == "observed" else 4
    made = town(graph_of(8), [(start, 0, 600), (4, 5000, 1000), (7, 9000, 800)], [("A", 5, 1)])
    plan(
        save(with_power(seen_at(made, "A", 100)), tmp_path),
        f'[plan]\nfrom_file = "own.csv"\npolicy = "{policy}"',
    )
    rows = pd.read_parquet(tmp_path / "replay.parquet").query("network == 'plan'")
    assert "".join(rows["station_id"]) == stations
    assert rows["charge_s"].tolist() == pytest.approx([600 if stations[0] == "A" else 300, 500, 800])


@pytest.fixture
def folder(tmp_path):
    """Two taxis that come together to the far end of a street, where A has one point of 60 kW."""
    made = town(graph_of(5), [(4, 0, 3600), (4, 0, 3600), (0, 9000, 3600)], [("A", 0, 1)])
    return save(with_power(seen_at(made, "A", [400, 400, 50]), 60.0), tmp_path)


def test_the_shopping_list_prices_points_stations_and_the_grid(folder):
    (folder / "own.csv").write_text("id,lon,lat,points,kw\nA,10.005,50.005,2,\nN,10.045,50.005,3,200\n")
    summary, rows = plan(folder, f'{CHARGERS}[plan]\nfrom_file = "own.csv"\nstation_cost = 1000\nkw_cost = 2')
    assert rows[["charger", "kw", "cost"]].to_numpy().tolist() == [["slow", 60, 260], ["rapid", 200, 2335]]
    assert summary["plan"]["costs"] == {"stations": 1000, "points": 155, "grid": 1440}
    assert summary["plan"]["purchases"] == [
        {"charger": "rapid", "kw": 200, "points": 3, "new_stations": 1, "expanded_stations": 0, "cost": 2335},
        {"charger": "slow", "kw": 60, "points": 2, "new_stations": 0, "expanded_stations": 1, "cost": 260},
    ]
    assert (summary["plan"]["aim"], summary["plan"]["charging_s"]) == ("lost", pytest.approx(1080))


def test_with_no_budget_the_quickest_type_that_the_cars_can_use_is_built_and_the_plan_says_so(folder):
    chargers = CHARGERS.replace("]", ', {name = "giant", kw = 350, cost = 90}]')
    summary, rows = plan(folder, f"{chargers}[plan]\nnew_stations = 1\nnew_points = 2")
    assert rows["charger"].fillna("").tolist() == ["", "rapid"]
    texts = {notice["code"]: notice["text"] for notice in summary["notices"]}
    assert "the plan comes to 90" in texts["types_without_budget"]
    assert "No new station gets giant" in texts["type_outdone"]
    scored, again = plan(folder, f'{chargers}[plan]\nfrom_file = "plan.csv"', "own")
    assert again.equals(rows)
    assert scored["plan"]["lost_s"] == summary["plan"]["lost_s"]


@pytest.mark.parametrize(
    ("keys", "listed", "points"),
    [
        ("", {}, [2, 0]),
        ("expand_existing = false", {}, [0, 2]),
        ("max_kw = 179", {}, [1, 1]),
        ("", {"max_kw": 120}, [1, 1]),
        ("max_points = 9", {"max_points": 2}, [1, 1]),
    ],
)
def test_the_limits_of_an_existing_station(tmp_path, keys, listed, points):
    made = with_power(seen_at(town(graph_of(2), [(0, 0, 3600)] * 3, [("A", 0, 1)]), "A", 50), 60.0)
    folder = save(replace(made, stations=made.stations.assign(**listed)), tmp_path)
    _, rows = plan(folder, f"[plan]\nnew_stations = 1\nnew_points = 2\n{keys}")
    assert [*rows["new_points"], 0][:2] == points


@pytest.mark.parametrize(
    ("lines", "plots", "message"),
    [
        (
            f"{CHARGERS}plan.max_kw = 40\n",
            None,
            "plan.max_kw is 40, but the smallest type, slow,(.|\n)*to 50 ",
        ),
        ("plan.max_kw = 40\n", None, "plan.max_kw is 40, but a new point has 50 kW(.|\n)*to 50 "),
        (CHARGERS, "p,10.045,50.005,22,0", "max_kw of p is 22(.|\n)*to 50 "),
        (CHARGERS, "p,10.045,50.005,22,1\nq,10.035,50.005,99,0", "power: p(.|\n)*max_kw to 50"),
    ],
)
def test_a_max_kw_that_no_type_fits_names_the_nearest_that_works(folder, lines, plots, message):
    if plots:
        (folder / "plots.csv").write_text(f"id,lon,lat,max_kw,required\n{plots}\n")
        lines += 'candidates.path = "plots.csv"\n'
    with pytest.raises(InputError, match=message):
        plan(folder, f"{lines}plan.new_stations = 1\nplan.new_points = 1")


@pytest.mark.parametrize(
    "method", ['placement = "exact"', 'placement = "top"', 'assignment = "proportional"']
)
def test_other_methods_take_one_type_and_refuse_more_by_name(folder, method):
    size = f"[plan]\nnew_stations = 1\nnew_points = 2\n{method}"
    with pytest.raises(InputError, match=f"plan.{method} takes one type(.|\n)*slow, fast, rapid"):
        check_plan(city_of(folder, CHARGERS + size))
    assert plan(folder, f'chargers = [{{name = "fast", kw = 100}}]\n{size}')[1]["kw"].tolist() == [60, 100]


def test_methods_are_compared_on_the_type_nearest_to_a_usual_point(tmp_path):
    made, progress = with_power(busy_town(days=1)), Progress("town")
    sites = load_problem(city_of(tmp_path, CHARGERS), made, progress=progress).sites
    assert set(sites.kw[sites.is_new]) == {50}
    assert [notice.code for notice in progress.notices] == ["one_type_compared"]


def test_an_own_plan_must_say_which_of_several_types(folder):
    (folder / "own.csv").write_text("id,lon,lat,points\nN,10.045,50.005,3\n")
    with pytest.raises(InputError, match=r"no power for N(.|\n)*50, 100 and 200 kW"):
        plan(folder, f'{CHARGERS}plan.from_file = "own.csv"')


def test_a_power_that_the_replay_cannot_take_is_warned_of(folder, tmp_path_factory):
    papers = save(town(graph_of(5), [(4, 0, 60)], [("A", 0, 1)]), tmp_path_factory.mktemp("paper"))
    for results, row in ((folder, "A,10.005,50.005"), (papers, "N,10.045,50.005")):
        (results / "own.csv").write_text(f"id,lon,lat,points,kw\n{row},1,150\n")
        summary, _ = plan(results, 'plan.from_file = "own.csv"')
        assert "own_plan_power_unused" in [notice["code"] for notice in summary["notices"]]


def test_one_power_everywhere_changes_nothing():
    made = with_habits(busy_town(days=2))
    problems = [
        build_problem(made, policy="observed"),
        build_problem(with_power(made), siting=Siting(types=TYPES[:1]), policy="observed"),
    ]
    plans = [
        fit_plan(each, each.events, Terms(3, 8), Method(policy="observed", effort=0.1)) for each in problems
    ]
    assert plans[0].added.tolist() == plans[1].added.tolist()
