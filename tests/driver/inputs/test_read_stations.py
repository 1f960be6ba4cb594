import json
import zipfile

import openpyxl
import pandas as pd
import pytest
import shapely

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.coordinates import from_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.areas import read_polygons
from ocsd_spark.inputs.formats import sheets
from ocsd_spark.spreadsheet import csv_bytes
from tests.driver.input_files import stations_at, write, write_map

ROWS = [["0", "Gare Café", 114.051, 22.551, 4], ["007", "Depot, east", 114.062, 22.562, 1200]]
PLAIN = 'id,name,lon,lat,points\n0,Gare Café,114.051,22.551,4\n007,"Depot, east",114.062,22.562,1200\n'
GERMAN = "id;name;lon;lat;points\r\n0;Gare Café;114,051;22,551;4\r\n007;Depot, east;114,062;22,562;1.200\r\n"
POINTS = [shapely.Point(row[2:4]) for row in ROWS]
FEATURE = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [9.5, 50.5]}}
FIELDS = {"id": ["0", "007"], "name": ["Gare Café", "Depot, east"], "points": [4, 1200]}


def rows_of(listed):
    return listed.frame[["id", "name", "lon", "lat", "points"]].round(7).to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (GERMAN, "cp1252"),
        (GERMAN.replace(";", "\t"), "utf-16"),
        ("sep=;\nStations 2024;;;;\n;;;;\n" + GERMAN + ";;;;\r\n", "utf-8"),
        (PLAIN.replace("id,name,lon,lat,points", "编号,名称,经度,纬度,充电桩数量"), "gbk"),
        (
            PLAIN.replace("id,name,lon,lat,points", "ID ,Name,Longitude (°),LAT,Points\n,,deg,deg,pcs"),
            "utf-8",
        ),
        (PLAIN.replace("1200", '"1,200"').replace(",4", ",4.0").replace("\n", "\r"), "utf-8"),
        (PLAIN.partition("\n")[2], "utf-8"),
        (
            json.dumps(
                {
                    "sites": [
                        dict(zip(["id", "name", "lon", "lat", "points"], row, strict=True)) for row in ROWS
                    ]
                }
            ),
            "utf-8",
        ),
    ],
    ids=["mark", "german", "unicode-text", "titles", "chinese", "units", "thousands", "no-header", "json"],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert rows_of(stations_at(write(tmp_path / "list.csv", text, encoding))) == ROWS


def test_a_workbook_is_read_from_the_sheet_with_positions_whatever_its_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Sites")
    for row in [["Stations"], [], ["id", "name", "lon", "lat", "points"], *ROWS]:
        sheet.append(row)
    book.save(tmp_path / "list.csv")
    assert rows_of(stations_at(tmp_path / "list.csv")) == ROWS


@pytest.mark.parametrize("ending", ["geojson", "shp", "gpkg"])
def test_map_files_are_read_in_the_system_that_they_declare(tmp_path, ending):
    shapes = [shapely.Point(*from_wgs84(*row[2:4], "EPSG:32650")) for row in ROWS]
    assert (
        rows_of(stations_at(write_map(tmp_path / f"list.{ending}", shapes, "EPSG:32650", **FIELDS))) == ROWS
    )


def test_a_shapefile_in_gbk_needs_no_code_page_file_and_may_be_zipped(tmp_path):
    path = write_map(tmp_path / "list.shp", POINTS, encoding="GBK", 名称=["福田站", "罗湖站"])
    with zipfile.ZipFile(tmp_path / "list.zip", "w") as archive:
        for part in tmp_path.glob("list.[sdpc]*"):
            archive.write(part, part.name)
    path.with_suffix(".cpg").unlink()
    for one in (path, tmp_path / "list.zip"):
        assert stations_at(one).frame["name"].tolist() == ["福田站", "罗湖站"]


def test_a_plain_list_keeps_every_row(tmp_path):
    text = "id,name,lon,lat,points\n1,A,9.5,50.5,2\n1,A,9.5,50.5,\n,=1+1,9.5,50.5,0\n1-2,B,9.6,50.6,3\n"
    frame = stations_at(write(tmp_path / "list.csv", text)).frame
    assert frame.id.tolist() == ["1", "1-3", "3", "1-2"]
    assert frame.points.tolist() == [2, 0, 0, 3] and frame["name"][2] == "=1+1"


def test_rows_without_a_position_are_left_out_with_a_warning(tmp_path):
    listed = stations_at(write(tmp_path / "list.csv", PLAIN + "9,Lost,0,0,1\nTotal,,,,all\n"))
    assert rows_of(listed) == ROWS and listed.rows == 4 and "row 4, row 5" in listed.warnings[0].text


def test_a_malformed_feature_is_named(tmp_path):
    text = json.dumps({"type": "FeatureCollection", "features": [FEATURE, {"type": "feature"}]})
    assert "(row 2)" in stations_at(write(tmp_path / "list.json", text)).warnings[0].text


def test_points_are_summed_or_only_the_fast_ones_taken(tmp_path):
    split = write(tmp_path / "a.csv", "lon,lat,fast,slow\n114.05,22.55,2,5\n114.06,22.56,,3\n")
    packed = write(tmp_path / "b.csv", "lon,lat,points (慢充;快充)\n114.05,22.55,5;2\n114.06,22.56,3;0\n")
    for path in (split, packed):
        assert stations_at(path).frame.points.tolist() == [7, 3]
        assert stations_at(path, fast_only=True).frame.points.tolist() == [2]
    assert stations_at(split, columns={"points": ["slow", 3]}).frame.points.tolist() == [7, 3]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (PLAIN.replace("1200", "many"), {}, "Row 3 .* 'many'"),
        (PLAIN.replace("1200", "-1"), {}, "whole number"),
        (PLAIN.replace("1200", "1.5"), {}, "whole number"),
        (PLAIN.replace('"', "") + "8,B,114.1,22.5,1\n", {}, "Line 3 .* 6 fields"),
        (PLAIN.replace("Gare", '"Gare').replace('"Depot, east"', "Depot"), {}, "quote"),
        (PLAIN.replace("lon,lat", "lat,lon"), {}, "swapped"),
        ("lon,lat\n52.52,13.41\n", {"near": (13, 52.3, 13.8, 52.7)}, "swapped"),
        ("x,y\n196650,2496870\n", {}, "EPSG"),
        (PLAIN.replace("lon,lat", "a,b"), {}, r"stations\.columns"),
        ("1,13.411,52.521,4\n", {}, r"stations\.columns"),
        (PLAIN, {"fast_only": True}, "which points are fast"),
        ("id,lon,lat\n", {}, "no rows"),
        ("<!DOCTYPE html><p>Sign in</p>", {}, "not a table"),
        ('[{"ID": 1', {}, "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_list_that_would_be_misread_is_refused(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        stations_at(write(tmp_path / "list.csv", text), **keys)


def test_too_many_rows_are_refused_with_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_STATION_ROWS", 1)
    with pytest.raises(InputError, match="over 1 rows"):
        stations_at(write(tmp_path / "list.csv", PLAIN))


# 0.0002 degrees of latitude are 22 m, and 0.0004 are 44 m.
AFDC = """Fuel Type Code,Station Name,Status Code,\
EV Level1 EVSE Num,EV Level2 EVSE Num,EV DC Fast Count,Latitude,Longitude,ID
ELEC,Small,E,1,,,47.0000,-122.8,1
ELEC,"Large
garage",E,,4,2.0,47.0002,-122.8,2
ELEC,Apart,E,,2,,47.0006,-122.8,3
CNG,Gas,E,,,,47.1,-122.8,4
ELEC,Planned,P,,,8,47.2,-122.8,5
"""
BUNDESNETZAGENTUR = """Register;;;;;;;
Stand: 01.02.2025;;;;;;;
Ladeeinrichtungs-ID;Betreiber;Status;Art der Ladeeinrichtung;Anzahl Ladepunkte;\
Inbetriebnahmedatum;Breitengrad;Längengrad
1;Small;In Betrieb;Normalladeeinrichtung;5;01.01.2020;48,0000;9,6
2;Small;In Betrieb;Schnellladeeinrichtung;2;01.01.2020;48,0002;9,6
3;Apart;In Betrieb;Normalladeeinrichtung;2;01.01.2020;48,0006;9,6
4;Closed;Außer Betrieb;Schnellladeeinrichtung;2;01.01.2020;48,1;9,6
"""
IRVE = "id_station_itinerance;nom_station;nbre_pdc;puissance_nominale;coordonneesXY\n" + "".join(
    [f"FR1;A;7;{power};[2.32, 48.87{n}]\n" for n, power in enumerate([7, 22, 22, 22, 22000, 50, 150000])]
    + ["Non concerné;B;2;7;48.9, 2.4\n"] * 2
)


def ocm_site(number, lat, points, plugs, status=50):
    connections = [{"LevelID": level, "Quantity": count, "PowerKW": None} for level, count in plugs]
    place = {"Title": "Site", "Latitude": lat, "Longitude": 13.4}
    return {
        "ID": number,
        "AddressInfo": place,
        "NumberOfPoints": points,
        "StatusTypeID": status,
        "Connections": connections,
    }


OCM = json.dumps(
    [
        ocm_site(1, 52.5, 2, [(3, 2), (3, 2)]),
        ocm_site(2, 52.5002, None, [(2, 5)]),
        ocm_site(3, 52.5006, 2, []),
        ocm_site(4, 52.6, 9, [], 150),
    ]
)


@pytest.mark.parametrize(
    ("text", "title", "rows"),
    [
        (AFDC, "US AFDC", 5),
        (BUNDESNETZAGENTUR, "Bundesnetzagentur", 4),
        (IRVE, "IRVE", 9),
        (OCM, "Open Charge Map", 4),
    ],
    ids=["afdc", "bundesnetzagentur", "irve", "ocm"],
)
def test_a_register_is_filtered_merged_and_counted(tmp_path, text, title, rows):
    path = write(tmp_path / "register", text)
    listed = stations_at(path)
    assert listed.frame.points.tolist() == [7, 2] and listed.frame.lat.between(47, 53).all()
    assert listed.notes[0] == f"{rows} rows in the {title} layout gave 2 stations with 9 points."
    assert stations_at(path, fast_only=True).frame.points.tolist() == [2]


def test_a_merged_station_takes_its_largest_row_and_the_notes_say_what_went(tmp_path):
    listed = stations_at(write(tmp_path / "afdc.csv", AFDC))
    assert rows_of(listed)[0] == ["2", "Large garage", -122.8, 47.0002, 7]
    assert listed.notes[1] == "Left out: 1 row of another fuel, 1 row closed or only planned."
    assert "3 stations into 2" in listed.notes[-1]


def test_a_plan_is_read_back_also_after_a_spreadsheet_saved_it(tmp_path):
    plan = pd.DataFrame(
        {"id": ["-1"], "name": ["=1+1"], "status": ["new"], "lon": [9.25], "lat": [48.5], "new_points": [3]}
    )
    ours = csv_bytes(plan)
    resaved = ours.decode("utf-8-sig").replace(",", ";").replace(".", ",").encode("cp1252")
    for content in (ours, resaved):
        frame = stations_at(
            write(tmp_path / "plan.csv", content), extra=["status", "new_points", "cost"]
        ).frame
        assert frame[plan.columns].iloc[0].to_dict() == plan.iloc[0].to_dict()


def test_a_candidate_s_terms_are_parsed_or_refused(tmp_path):
    text = "lon;lat;cost;Max points;required\n9,25;48,5;1.200,50 €;;WAHR\n9,26;48,6;;8;\n"
    terms = ["cost", "max_points", "required"]
    frame = stations_at(write(tmp_path / "a.csv", text), extra=terms).frame
    assert frame[terms].fillna(-1).to_numpy().tolist() == [[1200.5, -1, True], [-1, 8, False]]
    with pytest.raises(InputError, match="'maybe' as its required"):
        stations_at(write(tmp_path / "b.csv", text.replace("WAHR", "maybe")), extra=terms)


def test_polygons_are_mended_and_united(tmp_path):
    bow_tie = shapely.Polygon([(10, 50), (11, 51), (11, 50), (10, 51)])
    shapes = [bow_tie, shapely.box(12, 50, 13, 51), shapely.box(12.5, 50, 13.5, 51), shapely.Point(0, 0)]
    features = [
        {"type": "Feature", "properties": {}, "geometry": shapely.geometry.mapping(one)} for one in shapes
    ]
    path = write(
        tmp_path / "area.json", json.dumps({"type": "FeatureCollection", "features": features}), "utf-16"
    )
    area = read_polygons(Shapes(path=str(path)), "area")
    assert area.is_valid and area.area == pytest.approx(0.5 + 1.5)


def test_a_datum_with_no_known_shift_is_warned_of_for_lists_and_polygons(tmp_path):
    notices = stations_at(write(tmp_path / "list.csv", PLAIN), crs="EPSG:4610").warnings
    path = write_map(tmp_path / "area.gpkg", [shapely.box(114, 22, 115, 23)], "EPSG:4610")
    read_polygons(Shapes(path=str(path)), "area", warn=notices.append)
    assert [notice.code for notice in notices] == ["ballpark_datum"] * 2


def test_a_layer_is_chosen_by_its_shapes_or_asked_for(tmp_path):
    path = write_map(tmp_path / "town.gpkg", POINTS, layer="sites")
    with pytest.raises(InputError, match="no polygon"):
        read_polygons(Shapes(path=str(path)), "area")
    write_map(path, [shapely.box(0, 0, 111_319.49, 1000)], "EPSG:3857", layer="parks")
    assert read_polygons(Shapes(path=str(path)), "area").bounds[2] == pytest.approx(1)
    write_map(path, [shapely.box(5, 5, 6, 6)], layer="lakes")
    with pytest.raises(InputError, match=r"excluded\.layer"):
        read_polygons(Shapes(path=str(path)), "excluded")
    assert read_polygons(Shapes(path=str(path), layer="lakes"), "excluded").bounds == (5, 5, 6, 6)
