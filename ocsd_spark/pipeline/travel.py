"""Fit the travel times of every saved cell side to the trips, check them, and say which are in use."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.coordinates import distance_m
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary.travel import FareCheck, TravelFigures
from ocsd_spark.model.tables import Extraction
from ocsd_spark.model.travel import TRIPS_FOR_DEFAULT_FIT, TravelGraph
from ocsd_spark.model.wording import counted, number, percent
from ocsd_spark.optimise.placement import background
from ocsd_spark.optimise.setup.travel import drive_s
from ocsd_spark.optimise.setup.travel.fit import (
    MIN_TRIPS,
    fit_travel,
    is_ordinary,
    is_usable,
    trips_across_cells,
)
from ocsd_spark.progress import Progress
from ocsd_spark.store import Draft, Results
from ocsd_spark.store.graph import write_fit
from ocsd_spark.timezones import zone

_ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]
_EPOCH = pd.Timestamp(0, tz="UTC")
# On Cabspotting, a twenty-fifth of this many trips gives an error only half a point higher.
_MAX_TRIPS = 400_000
_RUNS_LOW, _ONE_SPEED = "travel_runs_low", "travel_at_one_speed"


@dataclass(frozen=True)
class Travel:
    figures: TravelFigures
    fares: FareCheck | None
    """The check of the times that are in use."""
    graphs: list[TravelGraph]
    """Those that were given, each with its fit."""


class Fitting:
    """The fit runs in a thread from the start, so that Spark's next jobs needn't wait for it.

    `graphs` has the city's own side first. The draft must hold the trips and the days already.
    """

    def __init__(self, city: City, draft: Draft, graphs: list[TravelGraph], progress: Progress) -> None:
        self._city, self._draft, self._progress = city, draft, progress
        trips, days = sample_trips(draft), draft.read_table("days.parquet")
        covered_days = sorted(days["day"][days["covered"]])
        self._outcome = background.start(lambda: _fit_and_check(graphs, trips, covered_days, city.timezone))

    def write(self) -> Travel:
        city = self._city
        with self._progress.step("Fitting the travel times"):
            fitted, checked = self._outcome.result()
            for graph in fitted:
                write_fit(self._draft, graph, city.grid.side_deg)
        fitted = [graph.using(city.grid.travel) for graph in fitted]
        figures, fares = _in_use(fitted[0], checked)
        for notice in _notices(fitted[0], figures, has_trip_records=city.trips is not None):
            self._progress.warn(notice)
        return Travel(figures, fares, fitted)


def write_travel(city: City, draft: Draft, graphs: list[TravelGraph], progress: Progress) -> Travel:
    """As `Fitting`, with nothing else to do meanwhile."""
    return Fitting(city, draft, graphs, progress).write()


def _fit_and_check(
    graphs: list[TravelGraph], trips: pd.DataFrame, covered_days: list[date], timezone: str
) -> tuple[list[TravelGraph], TravelFigures]:
    fitted = [replace(graph, fit=fit_travel(graph, trips, timezone), timezone=timezone) for graph in graphs]
    return fitted, _checked(fitted[0], trips, covered_days)


def with_travel_method(city: City, extraction: Extraction) -> Extraction:
    """The extraction as it would be had `extract` been given the city's present `grid.travel`."""
    graph, summary = extraction.graph.using(city.grid.travel), dict(extraction.summary)
    saved = summary.get("travel")
    if saved is not None and graph.asked_method == extraction.graph.asked_method:
        return extraction
    if saved is None and graph.asked_method != "fitted":
        return replace(extraction, graph=graph)

    if saved is None:
        text = (
            'grid.travel is "fitted", but these results were extracted with no fit, so travel times are '
            "shortest paths between cells, which run below real drives. Run `ocsd extract` again."
        )
        notices = [Notice(_RUNS_LOW, text)]
    else:
        figures, fares = _in_use(graph, TravelFigures.model_validate(saved))
        summary["travel"] = figures.as_json()
        summary["fares"] = None if fares is None else fares.as_json()
        notices = _notices(graph, figures, has_trip_records=summary.get("trips") is not None)
    coded = summary.get("notices", [])
    outdated = {notice["text"] for notice in coded if notice["code"] in (_RUNS_LOW, _ONE_SPEED)}
    summary["notices"] = [notice for notice in coded if notice["text"] not in outdated]
    summary["notices"] += [notice.model_dump() for notice in notices]
    summary["warnings"] = [text for text in summary.get("warnings", []) if text not in outdated]
    summary["warnings"] += [notice.text for notice in notices]
    return replace(extraction, graph=graph, summary=summary)


def sample_trips(results: Results) -> pd.DataFrame:
    """The usable trips, or of very many those with the lowest hashes: the same however they were split."""
    kept: list[pd.DataFrame] = []
    highest_hash = np.iinfo(np.uint64).max
    for piece in results.read_batches("trips.parquet", ["started_at", "ended_at", *_ENDS]):
        hashes = pd.util.hash_pandas_object(
            piece[["from_lon", "to_lat"]].assign(at=_start_s(piece)), index=False
        )
        trips = _timed(piece.assign(hash=hashes)[hashes <= highest_hash])
        kept.append(trips[is_usable(trips)])
        if sum(map(len, kept)) > 2 * _MAX_TRIPS:
            kept = [pd.concat(kept).nsmallest(_MAX_TRIPS, "hash", keep="all")]
            highest_hash = kept[0]["hash"].max()
    if not kept:
        return pd.DataFrame(columns=["start_s", "trip_s", "straight_m", *_ENDS], dtype=float)
    in_order = pd.concat(kept).sort_values(["hash", "trip_s"], ignore_index=True)
    return in_order[:_MAX_TRIPS].drop(columns="hash")


def _start_s(trips: pd.DataFrame) -> pd.Series:
    return (pd.to_datetime(trips["started_at"], utc=True) - _EPOCH).dt.total_seconds()


def _timed(trips: pd.DataFrame) -> pd.DataFrame:
    return trips[["hash", *_ENDS]].assign(
        start_s=_start_s(trips),
        trip_s=(trips["ended_at"] - trips["started_at"]).dt.total_seconds(),
        straight_m=distance_m(*(trips[axis] for axis in _ENDS)),
    )


def _checked(graph: TravelGraph, trips: pd.DataFrame, covered_days: list[date]) -> TravelFigures:
    """Both methods against the ordinary trips of the second half of the days, the fit made without them."""
    trips = trips_across_cells(graph, trips)
    unchecked = TravelFigures(method="transitions", trips=len(trips))
    early_days = len(covered_days) // 2
    if not early_days:
        return unchecked
    halfway = datetime.combine(covered_days[early_days], time.min, zone(graph.timezone))
    is_early = trips["start_s"] < halfway.timestamp()
    later = trips[~is_early & is_ordinary(trips)]
    if later.empty:
        return unchecked

    def check(times: TravelGraph) -> FareCheck:
        from_lon, from_lat, to_lon, to_lat = (later[axis] for axis in _ENDS)
        modelled_s = drive_s(times, from_lon, from_lat, to_lon, to_lat, later["start_s"])
        error = modelled_s / later["trip_s"].to_numpy() - 1
        return FareCheck(
            count=len(later),
            median_error=round(float(np.median(np.abs(error))), 4),
            median_bias=round(float(np.median(error)), 4),
            fitted_days=early_days,
            checked_days=len(covered_days) - early_days,
        )

    early_fit = fit_travel(graph, trips[is_early], graph.timezone)
    return unchecked.model_copy(
        update={
            "transitions_check": check(graph.using("transitions")),
            "fitted_check": check(replace(graph, fit=early_fit).using("fitted")) if early_fit else None,
        }
    )


def _in_use(graph: TravelGraph, checked: TravelFigures) -> tuple[TravelFigures, FareCheck | None]:
    fit = graph.fit_in_use
    figures = TravelFigures(
        method="fitted" if fit else "transitions",
        trips=checked.trips,
        slowest_hour_factor=float(fit.hour_factors.max()) if fit else None,
        fastest_hour_factor=float(fit.hour_factors.min()) if fit else None,
        fitted_check=checked.fitted_check,
        transitions_check=checked.transitions_check,
    )
    return figures, checked.fitted_check if fit else checked.transitions_check


def _notices(graph: TravelGraph, figures: TravelFigures, has_trip_records: bool) -> list[Notice]:
    if graph.fit_in_use is not None or not graph.cells["in_gscc"].any():
        return []
    why = _why_unfitted(graph, figures.trips)
    if has_trip_records:
        text = f"Travel times assume one speed everywhere and at every hour, since {why}."
        return [Notice(_ONE_SPEED, text)]
    text = f"Travel times are shortest paths between cells and not fitted to trips, since {why}. "
    text += "Such times run low, so real drives are longer and a nearer station saves more than is shown."
    check = figures.transitions_check
    if check is not None and check.count >= MIN_TRIPS and check.median_bias < 0:
        text += f" Here they are typically {percent(-check.median_bias)} below the fares."
    return [Notice(_RUNS_LOW, text)]


def _why_unfitted(graph: TravelGraph, trips: int) -> str:
    if graph.asked_method == "transitions":
        return 'grid.travel is "transitions"'
    if not trips:
        return "the data show no trip with a passenger from one cell to another"
    if graph.fit is None:
        return f"the data hold only {counted(trips, 'usable trip')}"
    return (
        f"the data hold {counted(trips, 'usable trip')}, under the {number(TRIPS_FOR_DEFAULT_FIT)} that a "
        'good fit needs (grid.travel = "fitted" uses them all the same)'
    )
