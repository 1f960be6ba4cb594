"""The tables of a city's file for its stations, their session log, and its roads."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ocsd_spark.config.places import Shapes, Stations
from ocsd_spark.config.sessions import Sessions
from ocsd_spark.coordinates import WGS84, is_on_earth
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.roads.files import check_roads
from ocsd_spark.inputs.sessions.log import log_tables, read_sessions
from ocsd_spark.inputs.stations.columns import StationTable
from ocsd_spark.inputs.stations.counting import has_counts
from ocsd_spark.inputs.stations.lists import StationList, inspect_stations, read_stations, stations_in
from ocsd_spark.inputs.stations.registers import FAST_KW
from ocsd_spark.inputs.values.axes import Box, is_near
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted
from ocsd_spark.pipeline.init.toml_lines import Block, comment, crs_lines, question, setting, unset

_PRINTED_ROLES = ("id", "name", "lon", "lat", "position", "points", "kw")


def labelled_box(section: Stations) -> Box | None:
    """Where the stations are, if the list itself leaves no doubt of which axis is which."""
    with suppress(InputError):
        table = inspect_stations(section, "stations", None)
        # With no study area to go by, axes are guessed only where the other way round is off the Earth.
        if table.has_labelled_axes or table.guessed:
            places = stations_in(table).frame
            (west, east), (south, north) = (np.percentile(places[axis], [2, 98]) for axis in ("lon", "lat"))
            return west, south, east, north
    return None


def look_at_stations(section: Stations, box: Box | None, fleet_is_labelled: bool) -> Block:
    """`box` is where the fleet drives, and `fleet_is_labelled` whether its files name their axes."""
    lines = ["[stations]", *setting("path", section.path)]
    table = inspect_stations(section, "stations", box, guess=True)
    x, _ = table.positions()
    is_in_degrees = table.declared_crs == WGS84 and section.crs == WGS84
    if is_in_degrees and np.nanmedian(np.append(np.abs(x), 0)) > 360:
        asked = "the positions are not degrees. In which system are they? A run needs the answer."
        lines += _station_columns(table) + question(asked) + unset("crs", "EPSG:32650")
        return Block(lines, [f"The station list has {counted(len(x), 'row')}, which can't be placed yet."])
    if is_in_degrees and "swap_axes" not in section.model_fields_set:
        lines += _settle_axes(table, box, fleet_is_labelled)
    lines += _settle_rows(table)
    columns, table.guessed = _station_columns(table), []
    found = stations_in(table)
    lines += comment(" ".join(found.notes)) + _questions(found.warnings) + _trusted(columns, table, found)
    if "fast_only" not in section.model_fields_set and _has_slow_points(table, found.frame):
        lines += question("do the taxis use only fast points?") + unset("fast_only", True)
    if not table.register and table.declared_crs == WGS84 and "crs" not in section.model_fields_set:
        lines += crs_lines(found.frame.lon.median(), found.frame.lat.median(), section.path)
    return Block(lines, [_account(found.frame, box)])


def _settle_axes(table: StationTable, box: Box | None, fleet_is_labelled: bool) -> list[str]:
    """A list that names its axes is swapped only if it is off the Earth as it stands."""
    x, y = table.positions()
    if is_on_earth(y, x).sum() > 2 * is_on_earth(x, y).sum():
        asked = "are longitude and latitude swapped in the file? They are on the Earth only that way."
    elif box is None or is_near(y, x, box).sum() <= 10 * is_near(x, y, box).sum():
        return []
    elif fleet_is_labelled and not table.has_labelled_axes:
        asked = "are longitude and latitude swapped in the file? They fit the fleet only that way."
    else:
        asked = (
            "longitude and latitude are swapped either here or in the fleet's files, as the two fit only "
            "that way. Is it here? A run needs the answer."
        )
        return question(asked) + unset("swap_axes", True)
    table.section = table.section.model_copy(update={"swap_axes": True})
    return question(asked) + setting("swap_axes", True)


def _settle_rows(table: StationTable) -> list[str]:
    """With no count, rows that share positions can only be points."""
    if has_counts(table) or "row" in table.section.model_fields_set:
        return []
    x, y = table.positions()
    if pd.DataFrame({"x": x, "y": y}).dropna().duplicated().sum() < len(x) / 4:
        return []
    table.section = table.section.model_copy(update={"row": "point"})
    asked = "is each row one point? The list has no count, and many of its rows share a position."
    return question(asked) + setting("row", "point")


def _named_columns(table: StationTable) -> dict[str, str | int]:
    header = list(table.sheet.header)
    is_unused = {"position": table.has_axes_apart, "points": table.section.row in ("point", "connector")}
    named: dict[str, str | int] = {
        role: header[at] if header and header[at] and header.count(header[at]) == 1 else at + 1
        for role in _PRINTED_ROLES
        if (at := table.at.get(role)) is not None and not is_unused.get(role)
    }
    return named | table.section.columns.model_dump(exclude_none=True)


def _station_columns(table: StationTable) -> list[str]:
    """The question on columns that were told from their values alone."""
    if not table.guessed:
        return []
    asked = f"are these the right columns? Told from their values alone: {', '.join(table.guessed)}."
    if "lon" in table.guessed:
        asked += " Check which one is the latitude."
    row = comment(f"A row: {listed(table.sheet.rows[0], 12)}")
    return row + question(asked) + setting("columns", _named_columns(table))


def _trusted(asked: list[str], table: StationTable, found: StationList) -> list[str]:
    """The line of columns, unless it was asked already. A doubtful one is left for the user to set."""
    if asked or table.register:
        return asked
    named = _named_columns(table)
    # Once set, `points` would win over `fast_only`.
    is_open = table.can_tell_fast or any("column" in notice.code for notice in found.warnings)
    return unset("columns", named) if is_open or not named else setting("columns", named)


def _has_slow_points(table: StationTable, frame: pd.DataFrame) -> bool:
    return bool(table.register or table.can_tell_fast or (frame.kw < FAST_KW).any())


def _questions(notices: list[Notice]) -> list[str]:
    return [line for notice in notices for line in question(notice.text)]


def _account(frame: pd.DataFrame, box: Box | None) -> str:
    def size(stations: pd.DataFrame) -> str:
        return f"{counted(len(stations), 'station')} with {counted(stations.points.sum(), 'point')}"

    inside = frame[frame.lon.between(box[0], box[2]) & frame.lat.between(box[1], box[3])] if box else frame
    power = ""
    if inside.kw.notna().any():
        lowest, highest = (f"{kw:.3g}" for kw in (inside.kw.min(), inside.kw.max()))
        power = f", of {lowest} kW" if lowest == highest else f", of {lowest} to {highest} kW"
    if len(inside) == len(frame):
        return f"{size(frame)}{power}."
    return f"{size(frame)}. In the study area: {size(inside)}{power}."


def look_at_sessions(section: Sessions, stations: Stations, timezone: str, box: Box | None) -> Block:
    """`stations` are the keys of the list as they are printed, since the log is matched to it."""
    lines = ["[sessions]", *setting("path", section.path)]
    log = read_sessions(section, read_stations(stations, near=box).frame, timezone)
    table = log_tables(section, [])[0]
    roles = ", ".join(f"{role} is {listed([table.title(role)])}" for role in table.at)
    lines += comment(" ".join([*log.notes, f"Columns: {roles}."])) + _questions(log.notices)
    if section.timezone is None:
        asked = "are its times local? If they have no offset and are in another zone, name that."
        lines += question(asked) + unset("timezone", "UTC")
    return Block(lines, log.notes[:1])


def look_at_roads(section: Shapes, box: Box | None) -> Block:
    return Block(["[roads]", *setting("path", section.path), *_questions(check_roads(section, box))], [])
