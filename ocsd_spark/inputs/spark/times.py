"""Times as instants, whatever the session's zone, locale, parser policy or ANSI mode."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.inputs.values.times import (
    AFTERNOON,
    EPOCH,
    EPOCH_UNITS,
    EXCEL,
    EXCEL_DAYS_TO_1970,
    MONTHS,
    YEAR_FIRST,
    Spelling,
    offsets_by_letters,
)
from ocsd_spark.timezones import offsets

# Later than this, and Spark's own date arithmetic may overflow.
_MAX_MICROS = 2.5e17
_MICROS = 1_000_000
_LONGEST_SPAN_S = 1 << 28
# A spreadsheet's day numbers reach this in 2173.
_MAX_EXCEL_DAYS = 1e5
_PARTS = "{year}{yy};{month};{day};{hour};{minute};0{second}.{fraction}0;{before}{half};{zone}{utc};{letters}"
_ISO_START = r"\d{4}-\d\d?-\d\d?[ T]\d\d?:\d\d?:\d\d?(\.\d+)?"


def from_micros(micros: Column) -> Column:
    return F.when(F.abs(micros.cast("double")) < _MAX_MICROS, F.timestamp_micros(micros.try_cast("long")))


def from_wall_clock(as_if_utc: Column, timezone: str) -> Column:
    """By OCSD's own zone database, not the JVM's. Give a plain column, as it is used several times.

    Time is cut into spans too short to hold two changes of the clocks, so an offset takes two look-ups.
    """
    table = offsets(timezone)
    changes_s, micros = table.wall_changes_s, F.unix_micros(as_if_utc)
    if not len(changes_s):
        return F.timestamp_micros(micros - int(table.ahead_s[0]) * _MICROS) if table.ahead_s[0] else as_if_utc
    span_s = int(np.diff(changes_s).min(initial=_LONGEST_SPAN_S))
    starts_s = np.arange(0, changes_s[-1] + 2 * span_s, span_s)
    following = np.searchsorted(changes_s, starts_s, side="left")
    next_change = _constant(np.append(changes_s, changes_s[-1])[following] * _MICROS)
    ahead = _constant(table.ahead_s[following] * _MICROS)
    span = F.greatest(F.lit(0), F.least(F.lit(len(starts_s) - 2), F.floor(micros / (span_s * _MICROS))))
    has_changed = micros >= F.get(next_change, span.cast("int"))
    return F.timestamp_micros(micros - F.get(ahead, span.cast("int") + has_changed.cast("int")))


def _constant(values: NDArray[np.int64]) -> Column:
    """One literal, which Spark parses once. A list would take a call to the JVM for each value."""
    return F.from_json(F.lit(json.dumps(values.tolist())), "array<long>")


def with_instants(
    rows: DataFrame, name: str, spellings: Sequence[Spelling], examples: Sequence[str], timezone: str
) -> DataFrame:
    """Add `name`, from the text in `time` and the same as a number in `time_number`.

    The commonest spelling costs one parse. Only a row that fails it is tried against the others.
    """
    # A packed date is a number too, so among other spellings the numbers come last.
    only_number = len(spellings) == 1 and not spellings[0].pattern
    if only_number:
        quick, quick_is_local = _from_number(spellings[0]), spellings[0] == EXCEL
    else:
        quick, quick_is_local = _quick_iso(examples, is_in_utc=_is_in_utc(rows))
    patterns = [one for one in dict.fromkeys([*spellings, YEAR_FIRST]) if one.pattern]
    numbers = [_from_number(one) for one in (EXCEL, EPOCH) if one in spellings and not only_number]
    rows = rows.withColumn("quick", quick)
    rows = rows.withColumn("parts", F.when(F.col("quick").isNull(), F.split(_as_parts(patterns), ";")))
    parts = F.col("parts")
    slow = F.when(parts.isNotNull(), _from_parts(parts, timezone))
    is_local = (
        F.when(F.col("quick").isNotNull(), quick_is_local)
        .when(parts.isNotNull(), (parts[7] == "") & (parts[8] == ""))
        .otherwise(F.col("time_number") < _MAX_EXCEL_DAYS if EXCEL in spellings else F.lit(False))
    )
    # At most one of the two is not null. Spark gives a repeated expression a method of its own, and without
    # that the long `slow` makes the scan's method too long for the JVM to compile.
    from_text = F.greatest(F.col("quick"), slow, slow)
    rows = rows.withColumns({"stamp": F.coalesce(from_text, *numbers), "is_local": is_local})
    if timezone == "UTC":
        return rows.withColumn(name, F.col("stamp"))
    local = from_wall_clock(F.col("stamp"), timezone)
    return rows.withColumn(name, F.when(F.col("is_local"), local).otherwise(F.col("stamp")))


def _is_in_utc(rows: DataFrame) -> bool:
    """A cast takes the session's zone as it is when the column is added."""
    return rows.sparkSession.conf.get("spark.sql.session.timeZone") == "UTC"


def _quick_iso(examples: Sequence[str], is_in_utc: bool) -> tuple[Column, bool]:
    """Spark's own cast, where most times are in a form that it reads, and whether those have no zone."""
    text = F.col("time")

    def mostly(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, one)) for one in examples) > len(examples) / 2

    # Spark would read a bare time of day as today's, and a bare year as its first midnight.
    if mostly(_ISO_START.replace("-", "[-/]")):
        dashed = F.replace(text, F.lit("/"), F.lit("-")) if any("/" in one for one in examples) else text
        # The Z keeps the session's zone out, and fails a text that has a zone of its own.
        in_utc = F.concat(dashed, F.lit("Z"))
        if is_in_utc:
            # Reading the Z takes longer than all the rest.
            in_utc = F.when(_has_no_room_for_a_zone(text), dashed).otherwise(in_utc)
        return F.when(_starts_with_year(dashed), in_utc.try_cast("timestamp")), True
    if mostly(_ISO_START + r"(Z|[+-]\d\d(:?\d\d)?)"):
        return F.when(text.rlike(r"^\d{4}-.{11,}(Z|[+-]\d\d:?(\d\d)?)$"), text.try_cast("timestamp")), False
    return F.lit(None).cast("timestamp"), False


def _starts_with_year(text: Column) -> Column:
    return (F.instr(text, "-") == 5) & (F.ascii(text) <= ord("9"))


def _has_no_room_for_a_zone(text: Column) -> Column:
    """As `2024-05-06 09:30:00`. Bytes are quicker to find by their place than letters are."""
    spelt = text.cast("binary")
    first_colon, second_colon = (F.substring(spelt, place, 1) == F.lit(b":") for place in (14, 17))
    ends_in_digit = F.substring(spelt, 19, 1) <= F.lit(b"9")
    return (F.octet_length(text) == 19) & first_colon & second_colon & ends_in_digit


def _from_number(spelling: Spelling) -> Column:
    number = F.col("time_number")
    if spelling == EXCEL:
        # A spreadsheet's fractions of a day are rounded, to well under a second.
        seconds = F.rint((number - EXCEL_DAYS_TO_1970) * 86_400)
        return F.when(number < _MAX_EXCEL_DAYS, from_micros(seconds * 1e6))
    unit = F.coalesce(*(F.when(number < size, unit) for size, unit in EPOCH_UNITS))
    return from_micros(F.rint(number * unit))


def _as_parts(spellings: Sequence[Spelling]) -> Column:
    """`year;month;day;hour;minute;second;half;zone;letters`, by the first spelling that fits."""
    text, choices = F.lower(F.trim("time")), []
    for spelling in spellings:
        whole = "^(?:" + spelling.pattern.replace("(?P<", "(?<") + ")$"
        groups = {name: f"${{{name}}}" for name in spelling.regex.groupindex}
        template = _PARTS.format_map(defaultdict(str, groups))
        choices.append(F.when(text.rlike(whole), F.regexp_replace(text, whole, template)))
    return F.coalesce(*choices)


def _from_parts(parts: Column, timezone: str) -> Column:
    """A time that has no zone is read as if it were in UTC."""
    year, month, day, hour, minute, second, half, zone, letters = (parts[index] for index in range(9))
    year, day, hour, minute = (part.try_cast("int") for part in (year, day, hour, minute))
    by_name = F.array_position(F.lit(list(MONTHS)), month).cast("int")
    is_twelve_hour = (half != "") & (hour <= 12)
    return F.try_make_timestamp(
        F.when(year < 100, year + 2000).otherwise(year),
        F.when(F.length(month) == 3, by_name).otherwise(month.try_cast("int")),
        day,
        F.when(is_twelve_hour, hour % 12 + F.when(half.isin(*AFTERNOON), 12).otherwise(0)).otherwise(hour),
        minute,
        second.try_cast("decimal(16,6)"),
        F.when(letters != "", _offset_of(letters, timezone)).when(zone == "", "UTC").otherwise(F.upper(zone)),
    )


def _offset_of(letters: Column, timezone: str) -> Column:
    """Such as `-07:00` for `pdt`, and null for letters that aren't known."""
    known = {
        name: f"{'-' if ahead_s < 0 else '+'}{abs(ahead_s) // 3600:02}:{abs(ahead_s) // 60 % 60:02}"
        for name, ahead_s in offsets_by_letters(timezone).items()
    }
    return F.try_element_at(F.from_json(F.lit(json.dumps(known)), "map<string,string>"), letters)
