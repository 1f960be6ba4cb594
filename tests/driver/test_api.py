"""The calls at the top of the package, on a town whose input files are gone."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocsd_spark as ocsd
from ocsd_spark.cli import main
from tests.driver.reports import visible_text

SAVED = Path(__file__).parents[1] / "released/format_1"
SMALL = {"plan.new_stations": 1, "plan.new_points": 5, "plan.effort": 0.1}


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)
    return tmp_path / "town"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_plan_writes_nothing_and_gives_what_the_command_writes(folder):
    before = contents(folder)
    answer = ocsd.plan(ocsd.open_results(folder), SMALL)
    assert contents(folder) == before
    settings = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    assert main(["plan", str(folder.parent / "city.toml"), "--out", str(folder.parent), *settings]) == 0
    written = pd.read_csv(folder / "plan.csv")
    pd.testing.assert_frame_equal(answer.stations, written, check_dtype=False)
    assert answer.summary.plan.idle_s == json.loads((folder / "summary.json").read_text())["plan"]["idle_s"]
    assert ocsd.open_results(folder).city.plan.new_points == 5


def test_planning_and_reporting_import_no_spark(folder):
    program = f"""
import sys
import ocsd_spark as ocsd
assert "pandas" not in sys.modules
ocsd.plan(ocsd.open_results("town"), {SMALL}).save_report("ours.html")
assert not {{"pyspark", "py4j", "sedona", "graphframes"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], cwd=folder.parent, check=True)
    text = visible_text((folder.parent / "ours.html").read_text(encoding="utf-8"))
    assert "5 charging points" in text
    assert not (folder / "report.html").exists()


def test_a_summary_that_is_read_and_written_is_the_same_json(folder):
    assert ocsd.open_results(folder).summary.as_json() == json.loads((folder / "summary.json").read_text())


def test_the_tables_are_those_of_the_folder(folder):
    results = ocsd.open_results(folder)
    assert (len(results.events), len(results.stations), len(results.cells)) == (313, 3, 377)
    inside = results.cells[results.cells["in_gscc"]].iloc[[0, -1]]
    drive_s = results.drive_s(
        [inside.lon.iloc[0], 0], [inside.lat.iloc[0], 0], *inside.iloc[1][["lon", "lat"]]
    )
    assert drive_s[0] > 0 and np.isnan(drive_s[1])


def test_overrides_take_paths_and_numpy_numbers_and_none_takes_a_key_out(folder):
    overrides = {"plan.new_points": np.int64(9), "plan.new_stations": None, "stations.path": Path("ours.csv")}
    city = ocsd.load_city(folder.parent / "city.toml", overrides)
    assert (city.plan.new_points, city.plan.new_stations) == (9, None)
    assert city.stations.path == str(folder.parent / "ours.csv")
    with pytest.raises(ocsd.InputError, match="Did you mean new_points"):
        ocsd.plan(folder, {"plan.new_point": None})


def test_the_folder_above_a_citys_is_refused_with_the_right_one(folder):
    with pytest.raises(ocsd.InputError, match=f"such as {folder}"):
        ocsd.open_results(folder.parent)


def test_a_notebook_shows_users_text_as_text(folder):
    stations = pd.read_parquet(folder / "stations.parquet")
    stations.assign(name="<b>NA</b>", id=["007", "NA", "=1+1"]).to_parquet(folder / "stations.parquet")
    events = pd.read_parquet(folder / "events.parquet")
    renamed = events["station_id"].map(dict(zip(stations["id"], ["007", "NA", "=1+1"], strict=True)))
    events.assign(station_id=renamed).to_parquet(folder / "events.parquet")
    answer = ocsd.plan(folder, SMALL | {"plan.new_stations": 0})
    assert sorted(answer.stations["id"]) == ["007", "=1+1", "NA"]
    assert "&lt;b&gt;NA" in answer._repr_html_() and "<b>" not in answer._repr_html_()
    assert "5 points" in repr(answer)


def test_read_stations_takes_the_keys_of_the_table(tmp_path):
    (tmp_path / "list.csv").write_text("code,name,lon,lat,bays\nA,Depot,10.01,50.02,4\n")
    listed = ocsd.read_stations(tmp_path / "list.csv", {"columns.id": "code", "columns.points": "bays"})
    assert listed.columns.tolist() == ["id", "name", "lon", "lat", "points", "kw"]
    assert listed.iloc[0, :5].tolist() == ["A", "Depot", 10.01, 50.02, 4]
    with pytest.raises(ocsd.InputError, match="Did you mean fast_only"):
        ocsd.read_stations(tmp_path / "list.csv", {"fastonly": True})
