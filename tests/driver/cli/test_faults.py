"""Faults that must be found before Spark starts."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ocsd_spark.cli import main

CITY = (
    'name = "town"\nbbox = [114, 22, 115, 23]\ntraces.path = "t.csv"\n[plan]\nnew_stations = 2\n'
    "new_points = 4\n"
)


@pytest.fixture
def city(tmp_path, monkeypatch):
    monkeypatch.setattr("ocsd_spark.session.spark.get_session", lambda: pytest.fail("Spark was started"))
    (tmp_path / "t.csv").write_text("vehicle,time,lon,lat\na,2024-01-01 10:00:00,114.5,22.5\n")
    (tmp_path / "city.toml").write_text(CITY)
    return tmp_path / "city.toml"


@pytest.mark.parametrize(
    ("command", "overrides", "expected"),
    [
        ("run", ["plan.new_station=3"], "Did you mean new_stations?"),
        ("run", ["traces.path=gone.csv"], "gone.csv"),
        ("run", ["stations.path=gone.csv"], "gone.csv"),
        ("run", ["roads.path=gone.osm.pbf"], "gone.osm.pbf"),
        ("run", ["traces.columns.lon=laenge"], "laenge"),
        ("run", ["plan.placement=exact", "plan.new_points=1"], "plan.new_points"),
        ("extract", ["grid.side_deg=0.00001"], "10,000,000,000 cells"),
        ("plan", [], "ocsd extract"),
        ("report", [], "ocsd extract"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(city, capsys, command, overrides, expected):
    settings = [word for override in overrides for word in ("--set", override)]
    assert main([command, str(city), "--out", str(city.parent / "out"), *settings]) == 2
    said = capsys.readouterr()
    assert expected in said.err and "Traceback" not in said.err and said.out == ""


def test_two_cities_with_one_name_are_refused(city, capsys):
    other = city.with_name("other.toml")
    other.write_text(CITY.replace("town", "Town"))
    assert main(["run", str(city), str(other), "--out", str(city.parent / "out")]) == 2
    assert "both have the name" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("banner", "expected"), [(None, "no java on PATH"), ('java version "1.8.0_292"', "Java 8")]
)
def test_a_missing_or_wrong_java_says_what_to_install(tmp_path, banner, expected):
    if banner:
        (tmp_path / "java").write_text(f"#!/bin/sh\necho '{banner}' >&2\n")
        (tmp_path / "java").chmod(0o755)
    environment = os.environ | {"PATH": str(tmp_path), "JAVA_HOME": ""}
    done = subprocess.run(
        [sys.executable, "-m", "ocsd_spark.session.java"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert expected in done.stderr and "Install Java 17" in done.stderr


def test_the_page_of_errors_quotes_messages_that_exist():
    root = Path(__file__).parents[3]
    source = "".join(path.read_text(encoding="utf-8") for path in (root / "ocsd_spark").rglob("*.py"))
    quoted = re.findall(r"(?m)^\| `([^`]+)` \|", (root / "docs/errors.md").read_text(encoding="utf-8"))
    assert len(quoted) > 10
    assert [text for text in quoted if text not in source] == []
