"""What `place_stations` returns when it is stopped, and where its compiled code can't be kept."""

import itertools
import os
import subprocess
import sys
import time
import zipfile
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

import ocsd_spark
from ocsd_spark.optimise.placement import place_stations
from ocsd_spark.optimise.placement.exact import solve as exact

RANDOM = np.random.default_rng(1)
TRAVEL_S, DEMAND = RANDOM.uniform(10, 900, (50, 24)), RANDOM.uniform(1, 3, 50)
OPTIMUM_S = min(
    np.average(TRAVEL_S[:, sites].min(axis=1), weights=DEMAND)
    for sites in itertools.combinations(range(24), 4)
)


@pytest.mark.parametrize("method", ["exact", "lp-rounding"])
def test_wherever_the_deadline_falls_the_plan_is_whole_and_the_bound_holds(method, monkeypatch):
    finished = place_stations(TRAVEL_S, DEMAND, 4, method=method)
    # A clock that moves on each time it is read puts the deadline at every stage in turn.
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
    stopped = [place_stations(TRAVEL_S, DEMAND, 4, (), method, int(1.3**power)) for power in range(10, 45)]
    for placement in stopped:
        assert len(placement.sites) == 4 or (method == "lp-rounding" and 0 < len(placement.sites) < 4)
        assert placement.lower_bound_s <= OPTIMUM_S * (1 + 1e-9)
        assert placement.timed_out or placement == finished
    assert stopped[0].timed_out and not stopped[-1].timed_out


def test_a_hopeless_proof_ends_at_the_limit_with_its_gap():
    travel_s = np.random.default_rng(0).uniform(10, 900, (400, 400))
    exact.warm_up()
    placement = place_stations(travel_s, np.ones(400), 20, time_limit_s=0.5)
    assert placement.timed_out and not placement.proved
    assert placement.gap == pytest.approx(1 - placement.lower_bound_s / placement.mean_seeking_s)


def test_a_slow_compiler_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(exact, "_warming_up", Future)
    monkeypatch.setattr(exact, "LOADING_S", 0)
    placement = place_stations(TRAVEL_S, DEMAND, 4, time_limit_s=0.05)
    assert placement.timed_out and len(placement.sites) == 4
    assert placement.lower_bound_s <= OPTIMUM_S <= placement.mean_seeking_s


def test_it_runs_from_a_zip_with_nowhere_to_keep_compiled_code(tmp_path):
    package = Path(ocsd_spark.__file__).parent
    with zipfile.ZipFile(tmp_path / "ocsd.zip", "w") as archive:
        for path in package.rglob("*.py"):
            archive.write(path, path.relative_to(package.parent))
    blocked = tmp_path / "a file"
    blocked.touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "cache"))
    script = (
        "from ocsd_spark.optimise import placement as p;"
        "print('.zip' in p.__file__, p.place_stations([[1, 2], [9, 3]], [1, 1], 1).sites)"
    )
    environment = {**os.environ, **places, "PYTHONPATH": str(tmp_path / "ocsd.zip")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert printed == "True [1]\n"
