import gzip

import pytest
import shapely

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.coordinates import from_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.roads.files import check_roads, read_roads
from tests.driver.input_files import write, write_map

LINES = [
    [(114.01, 22.51), (114.02, 22.52)],
    [(114.03, 22.53), (114.04, 22.54)],
    [(114.05, 22.55), (114.06, 22.56)],
]


def roads_at(spark, path, **keys):
    section = Shapes(path=str(path), **keys)
    check_roads(section)
    rows = read_roads(spark, section, str(path.parent / "scratch")).selectExpr("level", "ST_AsText(geometry)")
    return sorted(
        (level, shapely.get_coordinates(shapely.from_wkt(text)).round(6).tolist())
        for level, text in rows.collect()
    )


def way(number, kind, *refs):
    steps = "".join(f'<nd ref="{ref}"/>' for ref in refs)
    return f'<way id="{number}">{steps}<tag k="highway" v="{kind}"/></way>'


def test_osm_ways_keep_their_order_and_are_cut_where_a_node_is_missing(spark, tmp_path):
    nodes = "".join(f'<node id="{number}" lon="{number}" lat="50"/>' for number in range(1, 6))
    ways = way(1, "trunk_link", 3, 1, 2) + way(2, "residential", 1, 2, 99, 4, 5) + way(3, "footway", 1, 2)
    path = write(
        tmp_path / "map.osm.gz", gzip.compress(f'<?xml version="1.0"?>\n<osm>{ways}{nodes}</osm>'.encode())
    )
    assert roads_at(spark, path) == [
        (2, [[3, 50], [1, 50], [2, 50]]),
        (6, [[1, 50], [2, 50]]),
        (6, [[4, 50], [5, 50]]),
    ]


@pytest.mark.parametrize(
    ("name", "crs", "classes"),
    [
        ("roads.shp", "EPSG:32650", {"MTFCC": ["S1100", "S1400", "S1710"]}),
        ("roads.gpkg", "EPSG:3857", {"fclass": ["motorway", "service", "steps"]}),
        ("roads.geojson", "gcj02", {"highway": ["motorway_link", "residential", "cycleway"]}),
    ],
)
def test_map_files_give_their_drivable_roads_in_wgs84(spark, tmp_path, name, crs, classes):
    lines = [shapely.linestrings(*from_wgs84(*zip(*line, strict=True), crs)) for line in LINES]
    is_declared = crs != "gcj02"
    path = write_map(
        tmp_path / name,
        [shapely.MultiLineString([one]) for one in lines],
        crs if is_declared else "EPSG:4326",
        **classes,
    )
    found = roads_at(spark, path, crs=None if is_declared else crs)
    assert found == [(1, list(map(list, LINES[0]))), (6, list(map(list, LINES[1])))]


def test_roads_without_classes_are_minor_with_a_warning(tmp_path):
    path = write_map(tmp_path / "roads.geojson", list(map(shapely.LineString, LINES)), type=[1, 2, 3])
    assert "minor road" in check_roads(Shapes(path=str(path)))[0].text


def test_a_file_that_holds_no_roads_is_refused_before_spark(tmp_path):
    faults = {
        "no such file": tmp_path / "missing.osm.pbf",
        "cut short": write(tmp_path / "cut.osm.pbf", b"\0\0\0\x0d\x0a\x09OSMHeader\x18\x7f" + bytes(20)),
        "no road for cars": write_map(tmp_path / "points.geojson", [shapely.Point(114, 22)]),
        "not GeoJSON": write(tmp_path / "roads.csv", "a,b\n1,2\n"),
    }
    for cause, path in faults.items():
        with pytest.raises(InputError, match=cause):
            check_roads(Shapes(path=str(path)))
