"""Plans as a change from what was seen: the stations that drivers used, other users, the hour and growth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from ocsd_spark import store
from ocsd_spark.errors import InputError
from ocsd_spark.model.travel import TravelFit
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import build_problem
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.pipeline.plan import keep_land
from tests.driver import naive
from tests.driver.towns import (
    busy_town,
    city_of,
    graph_of,
    modelled,
    plan,
    save,
    seen_at,
    town,
    with_habits,
    with_power,
)

DAY = 86_400
NOTHING_NEW = "[plan]\nnew_stations = 0\nnew_points = 0\n"


def codes(summary):
    return [notice["code"] for notice in summary["notices"]]


def own_plan(folder, *rows):
    (folder / "own.csv").write_text("\n".join(["id,lon,lat,points", *rows]))
    return '[plan]\nfrom_file = "own.csv"\n'


def test_todays_replay_gives_back_every_observed_drive_and_wait(tmp_path):
    """Also with two stations in a cell, other users, a stay cut off, and events that take no part."""
    stations = [("A", 0, 2), ("beside A", 0, 1), ("B", 15, 2)]
    made = with_habits(busy_town(days=3, per_day=70, stations=stations), others=30)
    is_outside = made.events.index % 9 == 0
    events = made.events.assign(cell=made.events["cell"].astype("Int64").mask(is_outside))
    made = replace(made, events=events.assign(cut_off=events["charge_s"] < 2000))
    summary, _ = plan(save(made, tmp_path), NOTHING_NEW)
    seen = events[~is_outside].sort_values("started_at")
    replay = pd.read_parquet(tmp_path / "replay.parquet")
    assert seen["wait_s"].mean() > 600
    for network in ("today", "observed"):
        rows = replay[replay["network"] == network]
        assert rows["waiting_s"].tolist() == pytest.approx(seen["wait_s"].tolist(), abs=0.01)
        assert rows["station_id"].tolist() == seen["station_id"].tolist()
    drive_s = (seen["arrived_at"] - seen["started_at"]).dt.total_seconds()
    assert summary["today"]["seeking_s"] == pytest.approx(drive_s.mean())
    assert summary["plan"]["policy"] == "observed"


def test_only_a_new_station_that_is_nearer_takes_a_driver_over(tmp_path):
    # All three used A. From cell 2 the new station in cell 4 is as far, and from cell 6 B is the nearest.
    made = town(
        graph_of(8), [(2, 0, 60), (3, 1000, 60), (6, 2000, 60), (5, 3000, 60)], [("A", 0, 1), ("B", 7, 1)]
    )
    folder = save(seen_at(made, "A", [230, 330, 700, 100]), tmp_path)
    plan(folder, own_plan(tmp_path, "N,10.045,50.005,1"))
    rows = pd.read_parquet(tmp_path / "replay.parquet").query("network == 'plan'")
    assert rows["station_id"].tolist() == ["A", "N", "N", "N"]
    assert rows["seeking_s"].tolist() == pytest.approx([230, 330 - 200, 700 - 400, 0])


def test_the_replay_counts_the_points_in_use(tmp_path):
    made = town(graph_of(2), [(0, 0, 600), (0, 10, 600)], [("A", 0, 1)])
    made = seen_at(replace(made, stations=made.stations.assign(points_in_use=2)), "A", 50)
    summary, rows = plan(save(made, tmp_path), NOTHING_NEW)
    assert (summary["today"]["waiting_s"], rows["existing_points"][0], rows["points_in_use"][0]) == (0, 1, 2)


@pytest.mark.parametrize("policy", ["observed", "nearest", "soonest"])
def test_other_users_hold_points_under_every_policy_and_are_not_scored(tmp_path, policy):
    made = seen_at(
        town(graph_of(2), [(0, 1000, 600)], [("A", 0, 1)]), "A", 50, [("A", 900, 450), ("A", 1100, 60)]
    )
    summary, rows = plan(save(made, tmp_path), f'{NOTHING_NEW}policy = "{policy}"')
    assert (summary["today"]["waiting_s"], summary["demand"]["events"]) == (300, 1)
    assert rows["utilisation"][0] == pytest.approx(1110 / DAY, abs=1e-4)
    assert summary["demand"]["other_users_per_day"] == 2


def test_soonest_drives_past_a_point_that_another_user_holds():
    made = town(graph_of(4), [(0, 1000, 60)], [("A", 0, 1), ("B", 3, 1)])
    problem = build_problem(seen_at(made, "A", 50, [("A", 900, 3000)]))
    assert score(problem, None, problem.events, "soonest").seeking_s.tolist() == [300]


def test_a_wait_target_allows_for_other_users(tmp_path):
    made = town(graph_of(2), [(0, 1000, 600)], [("A", 0, 1)])
    folder = save(seen_at(made, "A", 50, [("A", 800, 900), ("A", 900, 900)]), tmp_path)
    assert plan(folder, "[plan]\nnew_stations = 0\nmax_wait_s = 0")[0]["plan"]["new_points"] == 2


def test_the_hours_factor_stretches_a_drive_and_draws_the_station_to_the_slow_hour():
    graph = graph_of(9)
    hours = pd.DataFrame(
        {"weekend": np.repeat([False, True], 24), "hour": np.tile(range(24), 2), "trips": 99}
    )
    fit = TravelFit(
        graph.transitions.rename(columns={"mean_s": "drive_s"}),
        graph.cells[["cell"]].assign(leave_s=0.0, reach_s=0.0),
        hours.assign(factor=np.where(hours["hour"].between(7, 9), 3.0, 1.0)),
    )
    events = [(0, 2.5 * 3600, 60), (0, 3.5 * 3600, 60), (8, 8.5 * 3600, 60)]
    problem = build_problem(town(replace(graph, fit=fit), events, [("A", 4, 1)]))
    assert score(problem, None, problem.events).seeking_s.tolist() == [400, 400, 1200]
    for placement in ("exact", "joint", "time-varying"):
        added = fit_plan(problem, problem.events, Terms(1, 1), Method(placement)).added
        assert problem.sites.node[added > 0].tolist() == [8]


@pytest.mark.parametrize("seed", range(6))
def test_under_observed_joint_matches_exhaustive_search(seed):
    stations = [("A", 1, 1), ("beside A", 1, 1), ("B", 6, 1), ("empty", 3, 0)][: 2 + seed % 3]
    made = with_habits(busy_town(4, 2, days=1, per_day=25, stations=stations, seed=seed), 6, seed)
    problem = build_problem(made, policy="observed")
    plans = (plan for plan in naive.every_plan(problem.sites, 3) if naive.stations(problem.sites, plan) <= 2)
    best_s = min(naive.lost_s(problem, plan, policy="observed") for plan in plans)
    added = fit_plan(problem, problem.events, Terms(2, 3), Method(policy="observed")).added
    assert naive.lost_s(problem, added, policy="observed") == pytest.approx(best_s)
    assert score(problem, added, problem.events, "observed").lost_s.mean() == pytest.approx(best_s)


@pytest.mark.parametrize("seed", range(15))
def test_no_plan_beats_its_own_bound(seed):
    """Most of the stations have no point, and there may be too few new points to give each one."""
    random = np.random.default_rng(seed)
    cells = random.choice(24, 7, replace=False)
    stations = [(f"S{n}", cell, 2 if n < 2 else 0) for n, cell in enumerate(cells)]
    policy = ["observed", "nearest", "soonest"][seed % 3]
    problem = build_problem(with_habits(busy_town(days=1, stations=stations, seed=seed)), policy=policy)
    new_stations = int(random.integers(0, 3))
    terms = Terms(new_stations, new_stations + int(random.integers(1, 8)))
    for placement in ("exact", "joint", "lp-rounding", "top", "time-varying"):
        method = Method(placement, str(random.choice(["replay", "average"])), policy, effort=0.02)
        found = fit_plan(problem, problem.events, terms, method)
        assert (
            0
            < found.lower_bound_s
            <= score(problem, found.added, problem.events, policy).seeking_s.mean() + 1e-9
        )


def test_exact_claims_no_proof_where_a_station_with_no_point_would_do_better(tmp_path):
    made = town(graph_of(9), [(8, 0, 60)], [("A", 0, 1), ("B", 4, 0), ("C", 8, 0)])
    lines = '[plan]\nnew_stations = 0\nnew_points = 1\nplacement = "exact"\nassignment = "average"'
    figures = [plan(save(made, tmp_path), f"seed = {seed}\n{lines}")[0]["plan"] for seed in range(5)]
    assert {each["seeking_s"] for each in figures} > {50}
    for each in figures:
        assert each["solver"]["lower_bound_s"] == 50
        assert each["solver"]["proved"] == (each["seeking_s"] == 50)


def test_modelled_charges_are_planned_under_soonest_and_cannot_be_observed(tmp_path):
    folder = save(modelled(town(graph_of(2), [(0, 0, 60)], [("A", 0, 1)])), tmp_path)
    assert [each["policy"] for each in plan(folder, NOTHING_NEW)[0]["plan"]["policies"]] == [
        "soonest",
        "nearest",
    ]
    with pytest.raises(InputError, match="these charges are modelled"):
        plan(folder, f'{NOTHING_NEW}policy = "observed"')


def test_an_overload_that_only_nearest_finds_is_called_that(tmp_path):
    made = town(graph_of(3), [(0, n * 2400, 3600) for n in range(36)], [("A", 0, 1), ("B", 2, 1)])
    summary, _ = plan(save(seen_at(made, ["A", "B"] * 18, [50, 200] * 18), tmp_path), NOTHING_NEW)
    assert [each["today_overloaded"] for each in summary["plan"]["policies"]] == [False, False, True]
    assert summary["plan"]["split_verdicts"][0] == {
        "claim": "today_overloaded",
        "holds_under": ["nearest"],
        "fails_under": ["observed", "soonest"],
    }
    assert "overloaded" not in codes(summary)
    assert "Today's network is overloaded only under the policy nearest" in " ".join(summary["warnings"])


def test_overload_on_held_out_days_is_judged_on_those_days(tmp_path):
    # Over all nine days A's load is 0.87, and in the last three it is 2.6.
    events = [(0, day * DAY, 60) for day in range(6)] + [(0, 6 * DAY + n * 1350, 3510) for n in range(192)]
    summary, _ = plan(save(town(graph_of(2), events, [("A", 0, 1)]), tmp_path), NOTHING_NEW)
    assert summary["today"]["overloaded"] == []
    assert summary["held_out"]["overloaded"]
    assert summary["held_out"]["today_overloaded"] == [
        {"id": "A", "name": "A", "load": pytest.approx(2.6), "points": 1}
    ]
    assert "overloaded" in codes(summary)


def test_sixty_charges_in_a_day_of_eight_hours_are_sixty_a_day(tmp_path):
    events = [(0, day * DAY + 8 * 3600 + n * 480, 1200) for day in range(3) for n in range(60)]
    made = town(graph_of(2), events, [("A", 0, 2)])
    summary, rows = plan(save(replace(made, days=made.days.assign(hours=8)), tmp_path), NOTHING_NEW)
    assert summary["demand"]["events_per_day"] == rows["charges_per_day"][0] == 60
    assert summary["today"]["overloaded"] == []


@pytest.mark.parametrize(
    ("days", "warning"), [(2, "it takes 3 whole days"), (6, "takes 9 whole days"), (9, None)]
)
def test_growth_warns_where_the_days_are_too_few(tmp_path, days, warning):
    folder = save(with_habits(busy_town(days=days, per_day=10)), tmp_path)
    summary, _ = plan(folder, f"demand.growth = 3\n{NOTHING_NEW}")
    found = [notice["text"] for notice in summary["notices"] if notice["code"] == "too_few_days_to_grow"]
    assert [warning in text for text in found] == ([True] if warning else [])
    sizes = pd.read_parquet(tmp_path / "replay.parquet")["network"].value_counts()
    assert sizes["today"] == 3 * sizes["recorded"] == 3 * sizes["observed"] == 30 * days


def test_the_load_by_hour_is_that_of_the_replayed_charges_and_of_other_users(tmp_path):
    # At 50 kW: an hour from 10:00 at A, another user's half hour from 12:00, and at B nothing.
    made = town(graph_of(3), [(0, 35_950, 3600)], [("A", 0, 1), ("B", 2, 1)])
    summary, rows = plan(
        save(with_power(seen_at(made, "A", 50, [("A", 43_200, 1800)])), tmp_path), NOTHING_NEW
    )
    load = pd.read_csv(tmp_path / "load.csv").set_index(["id", "hour"])["mean_kw"]
    assert len(load) == 48
    assert load[load > 0].to_dict() == {("A", 10): 50, ("A", 12): 25}
    assert rows[["kw", "kwh_per_day", "peak_kw"]].to_numpy().tolist() == [[50, 75, 50], [50, 0, 0]]
    assert summary["plan"]["load"]["mean_kw"][10:13] == [50, 0, 25]


def test_the_results_keep_the_candidates_and_excluded_areas_for_when_their_files_are_gone(tmp_path):
    folder = save(town(graph_of(5), [(4, 0, 60)], [("A", 0, 1)]), tmp_path)
    plots, area = tmp_path / "plots.csv", tmp_path / "area.geojson"
    plots.write_text("id,lon,lat,cost\nfar,10.025,50.005,1\nnear,10.035,50.005,7\nbarred,10.045,50.005,1\n")
    area.write_text(shapely.to_geojson(shapely.box(10.04, 50, 10.05, 50.01)))
    lines = 'candidates.path = "plots.csv"\nexcluded.path = "area.geojson"\n'
    lines += "[plan]\nnew_stations = 1\nnew_points = 1"
    with store.update(folder) as draft:
        keep_land(city_of(folder, lines), draft)
    plots.write_text("id,lon,lat\nfar,10.025,50.005\n")
    summary, rows = plan(folder, lines)
    assert (rows["id"].tolist(), "kept_copy_used" in codes(summary)) == (["A", "far"], False)
    plots.unlink()
    area.unlink()
    summary, rows = plan(folder, lines)
    assert (rows["id"].tolist(), summary["plan"]["cost"]) == (["A", "near"], 7)
    assert codes(summary).count("kept_copy_used") == 2
    with pytest.raises(InputError, match=r"other\.csv"):
        plan(folder, lines.replace("plots.csv", "other.csv"))


def test_a_wait_target_holds_with_more_load_than_was_seen_unless_the_days_are_taken_as_they_are():
    made = with_habits(busy_town(days=6, per_day=400, stations=[("A", 0, 12), ("B", 15, 12)]))
    problem = build_problem(made, policy="observed")
    busier = replace(problem.events, charge_s=1.04 * problem.events.charge_s)

    def waits_s(resample):
        method = Method(policy="observed", resample=resample)
        added = fit_plan(problem, problem.events, Terms(0, max_wait_s=200), method).added
        return [
            np.mean(naive.times(problem, added, each, "observed")[1]) for each in (problem.events, busier)
        ]

    (seen_s, busier_s), (narrow_s, narrow_busier_s) = waits_s(True), waits_s(False)
    assert seen_s < busier_s <= 200
    assert narrow_s <= 200 < narrow_busier_s
