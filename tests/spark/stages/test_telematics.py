"""Traces with `valid`, `charging` and `soc` columns, in one extraction. Each case is a vehicle of its own."""

import pandas as pd
import pytest

from ocsd_spark.stages import vehicle_keys
from tests.spark.drives import Drive, clock, extract

A, HOME, FAR = (0, 0), (3000, 0), (0, 3000)
HEADER = ["vehicle", "time", "lon", "lat", "occupied", "valid", "charging", "soc"]


def visits(vehicle, place, minutes):
    """Arrives at 10:00."""
    start = (place[0], place[1] + 3000)
    return Drive(vehicle, start, "09:54").to(place, 6).stand(minutes).to(start, 6)


def reports(drive, valid=lambda time: 1, charging=lambda time: "", soc=lambda time: ""):
    times = [row[1][11:16] for row in drive.rows()]
    return [
        [*row, valid(time), charging(time), soc(time)] for row, time in zip(drive.rows(), times, strict=True)
    ]


def within(start, end, inside=1, outside=0):
    return lambda time: inside if start <= time <= end else outside


def rising(start, end):
    """By one point a minute, from 20."""
    return lambda time: 20 + (clock(min(max(time, start), end)) - clock(start)).seconds // 60


def rows():
    yield reports(visits("queues", A, 50), charging=within("10:20", "10:44"))
    yield reports(visits("rises", A, 50), soc=rising("10:10", "10:40"))
    yield reports(visits("only-parks", A, 50), charging=lambda time: 0, soc=within("10:20", "10:30", 51, 50))
    yield reports(visits("overnight", HOME, 480), charging=within("10:00", "18:00"))
    yield reports(visits("rests", HOME, 50), charging=lambda time: 0)
    yield reports(Drive("brakes", FAR, "10:00").to(HOME, 30), soc=rising("10:00", "10:05"))
    silent = Drive("silent", FAR, "09:54").to(A, 6).reappear((0, 50), 40).to(FAR, 6)
    yield reports(silent, soc=within("10:40", "23:00", 80, 20))
    stale = Drive("stale", FAR, "09:54").to(A, 6).stand(45).reappear((2500, 0), 1).to(FAR, 8)
    yield reports(stale, valid=within("10:01", "10:45", 0, 1))
    yield reports(visits("garage", A, 50), valid=within("10:01", "10:49", 0, 1))
    # An invalid row never displaces a valid one of the same time.
    yield [["garage", "2024-05-06 10:00:00", 113.95, 22.45, 0, 0, "", ""]]


@pytest.fixture(scope="module")
def results(spark, tmp_path_factory):
    """The first seed gives ids of one length the same key, so every test here also shows them kept apart."""
    real_hash = vehicle_keys._hash
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            vehicle_keys, "_hash", lambda seed: real_hash(seed) if seed else "bigint(length(vehicle))"
        )
        traces = [[row for vehicle in rows() for row in vehicle]]
        box = "bbox = [113.9, 22.4, 114.1, 22.6]"
        return extract(tmp_path_factory.mktemp("telematics"), traces, {"A": A}, box, header=HEADER)


@pytest.fixture(scope="module")
def stays(results):
    return results.read_table("stays.parquet").set_index("vehicle")


def test_ids_that_first_get_one_key_stay_apart(results):
    assert results.read_json("extract.json")["traces"]["vehicles"] == 9


def test_only_stays_at_stations_and_charges_elsewhere_are_kept(stays):
    assert sorted(stays.index) == ["garage", "only-parks", "overnight", "queues", "rises", "silent"]


def test_a_charging_column_marks_the_charge_within_the_stay(stays):
    stay = stays.loc["queues"]
    assert (stay.arrived_at, stay.left_at) == (clock("10:00"), clock("10:50"))
    assert (stay.plugged_at, stay.unplugged_at) == (clock("10:19:30"), clock("10:44:30"))


def test_fixes_in_the_queue_are_seeking_and_those_after_unplugging_are_traveling(results):
    segments = results.read_table("segments.parquet").query("vehicle == 'queues'")
    assert segments[["label", "started_at", "fixes"]].to_numpy().tolist() == [
        ["traveling", clock("09:54"), 2],
        ["seeking", clock("09:56"), 24],
        ["charging", clock("10:20"), 25],
        ["traveling", clock("10:45"), 12],
    ]


def test_a_rising_state_of_charge_marks_it_too(stays):
    stay = stays.loc["rises"]
    assert (stay.plugged_at, stay.unplugged_at) == (clock("10:10"), clock("10:40"))
    assert (stay.from_soc, stay.to_soc) == pytest.approx((0.2, 0.5))


def test_a_rise_across_a_silence_is_a_charge(stays):
    stay = stays.loc["silent"]
    assert (stay.plugged_at, stay.from_soc, stay.to_soc) == (clock("10:00"), 0.2, 0.8)
    assert abs(stay.unplugged_at - clock("10:40")) < pd.Timedelta(seconds=10)


def test_a_flicker_of_the_state_of_charge_is_none(stays):
    assert stays.loc["only-parks"].has_telematics and pd.isna(stays.loc["only-parks"].plugged_at)
    assert not stays.loc["garage"].has_telematics


def test_a_charge_counts_wherever_it_is_and_however_long(stays):
    stay = stays.loc["overnight"]
    assert pd.isna(stay.station_id) and (stay.plugged_at, stay.unplugged_at) == (
        clock("10:00"),
        clock("18:00"),
    )


def test_invalid_rows_are_counted_and_make_a_stay_only_if_the_vehicle_is_still_there(results, stays):
    records = results.read_json("extract.json")["records"]
    assert records["dropped"] == {
        "unreadable": 0,
        "bad_position": 0,
        "invalid": 95,
        "duplicate": 0,
        "jump": 0,
    }
    assert records["read"] == records["kept"] + 95 == sum(map(len, rows()))
    assert "stale" not in stays.index and stays.loc["garage"].stay_s == 3000
