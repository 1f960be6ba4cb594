"""`ocsd plan` from saved results to its files, on the inputs that go wrong."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.pipeline.plan import check_plan, describe_plan
from ocsd_spark.store import Results
from tests.driver.towns import busy_town, city_of, graph_of, plan, save, town

TIMES = ("seeking_s", "waiting_s", "idle_s")


def size(stations, points, more=""):
    return f"[plan]\nnew_stations = {stations}\nnew_points = {points}\n{more}"


def times(summary):
    return [summary["plan"][key] for key in TIMES]


def test_a_hand_worked_town(tmp_path):
    events = [(4, 36_000, 3600), (4, 36_600, 3600), (0, 36_000, 1800)]
    summary, rows = plan(save(town(graph_of(5), events, [("A", 0, 1)]), tmp_path), size(1, 2))
    # Today the two from cell 4 drive 400 s, and wait for the one from cell 0 and then for each other.
    assert [summary["today"][key] for key in TIMES] == pytest.approx([850 / 3, (1450 + 4450) / 3, 2250])
    assert times(summary) == [50, 0, 50]
    columns = ["id", "status", "lon", "cell", "existing_points", "new_points", "busiest_hour", "peak_kw"]
    assert rows[columns].to_numpy().tolist() == [
        ["A", "existing", 10.005, 0, 1, 0, 10, 60],
        ["new-4", "new", 10.045, 4, 0, 2, 10, 120],
    ]
    assert rows["utilisation"].tolist() == pytest.approx([1 / 48, 1 / 24], abs=1e-4)
    catchments = pd.read_parquet(tmp_path / "catchments.parquet")
    assert catchments["plan_station"].tolist() == ["A", "A", "A", "new-4", "new-4"]
    assert pd.read_parquet(tmp_path / "replay.parquet").groupby("network", observed=True).size().tolist() == [
        3,
        3,
    ]
    assert summary["held_out"] is None
    assert "saves 36.7 min of idle time per charge" in describe_plan(Results(tmp_path))


def test_odd_stations_all_stay_and_names_stay_text(tmp_path):
    stations = [("0", 0, 1), ("twin", 0, 2), ("empty", 2, 0), ("far", 8, 5)]
    made = town(graph_of(9, outside=[4, 5, 6, 7, 8]), [(2, 0, 60), (8, 0, 60)], stations)
    made = replace(made, stations=made.stations.assign(name=["=1+1", "深圳", "深圳", "<img src=x>"]))
    summary, rows = plan(save(made, tmp_path), size(0, 0))
    assert rows["name"].tolist() == ["'=1+1", "深圳", "深圳", "<img src=x>"]
    assert rows["in_gscc"].tolist() == [True, True, True, False]
    assert json.loads((tmp_path / "plan.geojson").read_bytes())["features"][0]["properties"]["name"] == "=1+1"
    assert times(summary) == [200, 0, 200]
    warnings = " ".join(summary["warnings"])
    assert all(part in warnings for part in ("given one: empty", "no part: far", "1 near 10.0850, 50.0050"))


@pytest.mark.parametrize("placement", ["joint", "exact"])
def test_a_station_with_no_point_serves_once_it_gets_one(tmp_path, placement):
    made = town(graph_of(5), [(4, 0, 60)], [("A", 0, 1), ("empty", 4, 0)])
    summary, rows = plan(save(made, tmp_path), size(0, 1, f'placement = "{placement}"'))
    assert (rows["new_points"].tolist(), summary["today"]["seeking_s"], times(summary)[0]) == (
        [0, 1],
        400,
        50,
    )


@pytest.mark.parametrize("placement", ["joint", "exact", "lp-rounding", "time-varying", "top", "random"])
def test_a_new_network_has_no_today(tmp_path, placement):
    summary, rows = plan(
        save(busy_town(per_day=8, stations=[]), tmp_path), size(1, 3, f'placement = "{placement}"')
    )
    assert (summary["today"], summary["held_out"]["today"], summary["held_out"]["gain_s"]) == (
        None,
        None,
        None,
    )
    assert rows["new_points"].tolist() == [3]
    assert "No station serves the area today" in describe_plan(Results(tmp_path))


def test_overload_is_named_with_the_smallest_stable_points(tmp_path):
    events = [(0, n * 1000, 3600) for n in range(84)] + [(4, 0, 3600)]
    folder = save(town(graph_of(5), events, [("A", 0, 1), ("roomy", 4, 50)]), tmp_path)
    summary, _ = plan(folder, size(0, 2))
    assert summary["plan"]["overloaded"] == [{"id": "A", "name": "A", "load": 3.5, "points": 3}]
    assert summary["plan"]["smallest_stable_points"] == 3
    text = describe_plan(Results(tmp_path))
    assert "overloaded at A" in text and "of idle time" not in text
    assert plan(folder, size(0, 3))[0]["plan"]["overloaded"] == []


def test_fewer_points_than_stations_is_fine_where_fewer_may_be_built(tmp_path):
    summary, _ = plan(save(busy_town(days=1), tmp_path), size(5, 2))
    assert summary["plan"]["new_points"] == 2 >= summary["plan"]["new_stations"]


def test_the_price_of_all_stations_is_what_build_all_gives(tmp_path):
    folder = save(busy_town(days=2), tmp_path)
    fewer, full = plan(folder, size(5, 6))[0]["plan"], plan(folder, size(5, 6, "build_all = true"))[0]["plan"]
    assert fewer["new_stations"] < full["new_stations"] == 5
    assert fewer["all_stations"]["extra_idle_s"] == pytest.approx(full["idle_s"] - fewer["idle_s"])


def test_a_time_limit_gives_the_best_plan_so_far_and_says_so(tmp_path):
    summary, rows = plan(save(busy_town(days=1), tmp_path), size(3, 9, "time_limit_s = 1e-6"))
    assert (summary["plan"]["solver"]["timed_out"], rows["new_points"].sum()) == (True, 9)
    assert any("time_limit_s" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("policy", ["nearest", "soonest"])
def test_our_own_plan_scores_the_same_from_its_file_and_a_scenario_leaves_it_alone(tmp_path, policy):
    stations = [("007", 0, 1), ("-1", 0, 1), ("7", 15, 0), ("new-3", 20, 1)]
    folder, common = (
        save(busy_town(days=2, stations=stations), tmp_path),
        f'policy = "{policy}"\n[demand]\ngrowth = 1.5',
    )
    ours, rows = plan(folder, size(3, 14, common))
    before = (tmp_path / "summary.json").read_bytes()
    scored, again = plan(folder, size(3, 14, f'from_file = "plan.csv"\n{common}'), "own")
    assert times(scored) == times(ours)
    assert again.equals(rows)
    assert scored["warnings"] == ours["warnings"]
    assert (tmp_path / "summary.json").read_bytes() == before


def test_a_list_adds_to_a_station_only_with_its_id_and_its_place(tmp_path):
    (tmp_path / "own.csv").write_text("id,lon,lat,points\nA,10.005,50.005,2\nB,10.025,50.005,7\n")
    folder = save(town(graph_of(5), [(0, 0, 60)], [("A", 0, 1), ("B", 4, 1)]), tmp_path)
    summary, rows = plan(folder, '[plan]\nfrom_file = "own.csv"\nmax_points = 5')
    assert rows[["id", "new_points"]].to_numpy().tolist() == [["A", 2], ["B", 0], ["B-2", 7]]
    assert any("B-2 has 7 points, above its cap of 5" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,existing,10.005,50.005,-1", "removes no point"),
        ("Z,existing,10.035,50.005,1", "marks Z as existing"),
    ],
)
def test_a_faulty_plan_file_is_refused(tmp_path, row, message):
    (tmp_path / "own.csv").write_text(f"id,status,lon,lat,new_points\n{row}\n")
    with pytest.raises(InputError, match=message):
        plan(save(town(graph_of(5), [(0, 0, 60)], [("A", 0, 1)]), tmp_path), '[plan]\nfrom_file = "own.csv"')


def test_a_plan_without_phases_removes_the_last_ones(tmp_path):
    folder = save(town(graph_of(5), [(4, 0, 60)], [("A", 0, 1)]), tmp_path)
    _, rows = plan(
        folder, "plan.phases = [{new_stations = 0, new_points = 1}, {new_stations = 1, new_points = 1}]"
    )
    assert (rows["phase"].fillna(0).tolist(), (tmp_path / "phases.csv").exists()) == ([0, 2], True)
    plan(folder, size(1, 1))
    assert not (tmp_path / "phases.csv").exists()


@pytest.mark.parametrize(
    ("events", "stations", "lines", "message"),
    [
        ([], [("A", 0, 1)], size(1, 1), 'No charging stay(.|\n)*"battery"'),
        ([(0, 0, 60)], [("A", 0, 1)], size(5, 9), "is 5, but only 4 places"),
        ([(0, 0, 60)], [], size(0, 3), "nowhere to charge"),
        ([(0, 0, 60)], [("A", 0, 0)], size(1, 1), "no charging point at all"),
        ([(0, 0, 60)], [("A", 0, 1)], size(1, 6, "max_points = 3"), "room for 5 more"),
        ([(0, 0, 60)], [], "[plan]\nbudget = 5\nstation_cost = 7\npoint_cost = 1.5", "Raise it to 8.50"),
        ([(0, 0, 60)] * 3, [("A", 0, 1)], size(0, 1, "max_wait_s = 0"), "takes 2 new points"),
        ([(0, 0, 60)] * 3, [("A", 0, 1)], size(0, 9, "max_wait_s = 0\nmax_points = 2"), "found is 20.0 s"),
        (
            [(0, 0, 60)] * 3,
            [("A", 0, 1)],
            size(0, 9, "max_wait_s = 0\nbudget = 4\npoint_cost = 3"),
            "budget to 6",
        ),
    ],
)
def test_what_cannot_be_planned_is_refused_with_the_numbers(tmp_path, events, stations, lines, message):
    with pytest.raises(InputError, match=message):
        plan(save(town(graph_of(5), events, stations), tmp_path), lines)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "plan.new_stations is missing(.|\n)*plan.new_points is missing"),
        (size(5, 2, 'placement = "exact"'), "Raise it to 5"),
        (size(5, 2, "build_all = true"), "Raise it to 5"),
        (size(1, 1, 'placement = "top"\nbudget = 9'), '"top" can\'t honour plan.budget'),
        (size(1, 1, 'assignment = "average"\nmax_wait_s = 9'), '"average" can\'t honour plan.max_wait_s'),
        (size(1, 1, "wait_quantile = 0.9"), "max_wait_s"),
        ("plan.budget = 9", "point_cost(.|\n)*station_cost"),
        ("plan.phases = [{new_stations = 1, new_points = 1}, {growth = 2}]", r"phases\[2\].new_stations"),
    ],
)
def test_faulty_keys_are_refused_before_any_data_is_read(tmp_path, lines, message):
    city = city_of(tmp_path, lines)
    with pytest.raises(InputError, match=message):
        check_plan(city)
