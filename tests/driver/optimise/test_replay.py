import math
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsd_spark import optimise
from ocsd_spark.optimise import replay
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import build_problem
from tests.driver import naive
from tests.driver.towns import busy_town, graph_of, town


def test_the_third_taxi_waits_for_both_before_it():
    assert replay([0, 10, 20], [100, 100, 100], points=1).tolist() == [0, 90, 180]


def test_waits_come_back_in_the_order_given_and_equal_arrivals_keep_theirs():
    assert replay([20, 0, 0, 0], [5, 100, 30, 50], points=2).tolist() == [60, 0, 0, 30]


def test_no_event_and_more_points_than_memory():
    assert replay([], [], points=3).tolist() == []
    assert replay([0, 0], [9, 9], points=10**15).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("arrivals", "charges", "points"),
    [
        ([0], [1], 0),
        ([0], [1], 1.5),
        ([0, 1], [1], 1),
        ([0], [-1], 1),
        ([math.nan], [1], 1),
        ([[0]], [[1]], 1),
    ],
)
def test_impossible_queues_are_refused(arrivals, charges, points):
    with pytest.raises(ValueError, match=r"points|charge_s"):
        replay(arrivals, charges, points)


@given(st.lists(st.tuples(st.integers(-50, 300), st.integers(0, 200)), max_size=60), st.integers(1, 9))
def test_the_replay_matches_a_naive_one(events, points):
    arrivals, charges = [event[0] for event in events], [event[1] for event in events]
    assert replay(arrivals, charges, points).tolist() == naive.waits(arrivals, charges, points)


@pytest.mark.parametrize(("load", "points"), [(0.6, 1), (3, 4), (8, 11)])
def test_poisson_arrivals_wait_as_erlang_c_says(load, points):
    random, count = np.random.default_rng(1), 1_000_000
    waiting = replay(random.exponential(1 / load, count).cumsum(), random.exponential(1, count), points)
    all_busy = load**points / math.factorial(points) * points / (points - load)
    must_wait = all_busy / (all_busy + sum(load**n / math.factorial(n) for n in range(points)))
    assert waiting.mean() == pytest.approx(must_wait / (points - load), rel=0.04)


def test_a_whole_network_matches_the_naive_replay():
    problem = build_problem(busy_town())
    added = np.zeros(len(problem.sites), int)
    added[[0, 5, 11]] = 1, 2, 1
    assert score(problem, added, problem.events).idle_s.mean() == pytest.approx(
        naive.times(problem, added)[0]
    )


def test_a_later_start_from_nearer_by_is_served_first():
    problem = build_problem(town(graph_of(4), [(3, 0, 1000), (1, 50, 1000)], [("A", 0, 1)]))
    assert score(problem, None, problem.events).waiting_s.tolist() == [850, 0]


def test_soonest_drives_on_only_when_that_beats_the_wait():
    events = [(0, 0, 1000), (0, 10, 1000), (0, 900, 1000)]
    problem = build_problem(town(graph_of(4), events, [("A", 0, 1), ("B", 3, 1)]))
    fared = score(problem, None, problem.events, "soonest")
    assert fared.seeking_s.tolist() == [50, 300, 50]
    assert fared.waiting_s.tolist() == [0, 0, 100]


@pytest.mark.parametrize("has_cache_folder", [True, False])
def test_the_replay_compiles_from_a_zip(tmp_path, has_cache_folder):
    package = Path(optimise.__file__).parents[1]
    with zipfile.ZipFile(tmp_path / "ocsd.zip", "w") as archive:
        for file in package.rglob("*.py"):
            archive.write(file, file.relative_to(package.parent))
    if not has_cache_folder:
        (tmp_path / "home").write_text("a file, so that nothing can be written below it")
    home = str(tmp_path / "home")
    code = "from ocsd_spark import optimise as o; print(o.replay([0, 1], [5, 5], 1), '.zip' in o.__file__)"
    environment = {
        "PATH": os.defpath,
        "HOME": home,
        "XDG_CACHE_HOME": home,
        "PYTHONPATH": str(tmp_path / "ocsd.zip"),
    }
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "[0. 4.] True\n", done.stderr
