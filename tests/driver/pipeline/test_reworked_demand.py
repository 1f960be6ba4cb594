"""What-ifs on a saved folder: each must give what a new extract would."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import shapely

from ocsd_spark import store
from ocsd_spark.config import parse_city
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.model import reduced, tables
from ocsd_spark.pipeline.demand import (
    check_demand,
    current_extraction,
    needs_no_extract,
    rewrite_demand,
    write_demand,
)
from ocsd_spark.progress import Progress
from tests.driver import queued
from tests.driver.towns import graph_of

FORMAT_1 = Path(__file__).parents[2] / "released" / "format_1"
GRAPH = graph_of(5)
CARS = queued.true_queues((2, 3), others=0.3, days=3)
MARKS = queued.marks_of([(f"v{v}", 2000 * n, 9, 3000 * (n % 7 == 0)) for v in range(5) for n in range(100)])
LOG = 'sessions.path = "log.csv"\n'


def write_list(folder, points=(2, 3), change=lambda rows: rows):
    change(queued.stations_of(points)[["id", "name", "lon", "lat", "points"]]).to_csv(
        folder / "stations.csv", index=False
    )


def extract(folder, lines="", name="saved", area=None):
    city, progress, grid = queued.city_of(lines, folder), Progress("town"), GRAPH.grid
    with store.update(folder / name) as draft:
        draft.write_table("days.parquet", queued.days_of(3), tables.DAYS)
        draft.write_table("stays.parquet", queued.seen(CARS), reduced.STAYS)
        draft.write_table("marks.parquet", MARKS, reduced.MARKS)
        draft.write_table("cells.parquet", GRAPH.cells, tables.CELLS)
        draft.write_table("transitions.parquet", GRAPH.transitions, tables.TRANSITIONS)
        found = write_demand(
            city, draft, progress, listed=read_stations(city.stations).frame, grid=grid, area=area
        )
        summary = {
            "format_version": 2,
            "timezone": "UTC",
            "extraction_id": name,
            "grid": {"side_deg": grid.side_deg, "bbox": [grid.west, grid.south, grid.east, grid.north]},
            "events": found.counts.as_json(),
            "warnings": ["Of the traces.", *progress.warnings],
            "notices": [notice.model_dump() for notice in progress.notices],
        }
        draft.write_json("extract.json", summary)
    return store.Results(folder / name).read_extraction()


def current(folder, lines=""):
    return current_extraction(
        queued.city_of(lines, folder), store.Results(folder / "saved"), Progress("town")
    )


def codes(extraction):
    return [notice["code"] for notice in extraction.summary["notices"]]


def assert_same(reworked, extracted):
    for name in ("events", "stations", "other_users"):
        pd.testing.assert_frame_equal(getattr(reworked, name), getattr(extracted, name), check_dtype=False)
    assert reworked.car == extracted.car
    assert reworked.summary["warnings"] == extracted.summary["warnings"]
    assert reworked.summary["events"] | {"reworked": []} == extracted.summary["events"] | {"reworked": []}


@pytest.fixture
def folder(tmp_path):
    write_list(tmp_path)
    log = queued.log_of(CARS).rename(columns={"station_id": "station"})
    log.assign(kwh=20).to_csv(tmp_path / "log.csv", index=False)
    return tmp_path


@pytest.mark.parametrize(
    ("lines", "changed"),
    [
        ('demand.source = "battery"\ndemand.range_km = 100', "demand.range_km"),
        ('demand.source = "battery"\nvehicle.battery_kwh = 30', "vehicle.battery_kwh"),
        ('demand.waits = "none"', "demand.waits"),
        ("demand.min_charge_s = 5000", "demand.min_charge_s"),
        ("stations.other_use = 0.2", "stations.other_use"),
        ('chargers = [{name = "fast", kw = 150}]', "chargers"),
        (LOG, "sessions"),
    ],
)
def test_a_changed_key_gives_what_a_new_extract_gives(folder, lines, changed):
    saved = extract(folder)
    files = {path: path.read_bytes() for path in (folder / "saved").rglob("*.*") if path.is_file()}
    reworked = current(folder, lines)
    assert_same(reworked, extract(folder, lines, "anew"))
    assert not reworked.events.equals(saved.events)
    assert changed in reworked.summary["events"]["reworked"] and needs_no_extract(changed)
    assert reworked.summary["extraction_id"] == "saved"
    assert files == {path: path.read_bytes() for path in files}


def test_with_nothing_changed_the_reduced_tables_arent_read(folder):
    saved = extract(folder, LOG)
    (folder / "saved" / "stays.parquet").write_bytes(b"damaged")
    assert current(folder, LOG + "plan.point_kw = 22\ndemand.growth = 2").summary == saved.summary


def test_new_points_and_power_are_taken_in_and_an_outdated_warning_goes(folder):
    write_list(folder, (1, 1))
    assert codes(extract(folder)) == ["points_raised"]
    write_list(folder, (2, 3), lambda rows: rows.assign(kw=22))
    reworked = current(folder)
    assert_same(reworked, extract(folder, name="anew"))
    assert (reworked.summary["warnings"], set(reworked.events["kw"])) == (["Of the traces."], {22})


def test_a_list_with_no_ids_may_be_sorted_anew(folder):
    write_list(folder, (2, 3), lambda rows: rows[["lon", "lat", "points"]])
    saved = extract(folder)
    write_list(folder, (2, 4), lambda rows: rows[["lon", "lat", "points"]][::-1])
    reworked = current(folder)
    assert reworked.stations["id"].tolist() == saved.stations["id"].tolist()
    assert (reworked.stations["points"].tolist(), codes(reworked)) == ([2, 4], [])


@pytest.mark.parametrize(
    ("points", "change", "said"),
    [
        ((2, 3), lambda rows: rows.assign(lat=[50.006, 50.005]), "1 station moved (S0)"),
        ((2, 3, 9), lambda rows: rows, "1 station new (S2)"),
        ((2,), lambda rows: rows, "1 station gone (S1)"),
    ],
)
def test_a_change_of_places_says_that_it_needs_the_traces(folder, points, change, said):
    saved = extract(folder)
    write_list(folder, points, change)
    reworked = current(folder)
    assert codes(reworked) == ["needs_extract"] and said in reworked.summary["warnings"][-1]
    pd.testing.assert_frame_equal(reworked.stations, saved.stations)


def test_the_study_areas_outline_holds_for_new_events_and_an_edited_list(folder):
    extract(folder, area=shapely.box(10, 50, 10.022, 50.01))
    write_list(folder, (4, 3))
    reworked = current(folder, 'demand.source = "battery"')
    assert (reworked.stations["points"].tolist(), codes(reworked)) == ([4], [])
    assert reworked.summary["events"]["outside_area"] == len(reworked.events) > 0


def test_the_saved_list_and_log_serve_where_the_files_are_gone(folder):
    extract(folder, LOG)
    anew = extract(folder, LOG + "demand.min_charge_s = 3000", "anew")
    for name in ("stations.csv", "log.csv"):
        (folder / name).unlink()
    assert_same(current(folder, LOG + "demand.min_charge_s = 3000"), anew)
    assert codes(current(folder, 'sessions.path = "mistyped.csv"')) == ["needs_extract"]


def test_an_edited_or_removed_log_is_taken_in(folder):
    extract(folder, LOG)
    pd.read_csv(folder / "log.csv").assign(kwh=30).to_csv(folder / "log.csv", index=False)
    assert set(current(folder, LOG).events["energy_kwh"]) == {30}
    assert_same(current(folder), extract(folder, name="anew"))


def test_a_missing_log_is_refused_before_spark_starts(folder):
    with pytest.raises(InputError, match=r"sessions\.path"):
        check_demand(queued.city_of('sessions.path = "none.csv"', folder), queued.stations_of((2, 3)))


def rewritten(folder, lines):
    with store.update(folder / "saved") as draft:
        summary = rewrite_demand(queued.city_of(lines, folder), draft, Progress("town"))
        if summary is None:
            assert not draft.written
            return None
        draft.write_json("extract.json", summary)
    return store.Results(folder / "saved").read_extraction()


def test_events_are_written_anew_without_spark_where_no_label_changes(folder):
    battery = 'demand.source = "battery"\n'
    extract(folder, battery)
    car = battery + LOG + "vehicle.battery_kwh = 30"
    assert_same(rewritten(folder, car), extract(folder, car, "anew"))
    assert current(folder, car).summary["events"].get("reworked", []) == []


def test_other_labels_or_another_list_are_left_to_spark(folder):
    extract(folder)
    assert rewritten(folder, "demand.min_charge_s = 5000") is None
    assert rewritten(folder, "vehicle.battery_kwh = 30").car.battery_kwh == 30
    write_list(folder, (2, 3, 1))
    assert rewritten(folder, "") is None


def of_format_1(folder, *overrides):
    city = parse_city((FORMAT_1 / "city.toml").read_text(), folder=str(folder), overrides=list(overrides))
    return current_extraction(city, store.Results(folder / "town"), Progress("town"))


def test_format_1_gets_its_waits_from_its_events(tmp_path):
    """Its drivers never queued, so two of its events are moved to make one wait."""
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    events = pd.read_parquet(tmp_path / "town/events.parquet")[:2]
    stations = pd.read_parquet(tmp_path / "town/stations.parquet").assign(points=1)
    events = events.assign(
        station_id=stations["id"][0], charge_started_at=queued.at([9000, 10_000]), charge_s=[3000.0, 5000.0]
    )
    events.to_parquet(tmp_path / "town/events.parquet")
    stations.to_parquet(tmp_path / "town/stations.parquet")
    recovered = of_format_1(tmp_path)
    assert recovered.events[["wait_s", "charge_s"]].to_numpy().tolist() == [[0, 3000], [2000, 3000]]
    assert (recovered.figures.observed.waiting_s, codes(recovered)) == (1000, ["format_1_waits"])


def test_format_1_keeps_its_events_under_the_papers_reading():
    saved = pd.read_parquet(FORMAT_1 / "town/events.parquet")
    events = of_format_1(FORMAT_1, "demand.waits=none").events
    pd.testing.assert_frame_equal(events[saved.columns], saved, check_dtype=False)


@pytest.mark.parametrize("key", ["demand.source=battery", "demand.max_charge_s=20000"])
def test_format_1_says_what_it_cant_redo(key):
    extraction = of_format_1(FORMAT_1, key)
    said = {notice.code: notice.text for notice in extraction.figures.all_notices}
    assert key.partition("=")[0] in said["format_1_cannot_redo"]
    assert extraction.figures.events.source == "stays"


def test_format_1_keeps_modelled_events_and_gives_them_energy_for_a_choice_of_chargers(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    summary = json.loads((tmp_path / "town/extract.json").read_text())
    summary["events"]["source"] = summary["settings"]["demand"]["source"] = "battery"
    (tmp_path / "town/extract.json").write_text(json.dumps(summary))
    events = pd.read_parquet(tmp_path / "town/events.parquet")
    events = events.assign(station_id=None, charge_started_at=events["started_at"].where(events["cut_off"]))
    events.to_parquet(tmp_path / "town/events.parquet")
    keys = ("demand.source=battery", "demand.range_km=100", 'chargers=[{name="fast", kw=150}]')
    extraction = of_format_1(tmp_path, *keys)
    assert extraction.events["charge_s"].tolist() == events["charge_s"].tolist()
    assert extraction.events[["kw", "from_soc", "to_soc"]].notna().all(axis=None)
    assert "format_1_cannot_redo" in codes(extraction)
