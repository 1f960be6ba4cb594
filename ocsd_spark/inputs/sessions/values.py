"""The times and energies of a log: dates apart from times, durations in place of ends, Wh or kWh."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.sessions.columns import LogTable
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import decimal_mark, is_blank, parse_number
from ocsd_spark.inputs.values.times import Spelling, choose_spellings, is_time, is_time_of_day, parse_instants
from ocsd_spark.timezones import to_local

_TEXTS_TO_JUDGE = 2000
_SPREADSHEET_DAY_0 = datetime(1899, 12, 30)
_DATE = re.compile(r"\w+[-/. ]\w+[-/., ]+\d+")
_UNIT_S = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
_UNIT_WORDS = {
    "s": "s|secs?|seconds?|sek|秒",
    "min": "m|mins?|minutes?|minuten|分钟|分",
    "h": "h|hrs?|hours?|std|stunden|heures?|小时",
    "d": "d|days?",
}
# A bus takes no more in one session. A log's usual session takes no more Wh than that only by mistake.
MAX_KWH = 1000
_MAX_USUAL_KWH = 300


def read_times(table: LogTable, timezone: str) -> tuple[pd.Series, pd.Series]:
    """Each session's start and end in UTC, NaT where it has none."""
    start_days, start_clocks = _days_and_clocks(table, "started_at", "start_date")
    end_days, end_clocks = _days_and_clocks(table, "ended_at", "end_date")
    has_no_day = pd.Series(
        [not day and is_time_of_day(at) for day, at in zip(end_days, end_clocks, strict=True)]
    )
    end_days = [
        own or day or _day_of(start)
        for own, day, start in zip(end_days, start_days, start_clocks, strict=True)
    ]
    starts, ends = _joined(start_days, start_clocks), _joined(end_days, end_clocks)
    spellings = choose_spellings(_sample(starts + ends), table.keys.time_format, "sessions")
    says_utc = re.search("(?i)utc|gmt", table.title("started_at") + table.title("start_date"))
    zone = table.keys.timezone or ("UTC" if says_utc else timezone)
    started, ended = (_instants(texts, spellings, zone) for texts in (starts, ends))
    if started.isna().mean() > 0.5:
        raise InputError(
            f"The start can't be read in {started.isna().sum():,} of the {len(starts):,} rows of "
            f"{table.sheet.path}, such as {listed([starts[started.isna().argmax()]])}.\n"
            "It needs a date and a time of day. Set sessions.columns.started_at, sessions.columns.start_date "
            'where the date stands apart, or sessions.time_format, such as "%d/%m/%Y %H:%M".'
        )
    ended = _in_repeated_hour(started, ended, zone)
    ended = ended.mask(has_no_day & (ended < started), _a_day_later(ended, zone))
    if "duration" in table.at and ended.isna().any():
        is_needed = ended.isna().all()
        ended = ended.fillna(started + pd.to_timedelta(_durations_s(table, is_needed).round(), unit="s"))
    return started, ended


def _instants(texts: Sequence[str], spellings: Sequence[Spelling], zone: str) -> pd.Series:
    """Databases write the year 1 or 9999 for a time that they don't know."""
    instants = parse_instants(texts, spellings, zone)
    return instants.where(instants.dt.year.between(1900, 2100))


def _days_and_clocks(table: LogTable, time_role: str, date_role: str) -> tuple[list[str], list[str]]:
    """Either column may hold the whole time."""
    days, clocks = table.text(date_role), table.text(time_role)
    if time_role not in table.at:
        return clocks, days
    return days, list(map(_as_clock, clocks)) if any(days) else clocks


def _as_clock(text: str) -> str:
    """A spreadsheet keeps a time of day as a fraction, or on a first day of its own. People write 8.30."""
    if re.fullmatch(r"0([.,]\d{3,})?", text):
        return f"{datetime.min + timedelta(seconds=round(parse_number(text) * 86_400)):%H:%M:%S}"
    return re.sub(r"^(?:1899|1900)-\d\d-\d\d ", "", re.sub(r"^(\d\d?)[.h](\d\d)$", r"\1:\2", text))


def _day_of(text: str) -> str:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return f"{_SPREADSHEET_DAY_0 + timedelta(days=int(text[:5])):%Y-%m-%d}"
    return re.sub(r"[ T,]+\d\d?:\d\d.*", "", text)


def _joined(days: Sequence[str], clocks: Sequence[str]) -> list[str]:
    day_of = {day: _day_of(day) for day in set(days)}
    return _with_midnights(
        [
            f"{day_of[day]} {clock}" if day and is_time_of_day(clock) else clock
            for day, clock in zip(days, clocks, strict=True)
        ]
    )


def _with_midnights(texts: list[str]) -> list[str]:
    """A spreadsheet writes midnight as the date alone. A column of such dates has no times at all."""
    dates = {text for text in texts if _DATE.fullmatch(text) and is_time(f"{text} 00:00")}
    if sum(text in dates for text in texts) > sum(map(bool, texts)) / 3:
        return texts
    return [f"{text} 00:00" if text in dates else text for text in texts]


def _sample(texts: list[str]) -> list[str]:
    """One of every date, since a single day past the 12th settles their order."""
    filled = [text for text in texts if not is_blank(text)]
    by_date = list({text[:10]: text for text in filled}.values())
    return by_date[:: 1 + len(by_date) // _TEXTS_TO_JUDGE] + filled[:: 1 + len(filled) // _TEXTS_TO_JUDGE]


def _lead(instants: pd.Series, zone: str) -> pd.Series:
    return to_local(instants, zone) - instants.dt.tz_convert(None)


def _in_repeated_hour(started: pd.Series, ended: pd.Series, zone: str) -> pd.Series:
    """Where clocks go back, a time means its first passing, unless the session would then end too early."""
    set_back = _lead(ended, zone) - _lead(ended + pd.Timedelta(hours=1), zone)
    return ended.mask((ended <= started) & (set_back > pd.Timedelta(0)), ended + set_back)


def _a_day_later(instants: pd.Series, zone: str) -> pd.Series:
    later = instants + pd.Timedelta(days=1)
    return later + _lead(instants, zone) - _lead(later, zone)


def _durations_s(table: LogTable, is_needed: bool) -> NDArray[np.float64]:
    title, cells = table.title("duration"), table.text("duration")
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).lower()
    in_title = (unit for unit, names in _UNIT_WORDS.items() if re.search(rf"(?<![a-z])({names})\b", words))
    unit: str | None = next(in_title, None)
    unit = table.keys.duration_unit or unit
    numbers = [cell for cell in cells if parse_number(cell) > 0]
    if is_needed and unit is None and len(numbers) > len(cells) / 2:
        raise InputError(
            f"{listed([title])} in {table.sheet.path} holds numbers such as {listed(numbers[:1])}, and "
            'names no unit.\nSet sessions.duration_unit to "s", "min" or "h".'
        )
    unit_s = _UNIT_S[unit] if unit else math.nan
    leads_with_minutes = re.search(r"(?<![h:])mm:ss", words) is not None
    decimal = table.keys.decimal or ("." if unit == "s" else decimal_mark(cells))
    seconds = np.array([_duration_s(cell, unit_s, leads_with_minutes, decimal) for cell in cells])
    # No time stamp can hold more, and no session is a century long.
    return np.clip(seconds, -3e9, 3e9)


def _duration_s(text: str, unit_s: float, leads_with_minutes: bool, decimal: str) -> float:
    if not math.isnan(number := parse_number(text, decimal)):
        return number * unit_s
    if clock := re.fullmatch(r"(-?)(?:(\d+) ?(?:days?|d|\.),? ?)?(\d+):(\d\d?)(?::(\d\d?(?:\.\d+)?))?", text):
        days, first, second, third = (float(part or 0) for part in clock.groups()[1:])
        total_s = days * 86_400 + first * 3600 + second * 60 + third
        return (-1 if clock[1] else 1) * total_s / (60 if leads_with_minutes and not clock[5] else 1)
    # 1h 20min, or PT1H20M.
    parts = [
        parse_number(figure) * _UNIT_S[unit]
        for unit, names in _UNIT_WORDS.items()
        for figure in re.findall(rf"(\d+(?:[.,]\d+)?) ?(?:{names})(?![a-su-z])", text.lower())
    ]
    if bare_minutes := re.search(r"h ?(\d\d)$", text):
        parts.append(60 * int(bare_minutes[1]))
    return sum(parts) if parts and not is_time(text) else math.nan


def read_kwh(table: LogTable, notes: list[str]) -> NDArray[np.float64]:
    """NaN where a session has none, or one that can't be."""
    title, cells = table.title("kwh"), table.text("kwh")
    named = re.search(r"(?i)(k ?)?wh(?![a-z])", " ".join([title, *cells[:20]]))
    unit = table.keys.energy_unit or (named and ("kWh" if named[1] else "Wh"))
    figures = [re.sub(r"(?i) ?k?wh$", "", cell) for cell in cells]
    energies = _numbers(figures, table.keys.decimal, may_group=unit == "Wh")
    usual = float(np.median(energies[energies > 0])) if (energies > 0).any() else math.nan
    if unit is None and usual > _MAX_USUAL_KWH:
        notes.append(f"{listed([title])} was read as Wh, since no car usually takes {usual:,.0f} kWh.")
        unit = "Wh"
    kwh, usual_kwh = (energies / 1000, usual / 1000) if unit == "Wh" else (energies, usual)
    if usual_kwh > _MAX_USUAL_KWH or (unit == "Wh" and usual < _MAX_USUAL_KWH):
        other = "kWh" if unit == "Wh" else "Wh"
        raise InputError(
            f"{listed([title])} in {table.sheet.path} gives a usual session {usual:,.6g} {unit}, which "
            f'fits no car.\nIf it is in {other}, set sessions.energy_unit = "{other}".'
        )
    return np.where((kwh >= 0) & (kwh <= MAX_KWH), kwh, np.nan)


def _numbers(figures: list[str], decimal: str | None, may_group: bool) -> NDArray[np.float64]:
    """22.287 is kWh with decimals, but Wh with their thousands grouped."""
    marked = [figure for figure in figures if re.search("[.,]", figure)]
    if decimal is None and may_group and all(re.fullmatch(r"\d{1,3}([.,]\d{3})+", one) for one in marked):
        figures = [re.sub("[.,]", "", figure) for figure in figures]
    mark = decimal or decimal_mark(figures)
    return np.array([parse_number(figure, mark) for figure in figures], dtype=float)
