"""What the rows of a user's own list say, in the terms of the model that registers are declared in."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.columns import StationTable
from ocsd_spark.inputs.stations.names import NOT_IN_SERVICE, OTHER_VEHICLES, STATUS
from ocsd_spark.inputs.stations.power import MAX_POINT_KW, stated_kw, unit_in
from ocsd_spark.inputs.stations.registers.layout import MAX_POINTS, NOT_FOR_CARS, NOT_OPEN
from ocsd_spark.inputs.values.names import fold, given_column, listed, usual_column
from ocsd_spark.inputs.values.numbers import is_blank, parse_number
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted

Numbers = NDArray[np.float64]


def points_columns(table: StationTable) -> list[int]:
    """The columns to sum for a row's points, or with `fast_only` for its fast ones if the list has those."""
    sheet, given = table.sheet, table.section.columns.points
    if given is not None:
        names = given if isinstance(given, list) else [given]
        key = f"{table.key}.columns.points"
        return [given_column(sheet.header, sheet.width, name, key, sheet.path) for name in names]
    if table.section.fast_only and "fast" in table.at:
        return [table.at["fast"]]
    roles = ("points",) if "points" in table.at else ("fast", "slow")
    return [table.at[role] for role in roles if role in table.at]


def row_counts(table: StationTable) -> Numbers | None:
    """None when no column holds them."""
    places = points_columns(table)
    return np.sum([_counts(table, index) for index in places], axis=0) if places else None


def _counts(table: StationTable, index: int) -> Numbers:
    part = table.fast_part(index) if table.section.fast_only else None
    sheet, decimal, counts = table.sheet, table.decimal, []
    for line, text in zip(sheet.lines, sheet.column(index), strict=True):
        parts = [0 if is_blank(one) else parse_number(one, decimal) for one in re.split("[;；+]", text)]
        if not all(0 <= one <= MAX_POINTS and one == int(one) for one in parts):
            raise InputError(
                f"Row {line} of {sheet.path} has {listed([text])} as its number of points.\n"
                f"Give a whole number from 0 to {MAX_POINTS:,} or a blank, and check the column."
            )
        counts.append(parts[part] if part is not None and len(parts) == 2 else sum(parts))
    return np.array(counts, dtype=float)


def row_powers(table: StationTable, notices: list[Notice]) -> Numbers:
    """The kW of one point in each row, NaN where it is unknown."""
    sheet, unknown = table.sheet, np.full(len(table.sheet.rows), np.nan)
    if "kw" not in table.at:
        return unknown
    title, cells, decimal = table.title(table.at["kw"]), table.text("kw"), table.decimal
    unit_kw = {"kW": 1.0, "W": 0.001, None: unit_in(title) or 1.0}[table.section.power_unit]
    powers = np.array([stated_kw(cell, unit_kw, decimal) for cell in cells])
    if fault := _power_fault(table, powers, unit_kw):
        # A column that is only called "power" may hold anything.
        if table.section.columns.kw is not None or unit_in(title):
            raise InputError(fault)
        notices.append(
            Notice("power_column_refused", f"{fault} Until then it is not used.".replace("\n", " "))
        )
        return unknown
    unread = [at for at, cell in enumerate(cells) if math.isnan(powers[at]) and not is_blank(cell)]
    if unread:
        text = (
            f"{listed([title])} gives no power in {counted(len(unread), 'row')}, such as row "
            f"{sheet.lines[unread[0]]} with {listed([cells[unread[0]]])}. Write the kW of one point."
        )
        notices.append(Notice("power_unreadable", text))
    return np.where(powers > 0, powers, np.nan)


def _power_fault(table: StationTable, powers: Numbers, unit_kw: float) -> str:
    cells, title = table.text("kw"), listed([table.title(table.at["kw"])])
    is_high, is_low = powers > MAX_POINT_KW, (powers < 0) | ((powers > 0) & (powers < 1))
    if not (is_high | is_low).any():
        return ""
    at = int(np.argmax(is_high | is_low))
    found = f"Row {table.sheet.lines[at]} of {table.sheet.path} has {listed([cells[at]])} in {title}"
    by_key = "" if "." in table.key else f", or set {table.key}.power_unit"
    if is_high[at] and unit_kw == 1:
        remedy = f'{by_key} = "W"' if by_key else ""
        return (
            f"{found}, but no point gives over {MAX_POINT_KW:,} kW: these seem to be watts, or a whole "
            f"site's power.\nGive the kW of one point{remedy}."
        )
    return f"{found}, but a point gives from 1 to {MAX_POINT_KW:,} kW.\nCorrect it{by_key}."


def row_reasons(table: StationTable, notices: list[Notice]) -> list[str]:
    """Why each row is left out by the user's own keys, or a blank."""
    section = table.section
    is_closed = _fails(table, "status", "in_service", section.in_service, NOT_IN_SERVICE)
    is_for_others = _fails(table, "vehicles", "for_cars", section.for_cars, OTHER_VEHICLES)
    if "status" not in table.at and not table.register and table.key == "stations":
        _doubt_status(table, notices)
    return np.where(is_closed, NOT_OPEN, np.where(is_for_others, NOT_FOR_CARS, "")).tolist()


def _fails(
    table: StationTable, role: str, key: str, kept: tuple[str, ...] | None, usual_failures: tuple[str, ...]
) -> list[bool]:
    if kept is not None and role not in table.at:
        raise InputError(f"{table.key}.{key} is set, but not its column. Set {table.key}.columns.{role}.")
    words = ["" if is_blank(cell) else fold(cell) for cell in table.text(role)]
    if kept is not None:
        return [word not in ("", *map(fold, kept)) for word in words]
    return [
        word in ("0", "false", "no") or (word.startswith(usual_failures) and "car" not in word)
        for word in words
    ]


def _doubt_status(table: StationTable, notices: list[Notice]) -> None:
    index = usual_column(table.sheet.header, STATUS)
    closed = [cell for cell in table.sheet.column(index) if fold(cell).startswith(NOT_IN_SERVICE)]
    if index is not None and closed:
        title = listed([table.title(index)])
        text = (
            f"The station list has {counted(len(closed), 'row')} with {listed(sorted(set(closed)), 4)} in "
            f"{title}, and all rows count as open. To leave those out, set stations.columns.status = {title}."
        )
        notices.append(Notice("closed_stations_counted", text))
