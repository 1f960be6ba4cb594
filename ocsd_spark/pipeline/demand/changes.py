"""The station list and the session log as they are now, and what of a change to them needs a new extract."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.coordinates import distance_m
from ocsd_spark.inputs.stations.lists import read_stations, require_points
from ocsd_spark.model.notices import Notice, as_notice
from ocsd_spark.model.wording import counted, listed, named, printable
from ocsd_spark.pipeline.demand.recipe import LogReading, Recipe, Source
from ocsd_spark.pipeline.demand.sources import StudyArea, demand_paths, read_log, source_of
from ocsd_spark.store import Results

NEEDS_EXTRACT = "needs_extract"

_TAKEN_IN = ["name", "points", "kw", "max_points", "max_kw"]
# A spreadsheet that rounds positions to five decimals moves them by less.
_SAME_PLACE_M = 2.0


@dataclass(frozen=True)
class CurrentStations:
    stations: pd.DataFrame
    """The saved ones, each with what the list says of it now."""
    listed: pd.DataFrame | None = None
    """The whole list, where it was read again."""
    has_changed: bool = False
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class CurrentLog:
    sessions: pd.DataFrame | None
    reading: LogReading = field(default_factory=LogReading)
    has_changed: bool = False
    notices: list[Notice] = field(default_factory=list)


def needs_extract(what: str) -> Notice:
    text = f"{what} changed after the events were extracted, and that has no effect here."
    return Notice(NEEDS_EXTRACT, f"{text} `ocsd run` takes it in.")


def current_stations(
    city: City, results: Results, saved: pd.DataFrame, recipe: Recipe, area: StudyArea
) -> CurrentStations:
    if city.stations is None or recipe.stations is None:
        is_same = city.stations is None and recipe.stations is None
        return CurrentStations(saved, notices=[] if is_same else [needs_extract("[stations]")])
    now = source_of(city.stations, may_look=city.stations.path in demand_paths(city, results))
    if now.digest is None:
        return CurrentStations(saved, notices=_unseen("stations", now, recipe.stations))
    if now.reads_as(recipe.stations):
        return CurrentStations(saved)
    whole = read_stations(city.stations, near=area.box)
    stations = _updated(saved, whole.frame)
    require_points(stations)
    notices = [*map(as_notice, whole.warnings), *_other_places(saved, whole.frame, area)]
    return CurrentStations(stations, whole.frame, not stations[_TAKEN_IN].equals(saved[_TAKEN_IN]), notices)


def _updated(saved: pd.DataFrame, whole: pd.DataFrame) -> pd.DataFrame:
    """A station is known by its place, and else by its id: a list with no ids numbers its rows."""
    row = _same_stations(saved, whole)
    stations = saved.copy()
    for name in _TAKEN_IN:
        stations.loc[row >= 0, name] = whole[name].to_numpy()[row[row >= 0]]
    return stations


def _same_stations(saved: pd.DataFrame, whole: pd.DataFrame) -> np.ndarray:
    """For each saved station, its row in the list as it is now, or -1."""
    by_id = pd.Index(whole["id"]).get_indexer(saved["id"])
    row = by_id.copy()
    for station in np.flatnonzero((by_id < 0) | (_moved_m(saved, whole, by_id) > _SAME_PLACE_M)):
        apart_m = distance_m(
            saved["lon"].iloc[station], saved["lat"].iloc[station], whole["lon"], whole["lat"]
        )
        if len(whole) and apart_m.min() <= _SAME_PLACE_M:
            row[station] = apart_m.argmin()
    is_in_place = (row >= 0) & (_moved_m(saved, whole, row) <= _SAME_PLACE_M)
    return np.where(~is_in_place & np.isin(row, row[is_in_place]), -1, row)


def _moved_m(saved: pd.DataFrame, whole: pd.DataFrame, row: np.ndarray) -> np.ndarray:
    now = whole[["lon", "lat"]].reset_index(drop=True).reindex(row)
    return distance_m(saved["lon"], saved["lat"], now["lon"], now["lat"])


def _other_places(saved: pd.DataFrame, whole: pd.DataFrame, area: StudyArea) -> list[Notice]:
    row = _same_stations(saved, whole)
    is_new = area.cell_of(whole).notna().to_numpy() & ~np.isin(np.arange(len(whole)), row)
    kinds = {
        "moved": saved["id"][_moved_m(saved, whole, row) > _SAME_PLACE_M],
        "new": whole["id"][is_new],
        "gone": saved["id"][row < 0],
    }
    parts = [
        f"{counted(len(ids), 'station')} {kind} ({named(ids)})" for kind, ids in kinds.items() if len(ids)
    ]
    if not parts:
        return []
    text = (
        f"The station list changed after the events were extracted: {listed(parts)}. Where stations stand "
        "has no effect here, as it needs the traces or trips again. `ocsd run` takes it in."
    )
    return [Notice(NEEDS_EXTRACT, text)]


def current_log(
    city: City, results: Results, stations: CurrentStations, recipe: Recipe, area: StudyArea
) -> CurrentLog:
    if city.sessions is None:
        return CurrentLog(None, has_changed=recipe.sessions is not None)
    now = source_of(city.sessions, may_look=city.sessions.path in demand_paths(city, results))
    saved = results.read_table("sessions.parquet") if recipe.sessions else None
    if recipe.sessions and now.digest is None:
        return CurrentLog(saved, recipe.log, notices=_unseen("sessions", now, recipe.sessions))
    if recipe.sessions and now.reads_as(recipe.sessions):
        return CurrentLog(saved, recipe.log)
    sessions, reading = read_log(
        city.sessions, city.timezone, _to_match(city, results, stations, area), stations.stations
    )
    return CurrentLog(sessions, reading, has_changed=True)


def _to_match(city: City, results: Results, stations: CurrentStations, area: StudyArea) -> pd.DataFrame:
    """The whole list where it can be seen, as a log may name merged rows and stations outside the area."""
    whole = stations.listed
    if whole is None and city.stations:
        is_seen = source_of(city.stations, may_look=city.stations.path in demand_paths(city, results)).digest
        if is_seen:
            whole = read_stations(city.stations, near=area.box).frame
    if whole is None:
        return stations.stations
    row = _same_stations(stations.stations, whole)
    has_same_ids = (row >= 0).all() and (whole["id"].to_numpy()[row] == stations.stations["id"]).all()
    return whole if has_same_ids else stations.stations


def _unseen(key: str, now: Source, then: Source) -> list[Notice]:
    """Results may be used far from their inputs. That is worth a word only if another file was asked for."""
    if (now.name, now.options) == (then.name, then.options):
        return []
    text = (
        f"[{key}] changed after the events were extracted, but {printable(now.name)} can't be read here, "
        f"so that has no effect. Check {key}.path; `ocsd run` takes in a file behind a URI."
    )
    return [Notice(NEEDS_EXTRACT, text)]
