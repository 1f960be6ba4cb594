"""Times as instants, whatever the session's zone, locale, parser policy or ANSI mode."""

import re
from collections import defaultdict
from collections.abc import Sequence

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
)

# Later than this, and Spark's own date arithmetic may overflow.
_MAX_MICROS = 2.5e17
_PARTS = "{year}{yy};{month};{day};{hour};{minute};0{second}.{fraction}0;{before}{half};{zone}{utc}"
_ISO_START = r"\d{4}-\d\d?-\d\d?[ T]\d\d?:\d\d?:\d\d?(\.\d+)?"


def from_wall_clock(as_if_utc: Column, timezone: str) -> Column:
    """An hour that repeats is read as its first passing, and one that is skipped moves forward."""
    return as_if_utc if timezone == "UTC" else F.to_utc_timestamp(as_if_utc, timezone)


def from_micros(micros: Column) -> Column:
    return F.when(F.abs(micros.cast("double")) < _MAX_MICROS, F.timestamp_micros(micros.try_cast("long")))


def with_instants(
    rows: DataFrame, spellings: Sequence[Spelling], examples: Sequence[str], timezone: str
) -> DataFrame:
    """Add `at`, from the text in `time` and the same as a number in `time_number`.

    The commonest spelling costs one parse. Only a row that fails it is tried against the others.
    """
    # A packed date is a number too, so among other spellings the numbers come last.
    only_number = len(spellings) == 1 and not spellings[0].pattern
    quick = _from_number(spellings[0], timezone) if only_number else _quick_iso(examples, timezone)
    patterns = [one for one in dict.fromkeys([*spellings, YEAR_FIRST]) if one.pattern]
    numbers = [_from_number(one, timezone) for one in (EXCEL, EPOCH) if one in spellings and not only_number]
    rows = rows.withColumn("quick", quick)
    rows = rows.withColumn("parts", F.when(F.col("quick").isNull(), F.split(_as_parts(patterns), ";")))
    slow = F.when(F.col("parts").isNotNull(), _from_parts(F.col("parts"), timezone))
    return rows.withColumn("at", F.coalesce("quick", slow, *numbers))


def _quick_iso(examples: Sequence[str], timezone: str) -> Column:
    """Spark's own cast, where most times are in a form that it reads. Null otherwise."""
    text = F.col("time")

    def mostly(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, one)) for one in examples) > len(examples) / 2

    # Spark would read a bare time of day as today's, and a bare year as its first midnight.
    if mostly(_ISO_START.replace("-", "[-/]")):
        dashed = F.replace(text, F.lit("/"), F.lit("-")) if any("/" in one for one in examples) else text
        # The Z keeps the session's zone out, and fails a text that has a zone of its own.
        as_if_utc = F.concat(dashed, F.lit("Z")).try_cast("timestamp")
        return F.when(_starts_with_year(dashed), from_wall_clock(as_if_utc, timezone))
    if mostly(_ISO_START + r"(Z|[+-]\d\d(:?\d\d)?)"):
        return F.when(text.rlike(r"^\d{4}-.{11,}(Z|[+-]\d\d:?(\d\d)?)$"), text.try_cast("timestamp"))
    return F.lit(None).cast("timestamp")


def _starts_with_year(text: Column) -> Column:
    return (F.instr(text, "-") == 5) & (F.ascii(text) <= ord("9"))


def _from_number(spelling: Spelling, timezone: str) -> Column:
    number = F.col("time_number")
    if spelling == EXCEL:
        # A spreadsheet's fractions of a day are rounded, to well under a second.
        seconds = F.rint((number - EXCEL_DAYS_TO_1970) * 86_400)
        return from_wall_clock(F.when(number < 1e5, from_micros(seconds * 1e6)), timezone)
    unit = F.coalesce(*(F.when(number < size, unit) for size, unit in EPOCH_UNITS))
    return from_micros(F.rint(number * unit))


def _as_parts(spellings: Sequence[Spelling]) -> Column:
    """`year;month;day;hour;minute;second;half;zone`, by the first spelling that fits."""
    text, choices = F.lower(F.trim("time")), []
    for spelling in spellings:
        whole = "^(?:" + spelling.pattern.replace("(?P<", "(?<") + ")$"
        groups = {name: f"${{{name}}}" for name in spelling.regex.groupindex}
        template = _PARTS.format_map(defaultdict(str, groups))
        choices.append(F.when(text.rlike(whole), F.regexp_replace(text, whole, template)))
    return F.coalesce(*choices)


def _from_parts(parts: Column, timezone: str) -> Column:
    year, month, day, hour, minute, second, half, zone = (parts[index] for index in range(8))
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
        F.when(zone == "", timezone).otherwise(F.upper(zone)),
    )
