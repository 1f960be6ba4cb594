import gzip
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio.raw import write as write_features

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.coordinates import from_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.roads import pbf
from ocsd_spark.inputs.roads.files import check_roads, roads_in
from ocsd_spark.inputs.roads.road_map import Lines, RoadMap
from tests.driver.input_files import write, write_map
from tests.driver.road_files import ROADS, as_overpass, as_xml, write_pbf

EARTH = (-180, -90, 180, 90)


def streets(count):
    return [shapely.LineString([(114.01, 22.5 + n / 100), (114.02, 22.5 + n / 100)]) for n in range(count)]


def read(path, box=EARTH, **keys):
    section = Shapes(path=str(path), **keys)
    notices = check_roads(section)
    roads = roads_in(section, box)
    return roads, {notice.code: notice.text for notice in notices + roads.notices}


@pytest.mark.parametrize(
    "content",
    [as_xml(), gzip.compress(as_xml().encode()), as_overpass(), as_overpass(with_geometry=True)],
    ids=["xml", "gzip", "overpass", "overpass-geometry"],
)
def test_ways_are_classed_barred_and_cut_where_a_node_is_missing(tmp_path, content):
    assert_made_up_roads(*read(write(tmp_path / "map", content)))


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"options": ",pbf_compression=lz4,pbf_dense_nodes=false"},
        {"options": ",locations_on_ways=true"},
        {"sign": -1},
    ],
    ids=["plain", "lz4", "locations-on-ways", "negative-ids"],
)
def test_a_pbf_of_any_kind_gives_the_same_roads(tmp_path, monkeypatch, how):
    monkeypatch.setattr(pbf, "_WAYS_AT_ONCE", 4)
    assert_made_up_roads(*read(write_pbf(tmp_path / "map", **how)))


def test_a_pbf_that_broke_off_is_refused(tmp_path):
    cut = write(tmp_path / "cut.osm.pbf", write_pbf(tmp_path / "map").read_bytes()[:-5])
    with pytest.raises(InputError, match="cut short"):
        check_roads(Shapes(path=str(cut)))


def assert_made_up_roads(roads, notices):
    along = [shapely.get_coordinates(line)[:, 0].tolist() for line in roads.lines]
    assert sorted(zip(roads.levels, roads.can_build, along, strict=True)) == ROADS
    assert "are left out: 'boulevard' (1)" in notices["unknown_road_classes"]


def test_roads_outside_the_box_count_only_for_the_extent(tmp_path):
    roads, _ = read(write(tmp_path / "map.osm", as_xml()), box=(4.5, 49, 6, 51))
    assert sorted(roads.levels) == [3, 5, 6] and roads.extent == (1, 50, 5, 50)


@pytest.mark.parametrize(
    ("name", "crs", "classes"),
    [
        ("roads.shp", "EPSG:32650", {"MTFCC": ["S1100", "S1400", "S1710"]}),
        ("roads.gpkg", "EPSG:3857", {"fclass": ["motorway", "service", "steps"]}),
        ("roads.geojson", "gcj02", {"highway": ["motorway_link", "residential", "cycleway"]}),
    ],
)
def test_map_files_give_their_drivable_roads_in_wgs84(tmp_path, name, crs, classes):
    lines = shapely.transform(streets(3), lambda xy: np.column_stack(from_wgs84(*xy.T, crs)))
    is_declared = crs != "gcj02"
    parts = [shapely.MultiLineString([one]) for one in lines]
    path = write_map(tmp_path / name, parts, crs if is_declared else "EPSG:4326", **classes)
    roads, notices = read(path, crs=None if is_declared else crs)
    assert roads.levels.tolist() == [1, 6] and not notices
    assert shapely.equals_exact(roads.lines, streets(2), 1e-6).all()


@pytest.mark.parametrize(
    ("fields", "levels", "listed"),
    [
        (
            {"class": ["Motorway", "A Road", "B Road", "Byway", "footway"]},
            [1, 3, 4, 6],
            "minor roads: 'Byway'",
        ),
        ({"highway": ["['residential', 'primary']", "['steps', 'path']", "lane"]}, [3], "left out: 'lane'"),
        ({"highway": ["primary", "primary", "path"], "road_level": [2, 0, 6]}, [2, 6], ""),
        ({"type": [1, 2, 3]}, [6, 6, 6], "every line counts as a minor road"),
    ],
    ids=["ordnance-survey", "osmnx", "own", "none"],
)
def test_no_class_is_dropped_in_silence(tmp_path, fields, levels, listed):
    count = len(next(iter(fields.values())))
    roads, notices = read(write_map(tmp_path / "roads.gpkg", streets(count), **fields))
    assert roads.levels.tolist() == levels
    assert listed in "".join(notices.values()) and bool(notices) == bool(listed)


@pytest.mark.parametrize(
    "fields",
    [
        {"bridge": ["F", "T", "F"], "tunnel": ["F", "F", "T"]},
        {"motor_vehi": ["", "no", "['yes', 'private']"]},
        {"other_tags": ['"lanes"=>"2"', '"lanes"=>"2","bridge"=>"yes"', '"access"=>"private"']},
        {"structure": ["", "Road On Bridge", "Road In Tunnel"]},
    ],
    ids=["geofabrik", "cut-name", "gdal", "ordnance-survey"],
)
def test_a_map_file_s_bridges_tunnels_and_closed_roads_take_no_station(tmp_path, fields):
    roads, _ = read(write_map(tmp_path / "roads.shp", streets(3), fclass=["primary"] * 3, **fields))
    assert roads.can_build.tolist() == [True, False, False]


def test_an_arc_becomes_a_line(tmp_path):
    half_circle = struct.pack("<BII6d", 1, 8, 3, 10, 50, 10.01, 50.01, 10.02, 50)
    shapes = np.array([streets(1)[0].wkb, half_circle], dtype=object)
    path = str(tmp_path / "roads.gpkg")
    write_features(path, shapes, [], [], crs="EPSG:4326", geometry_type="Unknown")
    assert shapely.length(read(path)[0].lines) == pytest.approx([0.01, np.pi * 0.01], rel=0.01)


def test_the_roads_of_an_archive_are_found_in_any_folder_among_other_layers(tmp_path):
    write_map(tmp_path / "osm_roads.shp", streets(3), fclass=["primary"] * 3)
    write_map(tmp_path / "osm_railways.shp", streets(1))
    write_map(tmp_path / "osm_places.shp", [shapely.Point(114, 22)])
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        for part in tmp_path.glob("osm_*"):
            archive.write(part, f"download/shape/{part.name}")
    assert len(read(tmp_path / "map.zip")[0].lines) == 3
    assert len(read(tmp_path / "map.zip", layer="osm_railways")[0].lines) == 1


def test_a_datum_with_no_known_shift_is_warned_of(tmp_path):
    path = write_map(tmp_path / "roads.gpkg", streets(1), "EPSG:4610", highway=["primary"])
    assert "Xian 1980" in read(path)[1]["ballpark_datum"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (as_xml()[:-20], "cut short"),
        (as_xml("<remark> runtime error: Query timed out </remark>"), "incomplete.*timed out"),
        (as_overpass(remark='runtime error: out of memory in "query"'), "incomplete.*out of memory"),
        ('{"type": "Point", "coordinates": [114, 22]}', "no road for cars"),
        ("a,b\n1,2\n", "not GeoJSON"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_file_that_lacks_roads_is_refused_before_spark(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        check_roads(Shapes(path=str(write(tmp_path / "roads", content))))


def test_a_site_is_on_the_open_road_nearest_to_the_traffic():
    cells = pd.DataFrame({"cell": [0, 1, 2], "shape": [shapely.box(n, 0, n + 1, 1) for n in range(3)]})
    # A bridge crosses the first two cells and touches the third. A street lies in the first.
    lines = shapely.linestrings([[(0, 0.5), (2, 0.5)], [(0.2, 0.1), (0.8, 0.1)]])
    roads = RoadMap.within(EARTH, [Lines(np.array([2, 6]), np.array([False, True]), lines)])
    spots = pd.DataFrame({"cell": [0, 1], "rank": 1, "lon": [0.4, 1.5], "lat": 0.5})
    found = roads.per_cell(cells, spots).fillna(-1).round(6)
    assert found.to_numpy().tolist() == [[0, 2, 0.4, 0.1], [1, 2, -1, -1]]
    nowhere = RoadMap.within(EARTH, [])
    assert nowhere.extent is None and nowhere.per_cell(cells, spots).empty and nowhere.for_map().empty
