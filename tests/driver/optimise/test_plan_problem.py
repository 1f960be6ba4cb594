from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.evaluation.held_out import HeldOut, hold_out
from ocsd_spark.optimise.joint import layout
from ocsd_spark.optimise.setup import travel
from ocsd_spark.optimise.setup.problem import build_problem
from ocsd_spark.optimise.setup.terms import Method
from tests.driver.towns import busy_town, graph_of, town

DAY = 86_400


def test_travel_times_are_directed_and_the_diagonal_is_half_a_visit_at_most_the_quickest_exit():
    graph = graph_of(3)
    links = pd.DataFrame({"from_cell": [0, 1, 1, 2], "to_cell": [1, 0, 2, 1], "mean_s": [10.0, 70, 80, 0]})
    graph = replace(graph, transitions=links, cells=graph.cells.assign(visit_s=[100, 60, np.nan]))
    assert travel.travel_times(graph).seconds.tolist() == [[10, 10, 90], [70, 30, 80], [70, 0, 0]]


def test_too_many_cells_are_refused_with_the_figure(monkeypatch):
    monkeypatch.setattr(travel, "MAX_GSCC_CELLS", 2)
    with pytest.raises(InputError, match="3 cells, and the limit is 2"):
        travel.travel_times(graph_of(3))


def test_events_and_stations_move_two_cells_to_the_gscc_and_no_further():
    events = [(cell, 0, 60) for cell in (0, 3, 4, 5, 5)]
    problem = build_problem(town(graph_of(6, outside=[3, 4, 5]), events, [("near", 4, 1), ("far", 5, 1)]))
    assert problem.demand.cell.tolist() == [0, 2, 2]
    assert problem.sites.cell[:2].tolist() == [2, -1]
    assert problem.left_out["out_of_reach"] == 2


def test_covered_days_are_local_and_rates_divide_by_their_hours():
    # 23:00 UTC on the first day is the second day in Shanghai.
    events = [(0, 3600, 60), (0, 23 * 3600, 60), (0, 3 * DAY, 60)]
    made = town(graph_of(2), events, days=[1, 3], timezone="Asia/Shanghai")
    problem = build_problem(replace(made, days=made.days.assign(hours=[24, 10])))
    assert problem.left_out["uncovered_days"] == 1
    assert problem.demand.clock_s.tolist() == [7 * 3600, 8 * 3600]
    assert problem.demand.duration_s == 34 * 3600


def test_a_cut_off_stay_takes_the_mean_of_the_others_or_its_own_if_longer():
    made = town(graph_of(2), [(0, 0, 2000), (0, 1, 4000), (0, 2, 1900), (0, 3, 8000)])
    made = replace(made, events=made.events.assign(cut_off=[False, False, True, True]))
    assert build_problem(made).demand.charge_s.tolist() == [2000, 4000, 3000, 8000]


@pytest.mark.parametrize("growth", [0.5, 1.5, 3])
def test_growth_scales_the_events_and_keeps_the_peaks_with_no_lockstep(growth):
    observed = build_problem(busy_town(days=10, per_day=300)).demand
    grown = observed.grown(growth, seed=1)
    assert len(grown) == pytest.approx(growth * len(observed), rel=0.03)
    assert len(np.unique(grown.start_s)) == len(grown)
    assert grown.duration_s == observed.duration_s
    shares = [np.bincount((each.clock_s // 14_400).astype(int)) / len(each) for each in (observed, grown)]
    assert shares[1] == pytest.approx(shares[0], abs=0.02)
    assert (grown.start_s - grown.clock_s + 1) % DAY == pytest.approx(1, abs=1e-3)


def test_a_day_seen_in_part_gets_no_events_from_whole_days():
    events = [(0, day * DAY + 3600, 60) for day in (0, 1, 2) for _ in range(30)] + [(0, 3.5 * DAY, 60)]
    made = town(graph_of(2), events)
    grown = build_problem(replace(made, days=made.days.assign(hours=[24, 24, 24, 5]))).demand.grown(4)
    assert grown.on_days([3]).clock_s == pytest.approx([DAY / 2] * 4, abs=900)


def test_a_huge_demand_is_searched_on_a_run_of_its_days(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_SEARCHED_EVENTS", 200)
    part = layout.searched_part(build_problem(busy_town(days=10)).demand)
    assert np.diff(part.days.start_s).tolist() == [DAY, DAY]


def test_each_held_out_run_is_scored_by_a_plan_that_never_saw_it():
    days = [0, 1, 5, 6, 7, 20]
    problem = build_problem(town(graph_of(3), [(2, day * DAY, 60) for day in days], [("A", 0, 1)], days))
    seen = []

    def fit(demand):
        seen.append(((demand.start_s - problem.demand.start_s[0]) / DAY).tolist())
        return np.array([0, 0, 1])

    held = hold_out(problem, fit, Method())
    assert seen == [[5, 6, 7, 20], [0, 1, 7, 20], [0, 1, 5, 6]]
    assert (held.today.idle_s - held.plan.idle_s).tolist() == [150] * 6
    assert hold_out(replace(problem, demand=problem.demand.on_days(range(5))), fit, Method()) is None


def test_the_interval_covers_the_true_gain_about_as_often_as_it_says():
    random, day = np.random.default_rng(0), np.repeat(np.arange(9), 5)
    held = HeldOut(None, None, day, 9)
    intervals = [held.saving(random.normal(50, 20, 9)[day], seed)[1] for seed in range(300)]
    assert 0.91 <= np.mean([low <= 50 <= high for low, high in intervals]) <= 0.985
