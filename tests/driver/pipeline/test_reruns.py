"""Which steps a rerun redoes, and which events it plans from. A stand-in takes the place of Spark's step.

Its "traces" are a file that holds a number: how many of the saved town's events the extraction keeps.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ocsd_spark
from ocsd_spark import store
from ocsd_spark.cli import main
from ocsd_spark.pipeline.run import extraction, sources
from tests.driver.reports import visible_text

TOWN = store.Results(Path(__file__).parents[2] / "released/format_1/town")
CITY = """
name = "town"
timezone = "Pacific/Guam"
traces.path = "traces/*.csv"
stations.path = "absent.csv"
demand.waits = "none"
plan = { new_stations = 1, new_points = 4, placement = "top", assignment = "proportional" }
"""
IMPOSSIBLE = "plan.new_stations=9000", "plan.new_points=9000"


class Town:
    def __init__(self, folder, capsys):
        self.folder, self.results, self._capsys = folder, folder / "out/town", capsys
        self.extractions = 0
        (folder / "traces").mkdir()
        (folder / "city.toml").write_text(CITY)
        self.write_traces(300)

    def write_traces(self, events):
        (self.folder / "traces/a.csv").write_text(str(events))

    def extract_into(self, draft, city, spark=None):
        self.extractions += 1
        count = int((self.folder / "traces/a.csv").read_text())
        for name in ("cells", "transitions", "stations", "days", "map_roads", "map_traffic"):
            draft.write_bytes(f"{name}.parquet", TOWN.read_bytes(f"{name}.parquet"))
        draft.write_table("events.parquet", TOWN.read_table("events.parquet")[:count])
        summary = TOWN.read_json("extract.json")
        summary["events"]["count"] = count
        summary |= {"extraction_id": f"of {count}", "settings": city.model_dump(mode="json")}
        draft.write_json("extract.json", summary)

    def arguments(self, command, *overrides):
        settings = [word for override in overrides for word in ("--set", override)]
        return [
            *command.split(),
            str(self.folder / "city.toml"),
            "--out",
            str(self.folder / "out"),
            *settings,
        ]

    def ocsd(self, command, *overrides, status=0):
        got = main(self.arguments(command, *overrides))
        said = self._capsys.readouterr().err
        assert got == status, said
        return said

    def planned_events(self):
        return json.loads((self.results / "summary.json").read_text())["demand"]["events"]


@pytest.fixture
def town(tmp_path, capsys, monkeypatch):
    town = Town(tmp_path, capsys)
    monkeypatch.setattr(extraction, "extract_into", town.extract_into)
    town.ocsd("run")
    return town


def skipped(said):
    return [step for step in ("extract", "plan", "report") if f"Skipping {step}" in said]


def test_files_that_are_only_touched_redo_nothing(town):
    town.write_traces(300)
    assert skipped(town.ocsd("run")) == ["extract", "plan", "report"]


def test_a_change_that_keeps_a_files_size_and_time_is_seen(town):
    before = (town.folder / "traces/a.csv").stat()
    town.write_traces(200)
    os.utime(town.folder / "traces/a.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert skipped(town.ocsd("run")) == []
    assert town.planned_events() == 200


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("report.tiles_credit=Ours", ["extract", "plan"]),
        ("plan.new_points=5", ["extract"]),
        ("cleaning.jump_m=500", ["extract"]),
        ("cleaning.jump_m=600", []),
    ],
)
def test_a_key_redoes_only_the_steps_that_read_it(town, override, expected):
    assert skipped(town.ocsd("run", override)) == expected


def test_an_upgrade_that_computes_the_same_redoes_only_the_report(town, tmp_path):
    package = shutil.copytree(Path(ocsd_spark.__file__).parent, tmp_path / "upgraded/ocsd_spark")
    for name, addition in [
        ("report/assets/style.css", "h6 { color: #123456 }\n"),
        ("stages/clean.py", "# Reworded.\n"),
        ("__init__.py", '__version__ = "9.0"\n'),
    ]:
        (package / name).write_text((package / name).read_text() + addition)
    command = [sys.executable, "-m", "ocsd_spark", *town.arguments("run")]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True)
    assert (done.returncode, skipped(done.stderr)) == (0, ["extract", "plan"]), done.stderr
    assert "#123456" in (town.results / "report.html").read_text(encoding="utf-8")


def test_an_upgrade_that_computes_otherwise_extracts_again(town, monkeypatch):
    monkeypatch.setattr(sources, "REVISIONS", sources.REVISIONS._replace(extract=-1))
    assert skipped(town.ocsd("run")) == []


def test_plan_takes_up_the_events_of_a_run_that_failed_at_its_plan(town):
    town.write_traces(200)
    town.ocsd("run", *IMPOSSIBLE, status=2)
    assert town.planned_events() == 300
    town.ocsd("report --force")
    said = town.ocsd("plan")
    assert "Using the new events" in said and "Changed after" not in said
    assert town.planned_events() == 200
    assert skipped(town.ocsd("run"))[:2] == ["extract", "plan"]
    assert town.extractions == 2


def test_plan_leaves_those_events_where_the_city_has_gone_back(town):
    town.write_traces(200)
    town.ocsd("run", *IMPOSSIBLE, status=2)
    town.write_traces(300)
    assert "Changed after" not in town.ocsd("plan", "plan.new_points=5")
    assert town.planned_events() == 300


@pytest.mark.parametrize("change", ["rewritten", "added"])
def test_plan_warns_of_traces_that_differ_from_those_extracted(town, change):
    (town.folder / "traces" / ("a.csv" if change == "rewritten" else "b.csv")).write_text("200")
    assert "Changed after the events were extracted: the files of traces.path" in town.ocsd("plan")
    notices = json.loads((town.results / "summary.json").read_text())["notices"]
    assert "inputs_changed" in [notice["code"] for notice in notices]


def test_plan_names_a_key_that_only_extract_reads(town):
    assert "extracted: grid.side_deg. That has no effect" in town.ocsd("plan", "grid.side_deg=0.02")


def test_plan_is_silent_on_traces_that_were_moved_or_are_gone(town):
    shutil.move(town.folder / "traces", town.folder / "elsewhere")
    assert "Changed after" not in town.ocsd("plan")
    assert "Changed after" not in town.ocsd("plan", "traces.path=elsewhere")


def test_the_opening_of_the_what_if_page_reports_a_scenario_with_no_main_plan(town, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/what-if.md").read_text(encoding="utf-8")
    monkeypatch.chdir(town.folder)
    assert main(["extract", "city.toml", "--out", "results"]) == 0
    for line in re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines():
        assert main(line.split()[1:]) == 0, line
    text = visible_text(Path("results/town/report.html").read_text(encoding="utf-8"))
    assert "tight" in text and "4 charging points" in text
    assert not Path("results/town/plan.csv").exists()
