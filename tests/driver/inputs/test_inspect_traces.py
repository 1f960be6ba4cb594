import gzip
import subprocess
import sys
from datetime import timedelta

import pytest

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.traces.survey import inspect_traces
from tests.driver.input_files import FIXES, HEADER, START, csv_text, lines, traces_at, write

BERLIN = [(car, at, lon - 100.65, lat + 30, busy) for car, at, lon, lat, busy in FIXES]


def swapped(fixes):
    return [(car, at, lat, lon, busy) for car, at, lon, lat, busy in fixes]


def test_stray_files_are_passed_over_and_counted(tmp_path):
    good = write(tmp_path / "day1.csv", csv_text())
    write(tmp_path / "day2.csv", HEADER + "\n")
    write(
        tmp_path / "README",
        "Taxi data, 2013.\nColumns: plate, time, longitude, latitude\nVersion 1.5, 2 cars\n",
    )
    write(tmp_path / "map.png", b"\x89PNG" + bytes(range(32)) * 9)
    for litter in (".DS_Store", "._day1.csv", "_SUCCESS", ".ipynb_checkpoints/day1.csv"):
        write(tmp_path / litter, csv_text())
    source = traces_at(tmp_path)
    assert [file.path for file in source.files] == [str(good)]
    assert "3 files" in source.notes[0] and not source.warnings


def test_a_stray_file_that_looks_like_a_daily_one_is_a_warning(tmp_path):
    write(tmp_path / "day1.csv", csv_text())
    write(tmp_path / "day2.csv", "<html>\n<p>Service unavailable</p>\n</html>\n")
    assert "day2.csv" in traces_at(tmp_path).warnings[0]


def test_no_note_names_a_file_where_names_are_vehicle_ids(tmp_path):
    write(tmp_path / "B111.csv", csv_text())
    write(tmp_path / "B222.csv", "")
    source = traces_at(tmp_path, columns={"vehicle": "@file"})
    assert source.notes and "B222" not in str(source.notes + source.warnings)


def test_a_file_with_fixes_under_unknown_names_is_never_passed_over(tmp_path):
    write(tmp_path / "day1.csv", csv_text())
    write(tmp_path / "day2.csv", csv_text(header="a,b,c,d,e"))
    with pytest.raises(InputError, match=r"day2\.csv"):
        traces_at(tmp_path)


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (csv_text(), {"columns": {"lon": "longitud"}}, "Did you mean 'longitude'"),
        (csv_text(), {"columns": {"lon": 9}}, "only 5 columns"),
        (csv_text(header="who,time,lon,lat,status"), {}, "@file"),
        (csv_text(time=lambda at: at.time()), {}, r"traces\.date"),
        (csv_text(time=lambda at: at.strftime("03/04/2016 %T")), {}, r"traces\.time_format"),
        (csv_text(time=lambda at: at.date()), {}, "time can't be read"),
        (csv_text(swapped(FIXES)), {}, "swapped"),
        (csv_text(swapped(BERLIN)), {"bbox": (13, 52.3, 13.8, 52.7)}, "swapped"),
        (csv_text([(*fix[:2], 114050000, 22550000, 0) for fix in FIXES]), {}, "units_per_degree = 1000000"),
        (csv_text(), {"crs": "EPSG:32650"}, "degrees, but"),
        (csv_text(flag=lambda busy: 262144 + busy), {}, r"traces\.occupied_values"),
        (csv_text().replace(".", ","), {}, "longer rows"),
        ("\n".join(lines(BERLIN)), {}, "lon or lat"),
        (HEADER + "\n" + "x" * 1_100_000, {}, "1,000,000 bytes"),
        (HEADER + "\n", {}, "no rows"),
        (gzip.compress(csv_text().encode())[:-30], {}, "copied whole"),
        (b"PAR1" + bytes(50), {}, "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), {}, "xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_would_be_misread_is_refused_with_its_cause(tmp_path, content, keys, cause):
    with pytest.raises(InputError, match=cause):
        traces_at(write(tmp_path / "gps.csv", content), **keys)


def test_a_missing_path_is_refused(tmp_path):
    with pytest.raises(InputError, match="no file is there"):
        traces_at(tmp_path / "*.csv")


def test_one_file_with_swapped_axes_is_named(tmp_path):
    for name, fixes in (("a", BERLIN), ("b", BERLIN), ("c", swapped(BERLIN))):
        write(tmp_path / f"{name}.csv", "\n".join(lines(fixes)))
    with pytest.raises(InputError, match=r"c\.csv has latitude and longitude swapped"):
        traces_at(tmp_path, columns={"vehicle": 1, "time": 2, "lon": 3, "lat": 4})


def test_a_row_deep_in_a_large_file_settles_day_and_month(tmp_path):
    days = [3] * 21_000 + [13] + [4] * 9_000
    fixes = [("a", START.replace(day=day), 114.051, 22.551, 0) for day in days]
    path = write(tmp_path / "gps.csv", csv_text(fixes, time=lambda at: at.strftime("%m/%d/%Y %T")))
    assert [one.name for one in traces_at(path).spellings] == ["month-first"]


def test_guessed_columns_are_a_warning(tmp_path):
    path = write(
        tmp_path / "cab.txt", "".join(f"37.751{n} -122.394{n} {n % 2} 121308468{n}\n" for n in range(9))
    )
    assert 'lon = 2, lat = 1, time = 4, occupied = 3, vehicle = "@file"' in traces_at(path).warnings[0]


def test_times_that_lost_their_seconds_are_a_warning(tmp_path):
    path = write(tmp_path / "gps.csv", csv_text(time=lambda at: at.strftime("%Y/%m/%d %H:%M")))
    assert "without seconds" in traces_at(path).warnings[0]


def test_a_blank_or_declined_flag_is_no_flag(tmp_path):
    assert traces_at(write(tmp_path / "a.csv", csv_text())).has_flag
    assert not traces_at(tmp_path / "a.csv", columns={"occupied": "@none"}).has_flag
    assert not traces_at(write(tmp_path / "b.csv", csv_text(flag=lambda _: ""))).has_flag


def test_unusable_rows_are_explained_with_examples(tmp_path):
    path = write(
        tmp_path / "gps.csv", csv_text(time=lambda at: at if at < START + timedelta(hours=2) else "noon")
    )
    explanation = traces_at(path).explain_unusable()
    assert "In 6 of 8 sampled rows, the time can't be read" in explanation and "'noon'" in explanation


def test_the_driver_s_readers_do_not_import_spark():
    modules = ", ".join(
        f"ocsd_spark.inputs.{name}" for name in ("traces.survey", "stations.lists", "areas", "roads.files")
    )
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('pyspark' in sys.modules)"], check=True
    )


def test_times_are_in_the_city_s_zone_unless_a_key_or_their_name_says_otherwise(tmp_path):
    def zone(name, **keys):
        path = write(tmp_path / "gps.csv", csv_text(header=HEADER.replace("time", name)))
        return traces_at(path, **keys).timezone

    assert [zone("time"), zone("time (UTC+8)"), zone("time_utc")] == ["Asia/Shanghai", "Asia/Shanghai", "UTC"]
    city = City(name="a", timezone="Asia/Tokyo", traces={"path": str(tmp_path), "timezone": "Asia/Dubai"})
    assert inspect_traces(city).timezone == "Asia/Dubai"


def test_a_row_number_is_not_taken_for_the_vehicle(tmp_path):
    numbered = [(number, *FIXES[0][1:]) for number in range(200)]
    path = write(tmp_path / "gps.csv", csv_text(numbered, header=HEADER.replace("plate", "id")))
    with pytest.raises(InputError, match="id of its own"):
        traces_at(path)


@pytest.mark.parametrize(
    "save", [str.encode, lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode(), 1)]
)
def test_a_large_file_is_sampled_in_whole_rows_from_start_to_end(tmp_path, save):
    fixes = [(f"粤B{n // 100}", START + timedelta(seconds=n), 114.051, 22.551, 0) for n in range(30_000)]
    source = traces_at(write(tmp_path / "gps.csv", save(csv_text(fixes))))
    sampled = {",".join(fix.row) for fix in source.sample}
    assert sampled < set(lines(fixes)) and len(sampled) < 15_000
    assert sampled & set(lines(fixes[:100])) and sampled & set(lines(fixes[15_000:]))


def test_a_header_is_never_a_row_whatever_titles_stand_above_it_in_other_files(tmp_path):
    write(tmp_path / "a.csv", "Export of May\n" + csv_text())
    write(tmp_path / "b.csv", csv_text())
    write(tmp_path / "c.csv", "\n".join(lines()))
    assert [",".join(fix.row) for fix in traces_at(tmp_path).sample] == lines() * 3


def test_a_file_whose_times_are_split_by_their_comma_is_not_passed_over(tmp_path):
    write(tmp_path / "a.csv", csv_text())
    write(tmp_path / "b.csv", csv_text(time=lambda at: f"{at:%b %d, %Y %T}"))
    with pytest.raises(InputError, match=r"b\.csv has 5 column names, but longer rows"):
        traces_at(tmp_path)


def test_a_mark_where_files_were_joined_keeps_them_utf_8_beside_a_code_page(tmp_path):
    write(tmp_path / "a.csv", csv_text(header="车牌号,时间,经度,纬度,载客状态"), "gbk")
    write(tmp_path / "b.csv", csv_text() + "\ufeff" + csv_text())
    assert [part.table.encoding for part in traces_at(tmp_path).parts] == ["gb18030", "utf-8"]
