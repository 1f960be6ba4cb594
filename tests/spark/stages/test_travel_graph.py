"""A city 200 cells long and one wide, with no station, from its rows to its graph and battery events."""

import json
from datetime import timedelta

import pytest

from tests.spark.drives import MIDNIGHT, extract

LAT = 22.505
# The length of one cell at this latitude, from the haversine formula.
CELL_KM = 1.02727


def rows(vehicle, seconds_and_cells, flag=lambda step: 0):
    return [
        [
            vehicle,
            f"{MIDNIGHT + timedelta(seconds=at):%Y-%m-%d %H:%M:%S}",
            round(113 + cell / 100, 6),
            LAT,
            flag(step),
        ]
        for step, (at, cell) in enumerate(seconds_and_cells)
    ]


def there_and_back(times):
    """Two fixes a cell: 120 s a cell eastward, and 60 s westward."""
    at = 14 * 3600
    for _ in range(times):
        for step_s, halves in ((60, range(400)), (30, range(398, 0, -1))):
            for half in halves:
                at += step_s
                yield at, half / 2 + 0.25


def road(kind, *cells, lat=22.507):
    line = {"type": "LineString", "coordinates": [[113 + cell / 100, lat] for cell in cells]}
    return {"type": "Feature", "properties": {"highway": kind}, "geometry": line}


@pytest.fixture(scope="module")
def results(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("strip")
    roads = [
        road("motorway", 0.1, 9.9, lat=22.505),
        road("primary", 5.1, 9.9),
        road("residential", 12.1, 12.9),
    ]
    (folder / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": roads}))
    traces = [
        # A drop-off at every tenth fix.
        *rows("fares", there_and_back(2), lambda step: int(step % 10 < 7)),
        *rows("no-flag", there_and_back(2), lambda step: ""),
        *rows("silent", [(0, 49.5), (60, 50.5), (500, 51.5)]),
        *rows("parked", [(0, 59.5), *((60 * step, 60.5) for step in range(1, 20)), (1200, 61.5)]),
        *rows("unseen-entry", [(0, 70.5), (290, 71.5)]),
        *rows("skips-a-cell", [(0, 79.5), (60, 80.5), (260, 82.5)]),
        *rows("teleports", [(0, 89.5), (60, 90.5), (65, 91.5)]),
        *rows("slow", [(0, 99.5), (60, 100.5), (330, 101.5)]),
    ]
    settings = 'bbox = [113.0, 22.5, 115.0, 22.51]\nroads.path = "roads.geojson"\nevaluate.side_deg = [0.02]'
    return extract(folder, [traces], settings=settings)


@pytest.fixture(scope="module")
def link(results):
    links = results.read_table("transitions.parquet").set_index(["from_cell", "to_cell"])
    return lambda start, end: tuple(links.loc[(start, end), ["mean_s", "count"]])


def test_the_whole_strip_is_the_gscc_at_both_sides(results):
    assert results.read_graph().cells.in_gscc.tolist() == [True] * 200
    coarse = results.read_graph(0.02)
    assert coarse.cells.in_gscc.tolist() == [True] * 100
    assert coarse.transitions.query("from_cell == 10").mean_s.tolist() == [120, 240]


def test_transitions_are_directed_means(link):
    assert (link(20, 21), link(21, 20)) == ((120, 4), (60, 4))
    assert link(100, 101) == ((4 * 120 + 270) / 5, 5)


@pytest.mark.parametrize("cell", [50, 60, 70, 80, 90])
def test_silent_parked_unseen_skipping_and_impossible_visits_give_no_transition(link, cell):
    assert link(cell, cell + 1) == (120, 4)


def test_a_station_needs_a_road_that_is_no_motorway_where_the_file_has_roads(results):
    cells = results.read_graph().cells
    assert cells.cell[~cells.eligible].tolist() == [0, 1, 2, 3, 4, 10, 11]
    assert cells.road_level[[0, 7, 12]].tolist() == [1, 1, 6]
    assert cells.site_lat[[7, 12, 13]].tolist() == [22.507, 22.507, LAT]


def test_a_battery_raises_an_event_at_the_first_chance_below_its_reserve(results):
    events = results.read_table("events.parquet")
    for vehicle, fixes_per_chance in (("no-flag", 2), ("fares", 10)):
        # The first mark, or drop-off, at least 160 km on.
        fixes_per_charge = -(-160 // (CELL_KM / 2 * fixes_per_chance)) * fixes_per_chance
        expected_s = fixes_per_charge * CELL_KM / 2 / 200 * 6300
        charge_s = events.charge_s[events.vehicle == vehicle].tolist()
        assert len(charge_s) in (1595 // fixes_per_charge, 1595 // fixes_per_charge + 1)
        assert charge_s[1:] == pytest.approx([expected_s] * (len(charge_s) - 1), abs=20)
    assert events.charge_started_at.isna().all() and events.station_id.isna().all()
    assert set(results.read_table("segments.parquet").label) == {"traveling"}


def test_c_is_checked_against_fares_of_the_later_days(results):
    # Six steps of half a cell always cross three edges, and the fare ends one step later.
    fares = results.read_json("extract.json")["fares"]
    assert (fares["fitted_days"], fares["checked_days"]) == (1, 1)
    assert fares["median_error"] == pytest.approx(1 / 7, abs=0.001)
