import gc
import gzip
import sys
import tempfile
from datetime import date, timedelta

import pyarrow as pa
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats import archives, streams
from ocsd_spark.inputs.values.times import date_in, parse_instants
from tests.driver.input_files import FIXES, HEADER, csv_text, instant, traces_at, write
from tests.driver.made_up_fleet import after_init
from tests.driver.trace_formats import gpx, in_one_cell, parquet, tarred, variants, wkb, workbook, zipped

VARIANTS = variants()
BY_CAR = {car: [fix for fix in FIXES if fix[0] == car] for car in ("007", "7")}
TRUE_FIXES = sorted((car, instant(at), lon, lat) for car, at, lon, lat, _ in FIXES)


def sampled(source):
    times = parse_instants([fix.time for fix in source.sample], source.spellings, source.timezone)
    return sorted(zip((fix.vehicle for fix in source.sample), times, *source.sample_positions(), strict=True))


@pytest.mark.parametrize("name", VARIANTS)
def test_each_format_gives_the_same_fixes_with_and_without_init(tmp_path, name):
    path = write(tmp_path / name, VARIANTS[name])
    for source in (traces_at(path), after_init(path)[1]):
        assert sampled(source) == TRUE_FIXES and source.has_flag and not source.warnings


def test_gpx_names_the_vehicle_in_its_tracks_or_else_in_its_file(tmp_path):
    assert sampled(traces_at(write(tmp_path / "all.gpx", gpx(BY_CAR)))) == TRUE_FIXES
    for car, fixes in BY_CAR.items():
        write(tmp_path / f"cars/{car}.gpx", gpx({"ACTIVE LOG": fixes}))
    assert sampled(traces_at(tmp_path / "cars")) == TRUE_FIXES


def test_a_sheet_or_a_member_of_an_archive_may_name_the_vehicle(tmp_path):
    sheets = {car: [HEADER.split(",")[1:], *(fix[1:] for fix in fixes)] for car, fixes in BY_CAR.items()}
    texts = {
        f"cabs/{car}.txt": "\n".join(",".join(map(str, row)) for row in rows) for car, rows in sheets.items()
    }
    for name, content in (("book.xlsx", workbook(sheets)), ("cabs.zip", zipped(texts))):
        assert sampled(after_init(write(tmp_path / name, content))[1]) == TRUE_FIXES


def test_an_archive_of_one_file_keeps_its_own_name_as_the_id(tmp_path):
    path = write(tmp_path / "B12.zip", zipped({"export.csv": csv_text()}))
    assert {fix.vehicle for fix in traces_at(path, columns={"vehicle": "@file"}).sample} == {"B12"}


def test_a_day_may_be_spread_over_folders():
    assert date_in("/t/year=2025/month=5/day=20/hour=07/part-0.csv") == date(2025, 5, 20)


def test_postgis_declares_its_system(tmp_path):
    def in_metres(lon, lat):
        return "SRID=3857;POINT(12696099.2 2577786.8)"

    lon, lat = traces_at(write(tmp_path / "gps.csv", in_one_cell(in_metres))).sample_positions()
    assert (lon[0], lat[0]) == pytest.approx((114.051, 22.551), abs=1e-3)


def test_a_cut_off_geometry_is_no_position(tmp_path):
    text = in_one_cell(lambda lon, lat: wkb(lon, lat)[: 30 if lon == FIXES[3][2] else None])
    assert [bool(fix.lon) for fix in traces_at(write(tmp_path / "gps.csv", text)).sample].count(False) == 1


def test_unpacked_files_are_removed_and_never_named(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    source = traces_at(write(tmp_path / "a.tar.xz", VARIANTS["nested.tar.xz"]))
    assert [file.name for file in source.files] == ["a.tar.xz"] and list((tmp_path / "temp").iterdir())
    del source
    gc.collect()
    assert not list((tmp_path / "temp").iterdir()) and not (tmp_path / "b.csv").exists()
    with pytest.raises(InputError, match=r"b\.zip/may/cut\.parquet is damaged"):
        traces_at(
            write(tmp_path / "b.zip", zipped({"a.csv": csv_text(), "may/cut.parquet": b"PAR1" + bytes(50)}))
        )


def nested(depth):
    return csv_text() if depth == 0 else zipped({"inner": nested(depth - 1), "README": "Fixes."})


SAME_ROWS = csv_text(FIXES * 8000).encode()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped({"a.csv": SAME_ROWS}), "over 200 times its size"),
        (lambda: gzip.compress(SAME_ROWS), "over 200 times its size"),
        (lambda: pa.compress(SAME_ROWS, "zstd", asbytes=True), "over 200 times its size"),
        (lambda: tarred({"a.csv": SAME_ROWS}, "w:bz2"), "over 200 times its size"),
        (lambda: zipped({f"{n}.gz": gzip.compress(SAME_ROWS[:900_000]) for n in range(4)}), "200 times"),
        (lambda: nested(4), "more than 3 deep"),
        (lambda: zipped({f"{n}.csv": "" for n in range(51)}), "over 50 files"),
        (lambda: pa.compress(csv_text().encode(), "zstd", asbytes=True)[:-20], "copied whole"),
        (lambda: tarred({"a.csv": csv_text(FIXES * 9).encode()}, "w")[:2000], "copied whole"),
        (lambda: '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx version="1.1">&a;</gpx>', "declares XML entities"),
        (lambda: gpx(BY_CAR)[:-20], "not valid GPX"),
        (lambda: VARIANTS["reply.json"][:-20], "not valid JSON"),
    ],
)
def test_files_past_a_limit_or_cut_short_are_refused(tmp_path, monkeypatch, make, cause):
    monkeypatch.setattr(streams, "ALWAYS_UNPACKED_BYTES", 1_000_000)
    monkeypatch.setattr(archives, "MAX_MEMBERS", 50)
    with pytest.raises(InputError, match=cause):
        traces_at(write(tmp_path / "gps", make()))


def test_archives_may_nest_up_to_the_limit(tmp_path):
    assert sampled(traces_at(write(tmp_path / "gps.zip", nested(3)))) == TRUE_FIXES


@pytest.fixture
def delta_table(tmp_path):
    """It was overwritten once, so its folder holds the rows of two versions."""
    deltalake = pytest.importorskip("deltalake", reason="the optional extra `delta` is not installed")
    columns = dict(zip(HEADER.split(","), map(list, zip(*FIXES, strict=True)), strict=True))
    for changes in ({"longitude": [114.5] * 8}, {}):
        table = pa.table(columns | changes | {"depot": ["a b%"] * 8})
        deltalake.write_deltalake(tmp_path / "table", table, mode="overwrite", partition_by="depot")
    return tmp_path / "table"


def test_a_delta_table_is_read_through_its_log(delta_table):
    assert len(list(delta_table.glob("*/*.parquet"))) == 2
    assert sampled(traces_at(delta_table)) == sampled(traces_at(delta_table / "*/*.parquet")) == TRUE_FIXES


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("_delta_log/00000000000000000000.json", r"Delta table.*\n.*ocsd-spark\[delta\]"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ],
)
def test_a_table_whose_log_cannot_be_read_is_refused_by_name(tmp_path, monkeypatch, log, cause):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    write(tmp_path / "a.parquet", VARIANTS["nested.parquet"])
    write(tmp_path / log, "{}")
    with pytest.raises(InputError, match=cause):
        traces_at(tmp_path)


def test_of_very_many_parquet_files_each_keeps_its_own_day(tmp_path):
    content = parquet([{"plate": "a", "time": "08:05:00", "lon": 114.051, "lat": 22.551}])
    days = [date(2025, 1, 1) + timedelta(days=number) for number in range(110)]
    for day in days:
        write(tmp_path / f"day={day}/part-0.parquet", content)
    assert [part.day for part in traces_at(tmp_path).parts] == days
