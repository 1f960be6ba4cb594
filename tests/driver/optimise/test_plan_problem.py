from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.evaluation.held_out import HeldOut, hold_out, pooled
from ocsd_spark.optimise.joint import samples
from ocsd_spark.optimise.setup import travel
from ocsd_spark.optimise.setup.problem import build_problem
from ocsd_spark.optimise.setup.terms import Method
from tests.driver.towns import MONDAY, busy_town, graph_of, town, with_habits

DAY = 86_400


def test_travel_times_are_directed_and_the_diagonal_is_half_a_visit_at_most_the_quickest_exit():
    graph = graph_of(3)
    links = pd.DataFrame({"from_cell": [0, 1, 1, 2], "to_cell": [1, 0, 2, 1], "mean_s": [10.0, 70, 80, 0]})
    graph = replace(graph, transitions=links, cells=graph.cells.assign(visit_s=[100, 60, np.nan]))
    assert travel.travel_times(graph).seconds.tolist() == [[10, 10, 90], [70, 30, 80], [70, 0, 0]]


def test_too_many_cells_are_refused_with_the_figure(monkeypatch):
    monkeypatch.setattr(travel.times, "MAX_GSCC_CELLS", 2)
    with pytest.raises(InputError, match="3 cells, and the limit is 2"):
        travel.travel_times(graph_of(3))


def test_events_and_stations_move_two_cells_to_the_gscc_and_no_further():
    events = [(cell, 0, 60) for cell in (0, 3, 4, 5, 5)]
    problem = build_problem(town(graph_of(6, outside=[3, 4, 5]), events, [("near", 4, 1), ("far", 5, 1)]))
    assert problem.events.node.tolist() == [0, 2, 2]
    assert problem.sites.node[:2].tolist() == [2, -1]
    assert problem.left_out["out_of_reach"] == 2


def test_covered_days_are_local_and_the_last_counts_until_the_data_end():
    # 23:00 UTC on the first day is the second day in Shanghai.
    events = [(0, 3600, 60), (0, 23 * 3600, 60), (0, 3 * DAY, 60)]
    made = town(graph_of(2), events, days=[1, 3], timezone="Asia/Shanghai")
    problem = build_problem(replace(made, days=made.days.assign(hours=[24, 10])))
    assert problem.left_out["uncovered_days"] == 1
    assert problem.events.clock_s.tolist() == [7 * 3600, 8 * 3600]
    assert problem.events.duration_s == 34 * 3600


def test_a_cut_off_stay_takes_the_mean_of_the_others_or_its_own_if_longer():
    made = town(graph_of(2), [(0, 0, 2000), (0, 1, 4000), (0, 2, 1900), (0, 3, 8000)])
    made = replace(made, events=made.events.assign(cut_off=[False, False, True, True]))
    assert build_problem(made).events.charge_s.tolist() == [2000, 4000, 3000, 8000]


@pytest.mark.parametrize("growth", [0.5, 1.5, 3])
def test_growth_scales_the_events_and_keeps_the_peaks_with_no_lockstep(growth):
    observed = build_problem(busy_town(days=10, per_day=300)).events
    grown = observed.grown(growth, seed=1)
    assert len(grown) == pytest.approx(growth * len(observed), rel=0.03)
    assert len(np.unique(grown.start_s)) == len(grown)
    assert grown.duration_s == observed.duration_s
    shares = [np.bincount((each.clock_s // 14_400).astype(int)) / len(each) for each in (observed, grown)]
    assert shares[1] == pytest.approx(shares[0], abs=0.02)
    assert (grown.start_s - grown.clock_s + 1) % DAY == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("hours", "days"),
    [([8, 8, 8, 8], 4), ([8], 1), ([12, 24, 20, 24, 6], 3.75), ([4, 8, 8], 2.5), ([9, 8, 8, 8], 4)],
)
def test_daily_figures_divide_by_calendar_time_less_what_lies_beyond_the_data(hours, days):
    made = town(graph_of(2), [(0, 3600, 60)], days=range(len(hours)))
    assert build_problem(replace(made, days=made.days.assign(hours=hours))).events.duration_s == days * DAY


def test_data_from_noon_to_noon_are_one_day():
    made = town(graph_of(2), [(0, hour * 3600, 60) for hour in range(12, 36)])
    assert build_problem(replace(made, days=made.days.assign(hours=12))).events.duration_s == DAY


def twins(events):
    """How many events share a date with another copy of themselves."""
    return pd.DataFrame({"record": events.record, "day": events.day}).duplicated().sum()


@pytest.mark.parametrize(("days", "growth"), [(2, 2), (3, 2.5), (6, 3), (8, 3), (8, 8), (14, 4), (15, 5.5)])
def test_no_two_copies_of_a_vehicle_day_share_a_date_and_every_date_grows_alike(days, growth):
    observed = build_problem(busy_town(days=days, per_day=400)).events
    grown = observed.grown(growth, seed=days)
    assert observed.has_room_for(growth)
    assert twins(grown) == twins(grown.reshuffled(np.random.default_rng(0))) == 0
    assert np.bincount(grown.day) == pytest.approx([400 * growth] * days, rel=0.12)


def test_weekends_grow_from_weekends_where_there_are_enough_of_them():
    observed = build_problem(busy_town(days=14)).events
    grown, was_weekend = observed.grown(4), dict(zip(observed.record, observed.day % 7 >= 5, strict=True))
    assert [was_weekend[record] for record in grown.record] == (grown.day % 7 >= 5).tolist()


def test_with_too_few_days_as_few_copies_as_can_be_share_a_date():
    observed = build_problem(busy_town(days=2)).events
    assert not observed.has_room_for(3)
    assert twins(observed.grown(3)) == len(observed)


def test_a_day_seen_in_part_grows_from_the_whole_days_within_its_hours():
    made = busy_town(days=5, per_day=600)
    is_seen = made.events["started_at"] < MONDAY + pd.Timedelta(days=4.5)
    made = replace(made, events=made.events[is_seen], days=made.days.assign(hours=[24, 24, 24, 24, 12]))
    observed = build_problem(made).events
    grown = observed.grown(3)
    assert twins(grown) == 0
    assert grown.on_days([4]).clock_s.max() < DAY / 2
    assert len(grown.on_days([4])) == pytest.approx(3 * len(observed.on_days([4])), rel=0.1)


def test_other_users_do_not_grow_and_go_with_their_days():
    observed = build_problem(with_habits(busy_town(days=6), others=90)).events
    assert observed.grown(3).others.arrival_s.tolist() == observed.others.arrival_s.tolist()
    on_one_day = observed.on_days([2]).others.arrival_s - MONDAY.timestamp()
    assert (
        0 < len(on_one_day) == np.count_nonzero((observed.others.arrival_s - MONDAY.timestamp()) // DAY == 2)
    )
    assert set(on_one_day // DAY) == {2}


def test_a_huge_demand_is_searched_on_a_run_of_its_days(monkeypatch):
    monkeypatch.setattr(samples, "_MOST_SEARCHED_EVENTS", 200)
    part = samples.searched_part(build_problem(busy_town(days=10)).events)
    assert np.diff(part.days.start_s).tolist() == [DAY, DAY]


def test_each_held_out_run_is_scored_by_a_plan_that_never_saw_it():
    days = [0, 1, 5, 6, 7, 20]
    problem = build_problem(town(graph_of(3), [(2, day * DAY, 60) for day in days], [("A", 0, 1)], days))
    seen = []

    def fit(events):
        seen.append(((events.start_s - problem.events.start_s[0]) / DAY).tolist())
        return np.array([0, 0, 1])

    held = hold_out(problem, fit, Method())
    assert seen == [[5, 6, 7, 20], [0, 1, 7, 20], [0, 1, 5, 6]]
    assert (pooled(held.today).idle_s - pooled(held.planned).idle_s).tolist() == [150] * 6
    assert hold_out(replace(problem, events=problem.events.on_days(range(5))), fit, Method()) is None


def test_the_interval_covers_the_true_gain_about_as_often_as_it_says():
    random, day = np.random.default_rng(0), np.repeat(np.arange(9), 5)
    held = HeldOut([], [], [], day, 9)
    intervals = [held.saving(random.normal(50, 20, 9)[day], seed)[1] for seed in range(300)]
    assert 0.91 <= np.mean([low <= 50 <= high for low, high in intervals]) <= 0.985
