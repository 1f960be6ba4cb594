"""What became of the rows: the counts for the summary, and what they give reason to doubt."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.trips.survey import TripSource
from ocsd_spark.inputs.values.names import listed as quoted
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary.travel import TripFigures
from ocsd_spark.model.trips import DETOUR, DROP_REASONS
from ocsd_spark.model.wording import counted, listed, number, percent
from ocsd_spark.pipeline.extract.days import weighted_median
from ocsd_spark.pipeline.extract.workspace import collect
from ocsd_spark.stages.trips import census

# For each reason: what such rows are, and what to check where they are most of the file.
_FAULTS = {
    "unreadable": ("with no readable start", "trips.columns.started_at and trips.time_format"),
    "no_end": ("with no place for one end", "the ends in trips.columns"),
    "unknown_zone": ("in a zone that zones.path lacks", "zones.path and zones.id"),
    "bad_position": ("with an end at (0, 0) or not on Earth", "trips.crs and the ends in trips.columns"),
    "ends_before_start": ("that end before they start", "whether started_at and ended_at are swapped"),
    "no_duration": ("with no duration", "trips.columns.ended_at and duration_s"),
    "too_long": ("of over a day", "whether trips.columns.duration_s holds seconds"),
    "impossible_speed": ("at an impossible speed", "trips.distance_unit, and whether durations are seconds"),
    "duplicate": ("repeated", "trips.path"),
}
# Above these shares of the rows, a warning. Every count is in the summary all the same.
_NOTABLE_DROPPED, _NOTABLE_ESTIMATED, _NOTABLE_OVERLAPPING = 0.02, 0.1, 0.2
_SHOWN_ZONES = 8
# A week shows working days and a weekend.
_ENOUGH_DAYS = 7
# Days that fill less of their span than this are a sample of it.
_LEAST_FILLED_SHARE = 0.75
# Where no trip is short enough to show the fleet's own: 20 km/h.
_USUAL_SPEED_M_PER_S = 5.6


@dataclass(frozen=True)
class Tally:
    read: int
    dropped: dict[str, int]
    total: pd.Series
    """The sums of `count_trips` over the kept trips."""
    vehicles: int
    quarters: pd.DataFrame
    """`quarter` and `fixes`, which counts the kept trips."""
    with_unknown_zone: int
    """Dropped, or kept at their positions."""
    unknown_zones: list[str]
    """The commonest."""

    @property
    def kept(self) -> int:
        return int(self.total["trips"])

    @property
    def speed_m_per_s(self) -> float:
        """Along the road."""
        timed_m, timed_s = self.total["timed_m"], self.total["timed_s"]
        return float(timed_m / timed_s) if timed_m and timed_s else _USUAL_SPEED_M_PER_S


def take_tally(rows: DataFrame, city: City) -> Tally:
    """It is refused if most rows were unusable."""
    counts = collect(census.count_trips(rows), "reason", "quarter")
    kept = counts[counts["reason"].isna()]
    with_unknown_zone, unknown_zones = int(counts["with_unknown_zone"].sum()), []
    if with_unknown_zone:
        unknown_zones = collect(census.count_unknown_zones(rows, _SHOWN_ZONES + 1))["unknown_zone"].tolist()
    tally = Tally(
        read=int(counts["trips"].sum()),
        dropped={
            name: int(counts["trips"][counts["reason"] == code].sum())
            for code, name in enumerate(DROP_REASONS)
        },
        total=kept.drop(columns=["reason", "quarter"]).sum(),
        vehicles=int(kept["vehicles"].sum()),
        quarters=pd.DataFrame({"quarter": kept["quarter"].astype("int64"), "fixes": kept["trips"]}),
        with_unknown_zone=with_unknown_zone,
        unknown_zones=unknown_zones,
    )
    _refuse_unusable(tally, city)
    return tally


def _unusable(tally: Tally) -> dict[str, int]:
    return {reason: count for reason, count in tally.dropped.items() if count and reason != "duplicate"}


def _itemised(counts: dict[str, int]) -> str:
    return listed([f"{number(count)} {_FAULTS[reason][0]}" for reason, count in counts.items()])


def _refuse_unusable(tally: Tally, city: City) -> None:
    unusable = _unusable(tally)
    if tally.kept and sum(unusable.values()) <= city.cleaning.max_unusable_share * tally.read:
        return
    commonest = max(unusable, key=lambda reason: unusable[reason], default="duplicate")
    remedy = f"Check {_FAULTS[commonest][1]}."
    if tally.kept:
        remedy += " If the rest are right, raise cleaning.max_unusable_share."
    raise InputError(
        f"Of {counted(tally.read, 'trip')}, too few are left to plan from. "
        f"Dropped: {_itemised(unusable)}.\n{remedy}"
    )


def figures_of(tally: Tally, rows: DataFrame, source: TripSource) -> TripFigures:
    estimated_share = float(tally.total["estimated"]) / tally.kept
    figures = TripFigures(
        files=len(source.files),
        vehicles=tally.vehicles or None,
        layout=source.publisher.title if source.publisher else None,
        ends=source.placing.ends,
        zones=None,
        zone_width_km=None,
        widest_zone_km=None,
        time_step_s=source.time_step_s or None,
        distances="recorded" if estimated_share < 1 else "estimated",
        estimated_distance_share=round(estimated_share, 4),
        distance_km=round(float(tally.total["distance_m"]) / 1000, 1),
        empty_share=source.section.empty_share,
        depots=len(source.section.depots),
        notes=source.notes,
    )
    if source.placing.zones is None or not source.places_by_zone:
        return figures
    used = collect(census.count_zones(rows), "number")
    if used.empty:
        return figures
    width_km = np.sqrt(source.placing.zones.table["area_km2"].iloc[used["number"]])
    sizes = {
        "zones": len(used),
        "zone_width_km": round(weighted_median(width_km, used["ends"]), 2),
        "widest_zone_km": round(float(width_km.max()), 2),
    }
    return figures.model_copy(update=sizes)


def about_trips(tally: Tally) -> Iterator[Notice]:
    unusable = _unusable(tally)
    if (share := sum(unusable.values()) / tally.read) > _NOTABLE_DROPPED:
        yield Notice(
            "many_trips_dropped",
            f"{percent(share)} of the trips were dropped: {_itemised(unusable)}. Their driving is not in the "
            "model, so the fleet needs more charges than it shows; demand.growth can make up for that.",
        )
    if backwards := tally.dropped["ends_before_start"]:
        yield Notice(
            "trips_end_before_start", f"Dropped for ending before the start: {counted(backwards, 'trip')}."
        )
    if tally.with_unknown_zone:
        lost = tally.dropped["unknown_zone"]
        yield Notice(
            "unknown_zones",
            f"zones.path lacks a zone of {counted(tally.with_unknown_zone, 'trip')}: "
            f"{quoted(tally.unknown_zones, _SHOWN_ZONES)}. "
            f"Dropped for that, with no position to go by: {number(lost)}.",
        )
    if (share := tally.dropped["duplicate"] / tally.read) > _NOTABLE_DROPPED:
        yield Notice(
            "many_duplicate_trips",
            f"{percent(share)} of the trips repeat another, and count once. Check that trips.path holds no "
            "file twice, and that trips.columns.vehicle names a vehicle.",
        )
    yield from _about_kept(tally)


def _about_kept(tally: Tally) -> Iterator[Notice]:
    total = tally.total
    if _NOTABLE_ESTIMATED < (share := total["estimated"] / tally.kept) < 1:
        yield Notice(
            "trip_distances_estimated",
            f"{percent(share)} of the trips have no distance, or one far too short for their ends. They are "
            f"given {DETOUR} times the straight line.",
        )
    if total["overlapping"] > _NOTABLE_OVERLAPPING * total["with_vehicle"]:
        yield Notice(
            "trips_overlap",
            f"{percent(total['overlapping'] / total['with_vehicle'])} of the trips are still under way "
            "when the same vehicle starts its next. If trips.columns.vehicle names a company and no vehicle, "
            'set it to "@none". Shared rides count their distance twice.',
        )


def about_period(days: pd.DataFrame) -> Iterator[Notice]:
    covered = days["day"][days["covered"]]
    span = (covered.max() - covered.min()).days + 1
    if len(covered) < _ENOUGH_DAYS:
        yield Notice(
            "few_days",
            f"The trips cover only {counted(len(covered), 'day')}, so the plan suits "
            f"{'that day' if len(covered) == 1 else 'those days'} and may not suit others. A week or more "
            "shows both working days and a weekend.",
        )
    if len(covered) < _LEAST_FILLED_SHARE * span:
        yield Notice(
            "scattered_days",
            f"The {counted(len(covered), 'day')} with trips are scattered over {number(span)}. Figures "
            "are per day with trips, and each battery starts such a day as it ended the one before.",
        )
