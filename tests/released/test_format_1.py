"""`format_1/` is a simulated town's results, as commit 2d562ee wrote them. Its input files are gone."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ocsd_spark.cli import main
from tests.driver.reports import visible_text

SAVED = Path(__file__).parent / "format_1"


@pytest.fixture
def results(tmp_path):
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)
    return tmp_path / "town"


def ocsd(command, results, *more):
    return main([command, str(results.parent / "city.toml"), "--out", str(results.parent), *more])


def test_it_reports_the_plan_and_the_scenario_that_it_holds(results):
    before = (results / "plan.csv").read_bytes()
    assert ocsd("report", results) == 0
    text = visible_text((results / "report.html").read_text(encoding="utf-8"))
    plan = json.loads((SAVED / "town/summary.json").read_text())["plan"]
    assert f"{plan['new_points']} charging points" in text
    assert f"{plan['seeking_s'] / 60:.1f}" in text
    assert "fewer" in text
    assert (results / "plan.csv").read_bytes() == before


def test_it_plans(results):
    assert ocsd("plan", results, "--set", "plan.new_stations=1", "--set", "plan.new_points=5") == 0
    rows = pd.read_csv(results / "plan.csv")
    assert rows["new_points"].sum() == 5
    assert (rows["status"] == "existing").sum() == 3


def test_it_evaluates(results):
    grid = ["evaluate.new_stations=[1]", "evaluate.new_points=[3, 5]", 'evaluate.methods=["exact+replay"]']
    assert ocsd("evaluate", results, *(word for key in grid for word in ("--set", key))) == 0
    rows = pd.read_csv(results / "evaluation.csv")
    assert rows["new_points"].tolist() == [3, 5]
    assert rows["idle_s"].is_monotonic_decreasing
