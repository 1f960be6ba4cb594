"""Lists of places: today's stations, candidate sites, and a plan to be scored."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.config.places import Stations
from ocsd_spark.coordinates import WGS84, ballpark_notice, is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.sheets import read_sheet
from ocsd_spark.inputs.stations.columns import StationTable, find_columns
from ocsd_spark.inputs.stations.counting import Account, count_points, has_counts
from ocsd_spark.inputs.stations.merging import merge_rows
from ocsd_spark.inputs.stations.names import header_names
from ocsd_spark.inputs.stations.registers import REGISTERS, register_of
from ocsd_spark.inputs.stations.registers.layout import Row
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.inputs.values.names import fold, listed, path_key, usual_column
from ocsd_spark.inputs.values.numbers import is_blank, parse_number
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted
from ocsd_spark.spreadsheet import unguard

COLUMNS = ["id", "name", "lon", "lat", "points", "kw", "max_points", "max_kw"]
HOW_TO_COUNT = (
    'Name the column of points in stations.columns.points, or set stations.row = "point" if each row is one.'
)

_NUMBER_COLUMNS = ("cost", "new_points", "existing_points")
# The largest sites draw some 10 MW, so a higher limit is in watts.
_MAX_SITE_KW = 40_000
# A spreadsheet writes TRUE and FALSE in its own language.
_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "required", "wahr", "ja", "vrai", "oui", "verdadero", "是")
_NO = ("0", "0.0", "false", "f", "no", "n", "optional", "falsch", "nein", "faux", "non", "falso", "否")


@dataclass(frozen=True)
class StationList:
    frame: pd.DataFrame
    """`id` (unique), `name`, `lon`, `lat` (WGS-84), `points` (0 for blank), the `kw` of one point, the site's
    `max_points` and `max_kw` (each NaN where unknown), and any extra columns. Where rows are parts of
    stations, `aliases` has the ids and names of each station's parts."""
    notes: list[str]
    """What was merged, left out, assumed and counted."""
    warnings: list[Notice]
    rows: int
    """The file's rows, before any were merged or left out."""


def read_stations(
    section: Stations, key: str = "stations", extra: Sequence[str] = (), near: Box | None = None
) -> StationList:
    """`key` names the section in messages, and `near` is a box around the city, to catch swapped axes.

    Each column of `extra` that the file has is passed on. `cost`, `new_points` and `existing_points` are
    floats with NaN for a blank, `required` is a bool, and any other is text.
    """
    return stations_in(inspect_stations(section, key, near), extra, near)


def require_points(frame: pd.DataFrame) -> None:
    """Stations that all lack points were not counted. Nobody could charge at them."""
    if len(frame) and not frame["points"].any():
        raise InputError(
            f"stations.path lists {counted(len(frame), 'station')} here, but no charging point at all.\n"
            f"{HOW_TO_COUNT} If no station exists yet, remove [stations]."
        )


def inspect_stations(section: Stations, key: str, near: Box | None, guess: bool = False) -> StationTable:
    names = header_names()
    names |= {fold(name) for register in REGISTERS for columns in register.signatures for name in columns}
    names |= {fold(name) for name in section.columns.model_dump().values() if isinstance(name, str)}
    sheet = read_sheet(section, key, names)
    if not sheet.rows:
        raise InputError(f"{path_key(key)} is {sheet.path}, which has no rows. Fill it, or remove the key.")
    return find_columns(sheet, section, key, register_of(sheet), near, guess)


def stations_in(table: StationTable, extra: Sequence[str] = (), near: Box | None = None) -> StationList:
    sheet, account = table.sheet, Account(list(table.sheet.notes), [*_guesses(table), *table.doubts])
    frame = _placed(table, near, account)
    is_placed = np.asarray(is_on_earth(frame.lon, frame.lat))
    if not is_placed.all():
        account.notices.append(Notice("stations_without_position", _unplaced(table, is_placed)))
    # A row of totals has no position, and its other cells are not a station's.
    table, frame = table.only(np.flatnonzero(is_placed)), frame[is_placed].reset_index(drop=True)
    for limit in ("max_points", "max_kw"):
        frame[limit] = _limits(table, limit)
    for name in extra:
        # A shapefile cuts names to ten characters.
        if name not in COLUMNS and (index := usual_column(sheet.header, [name, name[:10]])) is not None:
            frame[name] = _extra(table, name, index)
    frame = count_points(table, frame, account)
    if table.register or table.section.row != "station":
        aliases = [tuple(filter(None, pair)) for pair in zip(frame.id, frame["name"], strict=True)]
        frame = merge_rows(frame.assign(aliases=aliases), table.section.merge_m, account.notes)
    elif table.key == "stations":
        account.notices += _doubts_of_rows(table, frame)
    frame = _with_unique_ids(frame.reset_index(drop=True), account.notes)
    layout = f" in the {table.register.title} layout" if table.register else ""
    total = f" with {counted(int(frame.points.sum()), 'point')}" if has_counts(table) else ""
    outcome = f"{counted(len(sheet.rows), 'row')}{layout} gave {counted(len(frame), 'station')}{total}."
    frame = frame[[*COLUMNS, *frame.columns.drop([*COLUMNS, "rated"])]]
    return StationList(frame, [outcome, *account.notes], account.notices, len(sheet.rows))


def _guesses(table: StationTable) -> list[Notice]:
    if not table.guessed:
        return []
    guesses = ", ".join(f"{role} = {table.at[role] + 1}" for role in table.guessed)
    text = f"The {table.key} file has no header, so its columns were guessed: {guesses}."
    return [Notice("columns_guessed", f"{text} Set {table.key}.columns.")]


def _doubts_of_rows(table: StationTable, frame: pd.DataFrame) -> list[Notice]:
    if not has_counts(table):
        text = f"The station list has no column of points, so no station has any. {HOW_TO_COUNT}"
        return [Notice("no_points_column", text)]
    # Some stations of any list share a position. Where a third of the rows do, they are parts of stations.
    repeats = int(frame.duplicated(["lon", "lat"]).sum())
    if repeats < len(frame) / 3:
        return []
    text = (
        f"In the station list, the position of an earlier row recurs in {repeats:,} of "
        f"{counted(len(frame), 'row')}, and each row counts as a station. If rows are parts of stations, set "
        'stations.row to "charger", "point" or "connector".'
    )
    return [Notice("rows_share_positions", text)]


def _placed(table: StationTable, near: Box | None, account: Account) -> pd.DataFrame:
    sheet, section = table.sheet, table.section
    crs = table.declared_crs if section.crs == WGS84 else section.crs
    x, y = table.positions()
    check_axes(x, y, crs, table.key, sheet.path, near)
    lon, lat = to_wgs84(x, y, crs)
    first = np.argmax(is_on_earth(lon, lat))
    if text := ballpark_notice(crs, table.key, lon[first], lat[first]):
        account.notices.append(Notice("ballpark_datum", text))
    ids, names = _labels(table, "id"), _labels(table, "name")
    if all(re.fullmatch(r"\d+\.0|", one) for one in ids):
        ids = [one.removesuffix(".0") for one in ids]
    return pd.DataFrame({"id": ids, "name": names, "lon": lon, "lat": lat})


def _labels(table: StationTable, role: str) -> list[str]:
    if table.register is None:
        return list(map(label, table.text(role)))
    choices = zip(table.text(role), *map(table.sheet.named, getattr(table.register, role)), strict=True)
    return [next(filter(None, map(_register_label, texts)), "") for texts in choices]


def _register_label(text: str) -> str:
    if text.startswith("["):
        # OICP gives a name in each language.
        names = Row.of({"names": text}).parts("names")
        text = names[0].text("value") if names else text.removeprefix("[]")
    return "" if fold(text) == "nonconcerne" else label(text)


def label(text: str) -> str:
    """On one line, without control characters, and with each accent stored one way."""
    plain = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f]", "", unguard(text))
    return unicodedata.normalize("NFC", re.sub(r"[\t-\r\xa0]+", " ", plain)).strip()


def _unplaced(table: StationTable, is_placed: NDArray[np.bool_]) -> str:
    sheet, bad = table.sheet, np.flatnonzero(~is_placed)
    lines = ", ".join(f"row {sheet.lines[index]}" for index in bad[:5]) + (", ..." if len(bad) > 5 else "")
    if len(bad) > len(is_placed) / 2:
        raise InputError(
            f"No position can be read in {len(bad):,} of {counted(len(is_placed), 'row')} of {sheet.path}. "
            f"The first is {listed(sheet.rows[bad[0]], 12)}.\n"
            "Write positions as decimal numbers, and check their columns and coordinate system."
        )
    return f"Left out of {path_key(table.key)}, for want of a position: {counted(len(bad), 'row')} ({lines})."


def _limits(table: StationTable, role: str) -> NDArray[np.float64]:
    decimal, limits = table.decimal, []
    for line, text in zip(table.sheet.lines, table.text(role), strict=True):
        limits.append(limit := parse_number(re.sub(r"(?i) ?k(w|va)$", "", text), decimal))
        fault = f"Row {line} of {table.sheet.path} has {listed([text])} as its {role}"
        if is_blank(text):
            continue
        if role == "max_points" and not (limit >= 0 and limit.is_integer()):
            raise InputError(
                f"{fault}, which is not a whole number, 0 or more. Correct it, or leave it blank."
            )
        if role == "max_kw" and not 0 <= limit <= _MAX_SITE_KW:
            raise InputError(f"{fault}. Give kW, not watts, from 0 to {_MAX_SITE_KW:,}, or leave it blank.")
    return np.array(limits, dtype=float)


def _extra(table: StationTable, name: str, index: int) -> list[object]:
    sheet, decimal = table.sheet, table.decimal
    values: list[object] = []
    for line, text in zip(sheet.lines, sheet.column(index), strict=True):
        fault = f"Row {line} of {sheet.path} has {listed([text])} as its {name}."
        if name in _NUMBER_COLUMNS:
            values.append(number := parse_number(text.strip("$€£¥￥ \xa0"), decimal))
            if np.isnan(number) and not is_blank(text):
                raise InputError(f"{fault} Give a plain number or a blank.")
        elif name == "required":
            values.append(text.casefold() in _YES)
            if text.casefold() not in _YES + _NO and not is_blank(text):
                raise InputError(f"{fault} Give true, false or a blank.")
        else:
            values.append(label(text))
    return values


def _with_unique_ids(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A blank id becomes the row's place in the list, and a blank name the id."""
    taken, ids, repeats = set(frame.id), [], 0
    last_copy: dict[str, int] = {}
    for place, (given, is_repeat) in enumerate(zip(frame.id, frame.id.duplicated(), strict=True), start=1):
        one = stem = given or str(place)
        while (is_repeat or not given) and one in taken:
            last_copy[stem] = last_copy.get(stem, 1) + 1
            one = f"{stem}-{last_copy[stem]}"
        repeats += bool(given and is_repeat)
        taken.add(one)
        ids.append(one)
    if repeats:
        notes.append(f"Kept under a numbered id, as theirs was taken: {counted(repeats, 'row')}.")
    return frame.assign(id=ids, name=[name or one for name, one in zip(frame["name"], ids, strict=True)])
