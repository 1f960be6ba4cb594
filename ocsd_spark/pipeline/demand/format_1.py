"""Plan from a format 1 folder, which has events and none of the tables that they were made from."""

import posixpath
from dataclasses import replace
from typing import Any

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.demand import Demand
from ocsd_spark.config.places import Stations
from ocsd_spark.demand.find import Reduced
from ocsd_spark.demand.stays import stays_behind
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.tables import Extraction
from ocsd_spark.model.wording import listed, short_duration
from ocsd_spark.pipeline.demand.recipe import LogReading, Recipe, Source, demand_settings
from ocsd_spark.pipeline.demand.sources import source_of
from ocsd_spark.pipeline.demand.write import FoundDemand, work_out

_BATTERY_KEYS = ("range_km", "reserve", "full_charge_s")


def is_format_1(saved: Extraction) -> bool:
    return saved.summary.get("format_version") == 1 and "demand" in saved.summary.get("settings", {})


def recipe_of(saved: Extraction) -> Recipe:
    """What format 1's settings show. It kept no digest of the list, so one that can be seen is read again."""
    settings = saved.summary["settings"]
    stations = Stations.model_construct(**settings["stations"]) if settings.get("stations") else None
    then = City.model_construct(name="", seed=settings["seed"], demand=_demand_of(saved), stations=stations)
    return Recipe(settings=demand_settings(then), stations=_source(settings.get("stations")))


def _demand_of(saved: Extraction) -> Demand:
    """A key that had its default counts as left out."""
    keys, defaults = saved.summary["settings"]["demand"], Demand().model_dump()
    given = {key: value for key, value in keys.items() if value != defaults[key]}
    return Demand(**given | {"source": saved.summary["events"]["source"], "waits": "none"})


def _source(keys: dict[str, Any] | None) -> Source | None:
    if not keys:
        return None
    return source_of(Stations(**keys | {"path": posixpath.basename(keys["path"])}), may_look=False)


def work_out_from_events(city: City, reduced: Reduced, log: LogReading, saved: Extraction) -> FoundDemand:
    return _with_saved_counts(work_out(city, _with_saved_events(reduced, saved), log, traces=None), saved)


def _with_saved_events(reduced: Reduced, saved: Extraction) -> Reduced:
    events = saved.events
    outside = events.loc[events["cell"].isna(), ["lon", "lat"]]

    def cell_of(rows: pd.DataFrame) -> pd.Series:
        """The study area's outline wasn't saved, but which events lie outside it was."""
        is_outside = pd.MultiIndex.from_frame(rows[["lon", "lat"]]).isin(pd.MultiIndex.from_frame(outside))
        return reduced.cell_of(rows).mask(is_outside)

    if saved.summary["events"]["source"] == "battery":
        return replace(reduced, modelled=events, cell_of=cell_of)
    return replace(reduced, stays=stays_behind(events), cell_of=cell_of)


def _with_saved_counts(found: FoundDemand, saved: Extraction) -> FoundDemand:
    """Ranks were counted then, and the stays that the limits left out weren't."""
    counts = {"ranks": saved.summary["events"]["ranks"], "too_short": None, "too_long": None}
    if saved.summary["events"]["source"] == "battery":
        counts["range_km"] = _demand_of(saved).range_km
    # The saved warnings have this one already.
    notices = [notice for notice in found.notices if notice.code != "events_estimated"]
    return replace(found, counts=found.counts.model_copy(update=counts), notices=notices)


def cannot_redo(city: City, saved: Extraction) -> list[Notice]:
    then, now = _demand_of(saved), city.demand
    notices = []
    if then.source == "stays" and now.waits == "recovered":
        text = (
            "These results are of an earlier OCSD (format 1), which saved only the stays of "
            f"{short_duration(then.min_charge_s)} to {short_duration(then.max_charge_s)}. Waits were "
            "recovered from those, and come out too short where drivers stayed longer. `ocsd run` finds all."
        )
        notices.append(Notice("format_1_waits", text))
    if keys := _beyond_reach(city, then):
        text = (
            f"{listed(keys)} changed after the events were extracted, and results of an earlier OCSD "
            "(format 1) lack the tables to work them out again, so the charges are still the same. "
            "`ocsd run` takes it in."
        )
        notices.append(Notice("format_1_cannot_redo", text))
    return notices


def _beyond_reach(city: City, then: Demand) -> list[str]:
    now = city.demand
    if city.demand_source != then.source:
        return ["demand.source"]
    if then.source == "battery":
        keys = [f"demand.{key}" for key in _BATTERY_KEYS if getattr(now, key) != getattr(then, key)]
        return [*keys, "[vehicle]"] if city.vehicle else keys
    is_wider = {
        "demand.min_charge_s": now.min_charge_s < then.min_charge_s,
        "demand.max_charge_s": now.max_charge_s > then.max_charge_s,
        "demand.max_seeking_s": now.max_seeking_s != then.max_seeking_s,
    }
    return [key for key, applies in is_wider.items() if applies]
