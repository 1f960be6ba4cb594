"""Many variants share one folder and one read: each must add the same rows."""

import bz2
import gzip
import json
import lzma
import math
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

from ocsd_spark import files
from ocsd_spark.config import City
from ocsd_spark.coordinates import distance_m, from_wgs84
from ocsd_spark.inputs.traces.survey import inspect_traces
from ocsd_spark.model.tables import ROWS_DDL
from ocsd_spark.timezones import offsets, zone
from tests.driver.input_files import FIXES, HEADER, csv_text, instant, lines, traces_at, write
from tests.driver.trace_formats import variants

TRUE_ROWS = [(car, instant(at).timestamp(), *rest) for car, at, *rest in FIXES]
CARS, TIMES, LONS, LATS, FLAGS = map(list, zip(*FIXES, strict=True))


@pytest.fixture
def read(spark, tmp_path_factory):
    from pyspark.sql import functions as F

    from ocsd_spark.inputs.traces.reader import read_traces

    def rows_at(path, **keys):
        rows = read_traces(spark, traces_at(path, **keys), str(tmp_path_factory.mktemp("scratch")))
        assert ", ".join(map(" ".join, rows.dtypes)) == ROWS_DDL
        return [tuple(row) for row in rows.withColumn("at", F.unix_micros("at") / 1e6).collect()]

    return rows_at


def assert_copies(rows, count, expected=TRUE_ROWS):
    assert sorted(rows, key=str) == sorted(expected * count, key=str)


@contextmanager
def session_with(spark, settings):
    before = {key: spark.conf.get(key) for key in settings}
    try:
        for key, value in settings.items():
            spark.conf.set(key, value)
        yield
    finally:
        for key, value in before.items():
            spark.conf.set(key, value)


@contextmanager
def machine_in_turkey(spark):
    """There the lower case of I is not i."""
    util = spark._jvm.java.util
    zone, locale = util.TimeZone.getDefault(), util.Locale.getDefault()
    util.TimeZone.setDefault(util.TimeZone.getTimeZone("Europe/Istanbul"))
    util.Locale.setDefault(util.Locale.forLanguageTag("tr-TR"))
    try:
        yield
    finally:
        util.TimeZone.setDefault(zone)
        util.Locale.setDefault(locale)


def test_every_way_of_saving_gives_the_same_rows(read, tmp_path):
    plain, chinese = (
        csv_text(),
        csv_text(header="车牌号,时间,经度,纬度,载客状态", flag=lambda busy: ["空车", "载客"][busy]),
    )
    quoted = "\n".join('"' + line.replace(",", '","') + '"' for line in plain.splitlines())
    noted = "\n".join([f"{HEADER},note", *(f'{line},"a, ""b""\nc"' for line in lines())])
    saved = {
        "mark.csv": plain.replace("\n", "\r\n").encode("utf-8-sig"),
        "mac.CSV": plain.replace("\n", "\r").encode(),
        "wide.txt": chinese.encode("utf-16"),
        "gbk.csv": chinese.encode("gbk"),
        "packed.csv.gz": gzip.compress(plain.encode()),
        "packed.csv.bz2": bz2.compress(plain.encode()),
        "packed.csv.xz": lzma.compress(chinese.encode("gbk")),
        "misnamed.csv": gzip.compress(plain.encode()),
        "unpacked.csv.gz": plain.encode(),
        "titles.csv": f"Export 1 of 2\n\n{HEADER}\n,,deg,deg,\n" + "\n \n".join(lines()) + "\n,,,,\n\x1a",
        "joined.csv": csv_text(FIXES[:4]) + "\ufeff" + csv_text(FIXES[4:]),
        "order.csv": "\n".join(",".join(line.split(",")[::-1]) for line in plain.upper().splitlines()),
        "german.csv": plain.replace(",", ";").replace(".", ","),
        "spaced.csv": plain.replace(",", ", "),
        "padded.csv": plain.replace("\n7,", "\n7\0\0,"),
        "quoted.csv": quoted,
        "noted.csv": noted,
        "piece-without-header": "\n".join(lines()),
        "_underscore.csv": plain,
        "a [1] {b,c} *?%20+é站/08:05.csv": plain,
        "a [1] {b,c} *?%20+é站/[x].csv": plain,
    }
    for name, content in saved.items():
        write(tmp_path / name, content)
    book = openpyxl.Workbook()
    for row in [HEADER.split(","), *FIXES]:
        book.active.append(row)
    book.save(tmp_path / "workbook.csv")
    assert_copies(read(tmp_path), len(saved) + 1)


SPELLINGS = [
    str,
    lambda at: int(instant(at).timestamp()),
    lambda at: int(instant(at).timestamp() * 1000),
    lambda at: instant(at).strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    lambda at: instant(at).astimezone(timezone(timedelta(hours=-3.5))).isoformat(),
    lambda at: at.strftime("%Y-%m-%d %H:%M:%S+08"),
    lambda at: instant(at).strftime("%Y-%m-%d %H:%M:%S UTC"),
    lambda at: at.strftime("%Y/%m/%d %-H:%M:%S"),
    lambda at: at.strftime("%Y%m%d%H%M%S"),
    lambda at: at.strftime("%m/%d/%Y %I:%M:%S %p"),
    lambda at: at.strftime("%a %d-%B-%Y %H:%M:%S").upper(),
    lambda at: at.strftime(f"%Y/%m/%d {'上午' if at.hour < 12 else '下午'}%I:%M:%S"),
    lambda at: f"{(at - datetime(1899, 12, 30)) / timedelta(days=1):.8f}",
    lambda at: (at - timedelta(hours=15)).strftime("%b %d %Y %I:%M:%S %p PDT"),
]


def test_every_spelling_gives_the_same_instants_in_any_session(read, spark, tmp_path):
    for number, spelling in enumerate(SPELLINGS):
        write(tmp_path / f"{number}.csv", csv_text(time=spelling))
    assert_copies(read(tmp_path), len(SPELLINGS))
    odd = {
        "spark.sql.session.timeZone": "America/New_York",
        "spark.sql.ansi.enabled": "false",
        "spark.sql.legacy.timeParserPolicy": "LEGACY",
    }
    with session_with(spark, odd), machine_in_turkey(spark):
        assert_copies(read(tmp_path), len(SPELLINGS))
        # Alone, each of these takes a quick path of its own.
        for number in (0, 2, 4, 7, 12):
            assert_copies(read(tmp_path / f"{number}.csv"), 1)


def test_spark_reads_random_times_as_python_wrote_them(read, tmp_path):
    seconds = np.random.default_rng(0).integers(8e8, 2.5e9, 400).tolist()
    fixes = [
        ("a", datetime(1970, 1, 1, 8) + timedelta(seconds=one), 114.051, 22.551, True) for one in seconds
    ]
    for number, spelling in enumerate(SPELLINGS):
        write(tmp_path / f"{number}.csv", csv_text(fixes, time=spelling))
    assert sorted(row[1] for row in read(tmp_path)) == sorted(seconds * len(SPELLINGS))


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S"])
def test_a_repeated_hour_is_its_first_passing_and_a_skipped_one_moves_on(read, tmp_path, form):
    local = [datetime(2021, 11, 7, 1, 30), datetime(2021, 11, 7, 2, 0), datetime(2021, 3, 14, 2, 30)]
    path = write(
        tmp_path / "gps.csv",
        csv_text([("a", at, -74.001, 40.701, 0) for at in local], time=lambda at: at.strftime(form)),
    )
    found = [
        datetime.fromtimestamp(row[1], UTC).strftime("%H:%M")
        for row in read(path, timezone="America/New_York")
    ]
    assert found == ["05:30", "07:00", "07:30"]


def test_a_time_with_a_zone_keeps_it_though_it_is_as_long_as_the_others(read, tmp_path):
    plain = ["2021-06-07 09:00:00", "2021-06-07 09:01:00", "2021-06-07 09:02:00", "2021-06-07 09:03:00"]
    zoned = ["2021-6-7 9:04+02:00", "2021-6-7 9:05:00+02", "2021-06-07 9:06:00Z"]
    fixes = [("a", text, -74.001, 40.701, 0) for text in plain + zoned]
    rows = read(write(tmp_path / "gps.csv", csv_text(fixes, time=str)), timezone="America/New_York")
    found = sorted(datetime.fromtimestamp(row[1], UTC).strftime("%H:%M") for row in rows)
    assert found == ["07:04", "07:05", "09:06", "13:00", "13:01", "13:02", "13:03"]


def test_the_day_comes_from_a_column_the_name_or_the_key(read, tmp_path):
    clocks = csv_text(time=lambda at: at.time())
    write(tmp_path / "all/gps_2013-11-21.csv", clocks)
    write(
        tmp_path / "all/two.csv",
        csv_text(header="plate,date,time,lon,lat,status", time=lambda at: f"{at:%d/%m/%Y,%T}"),
    )
    write(
        tmp_path / "all/packed.csv",
        csv_text(header="plate,date,time,lon,lat,status", time=lambda at: f"{at:%Y%m%d,%-H%M%S}"),
    )
    assert_copies(read(tmp_path / "all"), 3)
    assert_copies(read(write(tmp_path / "export-2020-01-01.csv", clocks), date="2013-11-21"), 1)


def test_ids_come_from_the_names_of_the_files(read, tmp_path):
    names = [f"cab {number}%41+'[é].1" for number in range(40)]
    for name in names:
        write(
            tmp_path / "a b" / f"{name}.txt",
            "37.75134 -122.39488 0 1213084687\n  37.75136   -122.39527 1 1213084659\n",
        )
    keys = {"columns": {"vehicle": "@file", "lat": 1, "lon": 2, "occupied": 3, "time": 4}}
    fixes = [(1213084687.0, -122.39488, 37.75134, False), (1213084659.0, -122.39527, 37.75136, True)]
    expected = [(name, *fix) for name in names for fix in fixes]
    assert_copies(read(tmp_path, **keys), 1, expected)
    assert_copies(read(f"file://{tmp_path}/a b/cab 1%*", **keys), 1, expected[2:4])


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ([("0.0", "1.0"), ("False", "TRUE"), ("N", " y"), ("空车", "载客")], {}),
        ([("1", "0")], {"invert_flag": True}),
        ([("2", "it's 5"), ("0", "262144")], {"occupied_values": ["It's 5", 262144]}),
    ],
)
def test_the_flag_may_be_any_usual_word_or_the_user_s_own(read, tmp_path, words, keys):
    for number, pair in enumerate(words):
        write(tmp_path / f"{number}.csv", csv_text(flag=pair.__getitem__))
    assert_copies(read(tmp_path, **keys), len(words))


def test_each_dirty_row_stays_one_row_with_nulls(read, tmp_path):
    at = "2013-11-21 08:05:00"
    dirty = [
        f" ,{at},1,2,0",
        "a,20:27:43,1,2,0",
        "a,2016,1,2,",
        "a,2013-02-30 08:00:00,1,2,0",
        f"a,{at},east,,0",
        "a",
        f'a,"{at},1,2,0',
        "a,1970-01-01 08:00:00,0,0,0",
    ]
    rows = read(write(tmp_path / "gps.csv", csv_text(FIXES * 3) + "\n".join(dirty)))[24:]
    second = TRUE_ROWS[0][1]
    assert rows == [
        (None, second, 1, 2, False),
        ("a", None, 1, 2, False),
        ("a", None, 1, 2, None),
        ("a", None, 1, 2, False),
        ("a", second, None, None, False),
        ("a", None, None, None, None),
        ("a", None, None, None, None),
        ("a", 0, 0, 0, False),
    ]


def test_an_encoding_that_shows_only_deep_in_a_file_is_found(read, tmp_path):
    late = [(f"{province}B1", *FIXES[0][1:]) for province in "粤京" * 10]
    rows = read(write(tmp_path / "gps.csv", csv_text(FIXES * 100 + late), "gbk"))
    assert {row[0] for row in rows} == {"007", "7", "粤B1", "京B1"}


@pytest.mark.parametrize("crs", ["gcj02", "bd09", "EPSG:2326"])
def test_positions_are_converted_and_bad_ones_stay_bad(read, tmp_path, crs):
    fixes = list(
        zip(CARS, TIMES, *from_wgs84(np.add(LONS, 0.1), np.subtract(LATS, 0.2), crs), FLAGS, strict=True)
    )
    bad = [("a", TIMES[0], *position, 0) for position in [(0, 0), ("NaN", 22), ("", 22), (1e12, 1e12)]]
    rows = read(write(tmp_path / "gps.csv", csv_text(fixes + bad)), crs=crs)
    lon, lat = np.array([row[2:4] for row in rows[:8]]).T
    assert distance_m(lon - 0.1, lat + 0.2, LONS, LATS).max() < 0.3
    assert (
        rows[8][2:4] == (0, 0) and math.isnan(rows[9][2]) and rows[10][2] is None and abs(rows[11][2]) > 180
    )


def test_scaled_swapped_and_wkt_positions_are_read_as_told(read, tmp_path):
    scaled = [(car, at, round(lat * 1e6), round(lon * 1e6), busy) for car, at, lon, lat, busy in FIXES]
    write(tmp_path / "a.csv", csv_text(scaled))
    write(
        tmp_path / "b.csv",
        "id;time;position;status\n"
        + "".join(f"{car};{at};POINT({x} {y});{busy}\n" for car, at, x, y, busy in scaled),
    )
    assert_copies(read(tmp_path, units_per_degree=1e6, swap_axes=True), 2)


def write_parquet(path, geo=None, options=None, **changes):
    columns = {"plate": CARS, "time": TIMES, "lon": LONS, "lat": LATS, "status": FLAGS} | changes
    table = pa.table({name: values for name, values in columns.items() if values is not None})
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(table.replace_schema_metadata(geo and {"geo": json.dumps(geo)}), path, **options or {})


def test_parquet_of_any_column_types_gives_the_same_rows(read, spark, tmp_path):
    instants, seconds = list(map(instant, TIMES)), [row[1] for row in TRUE_ROWS]
    geo = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}}
    layouts = [
        {"time": pa.array(TIMES, pa.timestamp("ns")), "plate": pa.array(CARS).dictionary_encode()},
        {
            "time": pa.array(instants, pa.timestamp("ms", "Asia/Tokyo")),
            "status": pa.array(map(int, FLAGS), pa.uint8()),
        },
        {
            "time": instants,
            "options": {"use_deprecated_int96_timestamps": True},
            "status": list(map(float, FLAGS)),
        },
        {"time": seconds, "lon": [Decimal(str(one)) for one in LONS], "lat": list(map(str, LATS))},
        {"time": [int(f"{at:%Y%m%d%H%M%S}") for at in TIMES], "plate": pa.array(CARS, pa.binary())},
        {"time": [at.time() for at in TIMES], "date": [at.date() for at in TIMES]},
        {"lon": None, "lat": None, "shape": shapely.to_wkb(shapely.points(LONS, LATS)), "geo": geo},
        {
            "lon": None,
            "lat": None,
            "shape": [{"x": x, "y": y} for x, y in zip(LONS, LATS, strict=True)],
            "geo": geo,
        },
    ]
    for number, changes in enumerate(layouts):
        write_parquet(tmp_path / f"{number}.parquet", **changes)
    with session_with(spark, {"spark.sql.session.timeZone": "America/New_York"}):
        assert_copies(read(tmp_path), len(layouts))


def test_geoparquet_declares_its_system_and_a_folder_may_hold_the_id(read, tmp_path):
    geo = {"primary_column": "geometry", "columns": {"geometry": {"crs": pyproj.CRS(32650).to_json_dict()}}}
    points = shapely.to_wkb(shapely.points(*from_wgs84(LONS, LATS, "EPSG:32650")))
    write_parquet(
        tmp_path / "vehicle=B%201/part-0.parquet",
        geo,
        plate=None,
        lon=None,
        lat=None,
        geometry=[*points[:-1], b"junk"],
    )
    *rows, junk = read(tmp_path)
    assert {row[0] for row in rows} == {"B 1"} and junk[2:4] == (None, None)
    assert [row[2] for row in rows] == pytest.approx(LONS[:-1], abs=3e-6)


def test_a_column_s_name_is_never_taken_for_sql(read, tmp_path):
    name = "a.`b`'; --"
    write_parquet(tmp_path / "gps.parquet", plate=None, **{name: CARS})
    assert_copies(read(tmp_path, columns={"vehicle": name}), 1)


def test_files_of_one_layout_share_one_scan_that_runs_no_python(spark, tmp_path):
    from ocsd_spark.inputs.traces.reader import read_traces

    for number, encoding in enumerate(["utf-8", "utf-8-sig", "utf-16"]):
        write(tmp_path / f"traces/{number}.csv", f"Part {number}\n" + csv_text(), encoding)
    source = traces_at(tmp_path / "traces", columns={"vehicle": "@file"})
    rows = read_traces(spark, source, str(tmp_path / "scratch"))
    plan = rows._jdf.queryExecution().sparkPlan().toString()
    assert plan.count("FileScan") == 1 and "Python" not in plan and "ExistingRDD" not in plan
    assert dict(rows.groupBy("vehicle").count().collect()) == {"0": 8, "1": 8, "2": 8}


def test_every_format_gives_the_same_rows(read, tmp_path):
    for name, content in variants().items():
        write(tmp_path / name, content)
    assert_copies(read(tmp_path), len(variants()))


def test_telematics_and_ids_are_read_as_the_sample_is(spark, tmp_path):
    from ocsd_spark.inputs.traces.reader import read_traces

    cells = ["11,A,80%,3", "11.0,V,255,1", "11.50,,0,254", 'Zoé,A,"12,5",2', "Zoé,A,,", "Zoe\u0301,A,100,4"]
    lines = [f"2013-11-21 08:05:0{n},114.051,22.551,{one}" for n, one in enumerate(cells)]
    write(tmp_path / "a.csv", "\n".join(["time,lon,lat,plate,valid,soc,charge_status", *lines]))
    write(tmp_path / "b.csv", csv_text(FIXES[:1]))
    rows = read_traces(spark, traces_at(tmp_path), str(tmp_path / "scratch"))
    assert list(map(tuple, rows.select("vehicle", "valid", "soc", "charging").collect())) == [
        ("11", True, 0.8, False),
        ("11", False, None, True),
        ("11.50", None, 0.0, None),
        ("Zoé", True, 0.125, False),
        ("Zoé", True, None, None),
        ("Zoé", True, 1.0, False),
        ("007", None, None, None),
    ]


def test_int96_is_local_once_the_traces_have_a_zone_of_their_own(spark, tmp_path):
    from ocsd_spark.inputs.traces.reader import read_traces

    write_parquet(tmp_path / "a.parquet", options={"use_deprecated_int96_timestamps": True})
    write_parquet(
        tmp_path / "b.parquet", options={"use_deprecated_int96_timestamps": True, "compression": "brotli"}
    )
    city = City(name="town", traces={"path": str(tmp_path), "timezone": "Asia/Shanghai"})
    rows = read_traces(spark, inspect_traces(city), str(tmp_path / "scratch"))
    assert [row[0] for row in rows.selectExpr("unix_seconds(at)").collect()] == [
        row[1] for row in TRUE_ROWS
    ] * 2


def test_spark_changes_the_clocks_as_the_one_zone_database_does(spark):
    """The JVM's own may be older than the first two zones' laws, or not know the zone."""
    from pyspark.sql import functions as F

    from ocsd_spark.inputs.spark.times import from_wall_clock

    names = ["America/Vancouver", "America/Coyhaique", "Asia/Gaza", "Asia/Kolkata"]
    near_changes = [
        change + step for name in names for change in offsets(name).wall_changes_s for step in (-1, 0)
    ]
    seconds = [0, 1_796_112_000, 5 * 10**8, *map(int, near_changes)]
    clocks = spark.range(1).select(
        F.explode(F.from_json(F.lit(json.dumps(seconds)), "array<long>")).alias("s")
    )
    clocks = clocks.select("s", F.timestamp_seconds("s").alias("clock"))
    found = clocks.select("s", *(F.unix_seconds(from_wall_clock(F.col("clock"), name)) for name in names))
    for second, *instants in found.collect():
        clock = datetime(1970, 1, 1) + timedelta(seconds=second)
        assert instants == [clock.replace(tzinfo=zone(name)).timestamp() for name in names]


def test_two_stars_behind_a_uri_match_any_depth_as_they_do_in_a_path(spark, tmp_path):
    for name in ("a.csv", "2013/b.csv", "2013/11/c.csv", "2013/11/c.txt"):
        write(tmp_path / "gps" / name, csv_text())
    for pattern, names in (
        ("gps/**/*.csv", "abc"),
        ("g*/**", "abcc"),
        ("gps/**/11/?.csv", "c"),
        ("x/**", ""),
    ):
        for start in ("", "file://"):
            assert sorted(one.name[0] for one in files.expand(f"{start}{tmp_path}/{pattern}")) == list(names)


def test_the_parse_of_plain_text_leaves_room_in_a_method_that_the_jvm_compiles(spark, tmp_path):
    """Past 8,000 bytes Spark gives up the generated code, and the stages add to the same method."""
    from ocsd_spark.inputs.traces.reader import read_traces

    source = traces_at(write(tmp_path / "gps.csv", csv_text()), timezone="America/New_York")
    stage = read_traces(spark, source, str(tmp_path / "scratch"))._jdf.queryExecution().executedPlan()
    generator = getattr(spark._jvm.org.apache.spark.sql.catalyst.expressions.codegen, "CodeGenerator$")
    compiled = getattr(generator, "MODULE$").compile(stage.doCodeGen()._2())
    assert 0 < compiled._2().maxMethodCodeSize() < 7000
