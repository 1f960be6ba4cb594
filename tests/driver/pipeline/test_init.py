import pytest

from ocsd_spark.cli import main
from ocsd_spark.config import parse_city
from ocsd_spark.coordinates import from_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.traces.survey import inspect_traces
from ocsd_spark.pipeline.init import init_city
from tests.driver.input_files import FIXES, START, csv_text, lines, write
from tests.driver.made_up_fleet import after_init, fleet, prose, save


def questions(text):
    return " ".join(line for line in text.splitlines() if line.startswith("# QUESTION"))


@pytest.mark.parametrize(
    ("content", "asked"),
    [
        (csv_text(), "does 1 mean occupied"),
        (csv_text(header="a,b,c,d,e"), "right columns"),
        ("\n".join(lines()), "right columns"),
        (csv_text(header="plate,time,lat,lon,status"), "swapped"),
        (
            csv_text([(car, at, round(x * 1e6), round(y * 1e6), busy) for car, at, x, y, busy in FIXES]),
            "times 1,000,000",
        ),
        (csv_text(time=lambda at: at.strftime("03/04/2016 %T")), "day-first or month-first"),
        (csv_text(flag=lambda busy: 4 + busy), "which of the flag's values"),
    ],
    ids=["plain", "unknown-names", "no-header", "swapped", "scaled", "dates", "flag"],
)
def test_the_printed_file_reads_the_traces_and_marks_what_it_guessed(tmp_path, content, asked):
    text = init_city([str(write(tmp_path / 'my "taxis" [1]' / "gps.csv", content))], None, None)
    city = parse_city(text, folder="/elsewhere")
    source = inspect_traces(city)
    lon, lat = source.sample_positions()
    assert list(zip(lon, lat, strict=True)) == [fix[2:4] for fix in FIXES]
    assert {fix.vehicle for fix in source.sample} == {"007", "7"} and not source.warnings
    assert city.bbox[0] < lon.min() < lon.max() < city.bbox[2] < city.bbox[0] + 0.1
    assert city.plan.new_points >= city.plan.new_stations >= 1
    assert all(one in questions(text) for one in (asked, "time zone", "coordinate system"))


def test_stations_show_which_column_of_the_traces_is_the_latitude(tmp_path):
    traces = write(tmp_path / "cab.txt", "".join(f"52.521{n} 13.411{n} 121308468{n}\n" for n in range(9)))
    stations = write(
        tmp_path / "sites.csv", "Name;Breitengrad;Längengrad;Ladepunkte\nMitte;52,521;13,411;4\n", "cp1252"
    )
    text = init_city([str(traces)], str(stations), None)
    city = parse_city(text)
    assert (city.traces.columns.lon, city.traces.columns.vehicle, city.timezone) == (
        2,
        "@file",
        "Europe/Berlin",
    )
    assert "which column is the latitude" in questions(text)
    assert read_stations(city.stations).frame.points.tolist() == [4]


@pytest.mark.parametrize(
    ("content", "asked", "remedy"),
    [
        (csv_text(time=lambda at: at.time()), "Which day", r"traces\.date"),
        (csv_text([(*fix[:2], 196650.5, 2496870.5, 0) for fix in FIXES]), "In which system", r"traces\.crs"),
    ],
    ids=["date", "system"],
)
def test_what_cannot_be_guessed_is_asked_and_stops_a_run(tmp_path, content, asked, remedy):
    text = init_city([str(write(tmp_path / "gps.csv", content))], None, None)
    assert asked in questions(text)
    with pytest.raises(InputError, match=remedy):
        inspect_traces(parse_city(text))


def test_text_in_a_file_cannot_become_a_setting(tmp_path):
    content = csv_text(header='"who\x7f"" = 1",time,lon,lat,status').replace("007", '"x\nseed = 5"')
    city = parse_city(init_city([str(write(tmp_path / "gps.csv", content))], None, None))
    assert city.seed == 0 and city.traces.columns.vehicle == 'who\x7f" = 1'


@pytest.mark.parametrize(
    ("lon", "lat", "zone"),
    [
        (116.4, 39.9, "Asia/Shanghai"),
        (104.06, 30.66, "Asia/Shanghai"),
        (77.2, 28.6, "Asia/Kolkata"),
        (-84.39, 33.75, "America/New_York"),
        (-106.45, 31.8, "America/Denver"),
        (-8.72, 42.22, "Europe/Madrid"),
        (-30.5, 30.5, "UTC"),
    ],
)
def test_the_time_zone_is_that_whose_boundary_holds_the_fleet(tmp_path, lon, lat, zone):
    path = write(tmp_path / "gps.csv", csv_text([(*fix[:2], lon, lat, fix[4]) for fix in FIXES]))
    assert parse_city(init_city([str(path)], None, None)).timezone == zone


@pytest.mark.parametrize("evidence", ["stations", "offset"])
def test_traces_that_do_not_say_which_axis_is_which_are_turned_to_fit(tmp_path, evidence):
    rows = fleet()
    # The other way round, Lyon lies in Somalia.
    rows["point"] = [f"POINT({lat} {lon})" for lon, lat in zip(rows.lon, rows.lat, strict=True)]
    rows["time"] = rows.time.astype(str) + ("+02" if evidence == "offset" else "")
    stations = save(tmp_path / "stations.csv", rows.head(1), "lon,lat,points=one")
    traces = save(tmp_path / "gps.csv", rows, "car,time,point", header=False)
    text, source = after_init(traces, stations=stations if evidence == "stations" else None)
    city = parse_city(text)
    assert source.sample_positions()[0].tolist() == rows.lon.tolist() and city.timezone == "Europe/Paris"
    assert not (city.stations and city.stations.swap_axes)


def test_two_labelled_files_that_disagree_are_both_left_as_they_are(tmp_path):
    stations = save(tmp_path / "stations.csv", fleet().head(1), "lon=lat,lat=lon,points=one")
    text = init_city([str(save(tmp_path / "gps.csv", fleet(), "car,time,lon,lat"))], str(stations), None)
    city = parse_city(text)
    assert not city.traces.swap_axes and not city.stations.swap_axes and "swap" in prose(text)


def test_near_the_equator_the_name_tells_the_scale(tmp_path):
    fixes = [(car, at, 33_500_001, 65_000_001, busy) for car, at, _, _, busy in FIXES]
    path = write(tmp_path / "gps.csv", csv_text(fixes, header="plate,time,longitudeE7,latitudeE7,status"))
    city = parse_city(after_init(path)[0])
    assert (city.traces.units_per_degree, city.timezone) == (10**7, "Africa/Lagos")


@pytest.mark.parametrize(
    ("content", "answers"),
    [
        (csv_text(time=lambda at: at.time()), ["traces.date=2013-11-21"]),
        (csv_text(time=lambda at: f"{at:%Hh%M'%S le %d.%m.%Y}"), ["traces.time_format=%Hh%M'%S le %d.%m.%Y"]),
        (
            csv_text(
                [(car, at, *from_wgs84(lon, lat, "EPSG:32650"), busy) for car, at, lon, lat, busy in FIXES],
                header="plate,time,e,n,status",
            ),
            ["traces.columns.lon=e", "traces.columns.lat=n", "traces.crs=EPSG:32650"],
        ),
        (csv_text(separator="#").replace(",", "#"), ["traces.separator=#"]),
    ],
    ids=["date", "format", "columns-and-system", "separator"],
)
def test_each_open_question_is_answered_with_set(tmp_path, content, answers):
    path = write(tmp_path / "gps.csv", content)
    assert "A run needs the answer" in prose(init_city([str(path)], None, None))
    text, source = after_init(path, *answers)
    assert "A run needs the answer" not in prose(text)
    assert "Dates: 2013-11-21 08:05 to 2013-11-21 15:05, in Asia/Shanghai" in text
    assert source.sample_positions()[0] == pytest.approx([fix[2] for fix in FIXES])


def test_times_that_count_from_a_trip_s_start_are_called_so(tmp_path):
    path = write(tmp_path / "gps.csv", csv_text(time=lambda at: (at - START).seconds * 20))
    assert "counts from a start" in prose(init_city([str(path)], None, None))


def test_given_keys_take_the_place_of_guesses_and_of_their_questions(tmp_path):
    answers = [
        "name=lyon",
        "timezone=UTC",
        "traces.columns.occupied=@none",
        "plan.budget=900000",
        "grid.side_deg=0.02",
        'chargers=[{name = "slow", kw = 22}]',
    ]
    text, source = after_init(save(tmp_path / "gps.csv", fleet(), "car,time,lon,lat,occupied=fare"), *answers)
    city = parse_city(text)
    assert (city.name, city.timezone, city.grid.side_deg, city.traces.columns.vehicle) == (
        "lyon",
        "UTC",
        0.02,
        "car",
    )
    assert (city.plan.budget, city.plan.new_stations, [one.kw for one in city.chargers]) == (
        900_000,
        None,
        [22],
    )
    assert not source.has_flag and "time zone" not in questions(text)
    with pytest.raises(InputError, match="Did you mean swap_axes"):
        after_init(tmp_path, "traces.swapaxes=true")


def test_the_file_has_a_car_and_a_charger_and_ends_with_what_was_read(tmp_path):
    stations = save(tmp_path / "stations.csv", fleet().head(3), "lon,lat,points=number")
    text, _ = after_init(
        save(tmp_path / "gps.csv", fleet(), "car,time,lon,lat,status=fare"), stations=stations
    )
    city, account = parse_city(text), text.partition("# What was read:")[2]
    assert city.vehicle.battery_kwh == 60 and [one.kw for one in city.chargers] == [150]
    # Of a shift's 120 minutes, 48 are fares.
    for fact in (
        "4 vehicles",
        "120 fixes each",
        "2025-05-20 07:00 to 2025-05-20 08:59",
        "40%",
        "3 stations",
        "6 points",
    ):
        assert fact in account


def test_a_file_is_printed_whatever_is_wrong_with_the_inputs(tmp_path, capsys):
    junk = str(write(tmp_path / "junk", bytes(range(256))))
    assert (
        main(["init", str(write(tmp_path / "gps.csv", csv_text())), "--stations", junk, "--roads", junk]) == 0
    )
    assert parse_city(capsys.readouterr().out).roads.path == junk
    assert main(["init", junk]) == 2
    printed = capsys.readouterr()
    assert parse_city(printed.out).traces.path == junk and "no format that OCSD reads" in printed.err
