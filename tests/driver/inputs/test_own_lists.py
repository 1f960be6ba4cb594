"""A user's own list: its formats, the evidence for its columns, its power, and the keys for its rows."""

import io
import json
import zipfile

import pandas as pd
import pytest
import shapely

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.lists import require_points
from tests.driver.input_files import stations_at, write, write_map

SITES = [["Pier", 9.51, 54.31, 2], ["Mill", 9.62, 54.42, 5]]
HEADER = ["name", "lon", "lat", "points"]


def read(tmp_path, content, **keys):
    return stations_at(write(tmp_path / "list", content), **keys)


def codes(listed):
    return [notice.code for notice in listed.warnings]


def each(form):
    return "".join(form.format(name=name, x=x, y=y, n=n) for name, x, y, n in SITES)


def kml(fields):
    marks = each(
        f"<Placemark><name>{{name}}</name>{fields}<Point><coordinates>\n{{x}},{{y}},0</coordinates></Point></Placemark>"
    )
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>'


def kmz(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("icon.png", "")
    return packed.getvalue()


def as_hex(x, y):
    return shapely.to_wkb(shapely.set_srid(shapely.Point(x, y), 4258), hex=True, include_srid=True)


FORMATS = {
    "kml": kml('<ExtendedData><Data name="points"><value>{n}</value></Data></ExtendedData>'),
    "kmz": kmz(
        kml('<ExtendedData><SchemaData><SimpleData name="Ports">{n}</SimpleData></SchemaData></ExtendedData>')
    ),
    "arcgis-kml": kml("<description><![CDATA[<tr><td>Chargers</td> <td>{n}</td></tr>]]></description>"),
    "wkt": "name,Where it is,No. of plugs\n" + each("{name},POINT ({x} {y}),{n}\n"),
    "multipoint": "name,shape,ports\n" + each("{name},MULTIPOINT (({x} {y})),{n}\n"),
    "postgis": "name,geom,ports\n" + "".join(f"{name},{as_hex(x, y)},{n}\n" for name, x, y, n in SITES),
    "below-address": "name,Location 1,ports\n" + each('{name},"1 High St\n({y}, {x})",{n}\n'),
    "one-cell": "name;geo_point_2d;nb_bornes\n" + each("{name};{y}, {x};{n}\n"),
    "arrays": json.dumps({"meta": {"view": {"columns": [{"name": one} for one in HEADER]}}, "data": SITES}),
    "nested": json.dumps(
        {
            "result": {
                "records": [
                    {"name": name, "at": {"lng": x, "lat": y}, "points": n} for name, x, y, n in SITES
                ]
            }
        }
    ),
    "esri": json.dumps(
        {
            "features": [
                {"attributes": {"name": name, "points": n}, "geometry": {"x": x, "y": y}}
                for name, x, y, n in SITES
            ]
        }
    ),
    "parquet": pd.DataFrame(SITES, columns=HEADER).to_parquet(),
    "korean": ("충전소명,위도,경도,급속충전기대수,완속충전기대수\n" + each("{name},{y},{x},0,{n}\n")).encode(
        "cp949"
    ),
}


@pytest.mark.parametrize("form", FORMATS)
def test_a_list_reads_the_same_in_any_format(tmp_path, form):
    listed = read(tmp_path, FORMATS[form])
    assert listed.frame[HEADER].to_numpy().tolist() == SITES and not listed.warnings
    assert listed.frame[["kw", "max_points", "max_kw"]].isna().all(axis=None)


def test_a_zipped_shapefile_in_gbk_needs_no_code_page_file(tmp_path):
    write_map(tmp_path / "s.shp", [shapely.Point(114.05, 22.55)], encoding="GBK", 名称=["南山站"], 桩数=[6])
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        for ending in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"s.{ending}", f"站点/s.{ending}")
    assert stations_at(tmp_path / "s.zip").frame[["name", "points"]].to_numpy().tolist() == [["南山站", 6]]


@pytest.mark.parametrize(
    ("own", "fields", "kept"), [(71, {}, "71"), ("a/7", {}, "a/7"), (0, {"site_id": "K"}, "K")]
)
def test_a_feature_keeps_its_own_id(tmp_path, own, fields, kept):
    point = {"type": "Point", "coordinates": [9.5, 54.3]}
    feature = {"type": "Feature", "id": own, "properties": fields, "geometry": point}
    assert read(tmp_path, json.dumps({"features": [feature]})).frame.id.tolist() == [kept]


def table(**columns):
    rows = len(next(iter(columns.values())))
    places = {"lon": [9.5] * rows, "lat": [54.1 + n / 100 for n in range(rows)]}
    return pd.DataFrame(places | columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("columns", "points", "warned"),
    [
        ({"stalls": ["", "", 4], "capacity": [2, 3, 4]}, [2, 3, 4], []),
        ({"points": ["", "", 4]}, [0, 0, 4], []),
        ({"capacity": [50, 150, 22], "Number of outlets": [2, 3, 4]}, [2, 3, 4], []),
        ({"Capacity (kW)": [40, 44, 66]}, [0, 0, 0], ["points_column_refused", "no_points_column"]),
        ({"connectors": ["CCS", "Type 2", "CCS"], "count": [1, 2, 3]}, [1, 2, 3], []),
        ({"chargers": [1, 2, 2], "ports": [2, 4, 4]}, [1, 2, 2], ["points_column_uncertain"]),
    ],
    ids=["mostly-blank", "named", "ratings", "unit", "words", "two"],
)
def test_a_count_of_points_is_filled_in_most_rows_and_is_no_power(tmp_path, columns, points, warned):
    listed = read(tmp_path, table(**columns))
    assert (listed.frame.points.tolist(), codes(listed)) == (points, warned)


def test_without_a_header_a_power_or_a_year_is_not_taken_for_the_points(tmp_path):
    text = "A,114.011,22.511,2,50,2019\nB,114.021,22.521,2,150,2020\nC,114.031,22.531,4,22,2021\n"
    assert read(tmp_path, text).frame.points.tolist() == [2, 2, 4]


def test_stations_with_no_point_at_all_stop_a_run(tmp_path):
    with pytest.raises(InputError, match=r"2 stations.*\n.*columns\.points.*stations\.row"):
        require_points(read(tmp_path, table(name=["a", "b"])).frame)
    require_points(read(tmp_path, table(points=[0, 1])).frame)


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"kw": [7.4, 150, ""]}, {}),
        ({"Charger rating": ["7,4 kW", "50kW / 150kW", "n/a"]}, {}),
        ({"Power (W)": [7400, "150,000", 0]}, {}),
        ({"size": [7400, 150_000, ""]}, {"columns": {"kw": "size"}, "power_unit": "W"}),
    ],
)
def test_power_is_read_in_kw_and_can_tell_the_fast_stations(tmp_path, columns, keys):
    text = table(points=[4, 2, 1], **columns)
    assert read(tmp_path, text, **keys).frame.kw.fillna(-1).tolist() == [7.4, 150, -1]
    assert read(tmp_path, text, fast_only=True, **keys).frame.points.tolist() == [2]


def test_a_site_with_no_point_yet_keeps_its_power_and_limits(tmp_path):
    frame = read(tmp_path, table(kw=[150], max_points=[8], max_kw=["1,200 kW"])).frame
    assert frame[["points", "kw", "max_points", "max_kw"]].to_numpy().tolist() == [[0, 150, 8, 1200]]


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (table(kw=[50_000]), {}, "(?s)'50000' in 'kw'.*watts.*power_unit"),
        (table(size=[22_000]), {"columns": {"kw": "size"}}, "'22000' in 'size'.*watts"),
        (table(kw=[-50]), {}, "'-50' in 'kw'"),
        (table(max_kw=[600_000]), {}, "max_kw. Give kW, not watts"),
        (table(max_points=[1.5]), {}, "max_points, which is not a whole number"),
        (table(points=[1]), {"row": "connector"}, r"columns\.point_id"),
        (table(points=[1]), {"in_service": ["open"]}, r"columns\.status"),
        ('{"error": "no key"}', {}, "unknown layout"),
        ("<kml><NetworkLink><Link/></NetworkLink></kml>", {}, "only links"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_right_is_refused_by_name(tmp_path, content, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, **keys)


def test_a_vague_column_that_is_no_point_s_power_is_named_and_not_used(tmp_path):
    listed = read(tmp_path, table(points=[2, 20], power=[100, 2400]))
    assert listed.frame.kw.isna().all() and "'2400' in 'power'" in listed.warnings[0].text


PARTS = """site,lon,lat,evse,kw,state,for,n
Pier,9.5,54.3,1,50,open,car,2
Pier,9.5,54.3,1,150,open,car,2
Pier,9.5,54.3001,2,50,open,cars and buses,2
Pier,9.5,54.3,3,50,planned,car,2
Mill,9.6,54.4,1,22,open,,1
Mill,9.6,54.4,2,3,open,bicycle,1
"""
FILTERS = {"status": "state", "vehicles": "for"}


@pytest.mark.parametrize(
    ("keys", "columns", "points", "kw"),
    [
        ({"row": "point"}, {}, [4, 2], [75, 12.5]),
        ({"row": "charger"}, {"points": "n"}, [8, 2], [75, 12.5]),
        ({"row": "point"}, {"points": "n", "id": "site"}, [2, 1], [75, 12.5]),
        ({"row": "connector"}, {"point_id": "evse", **FILTERS}, [2, 1], [100, 22]),
        ({"row": "point", "in_service": "Planned", "for_cars": "car"}, FILTERS, [1], [50]),
    ],
    ids=["points", "chargers", "repeated-totals", "connectors", "own-words"],
)
def test_keys_say_what_a_row_is_and_which_rows_count(tmp_path, keys, columns, points, kw):
    frame = read(tmp_path, PARTS, columns=columns, **keys).frame
    assert (frame.points.tolist(), frame.kw.tolist()) == (points, kw)


def test_rows_that_seem_to_be_parts_or_closed_are_counted_with_advice(tmp_path):
    listed = read(tmp_path, PARTS, columns={"points": "n"})
    assert len(listed.frame) == 6 and codes(listed) == ["closed_stations_counted", "rows_share_positions"]
