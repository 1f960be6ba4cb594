"""Each register's layout, with made-up sites. 0.0001 degrees of latitude are 11 m."""

import json
import random

import pytest

from tests.driver.input_files import stations_at, write


def read(tmp_path, content, **keys):
    text = content if isinstance(content, str) else json.dumps(content)
    return stations_at(write(tmp_path / "register", text), **keys)


def sites(listed):
    """Name, points and kW."""
    return listed.frame[["name", "points", "kw"]].round(1).fillna(0).to_numpy().tolist()


AFDC_BY_PORT = """ID,Fuel Type Code,Station Name,Latitude,Longitude,EV Level2 EVSE Num,EV DC Fast Count,\
EV J1772 Power Output (kW),EV CCS Power Output (kW),EV CHAdeMO Power Output (kW),EV J3400 Power Output (kW)
1,ELEC,Mall,40.1,-75.1,1,2,,350,50,
1,ELEC,Mall,40.1,-75.1,1,2,,150,,
1,ELEC,Mall,40.1,-75.1,1,2,10,,,
2,ELEC,Inn,40.2,-75.1,2,,,,,16
2,ELEC,Inn,40.2,-75.1,2,,,,,16
"""


def test_afdc_by_port_counts_a_station_s_totals_once(tmp_path):
    assert sites(read(tmp_path, AFDC_BY_PORT)) == [["Mall", 3, 170], ["Inn", 2, 16]]
    assert sites(read(tmp_path, AFDC_BY_PORT, fast_only=True)) == [["Mall", 2, 250]]
    assert read(tmp_path, AFDC_BY_PORT, columns={"points": "EV DC Fast Count"}).frame.points.tolist() == [
        2,
        0,
    ]


def test_a_power_that_only_a_level_gives_is_assumed_and_said(tmp_path):
    def station(number, **more):
        place = {"latitude": 40 + number / 10, "longitude": -75.1}
        return {"id": number, "fuel_type_code": "ELEC", "station_name": f"S{number}", **place, **more}

    unit = {"connectors": {"J1772COMBO": {"power_kw": 180}, "CHADEMO": {"power_kw": None}}}
    stations = [
        station(1, ev_dc_fast_num=1, ev_level2_evse_num=3),
        station(2, ev_dc_fast_num=8, ev_network="Tesla"),
        station(3, ev_dc_fast_num=2, ev_charging_units=[unit]),
    ]
    listed = read(tmp_path, {"fuel_stations": stations}, assumed_kw={"fast": 100, "level2": 8})
    assert sites(listed) == [["S1", 4, 31], ["S2", 8, 150], ["S3", 2, 180]]
    assert "100 kW for 1 fast point, 8 kW for 3 level 2 points, 150 kW for 8 Supercharger" in listed.notes[1]


@pytest.mark.parametrize("plugs", ["Nennleistung Stecker1;Nennleistung Stecker2", "P1 [kW];P2 [kW]"])
def test_a_german_charger_s_points_each_have_their_own_power(tmp_path, plugs):
    text = (
        f"Betreiber;Inbetriebnahmedatum;Breitengrad;Längengrad;Art der Ladeeinrichtung;"
        f"Anzahl Ladepunkte;{plugs}\n"
        'A;01.02.2021;50,1;8,6;Schnellladeeinrichtung;2;"75; 50";22\n'
        "B;01.02.2021;50,2;8,6;Schnellladeeinrichtung;1;30;\n"
        "C;01.02.2021;50,3;8,6;Normalladeeinrichtung;2;3,7;11,3\n"
    )
    assert sites(read(tmp_path, text)) == [["A", 2, 48.5], ["B", 1, 30], ["C", 2, 7.5]]
    assert sites(read(tmp_path, text, fast_only=True)) == [["A", 1, 75]]


IRVE_HEADER = (
    "nom_station;id_station_itinerance;id_pdc_itinerance;coordonneesXY;puissance_nominale;date_maj;"
    "etat_pdc;station_deux_roues;nbre_pdc"
)
IRVE_ROWS = [
    # One point from two publishers, of whom the later is right.
    "Port;FRABCP1;FR*ABC*E1;[5.37,43.29];22;2023-01-01;en_service;false;4",
    "Port;FRABCP1;FRABCE1;[5.37,43.2901];50;2024-01-01;en_service;false;4",
    # One point's two connectors.
    "Port;FRABCP1;FRABCE2;[5.37,43.29];150000;2024-01-01;inconnu;false;4",
    "Port;FRABCP1;FRABCE2;[5.37,43.29];43;2024-01-01;inconnu;false;4",
    "Port;FRABCP1;FRABCE3;[5.37,43.29];22;2023-01-01;en_service;false;4",
    "Port;FRABCP1;FRABCE3;[5.37,43.29];22;2024-01-01;hors_service;false;4",
    "Port;FRABCP1;FRABCE4;[5.37,43.29];3;2024-01-01;en_service;TRUE;4",
    # The same ids, 11 km away.
    "Colline;FRABCP1;FRABCE1;[5.37,43.39];7;2024-01-01;;false;1",
    *["Mairie;Non concerné;Non concerné;[5.37,43.49];11;2024-01-01;;false;4"] * 2,
    *["Mairie;;;[5.37,43.49];11;2024-01-01;;false;4"] * 2,
]


@pytest.mark.parametrize("seed", range(3))
def test_irve_counts_each_live_point_for_cars_once_in_any_order(tmp_path, seed):
    rows = random.Random(seed).sample(IRVE_ROWS, len(IRVE_ROWS))
    listed = read(tmp_path, "\n".join([IRVE_HEADER, *rows]))
    assert sorted(sites(listed)) == [["Colline", 1, 7], ["Mairie", 4, 11], ["Port", 2, 100]]
    assert "Read as watts, being too high for kW: 'puissance_nominale' in 1 row." in listed.notes


def test_irve_1_has_a_row_for_each_point(tmp_path):
    text = "id_station;n_station;Xlongitude;Ylatitude;nbre_pdc;id_pdc;puiss_max\n" + "".join(
        f"{site};{site};5,37;43,{tenth}9;2;{point};18 kVA\n"
        for site, tenth in (("Est", 2), ("Ouest", 3))
        for point in (1, 2)
    )
    assert sites(read(tmp_path, text)) == [["Est", 2, 18], ["Ouest", 2, 18]]


def ocm(number, points, *connections, **more):
    place = {"Title": f"S{number}", "Latitude": 48 + number / 10, "Longitude": 11.5}
    return {"ID": number, "AddressInfo": place, "NumberOfPoints": points, "Connections": connections, **more}


OCM = [
    ocm(1, 1, {"PowerKW": 22, "LevelID": 2}, {"PowerKW": 100, "LevelID": 3}, SubmissionStatusTypeID=100),
    ocm(
        2, 6, {"Amps": 10, "Voltage": 230, "Quantity": 2}, {"LevelID": 3, "Quantity": 4, "StatusTypeID": 150}
    ),
    ocm(3, 4, StatusTypeID=200),
    ocm(4, 4, SubmissionStatusTypeID=1001),
]


def camel(value):
    if isinstance(value, dict):
        return {
            "id" if name == "ID" else name[0].lower() + name[1:]: camel(one) for name, one in value.items()
        }
    return list(map(camel, value)) if isinstance(value, list | tuple) else value


def feature(properties, lat=48.1, **more):
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [11.5, lat]},
        "properties": properties,
        **more,
    }


@pytest.mark.parametrize(
    "content",
    [
        OCM,
        camel(OCM),
        {"features": [feature({"name": "x", "poi": poi}, id=str(poi["id"])) for poi in camel(OCM)]},
        "\n".join(map(json.dumps, OCM)),
    ],
    ids=["json", "camel-case", "geojson", "lines"],
)
def test_open_charge_map_counts_live_connections_at_live_sites(tmp_path, content):
    assert sites(read(tmp_path, content)) == [["S1", 1, 100], ["S2", 2, 2.3]]
    assert sites(read(tmp_path, content, fast_only=True)) == [["S1", 1, 100]]


def test_open_charge_map_as_csv_and_xml(tmp_path):
    statuses = ["Operational", "Planned For Future Date", "Removed (Duplicate Listing)", "Not Operational"]
    table = "ID, LocationTitle,Latitude,Longitude,NumberOfPoints,StatusType\n" + "".join(
        f"{n},S{n},48.{n + 1},11.5,3,{status}\n" for n, status in enumerate(statuses)
    )
    assert sites(read(tmp_path, table)) == [["S0", 3, 0]]
    elements = "".join(
        f'<ChargePoint ID="{n}" NumberOfPoints=""><AddressInfo><LocationTitle>S{n}</LocationTitle>'
        f"<Latitude>48.{n + 1}</Latitude><Longitude>11.5</Longitude></AddressInfo><Connections>"
        f'<ConnectionInfo LevelID="3" Quantity="2"/></Connections><StatusType ID="{status}"/></ChargePoint>'
        for n, status in enumerate([50, 150])
    )
    assert sites(read(tmp_path, f"<ChargePoints>{elements}</ChargePoints>")) == [["S0", 2, 50]]


OSM_TAGS = [
    {"name": "Stated", "capacity": "3", "stalls": "1", "charging_station:output": "22 kW"},
    {
        "name": "Sockets",
        "socket:chademo": "1",
        "socket:type2_combo": "2",
        "socket:type2_combo:output": "150 kW",
    },
    {"name": "Power", "capacity": "50kW"},
    {"name": "Both", "bicycle": "yes", "socket:type2": "yes", "socket:type2:output": "11000 W"},
    {"name": "Bikes", "capacity": "9", "bicycle": "designated", "socket:schuko": "9"},
    {"name": "Vans", "capacity": "9", "motorcar": "no"},
]
OSM_SITES = [["Stated", 3, 22], ["Sockets", 2, 150], ["Power", 0, 0], ["Both", 1, 11]]


def test_openstreetmap_counts_capacity_or_else_sockets(tmp_path):
    features = [
        feature({"amenity": "charging_station", **tags}, 48.1 + n / 10, id=f"node/{n}")
        for n, tags in enumerate(OSM_TAGS)
    ]
    listed = read(tmp_path, {"type": "FeatureCollection", "features": features})
    assert sites(listed) == OSM_SITES and listed.frame.id[0] == "node/0"
    assert "row 3 (capacity is '50kW')" in listed.warnings[0].text


def test_a_way_s_corners_and_a_station_s_pillars_are_no_stations(tmp_path):
    corners = [(11.5, 48.1), (11.502, 48.1), (11.502, 48.102), (11.5, 48.102)]
    nodes = [{"type": "node", "id": n, "lon": x, "lat": y} for n, (x, y) in enumerate(corners, start=1)]
    nodes[0]["tags"], nodes[1]["tags"] = {"barrier": "gate"}, {"man_made": "charge_point", "capacity": "2"}
    tags = {"amenity": "charging_station", "capacity": "6"}
    reply = {"elements": [{"type": "way", "id": 1, "nodes": [1, 2, 3, 4, 1], "tags": tags}, *nodes]}
    xml = "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate(corners))
    xml += '<way id="1">' + "".join(f'<nd ref="{n}"/>' for n in range(4))
    xml += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</way>"
    for content in (reply, f"<osm>{xml}</osm>"):
        frame = read(tmp_path, content).frame[["id", "lon", "lat", "points"]]
        assert frame.round(6).to_numpy().tolist() == [["way/1", 11.501, 48.101, 6]]


def test_ocpi_counts_the_evses_that_exist_at_their_best_connector(tmp_path):
    def location(name, lat, *evses):
        evses = [
            {"uid": str(n), "status": status, "connectors": plugs} for n, (status, *plugs) in enumerate(evses)
        ]
        return {"id": "1", "name": name, "coordinates": {"latitude": lat, "longitude": "4.9"}, "evses": evses}

    three_phase = {"power_type": "AC_3_PHASE", "voltage": 230, "amperage": 16}
    fast = {"power_type": "DC", "max_electric_power": 175_000, "max_voltage": 920, "max_amperage": 500}
    locations = [
        location(
            "Quay", "52.1", ("CHARGING", fast, three_phase), ("OUTOFORDER", three_phase), ("PLANNED", fast)
        ),
        location("Dyke", "52.2", ("AVAILABLE", three_phase | {"voltage": 400})),
        location("Gone", "52.3", ("REMOVED", fast)),
    ]
    listed = read(tmp_path, {"data": locations, "status_code": 1000})
    assert sites(listed) == [["Quay", 2, 93], ["Dyke", 1, 11.1]]
    assert listed.notes[1] == "Left out: 1 row closed or only planned."


def test_oicp_has_a_record_for_each_point_under_each_operator(tmp_path):
    def evse(number, station, place, **more):
        return {"EvseID": f"CH*X*E{number}", "ChargingStationId": station, "GeoCoordinates": place, **more}

    lake = {
        "ChargingStationNames": [{"lang": "de", "value": "See"}],
        "ChargingFacilities": [{"power": "22.0"}],
    }
    hill = {"ChargingStationNames": {"value": "Berg"}, "ChargingFacilities": [{"Power": 50}, {"Power": 120}]}
    first = [evse(number, "A", {"Google": "46.9 7.4"}, **lake) for number in (1, 2, 2)]
    second = [
        evse(3, "A", {"DecimalDegree": {"Latitude": "46.5", "Longitude": "7.4"}}, **hill),
        evse(4, "T", {"Google": "46.1 7.4"}, Accessibility="Test Station"),
    ]
    listed = read(tmp_path, {"EVSEData": [{"EVSEDataRecord": first}, {"EVSEDataRecord": second}]})
    assert sites(listed) == [["See", 2, 22], ["Berg", 1, 120]] and listed.frame.lat.tolist() == [46.9, 46.5]


def test_nobil_gives_power_and_vehicles_by_connection(tmp_path):
    def station(name, lat, points, *plugs, status=1):
        about = {
            "name": name,
            "Position": f"({lat},10.4)",
            "Number_charging_points": points,
            "Station_status": status,
        }
        conn = {
            n: {key: {"trans": text} for key, text in plug.items()} for n, plug in enumerate(plugs, start=1)
        }
        return {"csmd": about, "attr": {"conn": conn}}

    stations = [
        station(
            "Fjord",
            63.1,
            3,
            {5: "50 kW - 500VDC max 100A"},
            {5: "7,4 kW - 230V 1-phase max 32A"},
            {17: "Two-wheel mopeds and MC"},
        ),
        station("Gass", 63.2, 1, {4: "Hydrogen", 5: "700 bar"}),
        station("Stengt", 63.3, 2, status=0),
    ]
    listed = read(tmp_path, {"chargerstations": stations})
    assert sites(listed) == [["Fjord", 2, 28.7]] and listed.frame.lat[0] == 63.1


def test_the_uk_s_rapid_charger_feeds_one_dc_standard_at_a_time(tmp_path):
    fields = [f"connector{n}{name}" for n in (1, 2, 3) for name in ("Type", "RatedOutputKW", "Status")]
    table = (
        f"chargeDeviceID,name,latitude,longitude,chargeDeviceStatus,{','.join(fields)}\n"
        "a,Rapid,53.1,-1.5,In service,JEVS G105 (CHAdeMO) DC,50,,CCS Type 2 Combo,50,,Type 2 Mennekes,22,\n"
        + "b,Post,53.2,-1.5,In service,Type 2,7,In service,Type 2,7,Out of service,,,\n" * 2
        + "c,Soon,53.3,-1.5,Planned,Type 2,7,,,,,,,\n"
    )
    assert sites(read(tmp_path, table)) == [["Rapid", 2, 36], ["Post", 1, 7]]
    device = {
        "ChargeDeviceId": "a",
        "ChargeDeviceName": "Post",
        "ChargeDeviceLocation": {"Latitude": "53.2", "Longitude": "-1.5"},
        "Connector": [{"RatedOutputkW": "7.0", "ChargePointStatus": "In service"}] * 2,
    }
    assert sites(read(tmp_path, {"ChargeDevice": [device]})) == [["Post", 2, 7]]
