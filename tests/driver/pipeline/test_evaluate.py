"""`ocsd evaluate` on made-up towns: its figures, its grid, and resuming."""

from dataclasses import replace

import pandas as pd
import pytest

from ocsd_spark import store
from ocsd_spark.errors import InputError
from ocsd_spark.model import tables
from ocsd_spark.optimise.evaluation import Folds
from ocsd_spark.pipeline.evaluate import describe_evaluation, evaluate_city
from ocsd_spark.pipeline.evaluate import resume as evaluate_resume
from ocsd_spark.progress import Progress
from ocsd_spark.store.results import graph_folder
from tests.driver.towns import busy_town, city_of, graph_of, save, town

DAY_S = 86_400
SMALL_GRID = """
evaluate.new_stations = [1, 3]
evaluate.new_points = [4, 9]
evaluate.methods = ["joint+replay", "lp-rounding+average", "random+random", "time-varying+rush-hour"]
evaluate.repeats = 2
"""
ONE_CELL = 'evaluate.new_stations = [1]\nevaluate.new_points = [1]\nevaluate.methods = ["top+proportional"]\n'


def evaluate(folder, lines, workers=1):
    with store.update(folder) as draft:
        evaluate_city(city_of(folder, f"evaluate.workers = {workers}\n{lines}"), draft, Progress("town"))
    return pd.read_csv(folder / "evaluation.csv"), store.Results(folder).read_json("evaluation.json")


def street():
    """Five cells, 100 s apart and 50 s within. Each day two taxis set out 10 s apart, in cell 0, 0 and 4."""
    events = [
        (cell, day * DAY_S + start_s, 1000) for day, cell in enumerate([0, 0, 4]) for start_s in (0, 10)
    ]
    return town(graph_of(5), events)


@pytest.fixture
def tasks_run(monkeypatch):
    seen, run_task = [], evaluate_resume.run_task
    monkeypatch.setattr(evaluate_resume, "run_task", lambda *task: seen.append(task[1]) or run_task(*task))
    return seen


def test_each_plan_is_scored_on_the_other_two_periods_only(tmp_path):
    rows, summary = evaluate(save(street(), tmp_path), ONE_CELL)
    # Two folds build in cell 0 and meet drives of 50 and 400 s; the third, in cell 4, meets 400 twice.
    # Every day the second taxi waits 990 s.
    seeking_s = (225 + 225 + 400) / 3
    assert rows.to_dict("records") == [
        {
            "side_deg": 0.01,
            "new_stations": 1,
            "new_points": 1,
            "placement": "top",
            "assignment": "proportional",
            "seeking_s": pytest.approx(seeking_s),
            "waiting_s": 495,
            "idle_s": pytest.approx(seeking_s + 495),
            "idle_low_s": 225 + 495,
            "idle_high_s": 400 + 495,
            "lost_s": pytest.approx(seeking_s + 495 + 1000),
            "built_stations": 1,
            "overloaded": False,
            "timed_out": False,
        }
    ]
    assert summary["periods"][2] == {"first": "2024-03-06", "last": "2024-03-06", "days": 1}
    assert summary["sides"][0]["today"] is None
    assert summary["sides"][0]["period_correlation"] == pytest.approx(-0.25)
    assert "top + proportional 1 283 495 778" in " ".join(
        describe_evaluation(store.Results(tmp_path)).split()
    )


def test_random_baselines_are_averaged_over_draws(tmp_path):
    lines = ONE_CELL.replace("top", "random") + "evaluate.repeats = 100"
    rows, _ = evaluate(save(street(), tmp_path), lines)
    # From either end of the street, the five cells are 50, 100, 200, 300 and 400 s away.
    assert rows["seeking_s"][0] == pytest.approx(210, abs=10)


@pytest.mark.parametrize("placement", ["joint", "time-varying"])
def test_random_points_at_searched_sites_are_drawn_as_often_as_asked(tmp_path, monkeypatch, placement):
    draws, replay = [], Folds.replay
    monkeypatch.setattr(
        Folds, "replay", lambda *given, **more: draws.append(given[1]) or replay(*given, **more)
    )
    lines = (
        f'evaluate.new_stations = [2]\nevaluate.new_points = [9]\nevaluate.methods = ["{placement}+random"]'
    )
    evaluate(save(busy_town(3, 2, 3, 20, []), tmp_path), lines + "\nevaluate.repeats = 7")
    assert len(draws) == 3 * 7
    assert len({tuple(added) for added in draws[:7]}) > 1


def test_an_overloaded_network_is_marked(tmp_path):
    events = [(0, day * DAY_S + hour * 3600, 9000) for day in range(3) for hour in range(24)]
    lines = 'evaluate.new_stations = [0]\nevaluate.new_points = [1, 2]\nevaluate.methods = ["exact+replay"]'
    rows, summary = evaluate(save(town(graph_of(3), events, [("A", 0, 1)]), tmp_path), lines)
    # The load is 2.5 points.
    assert rows["overloaded"].tolist() == [True, False]
    assert summary["sides"][0]["today"]["overloaded"]
    assert "* A station is overloaded" in describe_evaluation(store.Results(tmp_path))


def test_the_default_grid_lies_around_the_plan_and_has_the_nine_pairs_and_ours(tmp_path):
    lines = "plan.new_stations = 2\nplan.new_points = 4\nevaluate.repeats = 1"
    rows, summary = evaluate(
        save(busy_town(3, 2, 3, 20, [("A", 0, 2), ("B", 4, 1), ("C", 5, 0)]), tmp_path), lines
    )
    # Only three cells are free, so twice the plan's K is left out without a word.
    assert (summary["new_stations"], summary["new_points"], summary["warnings"]) == ([1, 2], [2, 4, 6, 8], [])
    pairs = set(zip(rows["placement"], rows["assignment"], strict=True))
    nine = {(a, b) for a in ("lp-rounding", "top", "random") for b in ("proportional", "average", "random")}
    assert pairs == nine | {("joint", "replay"), ("exact", "replay"), ("exact", "proportional")}
    assert len(rows) == 8 * 12


def test_phases_add_up_to_the_middle_of_the_default_grid(tmp_path):
    phases = "plan.phases = [{ new_stations = 1, new_points = 3 }, { new_stations = 1, new_points = 5 }]"
    _, summary = evaluate(save(street(), tmp_path), phases + '\nevaluate.methods = ["top+proportional"]')
    assert (summary["new_stations"], summary["new_points"]) == ([1, 2, 4], [4, 8, 12, 16])


def test_sizes_that_cannot_be_planned_are_left_out_with_a_warning(tmp_path):
    lines = (
        'evaluate.new_stations = [2, 6]\nevaluate.new_points = [3, 7]\nevaluate.methods = ["exact+average"]'
    )
    rows, summary = evaluate(save(street(), tmp_path), lines)
    assert rows[["new_stations", "new_points"]].values.tolist() == [[2, 3], [2, 7]]
    assert "M is below K: 1" in summary["warnings"][0]
    assert "evaluate.new_stations is 6, but only 5 places" in summary["warnings"][1]


def test_each_side_uses_its_own_graph(tmp_path):
    whole = graph_of(1)
    with store.update(save(street(), tmp_path)) as draft:
        for side_deg, in_gscc in ((0.05, True), (0.1, False)):
            cells = whole.cells.assign(visit_s=60.0, in_gscc=in_gscc, eligible=in_gscc)
            draft.write_table(f"{graph_folder(side_deg)}/cells.parquet", cells, tables.CELLS)
            draft.write_table(
                f"{graph_folder(side_deg)}/transitions.parquet", whole.transitions, tables.TRANSITIONS
            )
    rows, summary = evaluate(tmp_path, ONE_CELL + "evaluate.side_deg = [0.05, 0.01, 0.1]")
    assert rows.set_index("side_deg")["seeking_s"].to_dict() == {0.05: 30, 0.01: pytest.approx(850 / 3)}
    assert "cell side 0.1 is left out" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("events", "lines", "message"),
    [
        ([(0, 0, 99), (0, DAY_S, 99)], ONE_CELL, "needs 3 covered days or more, and the traces cover 2"),
        ([(0, 0, 99), (0, 2 * DAY_S, 99)], ONE_CELL, "has 1, 0, 1"),
        (None, "", "evaluate.new_stations is missing"),
        (None, "evaluate.new_stations = [5]\nevaluate.new_points = [4]", "each new station needs a point"),
        (None, "evaluate.new_stations = [6]\nevaluate.new_points = [9]", "only 5 places"),
        (None, "evaluate.new_points = []", "evaluate.new_points"),
        (None, 'evaluate.methods = ["exact"]', "a placement and an assignment"),
        (None, ONE_CELL + "evaluate.side_deg = [0.02]", "no graph for a cell side of 0.02"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(tmp_path, events, lines, message):
    save(town(graph_of(5), events) if events else street(), tmp_path)
    with pytest.raises(InputError, match=message):
        evaluate(tmp_path, lines)
    assert not (tmp_path / "evaluation.csv").exists()


def test_workers_and_an_interruption_change_nothing(tmp_path, monkeypatch, tasks_run):
    apart, resumed = (save(busy_town(), tmp_path / name) for name in ("apart", "resumed"))
    counting = evaluate_resume.run_task

    def interrupted_after_ten(*task):
        if len(tasks_run) == 10:
            raise KeyboardInterrupt
        return counting(*task)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(evaluate_resume, "run_task", interrupted_after_ten)
        evaluate(resumed, SMALL_GRID)
    assert not (resumed / "evaluation.csv").exists()
    rows, _ = evaluate(resumed, SMALL_GRID)
    assert len(tasks_run) == len(set(tasks_run)) and len(rows) == 16
    monkeypatch.undo()
    evaluate(apart, SMALL_GRID, workers=2)
    assert (apart / "evaluation.csv").read_bytes() == (resumed / "evaluation.csv").read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        "seed = 1",
        'plan.policy = "soonest"',
        "plan.max_points = 1",
        "demand.growth = 2",
        "evaluate.repeats = 3",
    ],
)
def test_changed_settings_are_never_resumed(tmp_path, tasks_run, change):
    for lines in (ONE_CELL, ONE_CELL, ONE_CELL + change):
        evaluate(save(street(), tmp_path), lines)
    assert len(tasks_run) == 3 + 0 + 3


def test_changed_data_are_never_resumed(tmp_path):
    evaluate(save(street(), tmp_path), ONE_CELL)
    quicker = replace(street(), events=street().events.assign(charge_s=110.0))
    assert evaluate(save(quicker, tmp_path), ONE_CELL)[0]["waiting_s"][0] == 50


def test_a_damaged_checkpoint_is_worked_out_again(tmp_path):
    with store.update(save(street(), tmp_path)) as draft:
        draft.save_checkpoint("evaluation-0.01.json", b'{"cut sho')
    assert evaluate(tmp_path, ONE_CELL)[0]["waiting_s"][0] == 495
