import pytest

from ocsd_spark.config import parse_city
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.traces.survey import inspect_traces
from ocsd_spark.pipeline.init import init_city
from tests.driver.input_files import FIXES, csv_text, lines, write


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
