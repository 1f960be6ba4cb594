"""What went in and what was left out: the first half of "How far to trust it"."""

from typing import NamedTuple

from ocsd_spark.model.summary import TraceFigures, TripFigures
from ocsd_spark.model.wording import counted, listed, number, percent
from ocsd_spark.report.contents import PlanSummary, vehicles_of
from ocsd_spark.report.privacy import scrub
from ocsd_spark.report.settings import dotted

_DROPPED = {
    "unreadable": "unreadable",
    "bad_position": "with an impossible position",
    "invalid": "marked by the tracker as having no fix",
    "duplicate": "repeated",
    "jump": "GPS jumps",
    "no_end": "with an end missing",
    "unknown_zone": "with a zone that isn’t in the zone file",
    "no_duration": "with no duration",
    "ends_before_start": "that end before they start",
    "too_long": "of over a day",
    "impossible_speed": "with an impossible speed",
}
_KM_PER_DEG = 111.2


class Fact(NamedTuple):
    topic: str
    figure: str
    detail: str


def source_facts(summary: PlanSummary) -> list[Fact]:
    facts = [_rows(summary), _days(summary)]
    if summary.traces:
        facts.append(_sampling(summary.traces, summary))
    if summary.trips:
        facts += [_unseen(summary.trips), _trip_ends(summary.trips, summary)]
    return [*facts, _stations(summary), _area(summary)]


def itemised(counts: dict[str, int], words: dict[str, str]) -> str:
    """Counts by reason, as a list in a sentence."""
    parts = [
        f"{number(count)} {words.get(key, key.replace('_', ' '))}" for key, count in counts.items() if count
    ]
    return listed(parts, most=len(parts)) or "none"


def square_km(summary: PlanSummary) -> float:
    """From north to south. A square is narrower than that away from the equator."""
    return summary.grid.side_deg * _KM_PER_DEG


def _rows(summary: PlanSummary) -> Fact:
    records, vehicles = summary.records, vehicles_of(summary)
    whose = "They name no vehicle" if vehicles is None else f"From {counted(vehicles, 'vehicle')}"
    detail = f"{whose}. Dropped: {itemised(records.dropped, _DROPPED)}."
    if records.outside_area:
        outside = percent(records.outside_area / records.kept)
        detail += f" Of those kept, {outside} lie outside the study area."
    topic = "Trip records" if summary.trips else "GPS records"
    return Fact(topic, f"{number(records.kept)} kept of {number(records.read)} read", detail)


def _days(summary: PlanSummary) -> Fact:
    days = summary.days
    thin = f" Left out for too little data: {counted(days.uncovered, 'day')}." if days.uncovered else ""
    when = f"On {days.first}" if days.first == days.last else f"From {days.first} to {days.last}"
    detail = f"{when}.{thin} Other seasons may differ."
    return Fact("Days covered", counted(days.covered, "day"), detail)


def _sampling(traces: TraceFigures, summary: PlanSummary) -> Fact:
    silence_s = dotted(summary.settings)["cleaning.silence_s"]
    detail = (
        f"Trackers were silent for over {silence_s / 60:g} minutes {counted(traces.silences, 'time')}, "
        f"which is {percent(traces.silent_share)} of the recorded time."
    )
    if not traces.has_passenger_flag:
        detail += " The records don’t say when a passenger was aboard."
    if traces.median_interval_s is None:
        return Fact("Sampling", "unknown", detail)
    return Fact("Sampling", f"a record every {number(traces.median_interval_s)} s", detail)


def _unseen(trips: TripFigures) -> Fact:
    said = [
        "Trip records show only where and when each fare began and ended.",
        f"Driving with no passenger is taken to be {percent(trips.empty_share)} of all distance.",
    ]
    if trips.estimated_distance_share == 1:
        said.append("Each trip’s distance is estimated from the straight line.")
    elif trips.estimated_distance_share:
        share = percent(trips.estimated_distance_share)
        said.append(f"For {share} of the trips, the distance is estimated from the straight line.")
    if trips.vehicles is None:
        said.append(
            "With no vehicle to follow, a drop-off leads to a charge by a chance that grows with its "
            "distance."
        )
    elif trips.depots:
        said.append("A vehicle is taken to spend long breaks at a depot, and others at its next pick-up.")
    else:
        said.append(
            "A vehicle is taken to wait at its next pick-up. No depot was given, so a plan can’t allow for "
            "charging at one."
        )
    if trips.time_step_s:
        said.append(
            f"Times were rounded to {trips.time_step_s / 60:g} minutes, and are spread at random within that."
        )
    said.append("Routes are inferred, and there are no real queues to check the model against.")
    return Fact("Modelled, not seen", "charges, empty driving and routes", " ".join(said))


def _trip_ends(trips: TripFigures, summary: PlanSummary) -> Fact:
    topic = "Where trips end"
    if trips.ends == "centroids":
        detail = "Each stands for a whole district, so demand and sites gather at those points."
        return Fact(topic, "only a few fixed points", detail)
    if trips.zone_width_km is None:
        return Fact(topic, "positions", "Each pick-up and drop-off has its own.")
    said = [
        f"Trips end in {counted(trips.zones or 0, 'zone')}, each at a spot drawn at random within its zone."
    ]
    if trips.widest_zone_km:
        said.append(f"The largest zone is about {number(trips.widest_zone_km, 1)} km across.")
    if trips.zone_width_km > square_km(summary):
        said.append("A site is therefore good to about a zone’s width, and not to its square.")
    return Fact(topic, f"zones about {number(trips.zone_width_km, 1)} km across", " ".join(said))


def _stations(summary: PlanSummary) -> Fact:
    stations = summary.stations
    said = [scrub(note, summary.settings).rstrip(".") + "." for note in stations.notes]
    if stations.outside_area:
        said.append(f"Not counted, as outside the study area: {counted(stations.outside_area, 'station')}.")
    figure = f"{counted(stations.count, 'station')}, {counted(stations.points, 'point')}"
    return Fact("Today’s stations", figure if stations.count else "none listed", " ".join(said))


def _area(summary: PlanSummary) -> Fact:
    grid = summary.grid
    which = "that trips join up" if summary.trips else "that vehicles drove both to and from"
    detail = (
        f"The squares {which}, each about {square_km(summary):.2g} km across. A station is allowed in "
        f"{number(grid.eligible_cells)}."
    )
    if not summary.settings.get("candidates"):
        detail += " A new site stands for its square: land and a grid connection are not checked."
    return Fact("Planning area", f"{number(grid.gscc_cells)} of {counted(grid.cells, 'square')}", detail)
