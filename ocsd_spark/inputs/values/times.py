"""How times are spelled. Each spelling is one regular expression, which both Python and Spark read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache, cached_property

import pandas as pd

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import parse_number
from ocsd_spark.timezones import abbreviations, to_utc

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
AFTERNOON = ("pm", "下午")
# Below each size, a count since 1970 is in that many microseconds. The ranges meet in the year 5138.
EPOCH_UNITS = ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0), (1e20, 1e-3))
EXCEL_DAYS_TO_1970 = 25_569

_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<yy>\d\d)"
_MONTH, _DAY = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_MONTH_NAME = rf"(?P<month>{'|'.join(MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_ZONE = (
    r"(?:utc|gmt)?(?P<zone>[+-]\d\d?(?::?\d\d)?)|(?P<utc>z|utc|gmt)|(?P<letters>[a-z]{2,3}t|mes?z|msk|wib)"
)
# Java and JavaScript follow the offset with the zone's name.
_ZONE_NAME = r"(?: ?[(\[][a-z][^)\]]*[)\]])?"
_CLOCK = (
    r"[ t_,]+(?P<before>上午|下午)? ?(?P<hour>\d\d?)[:时.](?P<minute>\d\d?)分?"
    rf"(?:[:.]?(?<!\d)(?P<second>\d\d?){_FRACTION}秒?)? ?(?P<half>am|pm)? ?(?:(?:{_ZONE}){_ZONE_NAME})?"
)
_ISO_SECONDS = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d", re.ASCII)
_PACKED_CLOCK = rf"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?{_FRACTION} ?(?:{_ZONE})?"
_PACKED_DAY = r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_FIELDS = {
    "%Y": _YEAR,
    "%y": _SHORT_YEAR,
    "%m": _MONTH,
    "%d": _DAY,
    "%b": _MONTH_NAME,
    "%B": _MONTH_NAME,
    "%a": "[a-z]+",
    "%A": "[a-z]+",
    "%H": r"(?P<hour>\d\d?)",
    "%I": r"(?P<hour>\d\d?)",
    "%M": r"(?P<minute>\d\d?)",
    "%S": r"(?P<second>\d\d?)",
    "%f": r"(?P<fraction>\d+)",
    "%p": "(?P<half>am|pm|上午|下午)",
    "%z": f"(?:{_ZONE})",
    "%Z": f"(?:{_ZONE})",
}
# Spark users write Java's letters. Longer runs come first.
_JAVA_FIELDS = {
    "y{3,4}|YYYY": "%Y",
    "yy|YY": "%y",
    "MMM+": "%b",
    "MM?": "%m",
    "dd?|DD": "%d",
    "HH?|hh?": "%H",
    "mm?": "%M",
    "ss?": "%S",
    "S+": "%f",
    "a": "%p",
    "X+|x+|Z+|z+": "%z",
    "E+": "%a",
}
# Letters that mean one offset in any export. CST, IST and AST mean several, so only the files' zone tells.
_HOURS_BY_LETTERS = {
    "hst": -10,
    "akst": -9,
    "akdt": -8,
    "pst": -8,
    "pdt": -7,
    "mst": -7,
    "mdt": -6,
    "cdt": -5,
    "est": -5,
    "edt": -4,
    "brt": -3,
    "art": -3,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "wat": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "sast": 2,
    "eat": 3,
    "msk": 3,
    "ict": 7,
    "wib": 7,
    "hkt": 8,
    "sgt": 8,
    "myt": 8,
    "pht": 8,
    "awst": 8,
    "jst": 9,
    "kst": 9,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}


@dataclass(frozen=True)
class Spelling:
    name: str
    pattern: str = ""
    """Matched against the whole text, in lower case. Empty for the two spellings that are numbers."""

    @cached_property
    def regex(self) -> re.Pattern[str]:
        return re.compile(self.pattern, re.ASCII)

    def parse(self, text: str) -> datetime | None:
        """The time as it is written, without its zone."""
        try:
            # Most samples are written so, and this is ten times as fast.
            if self is YEAR_FIRST and _ISO_SECONDS.fullmatch(text):
                return datetime.fromisoformat(text)
            if self.pattern:
                match = self.regex.fullmatch(text.lower())
                return _from_fields(match.groupdict()) if match else None
            number = parse_number(text)
            if self is EXCEL:
                since_1970_us = (number - EXCEL_DAYS_TO_1970) * 86_400e6
            else:
                since_1970_us = number * next((unit for size, unit in EPOCH_UNITS if number < size), 1.0)
            return datetime(1970, 1, 1) + timedelta(microseconds=since_1970_us)
        except (ValueError, OverflowError):
            return None

    def zone_of(self, text: str) -> str:
        """The offset or the letters that the time carries, such as `+08:00` or `pdt`. Empty for none."""
        if self == EPOCH:
            return "+0"
        match = self.regex.fullmatch(text.lower())
        fields = match.groupdict() if match else {}
        return "+0" if fields.get("utc") else fields.get("zone") or fields.get("letters") or ""


@cache
def offsets_by_letters(timezone: str) -> dict[str, int]:
    """The seconds ahead of UTC for which letters such as `pdt` stand, in files from this zone."""
    usual = {letters: round(hours * 3600) for letters, hours in _HOURS_BY_LETTERS.items()}
    return usual | abbreviations(timezone)


def offset_s(zone: str, timezone: str) -> int | None:
    """What `Spelling.zone_of` stands for. None for letters that aren't known."""
    if match := re.fullmatch(r"([+-])(\d\d??):?(\d\d)?", zone):
        return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    return offsets_by_letters(timezone).get(zone)


def parse_instants(texts: Sequence[str], spellings: Sequence[Spelling], timezone: str) -> pd.Series:
    """In UTC and whole seconds, and NaT where a text can't be read. `timezone` is for those with no zone."""
    read = {text: _clock_and_zone(text.strip(), spellings, timezone) for text in set(texts)}
    clocks = pd.Series([read[text][0] for text in texts], dtype="datetime64[us]").dt.round("s")
    has_zone = pd.Series([read[text][1] for text in texts], dtype=bool)
    return to_utc(clocks, timezone).mask(has_zone, clocks.dt.tz_localize("UTC"))


def _clock_and_zone(text: str, spellings: Sequence[Spelling], timezone: str) -> tuple[datetime | None, bool]:
    """The time in UTC and True where the text has a zone, and else the time as it is written."""
    # A packed date is a number too, so the numbers come last, and of them the smaller ones first.
    for spelling in sorted(spellings, key=lambda one: (not one.pattern, one == EPOCH)):
        if (clock := spelling.parse(text)) is None:
            continue
        if not (zone := spelling.zone_of(text)):
            return clock, False
        ahead_s = offset_s(zone, timezone)
        return (None if ahead_s is None or clock.year < 2 else clock - timedelta(seconds=ahead_s)), True
    return None, False


def check_zone_letters(texts: Sequence[str], spellings: Sequence[Spelling], timezone: str, key: str) -> None:
    zones = Counter(spelling.zone_of(text) for text in texts for spelling in spellings[:2])
    unknown = [zone for zone, _ in zones.most_common() if zone and offset_s(zone, timezone) is None]
    if unknown and zones[unknown[0]] > len(texts) / 100:
        raise InputError(
            f"Times of the {key} end in {unknown[0].upper()}, which is no name of the time in {timezone}, "
            f"and may mean several.\nSet {key}.timezone to the zone that goes by it, such as "
            '"America/Chicago" or "Asia/Shanghai" for CST.'
        )


def _from_fields(fields: dict[str, str | None]) -> datetime:
    month, half = str(fields["month"]), fields.get("half") or fields.get("before")
    hour = int(fields["hour"] or 0)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in AFTERNOON)
    return datetime(
        int(fields.get("year") or f"20{fields['yy']}"),
        int(month) if month.isdigit() else MONTHS.index(month) + 1,
        int(fields["day"] or 0),
        hour,
        int(fields["minute"] or 0),
        int(fields.get("second") or 0),
    )


EPOCH = Spelling("epoch")
EXCEL = Spelling("excel")
YEAR_FIRST = Spelling("year-first", rf"{_YEAR}[-/.年]{_MONTH}[-/.月]{_DAY}日?{_CLOCK}")
DAY_FIRST = Spelling("day-first", rf"{_DAY}[-/.]{_MONTH}[-/.](?:{_YEAR}|{_SHORT_YEAR}){_CLOCK}")
MONTH_FIRST = Spelling("month-first", rf"{_MONTH}[-/]{_DAY}[-/](?:{_YEAR}|{_SHORT_YEAR}){_CLOCK}")
_SHORT_YEAR_FIRST = Spelling("short-year-first", rf"{_SHORT_YEAR}[-/]{_MONTH}[-/]{_DAY}{_CLOCK}")
_RIVALS = (DAY_FIRST, MONTH_FIRST, _SHORT_YEAR_FIRST)
_PLAIN = (
    YEAR_FIRST,
    Spelling("packed", rf"{_PACKED_DAY}[ t_-]?{_PACKED_CLOCK}"),
    Spelling("packed-day", _PACKED_DAY + _CLOCK),
    Spelling("packed-clock", rf"{_YEAR}[-/]{_MONTH}[-/]{_DAY}[ t_]{_PACKED_CLOCK}"),
    Spelling(
        "day-monthname", rf"{_WEEKDAY}{_DAY}[- /]?{_MONTH_NAME}[- /,]*(?:{_YEAR}|{_SHORT_YEAR}):?{_CLOCK}"
    ),
    Spelling("monthname-day", rf"{_WEEKDAY}{_MONTH_NAME}[- /]{_DAY}[- /,]+{_YEAR}{_CLOCK}"),
    Spelling("year-last", rf"{_WEEKDAY}{_MONTH_NAME} +{_DAY}{_CLOCK} {_YEAR}"),
)
_BY_NAME = {one.name: one for one in (EPOCH, EXCEL, *_RIVALS, *_PLAIN)}


class AmbiguousDates(InputError):
    """The rows seen fit more than one order of day, month and year."""

    def __init__(self, example: str, choices: Sequence[Spelling], key: str) -> None:
        self.example, self.choices = example, choices
        names = " or ".join(f'"{one.name}"' for one in choices)
        super().__init__(
            f"Dates such as {listed([example])} can be read in more than one order, and no sampled row "
            f'settles it.\nSet {key}.time_format to {names}, or to a format such as "%d/%m/%Y %H:%M:%S".'
        )


def spelling_of(time_format: str, key: str = "traces") -> Spelling:
    """The spelling that `time_format` asks for."""
    if time_format in _BY_NAME or time_format == "%s":
        return _BY_NAME.get(time_format, EPOCH)
    codes = time_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%-", "%")
    if "%" not in codes:
        java = "|".join(f"({letters})" for letters in ["'[^']*'", *_JAVA_FIELDS])
        percent = ["", "", *_JAVA_FIELDS.values()]
        codes = re.sub(java, lambda match: percent[match.lastindex or 0] or match[0].strip("'"), codes)
    tokens = re.findall("%.|.", codes)
    pattern = "".join(_FIELDS.get(token) or re.escape(token.lower()) for token in tokens)
    if "%f" not in tokens:
        pattern = pattern.replace(_FIELDS["%S"], _FIELDS["%S"] + _FRACTION)
    groups = [name.replace("yy", "year") for name in re.findall(r"\?P<(\w+)>", pattern)]
    is_whole = {"year", "month", "day", "hour", "minute"} <= set(groups) and len(set(groups)) == len(groups)
    if not is_whole or any(len(token) == 2 and token not in _FIELDS for token in tokens):
        raise InputError(
            f"{key}.time_format is {time_format!r}, which lacks or repeats a part from year to minute.\n"
            f'Write it like "%d/%m/%Y %H:%M:%S", from {" ".join(_FIELDS)}, or use "day-first".'
        )
    return Spelling(time_format, pattern)


def _is_modern(spelling: Spelling, text: str) -> bool:
    """Any number is some time since 1970, so only one from the age of GPS counts as evidence."""
    parsed = spelling.parse(text)
    return parsed is not None and 1990 <= parsed.year < 2100


def plain_spelling(text: str) -> Spelling | None:
    """The spelling of a text that can be read in one way only."""
    if len(text) > 10 and (found := next((one for one in _PLAIN if one.parse(text)), None)):
        return found
    if _is_modern(EPOCH, text):
        return EPOCH
    # The decimals tell a spreadsheet's day number from a count of seconds since midnight.
    return EXCEL if re.fullmatch(r"\d{5}[.,]\d{4,}", text) and _is_modern(EXCEL, text) else None


def is_time(text: str) -> bool:
    return plain_spelling(text) is not None or any(one.parse(text) for one in _RIVALS)


def is_time_of_day(text: str) -> bool:
    return re.fullmatch(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm]|Z|[+-]\d\d:?\d\d)?", text) is not None


def choose_spellings(
    texts: Sequence[str], time_format: str | None, key: str = "traces"
) -> tuple[Spelling, ...]:
    """Every spelling in a sample of times, the commonest first. No text fits two of them differently."""
    given = spelling_of(time_format, key) if time_format else None
    counts: Counter[Spelling] = Counter()
    others = []
    for text in texts:
        if found := given if given and given.parse(text) else plain_spelling(text):
            counts[found] += 1
        else:
            others.append(text)
    _refuse_rounded(texts)
    if given:
        return (given, *(one for one, _ in counts.most_common() if one != given))
    if rival := _settle_order(others, key):
        counts[rival[0]] = rival[1]
    return tuple(one for one, _ in counts.most_common())


def _refuse_rounded(texts: Sequence[str]) -> None:
    rounded = [text for text in texts if "E" in text and re.fullmatch(r"\d([.,]\d{1,5})?E\+\d\d", text)]
    if len(rounded) > max(2, len(texts) / 100):
        raise InputError(
            f"Times such as {listed(rounded[:1])} have lost their last digits, as they do in a spreadsheet.\n"
            "Use the original export."
        )


def _settle_order(texts: Sequence[str], key: str) -> tuple[Spelling, int] | None:
    fits = {one: {text for text in texts if one.parse(text)} for one in _RIVALS}
    best, *others = sorted(_RIVALS, key=lambda one: -len(fits[one]))
    if not fits[best]:
        return None
    for other in others:
        only_best, only_other = sorted(fits[best] - fits[other]), sorted(fits[other] - fits[best])
        if len(only_other) > len(only_best) / 20:
            examples = listed([only_best[0], only_other[0]])
            raise InputError(f"The {key} write dates in two orders: {examples}.\nExport them in one way.")
    if tied := [other for other in others if fits[other] == fits[best]]:
        raise AmbiguousDates(min(fits[best]), [best, *tied], key)
    return best, sum(text in fits[best] for text in texts)


def date_in(path: str) -> date | None:
    """The day in a file's name, year first, or else in its folders' names."""
    # A partitioned table has folders such as year=2024/month=3/day=14.
    path = re.sub(r"(?i)(?<=/)(year|yyyy|y|month|mm|m|day|dd|d)=", "", path)
    found = re.findall(r"(?<!\d)((?:19|20)\d\d)(?:(\d\d)(\d\d)|[-_./年](\d\d?)[-_./月](\d\d?))(?!\d)", path)
    for year, *rest in reversed(found):
        try:
            return date(int(year), *map(int, filter(None, rest)))
        except ValueError:
            continue
    return None
