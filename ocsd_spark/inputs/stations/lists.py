"""Lists of places: today's stations, candidate sites, and a plan to be scored."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.config.inputs import Stations
from ocsd_spark.coordinates import WGS84, is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.sheets import read_sheet
from ocsd_spark.inputs.stations.columns import StationTable, find_columns
from ocsd_spark.inputs.stations.merging import merge_rows
from ocsd_spark.inputs.stations.registers import REGISTERS, register_of
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.inputs.values.names import STATION_NAMES, fold, listed, path_key, usual_column
from ocsd_spark.inputs.values.numbers import is_blank, parse_number
from ocsd_spark.model.wording import counted
from ocsd_spark.spreadsheet import unguard

_NUMBER_COLUMNS = ("max_points", "cost", "new_points", "existing_points")
# A spreadsheet writes TRUE and FALSE in its own language.
_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "required", "wahr", "ja", "vrai", "oui", "verdadero", "是")
_NO = ("0", "0.0", "false", "f", "no", "n", "optional", "falsch", "nein", "faux", "non", "falso", "否")


@dataclass(frozen=True)
class StationList:
    frame: pd.DataFrame
    """`id` (unique), `name`, `lon`, `lat` (WGS-84), `points` (0 for blank), and any extra columns."""
    notes: list[str]
    """What was merged, left out and counted."""
    warnings: list[str]
    rows: int
    """The file's rows, before any were merged or left out."""


def read_stations(
    section: Stations, key: str = "stations", extra: Sequence[str] = (), near: Box | None = None
) -> StationList:
    """`key` names the section in messages, and `near` is a box around the city, to catch swapped axes.

    Each column of `extra` that the file has is passed on. `max_points`, `cost`, `new_points` and
    `existing_points` are floats with NaN for a blank, `required` is a bool, and any other is text.
    """
    return stations_in(inspect_stations(section, key, near), extra, near)


def inspect_stations(section: Stations, key: str, near: Box | None, guess: bool = False) -> StationTable:
    names = {name for usual in STATION_NAMES.values() for name in usual}
    names |= {fold(name) for register in REGISTERS for name in register.signature}
    names |= {fold(name) for name in section.columns.model_dump().values() if isinstance(name, str)}
    sheet = read_sheet(section, key, names)
    if not sheet.rows:
        raise InputError(f"{path_key(key)} is {sheet.path}, which has no rows. Fill it, or remove the key.")
    return find_columns(sheet, section, key, register_of(sheet), near, guess)


def stations_in(columns: StationTable, extra: Sequence[str] = (), near: Box | None = None) -> StationList:
    sheet, section, key = columns.sheet, columns.section, columns.key
    notes, warnings = list(sheet.notes), []
    if columns.guessed:
        guesses = ", ".join(f"{role} = {columns.at[role] + 1}" for role in columns.guessed)
        warnings.append(
            f"The {key} file has no header, so its columns were guessed: {guesses}. Set {key}.columns."
        )
    frame = _placed(columns, near)
    is_placed = is_on_earth(frame.lon, frame.lat)
    if not is_placed.all():
        warnings.append(_unplaced(columns, np.asarray(is_placed)))
    # A row of totals has no position, and its other cells are not a station's.
    sheet_rows = len(sheet.rows)
    columns = columns.only(np.flatnonzero(is_placed))
    frame = frame[is_placed].reset_index(drop=True)
    points = columns.points()
    frame["points"] = np.zeros(len(frame), dtype=np.int64) if points is None else points.astype(np.int64)
    if points is None and key == "stations":
        warnings.append(
            "The station list has no column of points, so no station has any. Set stations.columns.points."
        )
    for name in extra:
        # A shapefile cuts names to ten characters.
        if (index := usual_column(sheet.header, [name, name[:10]])) is not None:
            frame[name] = _extra(columns, name, index)
    frame = _in_service(frame, columns, notes)
    if columns.register:
        frame = merge_rows(frame, section.merge_m, notes)
    frame = _with_unique_ids(frame.reset_index(drop=True), notes)
    layout = f" in the {columns.register.title} layout" if columns.register else ""
    total = "" if points is None else f" with {counted(int(frame.points.sum()), 'point')}"
    notes.insert(0, f"{counted(sheet_rows, 'row')}{layout} gave {counted(len(frame), 'station')}{total}.")
    return StationList(frame, notes, warnings, sheet_rows)


def _placed(columns: StationTable, near: Box | None) -> pd.DataFrame:
    sheet, section = columns.sheet, columns.section
    is_from_fields = {"lon", "lat"} <= columns.at.keys()
    crs = section.crs if section.crs != WGS84 or is_from_fields else sheet.crs
    x, y = columns.positions()
    check_axes(x, y, crs, columns.key, sheet.path, near)
    lon, lat = to_wgs84(x, y, crs)
    ids, names = ([_label(text) for text in columns.text(role)] for role in ("id", "name"))
    if register := columns.register:
        ids = _filled(
            ["" if fold(one) == "nonconcerne" else one for one in ids], sheet.named(*register.id[1:])
        )
        names = _filled(names, sheet.named(*register.name[1:]))
    if all(re.fullmatch(r"\d+\.0|", one) for one in ids):
        ids = [one.removesuffix(".0") for one in ids]
    return pd.DataFrame({"id": ids, "name": names, "lon": lon, "lat": lat})


def _filled(labels: list[str], others: list[str]) -> list[str]:
    return [one or _label(other) for one, other in zip(labels, others, strict=True)]


def _label(text: str) -> str:
    """On one line, without control characters, and with each accent stored one way."""
    plain = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f]", "", unguard(text))
    return unicodedata.normalize("NFC", re.sub(r"[\t-\r\xa0]+", " ", plain)).strip()


def _unplaced(columns: StationTable, is_placed: NDArray[np.bool_]) -> str:
    sheet, bad = columns.sheet, np.flatnonzero(~is_placed)
    lines = ", ".join(f"row {sheet.lines[index]}" for index in bad[:5]) + (", ..." if len(bad) > 5 else "")
    if len(bad) > len(is_placed) / 2:
        raise InputError(
            f"No position can be read in {len(bad):,} of {counted(len(is_placed), 'row')} of {sheet.path}. "
            f"The first is {listed(sheet.rows[bad[0]], 12)}.\n"
            "Write positions as decimal numbers, and check their columns and coordinate system."
        )
    return (
        f"Left out of {path_key(columns.key)}, for want of a position: {counted(len(bad), 'row')} ({lines})."
    )


def _extra(columns: StationTable, name: str, index: int) -> list[object]:
    sheet, decimal = columns.sheet, columns.decimal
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
            values.append(_label(text))
    return values


def _in_service(frame: pd.DataFrame, columns: StationTable, notes: list[str]) -> pd.DataFrame:
    rules = columns.register.rules if columns.register else ()
    reasons = [(rule.reason, rule.leaves_out(columns.sheet)) for rule in rules]
    if columns.section.fast_only:
        reasons.append(("with no fast point", frame.points.to_numpy() == 0))
    is_kept, left_out = np.ones(len(frame), dtype=bool), []
    for reason, applies in reasons:
        if count := int((is_kept & applies).sum()):
            left_out.append(f"{counted(count, 'row')} {reason}")
        is_kept &= ~applies
    if left_out:
        notes.append(f"Left out: {', '.join(left_out)}.")
    if not is_kept.any():
        raise InputError(
            f"No row of {columns.sheet.path} is left: {', '.join(left_out)}.\n"
            f"Check the download, and {columns.key}.fast_only."
        )
    return frame[is_kept]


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
