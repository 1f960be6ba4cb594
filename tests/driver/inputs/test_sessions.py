from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocsd_spark.config.sessions import Sessions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.sessions.log import read_sessions
from ocsd_spark.model.sessions import SESSIONS
from tests.driver.input_files import stations_at, write

STATIONS = pd.DataFrame(
    {
        "id": ["007", "B"],
        "name": ["Café Quay", "Mill Hub"],
        "lon": [-3.1, -3.2],
        "lat": [56.1, 56.2],
        "points": [1, 2],
    }
)
# London is an hour ahead of UTC in June.
EXPECTED = [
    ["007", "2024-06-03 07:05", "2024-06-03 07:35", 12.5],
    ["B", "2024-06-13 22:50", "2024-06-14 00:20", 30.25],
]


def read(path, stations=STATIONS, **keys):
    return read_sessions(Sessions(path=str(path), **keys), stations, "Europe/London")


def read_text(tmp_path, text, stations=STATIONS, **keys):
    return read(write(tmp_path / "log.csv", text), stations, **keys)


def rows_of(log):
    times = {name: log.frame[name].dt.strftime("%Y-%m-%d %H:%M") for name in ("started_at", "ended_at")}
    return log.frame.assign(**times).to_numpy().tolist()


LOGS = {
    "iso": "station,start,end,kwh\nB,2024-06-13T22:50:00Z,2024-06-14T02:20:00+02:00,30.25\n"
    "007,2024-06-03T07:05:00Z,2024-06-03T07:35:00Z,12.5\n",
    "council": "CP ID,Start Date,Start Time,End Date,End Time,Total kWh,Site,,\n"
    '501,13/06/2024,23:50,14/06/2024,01:20,30.25,"Mill Hub, Perth",,\n'
    "502,03/06/2024,08:05,03/06/2024,08:35,12.5,CAFE QUAY,,x\n",
    "one-date": "Bericht\n\nStandort;Datum;Beginn;Ende;Energie (Wh)\n"
    "7;03.06.2024;8:05;8:35;12.500\nB;13.06.2024;23:50;1:20;30.250\n",
    "american": "Station Name,Start Date,Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh)\n"
    "Café Quay #1,6/3/2024 8:05 AM,0:30:00,0:10:00,12.5\n"
    "Mill Hub #2,6/13/2024 11:50 PM,1:30:00,0:10:00,30.25\n",
    "minutes": "Latitude;Longitude;Arrival;Stay (min);Energy\n"
    "56,1003;-3,1;2024-06-03 08:05;30;12500\n56,2;-3,2;2024-06-13 23:50;90,0;30250\n",
    "words": "site_id,UTCTransactionStart,duration,usage\n"
    "007,2024-06-03 07:05,PT30M,12.5 kWh\nB,2024-06-13 22:50,1h 30min,30.25 kWh\n",
    "units-and-totals": "station,start,duration,energy\n,,min,Wh\n"
    "007,2024-06-03 08:05,30,12500\nB,2024-06-13 23:50,90,30250\nTotal,,120,42750\n",
    "serial-days": "station,start date,start time,duration_h,kwh\n"
    "007,45446,0.336805556,0.5,12.5\nB,45456,0.993055556,1.5,30.25\n",
    "json": '[{"stationID": "007", "connectionTime": 1717398300, "disconnectTime": 1717400100,'
    '"kWhDelivered": 12.5},'
    '{"stationID": "B", "connectionTime": 1718319000, "disconnectTime": 1718324400, "kWhDelivered": 30.25}]',
}


@pytest.mark.parametrize("layout", LOGS)
def test_a_log_reads_the_same_in_any_layout(tmp_path, layout):
    log = read_text(tmp_path, LOGS[layout])
    assert rows_of(log) == EXPECTED and not log.notices
    assert pa.Table.from_pandas(log.frame, SESSIONS).num_rows == 2


def test_every_sheet_and_file_of_a_log_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the log"])
    book.active.append(["Times are local"])
    sheet = book.create_sheet("June")
    sheet.append(["Site", "Date", "Start time", "Duration", "kWh"])
    sheet.append(["B", date(2024, 6, 13), time(23, 50), timedelta(minutes=90), 30.25])
    book.save(tmp_path / "b.xlsx")
    write(tmp_path / "a.csv", "station,start,end,kwh\n007,2024-06-03 08:05,2024-06-03 08:35,12.5\n")
    write(tmp_path / "README.txt", "Open data\nof the council\n")
    assert rows_of(read(tmp_path)) == EXPECTED


def test_a_session_through_the_repeated_hour_does_not_end_before_it_starts(tmp_path):
    log = read_text(tmp_path, "station,start,end\nB,2024-10-27 01:40,2024-10-27 01:10\n")
    assert rows_of(log)[0][1:3] == ["2024-10-27 00:40", "2024-10-27 01:10"]


def test_a_date_alone_among_times_is_midnight(tmp_path):
    text = "station,start,end\n" + "".join(f"B,13/06/2024 2{n}:00,13/06/2024 23:30\n" for n in range(3))
    log = read_text(tmp_path, text + "B,13/06/2024 23:00,14/06/2024\n")
    assert rows_of(log)[-1][1:3] == ["2024-06-13 22:00", "2024-06-13 23:00"]


def test_every_row_is_kept_or_counted_and_named(tmp_path):
    day = "2024-06-03"
    log = read_text(
        tmp_path,
        f"""station,start,end,kwh
007,{day} 08:00,{day} 09:00,10
007,{day} 08:00,{day} 09:00,10
007,{day} 08:30,{day} 09:30,-4
007,{day} 09:30,{day} 10:00,
B,{day} 08:00,9999-12-31 23:59:59,
B,{day} 08:00,{day} 07:00,1
B,{day} 08:00,{day} 08:00,0
B,{day} 08:00,2024-07-03 08:00,1
B,soon,{day} 08:00,1
Depot,{day} 08:00,{day} 09:00,1
""",
    )
    counts = log.counts
    assert (counts.read, counts.kept, counts.overlapping, counts.without_energy) == (10, 3, 1, 2)
    assert set(counts.dropped.values()) == {1} and len(counts.dropped) == 7
    unknown, dropped, overlap = (notice.text for notice in log.notices)
    assert (
        "1 of 10 sessions, at 'Depot' (1)" in unknown
        and "1 of 3 sessions overlap in that way, at 007" in overlap
    )
    assert (
        "1 session with an end before the start (row 7)" in dropped and "no readable end (row 6)" in dropped
    )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 9)), min_size=1, max_size=12))
def test_overlaps_are_the_sessions_that_find_every_point_taken(tmp_path_factory, spans):
    spans = sorted((start, start + length) for start, length in spans)
    at = [datetime(2024, 6, 3) + timedelta(minutes=minute) for minute in range(30)]
    text = "n,station,start,end\n" + "".join(f"{n},B,{at[a]},{at[b]}\n" for n, (a, b) in enumerate(spans))
    full = [sum(end > start for _, end in spans[:n]) >= 2 for n, (start, _) in enumerate(spans)]
    assert read_text(tmp_path_factory.mktemp("log"), text).counts.overlapping == sum(full)


def stations_of(tmp_path, header, rows, stations=STATIONS, **keys):
    lines = [f"{row},2024-06-03 08:{n:02},2024-06-03 09:00\n" for n, row in enumerate(rows)]
    return read_text(
        tmp_path, f"{header},start,end\n{''.join(lines)}", stations, **keys
    ).frame.station_id.tolist()


def test_a_charger_under_a_wrong_name_is_where_its_other_sessions_are(tmp_path):
    assert stations_of(tmp_path, "site,cp id", ["Mill Hub,501", "TEST,501", "TEST,502"]) == ["B", "B"]
    assert stations_of(tmp_path, "site,cp id", ["Mill Hub,1", "Depot,1"]) == ["B"]


def test_numbers_that_match_by_chance_lose_to_names(tmp_path):
    numbered = STATIONS.assign(id=["1", "2"])
    assert stations_of(tmp_path, "site id,site", ["1,Mill Hub", "2,Depot"], numbered) == ["2"]


def test_a_name_that_two_stations_have_matches_neither(tmp_path):
    twins = STATIONS.assign(name=["Car Park, North St", "Car Park, South St"])
    assert stations_of(tmp_path, "site", ["Car Park", '"Car Park, East St"', "car park south st"], twins) == [
        "B"
    ]


def test_keys_name_the_station_where_the_log_does_not(tmp_path):
    assert stations_of(tmp_path, "site", ["Old Mill"], names={"Old Mill": "B"}) == ["B"]
    assert stations_of(tmp_path, "plug", ["CCS1"], station="Mill Hub") == ["B"]
    assert stations_of(tmp_path, "plug", ["CCS1"], STATIONS[:1]) == ["007"]


def test_a_merged_station_is_known_by_the_ids_of_its_parts(tmp_path):
    parts = write(
        tmp_path / "list.csv", "id,lon,lat,points\nP1,-3.1,56.1,2\nP2,-3.1,56.1001,1\nQ,-3.2,56.2,1\n"
    )
    assert stations_of(tmp_path, "charger id", ["P2"], stations_at(parts, row="charger").frame) == ["P1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,start,end\nB,03/06/2024 08:00,03/06/2024 09:00\n", r"sessions\.time_format"),
        ("station,start,end\nB,08:00,09:00\n", "needs a date"),
        ("station,start,duration\nB,2024-06-03 08:00,45\n", r"sessions\.duration_unit"),
        ("station,start,kwh\nB,2024-06-03 08:00,45\n", "when a session ended"),
        ("start,end\n2024-06-03 08:00,2024-06-03 09:00\n", r"sessions\.columns\.station"),
        (
            "station,start,end,kWh\nB,2024-06-03 08:00,2024-06-03 09:00,21500\n",
            "(?s)'kWh'.*energy_unit = \"Wh\"",
        ),
        ("station,start,end\nDepot,2024-06-03 08:00,2024-06-03 09:00\n", "(?s)No session.*'Depot'"),
        ("station,start,end\n", "no rows"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_log_that_would_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)
