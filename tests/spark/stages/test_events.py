"""One awkward trace a test. They share one extraction, in which each is a vehicle of its own."""

import math
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ocsd_spark.config.demand import Demand
from ocsd_spark.stages import battery
from tests.spark.drives import Drive, clock, degrees, extract

A, B, BESIDE_A = (0, 0), (4000, 0), (0, -230)
STATIONS = {"A": A, "B": B, "beside-A": BESIDE_A}
FAR = (0, 3000)
BOX = "bbox = [113.9, 22.4, 114.1, 22.6]"


def arrives(vehicle, every_s=60, place=A):
    """Carries a fare until 09:54, is first seen vacant at 09:55 and 2.5 km away, and arrives at 10:00."""
    drive = Drive(vehicle, (0, 6000), "09:45", every_s, occupied=1).to(FAR, 9, occupied=1)
    return drive.reappear((0, 2500), 1).to(place, 5)


def leaves(drive):
    return drive.to((500, 0), 1).to((2000, 2000), 5)


def circling():
    drive = arrives("circling", every_s=10, place=(0, 150))
    for step in range(240):
        drive.reappear((150 * math.sin(step * 0.45), 150 * math.cos(step * 0.45)), 1 / 6)
    return leaves(drive)


def with_bad_fixes(vehicle, place, first_minute, count):
    drive = leaves(arrives(vehicle).stand(45))
    for minute in range(first_minute, first_minute + count):
        drive.change(f"10:{minute}", place=place)
    return drive


def hard_stays():
    """Each lasts from 10:00 to 10:45."""
    yield leaves(arrives("moves-up", place=(0, 130)).stand(20).reappear(A, 1).stand(24))
    yield leaves(arrives("long-queue", place=(0, 180)).stand(20).reappear((-150, 0), 1).stand(24))
    yield leaves(arrives("drifts", place=(0, 160)).to(A, 45))
    yield with_bad_fixes("far-bad-fixes", (900_000, 0), 18, 6)
    yield with_bad_fixes("near-bad-fixes", (400, 300), 18, 4)
    yield leaves(arrives("false-fare").stand(45)).change("10:20", occupied=1).change("10:21", occupied=1)


def drives():
    yield from hard_stays()
    yield leaves(Drive("slow-drive-in", (0, 1500), "09:55").to(A, 5).stand(40))
    yield leaves(arrives("short").stand(3))
    yield leaves(arrives("traffic-light").stand(1))
    yield leaves(arrives("jam", place=(0, 600)).to((0, -600), 35))
    yield leaves(arrives("comes-back").stand(40).to(FAR, 6).to(A, 6).stand(35))
    noise = np.random.default_rng(1)
    yield leaves(arrives("plain").stand(40))
    yield arrives("silent").reappear((900, 0), 75).to(FAR, 8)
    yield arrives("silent-then-fare").reappear((7000, 0), 90, occupied=1).to(FAR, 12, occupied=1)
    for minutes in (29, 31, 149, 151):
        yield leaves(arrives(f"{minutes}-min", every_s=10).stand(minutes))
    for every_s in (1, 5, 40, 120):
        yield leaves(arrives(f"jitter-{every_s}", every_s).stand(60)).jitter(noise, 25)
    yield arrives("data-end").stand(45)
    yield leaves(Drive("data-start", A).stand(45))
    yield Drive("never-moves", A).stand(600)
    yield Drive("one-fix", A)
    yield Drive("never-stops", (-5000, 0)).to((5000, 0), 20).to((-5000, 0), 20).to((5000, 0), 20)
    yield leaves(arrives("jump").stand(40)).change("10:20", place=(800_000, 0))
    yield leaves(arrives("stray-fix").stand(40)).change("10:20", place=(450, 450))
    yield leaves(arrives("flips").stand(40)).change("09:57", occupied=1).change("10:20", occupied=1)
    yield arrives("two-stations").stand(40).reappear(B, 5).stand(35).to(FAR, 10)
    yield leaves(arrives("nearest", place=(0, -140)).stand(40))
    yield leaves(arrives("too-far", place=(260, 0)).stand(40))
    yield leaves(arrives("occupied").stand(40, occupied=1))
    yield circling()
    yield arrives("rank").stand(45).to(FAR, 10, occupied=1)
    yield arrives("sparse-rank", every_s=120).stand(46).to((0, 9000), 10, occupied=1)
    yield arrives("later-fare").stand(45).to((2000, 0), 4).to(FAR, 10, occupied=1)
    yield leaves(Drive("no-drop-off", (0, 5000), "09:50", every_s=150).to(A, 10).stand(40))
    yield leaves(
        Drive("old-drop-off", (0, 9000), "08:00", occupied=1).to(FAR, 9, 1).stand(105).to(A, 6).stand(40)
    )
    yield leaves(Drive("no-flag", (0, 5000), "09:50", occupied="").to(A, 10, "").stand(40, ""))
    yield leaves(Drive("midnight", FAR, "23:35").to(A, 5).stand(40))
    yield leaves(arrives("007").stand(40))
    yield leaves(arrives("7").stand(50))


DIRT = [
    ["", "2024-05-06 10:00:00", 114.0, 22.5, 0],
    ["plain", "soon", 114.0, 22.5, 0],
    ["plain", "2024-05-06 10:10:30", "", 22.5, 0],
    ["plain", "2024-05-06 10:11:30", 0, 0, 0],
    ["plain", "2024-05-06 10:12:30", 114.0, 95, 0],
    ["twice", "2024-05-06 10:00:00", 114.06, 22.51, 0],
    ["twice", "2024-05-06 10:00:00", 114.05, 22.53, 1],
    ["twice", "2024-05-06 10:00:00", 114.05, 22.53, 0],
    ["plain", "1970-01-01 00:00:07", 114.0, 22.55, 1],
]


@pytest.fixture(scope="module")
def rows():
    return [row for drive in drives() for row in drive.rows()] + DIRT


@pytest.fixture(scope="module")
def results(spark, rows, tmp_path_factory):
    daily = [[row for row in rows if ("05-07" in row[1]) == is_next] for is_next in (False, True)]
    return extract(tmp_path_factory.mktemp("events"), daily, STATIONS, BOX, ["output.fixes=true"])


@pytest.fixture(scope="module")
def events_of(results):
    events = results.read_table("events.parquet")
    return lambda vehicle: list(events[events.vehicle == vehicle].itertuples())


@pytest.fixture(scope="module")
def fixes(results):
    return results.read_table("fixes.parquet").sort_values(["vehicle", "at"])


def test_seeking_starts_at_the_first_vacant_fix_and_the_charge_at_arrival(events_of):
    (event,) = events_of("plain")
    assert (event.started_at, event.charge_started_at) == (clock("09:55"), clock("10:00"))
    assert (event.lon, event.lat) == degrees(0, 2500)
    assert (event.charge_s, event.station_id, event.estimated, event.cut_off) == (2400, "A", False, False)
    assert event.cell == 12 * 20 + 10


def test_segments_follow_the_loop_of_traveling_seeking_and_charging(results):
    segments = results.read_table("segments.parquet").query("vehicle == '007'")
    assert segments[["label", "started_at", "ended_at", "fixes"]].to_numpy().tolist() == [
        ["traveling", clock("09:45"), clock("09:54"), 10],
        ["seeking", clock("09:55"), clock("09:59"), 5],
        ["charging", clock("10:00"), clock("10:40"), 41],
        ["traveling", clock("10:41"), clock("10:46"), 6],
    ]


def test_a_silence_counts_as_staying_less_the_drive_away(events_of):
    assert [event.charge_s for event in events_of("silent")] == [
        pytest.approx(75 * 60 - 900 / (25 / 3.6), abs=2)
    ]
    assert [event.charge_s for event in events_of("silent-then-fare")] == [pytest.approx(5400 - 1008, abs=2)]


def test_only_stays_of_30_to_150_minutes_are_charges(events_of):
    found = [[event.charge_s for event in events_of(f"{minutes}-min")] for minutes in (29, 31, 149, 151)]
    assert found == [[], [pytest.approx(31 * 60, abs=10)], [pytest.approx(149 * 60, abs=10)], []]


@pytest.mark.parametrize("every_s", [1, 5, 40, 120])
def test_jitter_splits_no_stay_at_any_sampling(events_of, every_s):
    assert [event.charge_s for event in events_of(f"jitter-{every_s}")] == [
        pytest.approx(3600, abs=max(every_s, 20))
    ]


@pytest.mark.parametrize("vehicle", ["data-end", "data-start"])
def test_a_stay_at_the_edge_of_the_data_is_marked_as_cut_off(events_of, vehicle):
    assert [(event.charge_s, event.cut_off) for event in events_of(vehicle)] == [(2700, True)]


@pytest.mark.parametrize(
    "vehicle",
    ["never-moves", "one-fix", "never-stops", "too-far", "occupied", "circling", "rank", "sparse-rank"],
)
def test_these_are_no_charges(events_of, fixes, vehicle):
    assert events_of(vehicle) == []
    assert set(fixes.label[fixes.vehicle == vehicle]) == {"traveling"}


def test_ranks_are_counted_and_a_fare_further_off_makes_none(results, events_of):
    assert results.read_json("summary.json")["events"]["ranks"] == 2
    assert len(events_of("later-fare")) == 1


@pytest.mark.parametrize("vehicle", ["jump", "stray-fix", "flips"])
def test_one_wrong_fix_changes_nothing(events_of, vehicle):
    assert [repr(event[2:]) for event in events_of(vehicle)] == [repr(events_of("plain")[0][2:])]


def test_charges_at_two_stations_with_no_fix_between_are_two_events(events_of):
    first, second = events_of("two-stations")
    assert (first.station_id, first.charge_s, first.estimated) == ("A", 2400, False)
    assert (second.station_id, second.charge_s, second.estimated) == ("B", 2100, True)
    assert (second.started_at, second.lon) == (clock("10:41"), pytest.approx(degrees(800, 0)[0], abs=1e-6))


def test_the_nearest_station_gets_the_charge(events_of):
    assert [event.station_id for event in events_of("nearest")] == ["beside-A"]


@pytest.mark.parametrize("vehicle", ["no-drop-off", "old-drop-off", "no-flag"])
def test_with_no_usable_drop_off_the_start_is_interpolated_four_minutes_back(events_of, vehicle):
    (event,) = events_of(vehicle)
    assert (event.estimated, event.started_at) == (True, clock("09:56"))
    assert (event.lon, event.lat) == pytest.approx(degrees(0, 2000), abs=1e-6)


@pytest.mark.parametrize("vehicle", [drive.vehicle for drive in hard_stays()])
def test_a_move_up_the_queue_drift_and_bad_fixes_split_no_stay(events_of, vehicle):
    assert [(event.arrived_at, event.charge_s) for event in events_of(vehicle)] == [(clock("10:00"), 2700)]


def test_the_time_that_the_drive_in_didnt_need_is_added(events_of):
    # The last 300 m take 43.2 s at 25 km/h, of the 60 between two fixes.
    (event,) = events_of("slow-drive-in")
    assert (event.arrived_at, event.charge_s) == (clock("10:00"), 2400 + 16)


def test_every_stay_of_two_minutes_or_more_is_saved(results):
    stays = results.read_table("stays.parquet").groupby("vehicle").stay_s.agg(list)
    assert stays[["short", "never-moves", "comes-back"]].tolist() == [[180], [36_000], [2400, 2100]]
    assert not {"traffic-light", "jam"} & set(stays.index)


def test_a_trip_runs_from_its_first_occupied_fix_to_the_first_vacant_one(results):
    trips = results.read_table("trips.parquet").query("vehicle == 'false-fare'")
    assert trips[["started_at", "ended_at", "distance_m"]].to_numpy().tolist() == [
        [clock("10:20"), clock("10:22"), 0]
    ]


def test_marks_are_drop_offs_and_pauses_and_with_no_flag_one_a_kilometre(results):
    marks = results.read_table("marks.parquet")
    assert marks[marks.vehicle == "007"][["at", "kind", "driven_m", "pause_s"]].to_numpy().tolist() == [
        [clock("09:55"), "drop_off", 3500, 0],
        [clock("10:00"), "pause", 2500, 2400],
    ]
    on_the_way = marks[(marks.vehicle == "no-flag") & (marks["at"] < clock("10:00"))]
    assert on_the_way.kind.tolist() == ["distance"] * 4
    assert on_the_way.driven_m.tolist() == pytest.approx([1000] * 4, abs=500)


@pytest.mark.parametrize(
    ("name", "time"), [("marks", "at"), ("trips", "started_at"), ("stays", "arrived_at")]
)
def test_a_vehicles_rows_lie_together_and_in_order(results, name, time):
    table = results.read_table(f"{name}.parquet")
    assert (table.vehicle != table.vehicle.shift()).sum() == table.vehicle.nunique()
    assert table.groupby("vehicle")[time].is_monotonic_increasing.all()


def test_a_charge_across_midnight_and_two_files_is_one(events_of):
    assert [(event.charge_started_at, event.charge_s) for event in events_of("midnight")] == [
        (clock("23:40"), 2400)
    ]


def test_ids_007_and_7_are_two_vehicles(events_of):
    assert [event.charge_s for vehicle in ("007", "7") for event in events_of(vehicle)] == [2400, 3000]


def test_every_row_is_kept_or_dropped_for_one_reason(results, rows):
    records = results.read_json("summary.json")["records"]
    assert records["dropped"] == {"unreadable": 3, "bad_position": 2, "duplicate": 2, "jump": 1}
    assert (records["read"], records["kept"]) == (len(rows), len(rows) - 8)


def test_of_duplicates_the_smallest_is_kept(fixes):
    assert fixes[fixes.vehicle == "twice"][["lon", "lat", "occupied"]].to_numpy().tolist() == [
        [114.05, 22.53, False]
    ]


def test_every_kept_fix_has_one_label(results, rows, fixes):
    assert len(fixes) == len(rows) - 8
    assert fixes.label.value_counts(dropna=False).to_dict() == results.read_json("summary.json")["labels"]


def test_a_stray_1970_is_reported_and_not_covered(results):
    days = results.read_table("days.parquet")
    assert [str(day) for day in days.day[days.covered]] == ["2024-05-06"]
    assert any("1970-01-01" in warning for warning in results.read_json("summary.json")["warnings"])


def test_shuffled_rows_other_partitions_and_session_settings_give_identical_results(
    spark, rows, results, tmp_path
):
    shuffled = random.Random(0).sample(rows, len(rows))
    changed = {
        "spark.sql.shuffle.partitions": "7",
        "spark.sql.session.timeZone": "Asia/Kathmandu",
        "spark.sql.ansi.enabled": "false",
        "spark.sql.adaptive.enabled": "true",
    }
    before = {key: spark.conf.get(key) for key in changed}
    try:
        for key, value in changed.items():
            spark.conf.set(key, value)
        other = extract(
            tmp_path, [shuffled[part::5] for part in range(5)], STATIONS, BOX, ["grid.engine=arithmetic"]
        )
    finally:
        for key, value in before.items():
            spark.conf.set(key, value)
    for name in ("events", "stays", "cells", "transitions", "days", "map_traffic"):
        pd.testing.assert_frame_equal(
            other.read_table(f"{name}.parquet"), results.read_table(f"{name}.parquet"), check_exact=True
        )
    # Vehicles come in the order of their parts.
    for name in ("segments", "marks", "trips"):
        one, two = (each.read_table(f"{name}.parquet") for each in (other, results))
        pd.testing.assert_frame_equal(
            one.sort_values("vehicle", kind="stable", ignore_index=True),
            two.sort_values("vehicle", kind="stable", ignore_index=True),
            check_exact=True,
        )


def test_the_notebook_example_in_the_docs_finds_a_charge(spark):
    page = (Path(__file__).parents[3] / "docs/extraction.md").read_text()
    table = pd.DataFrame(
        leaves(arrives("plain").stand(40)).rows(), columns=["vehicle", "at", "lon", "lat", "occupied"]
    )
    table = table.assign(
        at=pd.to_datetime(table["at"], utc=True).dt.as_unit("us"), occupied=table.occupied == 1
    )
    names = {
        "rows": spark.createDataFrame(pa.Table.from_pandas(table)),
        "stations": pd.DataFrame([("A", *degrees(*A))], columns=["id", "lon", "lat"]),
    }
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["found"].select("station_id", "charge_s").collect() == [("A", 2400)]
    # The taxi is first seen in cell 250 at 09:53, and in the cell south of it at 09:56.
    assert names["travel"].where("from_cell = 250 AND to_cell = 230").select("mean_s").collect() == [(180,)]
    chances = battery.find_chances(names["fixes"])
    # A battery of 1 km is empty by the drop-off, which comes after 3.5 km.
    raised = battery.battery_events(chances, Demand(range_km=1), seed=0).toPandas()
    assert raised[["lat", "charge_s"]].to_numpy().tolist() == [[degrees(0, 2500)[1], 6300]]
    names["fixes"].unpersist()
