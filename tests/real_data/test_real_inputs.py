"""Every real file goes through `init`, and is then read with the counts that its source gives."""

import tarfile

import pandas as pd
import pytest
import shapely

from ocsd_spark.config import parse_city
from ocsd_spark.config.inputs import Shapes, Stations
from ocsd_spark.config.sessions import Sessions
from ocsd_spark.inputs.areas import read_polygons
from ocsd_spark.inputs.roads.files import roads_in
from ocsd_spark.inputs.sessions.log import read_sessions
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.traces.survey import inspect_traces
from ocsd_spark.pipeline.init import init_city

ELECTRIC = "traces/shenzhen-electric-2014.csv"


def city_of(data, traces=ELECTRIC, stations=None, roads=None):
    return parse_city(
        init_city([str(data / traces)], *(one and str(data / one) for one in (stations, roads)))
    )


@pytest.mark.parametrize(
    ("name", "rows", "points", "crs"),
    [
        ("shenzhen-2014.csv", 32, 1038, "wgs84"),
        ("shenzhen-2017.csv", 79, 2700, "wgs84"),
        ("shenzhen-bd09.csv", 164, None, "bd09"),
        ("shenzhen-2022-gcj02.csv", 1706, 22_872, "gcj02"),
        ("afdc-california-2020.csv", 7684, None, "wgs84"),
        ("afdc-washington-2024.csv", 2252, None, "wgs84"),
        ("bundesnetzagentur-2026-head.csv", 9, None, "wgs84"),
        # 91 of its rows are points for two-wheelers.
        ("irve-paris-2025.csv", 1891, 1800, "wgs84"),
        ("openchargemap-berlin-2018.json", 486, None, "wgs84"),
    ],
)
def test_a_station_list(real_data, name, rows, points, crs):
    section = city_of(real_data, stations=f"stations/{name}").stations
    listed = read_stations(section)
    assert (listed.rows, section.crs, listed.warnings) == (rows, crs, [])
    assert points in (None, listed.frame.points.sum()) and listed.frame.points.sum() >= len(listed.frame)


def test_paris_has_370_stations_and_one_point_that_names_none(real_data):
    frame = read_stations(Stations(path=str(real_data / "stations/irve-paris-2025.csv"), merge_m=0)).frame
    assert frame.id.str.startswith("FR").value_counts().to_dict() == {True: 370, False: 1}
    assert frame.lat.between(48.8, 48.92).all()


def test_san_francisco_has_53_fast_points_at_18_stations(real_data):
    section = Stations(path=str(real_data / "stations/afdc-california-2020.csv"), fast_only=True, merge_m=0)
    fast = read_stations(section, extra=["city"]).frame.query("city == 'San Francisco'")
    assert (len(fast), fast.points.sum()) == (18, 53)


def test_dundee_s_log_is_accounted_for_and_its_test_site_is_a_hub(real_data):
    names = ["Lochee Charging Hub", "Princes Street Charging Hub"]
    hubs = pd.DataFrame({"id": ["L", "P"], "name": names, "lon": -3.0, "lat": 56.5, "points": 20})
    log = read_sessions(Sessions(path=str(real_data / "sessions/dundee-2018.csv")), hubs, "Europe/London")
    assert log.counts.read == 19_227 == log.counts.kept + sum(log.counts.dropped.values())
    # The two hubs have 7,164 and 2,885 rows, and 222 more name a test site.
    assert log.counts.read - log.counts.dropped["unknown_station"] == 7164 + 2885 + 222
    assert str(log.frame.started_at.max()) == "2018-09-06 22:55:00+00:00"


def test_the_log_of_one_station_in_watt_hours(real_data):
    path = real_data / "sessions/epfl-2023.xlsx"
    station = pd.DataFrame({"id": ["E"], "name": "EPFL", "lon": 6.57, "lat": 46.52, "points": 2})
    log = read_sessions(Sessions(path=str(path)), station, "Europe/Zurich")
    assert len(log.frame) == 1878 and not log.notices
    assert log.frame.kwh.sum() == pytest.approx(pd.read_excel(path)["Energy (Wh)"].sum() / 1000)


def test_the_districts_hold_every_station_of_2014(real_data):
    area = read_polygons(Shapes(path=str(real_data / "shenzhen-districts.geojson")), "area")
    frame = read_stations(city_of(real_data, stations="stations/shenzhen-2014.csv").stations).frame
    assert shapely.contains_xy(area, frame.lon, frame.lat).all()


@pytest.mark.parametrize(
    ("name", "fewest", "most"),
    [
        ("san-francisco-northeast.osm.pbf", 10_110, 10_110),
        ("shenzhen-futian.osm.pbf", 6240, 6240),
        ("shenzhen-futian.osm.gz", 6240, 6240),
        # These two also hold paths and stairs.
        ("finland-small.osm.pbf", 150, 343),
        ("san-francisco-tiger/tl_2014_06075_roads.shp", 4500, 4589),
    ],
)
def test_a_road_file(real_data, name, fewest, most):
    section = city_of(real_data, roads=f"roads/{name}").roads
    roads = roads_in(section, (-180, -90, 180, 90))
    assert fewest <= len(roads.lines) <= most and 0.5 < roads.can_build.mean() < 1


def counts(spark, city, scratch):
    from ocsd_spark.inputs.traces.reader import read_traces

    rows = read_traces(spark, inspect_traces(city), str(scratch))
    readable = "count_if(vehicle is not null and at is not null and lon + lat is not null)"
    return tuple(rows.selectExpr("count(*)", readable, "count(occupied)", "count(distinct vehicle)").first())


def test_the_electric_taxis(real_data, spark, tmp_path):
    assert counts(spark, city_of(real_data), tmp_path) == (4472, 4472, 0, 2)


@pytest.mark.full_size
@pytest.mark.parametrize(("name", "headers", "vehicles"), [("cabspotting", 0, 536), ("shenzhen-2016", 92, 5)])
def test_a_whole_archive(real_data, spark, tmp_path, name, headers, vehicles):
    with tarfile.open(real_data / f"traces/{name}.tar.xz") as archive:
        archive.extractall(tmp_path / "traces", filter="data")
    paths = [path for path in (tmp_path / "traces").rglob("*") if path.is_file()]
    rows = sum(len(path.read_bytes().splitlines()) for path in paths) - headers
    assert name != "cabspotting" or rows == 11_219_955
    assert counts(spark, city_of(tmp_path, "traces"), tmp_path / "scratch") == (rows, rows, rows, vehicles)
