"""Work the events out from the reduced tables, and save them: the part of `extract` that needs no Spark."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd
import shapely

from ocsd_spark.config import City
from ocsd_spark.demand.doubts import doubts_about
from ocsd_spark.demand.figures import count_events, observed_means
from ocsd_spark.demand.find import Reduced, find_demand
from ocsd_spark.demand.power import power_of
from ocsd_spark.demand.unlisted import unlisted_places
from ocsd_spark.grid import Grid
from ocsd_spark.model import tables
from ocsd_spark.model.energy import Car
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.reduced import STAYS
from ocsd_spark.model.sessions import SESSIONS
from ocsd_spark.model.summary.demand import EventCounts, Observed
from ocsd_spark.model.summary.extraction import TraceFigures
from ocsd_spark.pipeline.demand.recipe import RECIPE_FILE, LogReading, Recipe, demand_settings
from ocsd_spark.pipeline.demand.sources import StudyArea, read_log, source_of
from ocsd_spark.progress import Progress
from ocsd_spark.store import Draft, Results
from ocsd_spark.store.extraction import read_optional


@dataclass(frozen=True)
class FoundDemand:
    """The tables of `model.tables`, and their figures."""

    events: pd.DataFrame
    charges: pd.DataFrame
    """For the labels: see `demand.find.Findings`."""
    stations: pd.DataFrame
    other_users: pd.DataFrame
    unlisted: pd.DataFrame
    car: Car | None
    counts: EventCounts
    observed: Observed | None
    notices: list[Notice]


class PreparedDemand(NamedTuple):
    """All that is saved."""

    found: FoundDemand
    sessions: pd.DataFrame | None
    recipe: Recipe


def check_demand(city: City, listed: pd.DataFrame | None) -> None:
    """Refuse a bad log or car before Spark starts. `listed` is the whole station list."""
    stations = tables.complete_stations(tables.empty(tables.STATIONS) if listed is None else listed)
    power_of(city, stations)
    if city.sessions:
        read_log(city.sessions, city.timezone, stations, stations)


def write_demand(
    city: City,
    draft: Draft,
    progress: Progress,
    *,
    listed: pd.DataFrame | None,
    grid: Grid,
    area: shapely.Geometry | None,
    traces: TraceFigures | None = None,
) -> FoundDemand:
    """The draft holds the days and marks already, and the stays if there are any."""
    prepared = prepare_demand(city, draft, progress, listed, StudyArea(grid, area), traces)
    save_demand(prepared, draft, progress)
    return prepared.found


def prepare_demand(
    city: City,
    results: Results,
    progress: Progress,
    listed: pd.DataFrame | None,
    area: StudyArea,
    traces: TraceFigures | None,
) -> PreparedDemand:
    listed = tables.empty(tables.STATIONS) if listed is None else listed
    stations = area.stations_of(listed)
    with progress.step("Finding the events"):
        sessions, log = None, LogReading()
        if city.sessions:
            sessions, log = read_log(city.sessions, city.timezone, listed, stations)
        found = work_out(city, reduced_in(results, city, stations, sessions, area), log, traces)
    charges = pd.util.hash_pandas_object(found.charges, index=False).to_numpy()
    recipe = Recipe(
        settings=demand_settings(city),
        stations=source_of(city.stations) if city.stations else None,
        sessions=source_of(city.sessions) if city.sessions else None,
        log=log,
        area_wkb=None if area.polygon is None else shapely.to_wkb(area.polygon, hex=True),
        labels_digest=hashlib.sha256(charges.tobytes()).hexdigest(),
        notices=found.notices,
    )
    return PreparedDemand(found, sessions, recipe)


def save_demand(prepared: PreparedDemand, draft: Draft, progress: Progress) -> None:
    found = prepared.found
    draft.write_table("events.parquet", found.events, tables.EVENTS)
    draft.write_table("stations.parquet", found.stations, tables.STATIONS)
    draft.write_table("other_users.parquet", found.other_users, tables.OTHER_USERS)
    draft.write_table("unlisted.parquet", found.unlisted, tables.UNLISTED)
    if prepared.sessions is None:
        draft.remove("sessions.parquet")
    else:
        draft.write_table("sessions.parquet", prepared.sessions, SESSIONS)
    draft.write_json(RECIPE_FILE, prepared.recipe.model_dump(mode="json"))
    for notice in found.notices:
        progress.warn(notice)


def reduced_in(
    results: Results, city: City, stations: pd.DataFrame, sessions: pd.DataFrame | None, area: StudyArea
) -> Reduced:
    def marks() -> Iterator[pd.DataFrame]:
        return results.read_by_vehicle("marks.parquet")

    needs_stays = city.demand_source == "stays" or sessions is not None
    stays = read_optional(results, "stays.parquet", STAYS) if needs_stays else tables.empty(STAYS)
    return Reduced(stations, stays, marks, sessions, results.read_table("days.parquet"), area.cell_of)


def work_out(city: City, reduced: Reduced, log: LogReading, traces: TraceFigures | None) -> FoundDemand:
    found = find_demand(city, replace(reduced, lost_share=log.lost_share))
    counts = count_events(found, city)
    places, unlisted = unlisted_places(found.unlisted)
    if unlisted.charges or found.queues.stays["is_shown"].any():
        counts = counts.model_copy(update={"unlisted": unlisted})
    if reduced.sessions is not None and counts.other_users:
        others = counts.other_users.model_copy(update={"read": log.read, "dropped": log.dropped})
        counts = counts.model_copy(update={"other_users": others})
    return FoundDemand(
        events=found.events[tables.EVENTS.names],
        charges=found.charges,
        stations=found.stations[tables.STATIONS.names],
        other_users=found.other_users,
        unlisted=places,
        car=found.power.car if found.power else None,
        counts=counts,
        observed=observed_means(found, city),
        notices=[*log.notices, *doubts_about(found, city, traces)],
    )
