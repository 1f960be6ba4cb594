"""What `init` prints for stations, logs and roads, and that following it gives the right result."""

import re
import tomllib

import pytest

from ocsd_spark.config import parse_city
from ocsd_spark.config.places import Stations
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.sessions.log import read_sessions
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.pipeline.init import init_city
from ocsd_spark.pipeline.init.stations import labelled_box, look_at_stations
from tests.driver.input_files import csv_text, write
from tests.driver.road_files import as_xml

ROME, SWAPPED = (12.4, 41.8, 12.6, 42.0), (41.8, 12.4, 42.0, 12.6)


def look(tmp_path, content, box=ROME, fleet_is_labelled=True):
    block = look_at_stations(
        Stations(path=str(write(tmp_path / "list.csv", content))), box, fleet_is_labelled
    )
    return "\n".join(block.lines), " ".join(block.read)


def run(text, box=ROME):
    return read_stations(Stations(**tomllib.loads(text)["stations"]), near=box).frame


def answered(text, key):
    return re.sub(rf"(?m)^# ({key} = )", r"\1", text)


@pytest.mark.parametrize("fleet_is_labelled", [True, False])
def test_a_labelled_list_is_never_swapped_to_fit_the_fleet(tmp_path, fleet_is_labelled):
    text, _ = look(tmp_path, "lon,lat,points\n12.47,41.88,2\n", SWAPPED, fleet_is_labelled)
    assert "A run needs the answer" in text.replace("\n# ", " ") and run(text).lon[0] == 12.47
    with pytest.raises(InputError, match="swapped"):
        run(text, SWAPPED)
    assert run(answered(text, "swap_axes"), SWAPPED).lon[0] == 41.88


def test_a_list_that_is_off_the_earth_or_unlabelled_is_turned(tmp_path):
    assert run(look(tmp_path, "lon,lat,points\n22.55,114.05,2\n", None)[0], None).lon[0] == 114.05
    assert run(look(tmp_path, 'location,points\n"12.47, 41.88",2\n')[0]).lon[0] == 12.47
    assert labelled_box(Stations(path=str(tmp_path / "list.csv"))) is None


def test_rows_at_one_position_with_no_count_are_points(tmp_path):
    text, read = look(tmp_path, "name,lon,lat\n" + "A,12.47,41.88\n" * 3 + "B,12.5,41.9\nFar,9.2,45.5\n")
    assert "is each row one point?" in text and run(text).points.tolist() == [3, 1, 1]
    assert read == "3 stations with 5 points. In the study area: 2 stations with 4 points."


def test_power_is_found_and_settles_which_stations_are_fast(tmp_path):
    text, read = look(
        tmp_path, "lon,lat,No. of plugs,Power\n12.47,41.88,2,22 kW\n12.5,41.9,4,150 kW\n12.6,41.9,1,\n"
    )
    assert read == "3 stations with 7 points, of 22 to 150 kW."
    assert run(answered(text, "fast_only")).points.tolist() == [4]


def test_a_log_is_matched_and_what_is_doubtful_is_asked(tmp_path):
    files = {
        "gps.csv": csv_text(),
        "list.csv": "id,name,lon,lat,points\n1,Quay,114.055,22.555,2\n",
        "log.csv": "Site,Start,End\nQuay,2013-11-21 09:00,2013-11-21 10:00\n"
        "Mill,2013-11-21 09:00,2013-11-21 10:00\n",
        "map.osm": as_xml("<remark>runtime error: Query timed out</remark>"),
    }
    traces, stations, log, roads = (str(write(tmp_path / name, text)) for name, text in files.items())
    text = init_city([traces], stations, roads, sessions=log)
    words, city = text.replace("\n# ", " "), parse_city(text)
    assert "'Mill' (1)" in words and "timed out" in words and "gave 1 session at 1 station" in words
    found = read_sessions(city.sessions, read_stations(city.stations).frame, city.timezone)
    assert f"{found.frame.started_at[0]:%H:%M}" == "01:00"
