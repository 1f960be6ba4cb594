"""Which listed station each session was at: by id, by name or by position."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.coordinates import is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.sessions.columns import LogTable
from ocsd_spark.inputs.stations.lists import label
from ocsd_spark.inputs.stations.merging import on_sphere_m
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import is_blank, parse_number
from ocsd_spark.model.wording import counted

# The place in the station list of each session's station.
Matches = NDArray[np.intp]
UNKNOWN = -1

# Small numbers in two files match by chance. A column is believed if it mostly agrees with better ones.
_MIN_AGREEMENT = 0.8


def _plain(text: str) -> str:
    """Without case, accents and punctuation, or what a spreadsheet does to a number."""
    if number := re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text):
        return number[1]
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def _without_town(text: str) -> str:
    """`Harbour Hub, Dundee` and `Harbour Hub #2` are at `Harbour Hub`."""
    return _plain(re.split(",| #", text)[0])


class Directory:
    """The stations under every label that only one of them has."""

    def __init__(self, stations: pd.DataFrame) -> None:
        ids, names = (list(enumerate(map(str, stations[column]))) for column in ("id", "name"))
        parts = [(at, one) for at, aliases in enumerate(stations.get("aliases", ())) for one in aliases]
        everything = ids + names + parts
        self._exact = [_unique(labels, str) for labels in (ids, names, parts)]
        self._plain, self._short = _unique(everything, _plain), _unique(everything, _without_town)

    def find(self, text: str) -> int:
        tries = [
            *(known.get(text) for known in self._exact),
            self._plain.get(_plain(text)),
            self._plain.get(_without_town(text)),
            # "Car Park, North Street" is not "Car Park, South Street": only a name with no town may gain one.
            self._short.get(_plain(text)),
        ]
        return next((place for place in tries if place is not None), UNKNOWN)


def _unique(labels: Iterable[tuple[int, str]], spelling: Callable[[str], str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, text in labels:
        if key := spelling(text):
            places[key] = place if places.get(key, place) == place else UNKNOWN
    return places


def match_stations(
    table: LogTable, stations: pd.DataFrame, directory: Directory, notes: list[str]
) -> Matches:
    keys, size = table.keys, len(table.sheet.rows)
    if keys.station is not None:
        return np.full(size, _named_by_key(keys.station, "sessions.station", directory))
    if len(stations) == 1 and not table.station_columns and "lon" not in table.at:
        return np.zeros(size, dtype=np.intp)
    clues = _clues(table, stations, directory)
    if not clues:
        raise InputError(
            f"Can't tell which column of {table.sheet.path} names the station. Its columns are "
            f"{listed(table.sheet.header)}.\nSet sessions.columns.station, or for the log of one station, "
            "give its id as sessions.station."
        )
    direct = _combined(clues)
    matches = _through_chargers(direct, table.text("charger"))
    if placed := int((matches != direct).sum()):
        notes.append(f"Placed where their charger's other sessions are: {counted(placed, 'session')}.")
    return matches


def _clues(table: LogTable, stations: pd.DataFrame, directory: Directory) -> list[Matches]:
    """What each column says, the most trusted first: the user's, words, positions, and then bare numbers."""
    renamed = {
        name: _named_by_key(one, "sessions.names", directory) for name, one in table.keys.names.items()
    }
    words, numbers = [], []
    for index in [*table.station_columns, *([table.at["charger"]] if "charger" in table.at else [])]:
        cells = table.sheet.column(index)
        clue = _by_label(cells, directory, renamed)
        if index == table.at.get("station") or not all(cell.isdigit() for cell in cells if cell):
            words.append(clue)
        elif index in table.station_columns or not _numbers_afresh(cells) or not table.station_columns:
            numbers.append(clue)
    positions = [_by_position(table, stations)] if {"lon", "lat"} <= table.at.keys() else []
    return words + positions + numbers


def _named_by_key(text: str, key: str, directory: Directory) -> int:
    if (place := directory.find(text)) == UNKNOWN:
        raise InputError(f"{key} names {listed([text])}, but no one station of the list has that id or name.")
    return place


def _by_label(cells: list[str], directory: Directory, renamed: dict[str, int]) -> Matches:
    places = {
        cell: renamed.get(cell, UNKNOWN if is_blank(cell) else directory.find(label(cell)))
        for cell in set(cells)
    }
    return np.array([places[cell] for cell in cells], dtype=np.intp)


def _by_position(table: LogTable, stations: pd.DataFrame) -> Matches:
    from scipy.spatial import KDTree

    x, y = (np.array([parse_number(cell) for cell in table.text(axis)]) for axis in ("lon", "lat"))
    lon, lat = to_wgs84(x, y, table.keys.crs)
    is_placed = np.asarray(is_on_earth(lon, lat))
    tree = KDTree(on_sphere_m(stations["lon"], stations["lat"]))
    away_m, nearest = tree.query(on_sphere_m(lon[is_placed], lat[is_placed]))
    matches = np.full(len(lon), UNKNOWN)
    matches[is_placed] = np.where(away_m <= table.keys.match_m, nearest, UNKNOWN)
    return matches


def _combined(clues: list[Matches]) -> Matches:
    matches = clues[0]
    for clue in clues[1:]:
        in_both = (matches != UNKNOWN) & (clue != UNKNOWN)
        if not in_both.any() or (matches == clue)[in_both].mean() >= _MIN_AGREEMENT:
            matches = np.where(matches == UNKNOWN, clue, matches)
    return matches


def _numbers_afresh(chargers: list[str]) -> bool:
    """Some logs number each station's chargers from 1, and those numbers say nothing of the station."""
    return not {"1", "01", "A"}.isdisjoint(chargers)


def _through_chargers(matches: Matches, chargers: list[str]) -> Matches:
    """A charger that stands at one station in the rest of the log stands there under any other name."""
    if _numbers_afresh(chargers):
        return matches
    homes = _unique(
        ((place, one) for place, one in zip(matches, chargers, strict=True) if place != UNKNOWN), str
    )
    return np.where(matches == UNKNOWN, [homes.get(charger, UNKNOWN) for charger in chargers], matches)


def station_labels(table: LogTable) -> list[str]:
    """What the log calls each session's station, for a message."""
    columns = [table.sheet.column(index) for index in table.station_columns] + [table.text("charger")]
    places = (f"{lon} {lat}".strip() for lon, lat in zip(table.text("lon"), table.text("lat"), strict=True))
    return [next(filter(None, texts), "") for texts in zip(*columns, places, strict=True)]
