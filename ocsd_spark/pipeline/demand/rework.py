"""The events for a plan: those that `extract` saved, or worked out again where an assumption differs."""

from dataclasses import replace
from typing import Any

import shapely

from ocsd_spark.config import City
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary.demand import EventCounts, Observed
from ocsd_spark.model.summary.extraction import TraceFigures
from ocsd_spark.model.tables import Extraction
from ocsd_spark.pipeline.demand import format_1
from ocsd_spark.pipeline.demand.changes import current_log, current_stations
from ocsd_spark.pipeline.demand.recipe import RECIPE_FILE, Recipe, demand_settings
from ocsd_spark.pipeline.demand.sources import StudyArea, source_of
from ocsd_spark.pipeline.demand.write import FoundDemand, prepare_demand, reduced_in, save_demand, work_out
from ocsd_spark.pipeline.travel import with_travel_method
from ocsd_spark.progress import Progress
from ocsd_spark.store import Draft, Results


def current_extraction(city: City, results: Results, progress: Progress) -> Extraction:
    """Writes nothing, and needs neither Spark nor the traces.

    Its `summary` has the figures and warnings of the events that it holds.
    """
    saved = results.read_extraction()
    if results.exists(RECIPE_FILE):
        recipe = Recipe.model_validate(results.read_json(RECIPE_FILE))
        saved = _up_to_date(city, results, saved, recipe, progress)
    elif format_1.is_format_1(saved):
        saved = _up_to_date(city, results, saved, format_1.recipe_of(saved), progress)
    return with_travel_method(city, saved)


def rewrite_demand(city: City, draft: Draft, progress: Progress) -> dict[str, Any] | None:
    """Write the events anew as `extract` would, for traces that are unchanged, and return the summary.

    None, with nothing written, where Spark is needed: the station list or the fixes' labels would change.
    """
    if not draft.exists(RECIPE_FILE):
        return None
    recipe, saved = Recipe.model_validate(draft.read_json(RECIPE_FILE)), draft.read_extraction()
    area, listed = _area_of(saved, recipe), None
    if city.stations and recipe.stations and source_of(city.stations).reads_as(recipe.stations):
        listed = read_stations(city.stations, near=area.box).frame
    elif city.stations or recipe.stations:
        return None
    prepared = prepare_demand(city, draft, progress, listed, area, _traces_of(saved))
    if prepared.recipe.labels_digest != recipe.labels_digest:
        return None
    save_demand(prepared, draft, progress)
    summary = saved.summary | _figures(prepared.found.counts, prepared.found.observed)
    return _with_notices(summary, recipe.notices, prepared.found.notices)


def _up_to_date(
    city: City, results: Results, saved: Extraction, recipe: Recipe, progress: Progress
) -> Extraction:
    is_format_1, area = format_1.is_format_1(saved), _area_of(saved, recipe)
    stations = current_stations(city, results, saved.stations, recipe, area)
    log = current_log(city, results, stations, recipe, area)
    notices = [*stations.notices, *log.notices]
    if (city.stations is None) != (recipe.stations is None) and city.demand.source != "battery":
        # Adding or removing the list needs a new extract, so it doesn't turn the default source either.
        city = _with_source(city, recipe.settings["demand.source"])
    if is_format_1:
        notices += format_1.cannot_redo(city, saved)
        city = _with_source(city, recipe.settings["demand.source"])
    changed = _changed_keys(city, recipe, saved)
    changed += [name for name, part in (("stations", stations), ("sessions", log)) if part.has_changed]
    extraction, outdated = saved, []
    if changed or is_format_1:
        with progress.step("Working out the events again"):
            reduced = reduced_in(results, city, stations.stations, log.sessions, area)
            if is_format_1:
                found = format_1.work_out_from_events(city, reduced, log.reading, saved)
            else:
                found = work_out(city, reduced, log.reading, _traces_of(saved))
        extraction, outdated = _with_found(saved, found, changed), recipe.notices
        notices += found.notices
    for notice in notices:
        progress.warn(notice)
    return replace(extraction, summary=_with_notices(extraction.summary, outdated, notices))


def _area_of(saved: Extraction, recipe: Recipe) -> StudyArea:
    return StudyArea(saved.graph.grid, shapely.from_wkb(recipe.area_wkb) if recipe.area_wkb else None)


def _traces_of(saved: Extraction) -> TraceFigures | None:
    traces = saved.summary.get("traces")
    return TraceFigures.model_validate(traces) if traces else None


def _figures(counts: EventCounts, observed: Observed | None) -> dict[str, Any]:
    return {"events": counts.as_json(), "observed": observed.as_json() if observed else None}


def _with_source(city: City, source: str) -> City:
    return city.model_copy(update={"demand": city.demand.model_copy(update={"source": source})})


def _changed_keys(city: City, recipe: Recipe, saved: Extraction) -> list[str]:
    """But for those that can make no difference to this city."""
    now, then = demand_settings(city), recipe.settings
    changed = {key for key in now.keys() | then.keys() if now.get(key) != then.get(key)}
    if saved.car is None:
        changed.discard("plan.point_kw")
    elif city.vehicle or saved.stations["kw"].notna().any():
        changed.discard("chargers")
    if city.demand_source == "stays" and not (city.sessions or now["stations.other_use"]):
        changed.discard("seed")
    return sorted(changed)


def _with_found(saved: Extraction, found: FoundDemand, changed: list[str]) -> Extraction:
    summary = saved.summary | _figures(found.counts.model_copy(update={"reworked": changed}), found.observed)
    if "stations" in summary:
        summary["stations"] = summary["stations"] | {"points": int(found.stations["points"].sum())}
    return replace(
        saved,
        events=found.events,
        stations=found.stations,
        other_users=found.other_users,
        unlisted=found.unlisted,
        car=found.car,
        summary=summary,
    )


def _with_notices(summary: dict[str, Any], outdated: list[Notice], new: list[Notice]) -> dict[str, Any]:
    if not outdated and not new:
        return summary
    replaced = {notice.text for notice in (*outdated, *new)}
    warnings = [text for text in summary.get("warnings", []) if text not in replaced]
    coded = [notice for notice in summary.get("notices", []) if notice["text"] not in replaced]
    return summary | {
        "warnings": [*warnings, *(notice.text for notice in new)],
        "notices": [*coded, *(notice.model_dump() for notice in new)],
    }
