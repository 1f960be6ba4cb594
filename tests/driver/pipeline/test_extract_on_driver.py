"""The parts of `extract` that work on small tables: the area, the days and the warnings."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.config import parse_city
from ocsd_spark.coordinates import from_wgs84
from ocsd_spark.pipeline.extract import doubts
from ocsd_spark.pipeline.extract.days import local_days
from ocsd_spark.pipeline.extract.offset import offset_warning
from ocsd_spark.stages.area import bulk_box

TEXT = 'name = "town"\ntraces.path = "t"\nstations.path = "s"\n'
CITY = parse_city(TEXT)


def test_the_area_ignores_far_fixes_and_a_stuck_tracker():
    town = [(11400 + x, 2250 + y, 100) for x in range(20) for y in range(10)]
    squares = pd.DataFrame([*town, (11640, 3990, 50_000), (11600, 2255, 3)], columns=["x", "y", "fixes"])
    assert bulk_box(squares) == (113.99, 22.49, 114.21, 22.61)


def test_days_are_local_and_a_repeated_hour_counts_twice():
    start = int(pd.Timestamp("2023-11-04", tz="America/New_York").timestamp()) // 900
    quarters = pd.DataFrame({"quarter": [*range(0, 900_000, 9_000), *range(start, start + 96 + 100 + 8)]})
    quarters["fixes"] = np.where(quarters.quarter < start, 1, 50)
    days = local_days(quarters, parse_city(TEXT + 'timezone = "America/New_York"'))
    assert days.tail(3).astype({"day": str}).to_numpy().tolist() == [
        ["2023-11-04", 4800, 24, True],
        ["2023-11-05", 5000, 25, True],
        ["2023-11-06", 400, 2, False],
    ]
    assert days.covered.sum() == 2


@pytest.fixture
def places():
    lon, lat = np.random.default_rng(0).uniform((113.8, 22.5), (114.3, 22.7), (30, 2)).T
    return pd.DataFrame({"lon": lon, "lat": lat, "still_s": 5000})


@pytest.mark.parametrize(("crs", "name"), [("gcj02", "GCJ-02"), ("bd09", "BD-09")])
def test_an_undeclared_chinese_system_is_named(places, crs, name):
    shifted = pd.DataFrame(dict(zip(("lon", "lat"), from_wgs84(places.lon, places.lat, crs), strict=True)))
    assert f'{name}: set stations.crs = "{crs}"' in offset_warning(places, shifted[:12], CITY).text
    assert (
        f'{name}: set traces.crs = "{crs}"'
        in offset_warning(shifted.assign(still_s=1), places[:12], CITY).text
    )


def test_any_steady_offset_is_noticed_and_unrelated_stays_are_not(places):
    assert "about 330 m" in offset_warning(places, places[:12].assign(lat=places.lat + 0.003), CITY).text
    assert offset_warning(places, places[:12], CITY) is None
    assert offset_warning(places[:15], places[15:], CITY) is None


def fleet(**changes):
    usual = {
        "read": 1000,
        "fixes": 1000,
        "watched_s": 40_000,
        "occupied_s": 20_000,
        "still_s": 12_000,
        "still_occupied_s": 1000,
    }
    usual |= dict.fromkeys(["unreadable", "bad_position", "invalid", "duplicate", "outside_area"], 0)
    vehicles = pd.DataFrame(
        {"vehicle": range(20), "name": [f"plate{number}" for number in range(20)], **usual, **changes}
    )
    return " ".join(map(str, doubts.about_rows(vehicles)))


def test_a_default_id_and_an_inverted_flag_are_noticed_without_naming_a_vehicle():
    assert fleet() == ""
    warning = fleet(read=[4750] + [1000] * 19)
    assert "holds 20% of all rows" in warning and "plate" not in warning
    assert "traces.invert_flag" in fleet(still_occupied_s=11_000)
