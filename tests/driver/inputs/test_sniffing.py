import csv
import io
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsd_spark.config.inputs import TextOptions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import records, sniff, split_lines
from ocsd_spark.inputs.formats.text import decode_text
from ocsd_spark.inputs.values.numbers import parse_number
from ocsd_spark.inputs.values.times import choose_spellings, date_in

TIMES = st.datetimes(datetime(1995, 1, 1), datetime(2060, 1, 1)).map(lambda at: at.replace(microsecond=0))
CHINESE = "车牌号,经度,纬度\n粤B12345,114.05,22.55\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CHINESE, one) for one in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "gbk")),
        ('name = "深圳"\n', "gbk"),
        ("7,空车\n", "gbk"),
        ('name = "München"\n', "cp1252"),
        ("Größe\n", "cp1252"),
        ("Orléans, été, Crème brûlée, café", "cp1252"),
        ("Timișoara, București\n", "utf-8"),
        ("Cafe\u0301 ✅\n", "utf-8"),
    ],
)
def test_text_is_decoded_as_it_was_saved(text, encoding):
    assert decode_text(text.replace("\n", "\r\n").encode(encoding), "file") == text


def test_a_stray_byte_does_not_spoil_the_rest():
    assert decode_text("Müller Straße Caf".encode() + b"\xe9 Nord", "file") == "Müller Straße Café Nord"


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        decode_text(bytes(range(256)) * 4, "file")


@given(
    separator=st.sampled_from(",;\t|"),
    has_commas=st.booleans(),
    header=st.sampled_from([None, ["name", "lon", "lat", "n"], ["Ort", "O", "N", "Zahl"]]),
    titles=st.lists(
        st.sampled_from([[], ["Export"], ["Made on", "2024-01-31"], ["Fleet; all, 2 of 3"]]), max_size=4
    ),
    names=st.lists(st.text('ab 1,;|"é站', min_size=1).map(lambda name: f"x{name}x"), min_size=1, max_size=12),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_table_is_found_again_however_it_is_written(
    separator, has_commas, header, titles, names, quoting, line_end
):
    mark = "," if has_commas else "."
    rows = [[name, f"114{mark}0{n}1", f"-22{mark}5{n}", str(n)] for n, name in enumerate(names)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows([*titles, *([header] if header else []), *rows])
    lines = split_lines(text.getvalue())
    dialect = sniff(lines, TextOptions(), {"name", "lon", "lat"})
    assert (dialect.separator, list(dialect.header)) == (separator, header or [])
    assert [cells for _, cells in records(lines[len(dialect.preamble) :], separator)] == rows


@pytest.mark.parametrize("header", [[], ["name\tlon\tlat"]])
def test_numbers_inside_names_do_not_make_the_space_a_separator(header):
    lines = [*header, "Gate 1 A\t11.51\t48.11", "Gate 2 B\t11.52\t48.12"]
    assert sniff(lines, TextOptions(), {"name", "lon", "lat"}).separator == "\t"


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        ("1,200", ".", 1200),
        ("1.200", ",", 1200),
        ("1,200", ",", 1.2),
        ("1\xa0234,5", ",", 1234.5),
        ("１２", ".", 12),
        ("−2.5", None, -2.5),
    ],
)
def test_numbers_follow_the_file_s_decimal_mark(text, decimal, number):
    assert parse_number(text, decimal) == number


@given(
    st.lists(TIMES, min_size=1, max_size=5),
    st.sampled_from(
        [
            "%Y-%m-%d %H:%M:%S",
            "%Y/%-m/%-d %-H:%M:%S",
            "%Y%m%d%H%M%S",
            "%Y%m%dT%H%M%S",
            "%d.%m.%Y %H:%M:%S",
            "%d %b %Y %I:%M:%S %p",
            "%Y年%m月%d日 %H时%M分%S秒",
        ]
    ),
)
def test_a_plain_spelling_is_read_without_being_named(times, form):
    texts = [at.strftime(form) for at in times]
    (spelling,) = choose_spellings(texts, None)
    assert list(map(spelling.parse, texts)) == times


@given(TIMES, st.sampled_from([1, 10**3, 10**6]))
def test_an_epoch_count_shows_its_unit(at, per_s):
    text = str((at - datetime(1970, 1, 1)) // timedelta(seconds=1) * per_s)
    assert choose_spellings([text], None)[0].parse(text) == at


@given(st.lists(TIMES, min_size=1, max_size=4), st.sampled_from(["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"]))
def test_day_and_month_are_settled_by_a_row_or_asked_for(times, form):
    texts = [at.strftime(form) for at in times]
    if all(at.day <= 12 for at in times):
        with pytest.raises(InputError, match=r"traces\.time_format"):
            choose_spellings(texts, None)
    else:
        assert list(map(choose_spellings(texts, None)[0].parse, texts)) == times
    assert list(map(choose_spellings(texts, form)[0].parse, texts)) == times


def test_a_format_may_use_java_s_letters():
    (spelling,) = choose_spellings(["03-04-16T08:05"], "dd-MM-yy'T'HH:mm")
    assert spelling.parse("03-04-16T08:05") == datetime(2016, 4, 3, 8, 5)


@pytest.mark.parametrize(
    ("texts", "form", "cause"),
    [
        (["13/04/2016 08:00:00", "04/14/2016 08:00:00"], None, "two orders"),
        (["16/07/13 08:00:00"], None, "more than one order"),
        (["2.01311E+13"] * 5, None, "lost their last digits"),
        (["08:00"], "%H:%M", "lacks or repeats"),
    ],
)
def test_times_that_would_be_misread_are_refused(texts, form, cause):
    with pytest.raises(InputError, match=cause):
        choose_spellings(texts, form)


def test_a_date_is_found_in_a_name_or_a_folder():
    paths = [
        "/a/2016_07_01.csv",
        "/2020-01-01/gps20160701.txt",
        "/date=2016-07-01/part-0.csv",
        "/a/2016/07/01/x.csv",
    ]
    assert set(map(date_in, paths)) == {date(2016, 7, 1)}
    assert date_in("/a/13912345678.csv") is None
