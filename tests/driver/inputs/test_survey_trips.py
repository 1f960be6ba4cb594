"""What is learnt of trip records from their sample, and what is refused or questioned."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.config.trips import Trips, Zones
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.trips.polylines import points_of
from ocsd_spark.inputs.trips.survey import survey_trips
from tests.driver import trip_files as made_up

MADE = made_up.trips()


def survey(folder, table, zones=None, **keys):
    table.to_csv(folder / "trips.csv", index=False, header=keys.pop("with_header", True))
    return survey_trips(Trips(path=str(folder / "trips.csv"), **keys), zones, "America/Chicago", None)


def zones_in(folder, id=None, **more_fields):
    return Zones(path=str(made_up.write_zones(folder / "zones.geojson", **more_fields)), id=id)


def codes(source):
    return [notice.code for notice in source.notices]


@pytest.mark.parametrize(
    ("layout", "title", "ends", "unit", "step_s", "has_vehicles"),
    [
        (made_up.new_york_2013, "New York TLC, with medallions", "positions", "mi", 0, True),
        (made_up.yellow, "New York TLC, yellow taxis", "zones", "mi", 0, False),
        (made_up.high_volume, "New York TLC, high-volume for-hire", "zones", "mi", 0, False),
        (made_up.chicago_taxi, "Chicago taxi trips", "zones", "mi", 900, True),
        (made_up.chicago_ride_hail, "Chicago ride-hail trips", "zones", "mi", 900, False),
        (made_up.mds_2, "MDS trips", "positions", "m", 0, True),
        (made_up.mds_1, "MDS trips", "polyline", "m", 0, True),
        (made_up.porto, "Porto taxi trips", "polyline", None, 0, True),
    ],
)
def test_published_layouts_are_known_by_their_columns(
    tmp_path, layout, title, ends, unit, step_s, has_vehicles
):
    path = made_up.write(tmp_path, layout, MADE[:20])
    source = survey_trips(Trips(path=str(path)), zones_in(tmp_path), "America/Chicago", None)
    assert (source.publisher.title, source.placing.ends, source.time_step_s) == (title, ends, step_s)
    assert (source.unit and source.unit.name, source.names_vehicles, codes(source)) == (
        unit,
        has_vehicles,
        [],
    )
    tolerance = made_up.SIDE / 2 if ends == "zones" else 1e-9
    assert source.sample[made_up.ENDS].to_numpy() == pytest.approx(MADE[made_up.ENDS][:20], abs=tolerance)


@pytest.mark.parametrize(("per_km", "unit"), [(1, "km"), (1 / made_up.MILE_KM, "mi"), (1000, "m")])
def test_an_unnamed_unit_is_told_from_the_straight_lines(tmp_path, per_km, unit):
    source = survey(tmp_path, made_up.plain(MADE.assign(km=MADE.km * per_km)))
    assert (source.unit.name, source.unit.is_guess, codes(source)) == (unit, True, [])


@pytest.mark.parametrize(("per_km", "given", "right"), [(1 / made_up.MILE_KM, "km", "mi"), (1, "mi", "km")])
@pytest.mark.parametrize("ends", [made_up.ENDS, ["from_zone", "to_zone"]])
def test_miles_read_as_kilometres_are_questioned(tmp_path, per_km, given, right, ends):
    table = MADE[["start", "end", *ends]].assign(distance=MADE.km * per_km)
    (notice,) = survey(tmp_path, table, zones_in(tmp_path), distance_unit=given).notices
    assert notice.code == "distance_unit_doubtful"
    assert f'trips.distance_unit = "{right}"' in notice.text


def test_metres_read_as_kilometres_are_refused(tmp_path):
    with pytest.raises(InputError, match='distance_unit = "m"'):
        survey(tmp_path, made_up.plain(MADE.assign(km=MADE.km * 1000)), distance_unit="km")


def test_durations_in_minutes_are_not_read_as_seconds(tmp_path):
    table = made_up.plain(MADE).assign(duration=MADE.seconds // 60)
    assert not survey(tmp_path, table).has("duration_s")
    with pytest.raises(InputError, match="column of seconds"):
        survey(tmp_path, table, columns={"duration_s": "duration"})


@pytest.mark.parametrize(("rounding", "step_s"), [("1min", 0), ("5min", 300), ("15min", 900), ("1h", 3600)])
def test_the_rounding_of_times_is_found(tmp_path, rounding, step_s):
    table = made_up.plain(MADE.assign(start=MADE.start.dt.round(rounding), end=MADE.end.dt.round(rounding)))
    assert survey(tmp_path, table).time_step_s == step_s
    assert survey(tmp_path, table, time_step_s=0).time_step_s == 0


def test_chicagos_thousands_and_month_first_dates_are_read_as_such(tmp_path):
    early = MADE.assign(start=MADE.start - pd.Timedelta(days=10), end=MADE.end - pd.Timedelta(days=10))
    sample = survey(tmp_path, made_up.chicago_taxi(early)).sample
    assert MADE.seconds.max() > 1000
    assert sample.duration_s.tolist() == MADE.seconds.tolist()
    assert sample.started_at.min() == pd.Timestamp("2024-03-04")


def test_centroids_with_no_zones_get_a_warning_and_rounded_positions_do_not(tmp_path):
    table = made_up.chicago_taxi(MADE).rename(columns=lambda name: name.replace("Centroid ", ""))
    assert codes(survey(tmp_path, table)) == ["trip_ends_are_centroids"]
    close = made_up.trips(600)
    close[made_up.ENDS] = (close[made_up.ENDS] / 8).round(3)
    assert codes(survey(tmp_path, made_up.plain(close).drop(columns="distance"))) == []


def test_zones_with_no_polygons_are_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"(?s)'PULocationID'.*--zones.*taxi_zones"):
        survey(tmp_path, made_up.yellow(MADE))


def test_the_id_field_is_the_one_that_matches_and_never_a_count_of_rows(tmp_path):
    table = made_up.yellow(
        MADE.assign(from_zone=MADE.from_zone.map("{:03}".format), to_zone=MADE.to_zone * 1.0)
    )
    source = survey(tmp_path, table, zones_in(tmp_path, as_text=lambda _, zone: str(zone)))
    assert source.placing.zones.field == "area"
    assert source.sample.straight_m.notna().all()
    with pytest.raises(InputError, match=r"'area', 'rank'.*different zones"):
        survey(tmp_path, table, zones_in(tmp_path, rank=lambda place, _: place + 1))
    assert "zones_do_not_fit" in codes(survey(tmp_path, table, zones_in(tmp_path, "objectid")))


def test_the_zone_columns_are_those_that_the_polygons_are_of(tmp_path):
    tracts = {17031000000 + zone: made_up.square(zone) for zone in range(1, 17)}
    path = made_up.write_zones(tmp_path / "tracts.geojson", tracts)
    source = survey(tmp_path, made_up.chicago_taxi(MADE), Zones(path=str(path), id="area"))
    assert source.files[0].name_of("from_zone") == "Pickup Census Tract"


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda table: table.drop(columns="to_lat"), {}, "the two ends"),
        (lambda table: table.drop(columns="ended_at"), {}, "ended_at, or duration_s"),
        (lambda table: table, {"with_header": False}, "no header, so give positions"),
        (lambda table: table, {"columns": {"from_lon": "x"}}, "trips.columns.from_lon is 'x'"),
        (lambda table: table, {"columns": {"from_lon": 4, "to_lon": 4}}, "two roles"),
        (lambda table: table.assign(started_at="soon"), {}, "readable start"),
        (lambda table: table.assign(to_lon=table.to_lat, to_lat=table.to_lon), {}, "swapped"),
        (
            lambda table: table.assign(**{axis: table[axis] * 1e6 for axis in made_up.ENDS}),
            {},
            "units_per_degree",
        ),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, change, keys, message):
    with pytest.raises(InputError, match=message):
        survey(tmp_path, change(made_up.plain(MADE[:30])), **keys)


def test_polygons_of_other_zones_are_refused(tmp_path):
    with pytest.raises(InputError, match="lacks most of the trips' zone ids"):
        survey(tmp_path, made_up.yellow(MADE.assign(from_zone=900, to_zone=901)), zones_in(tmp_path))
    with pytest.raises(InputError, match=r"no such field\. It has 'OBJECTID', 'area'"):
        survey(tmp_path, made_up.yellow(MADE), zones_in(tmp_path, "zone_id"))


def test_a_lookup_table_among_the_trips_is_passed_over(tmp_path):
    (tmp_path / "taxi_zone_lookup.csv").write_text("LocationID,Borough\n1,North\n2,South\n")
    made_up.write(tmp_path, made_up.plain, MADE)
    source = survey_trips(Trips(path=str(tmp_path)), None, "UTC", None)
    assert (len(source.files), codes(source)) == (1, ["files_passed_over"])


@pytest.mark.parametrize(
    "text",
    [
        "[[-8.5,41],[-8.25,41.5]]",
        "[ [-8.5, 41, 90, 1700000000], [-8.25, 4.15e1, 95, 1700000015] ]",
        "LINESTRING (-8.5 41, -8.25 41.5)",
        "LINESTRING Z(-8.5 41 90,-8.25 41.5 95)",
        '{"type": "LineString", "coordinates": [[-8.5, 41], [-8.25, 41.5]]}',
    ],
)
def test_a_polyline_in_any_spelling(text):
    assert np.array(points_of(text), dtype=float).tolist() == [[-8.5, 41], [-8.25, 41.5]]
