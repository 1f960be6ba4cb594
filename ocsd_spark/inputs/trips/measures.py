"""Judge from the sample what the trips' distances and times really are."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ocsd_spark.config.trips import DistanceUnit
from ocsd_spark.coordinates import EARTH_RADIUS_M
from ocsd_spark.errors import InputError
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.trips import DETOUR, ENDS

METRES: dict[DistanceUnit, float] = {"km": 1000.0, "mi": 1609.344, "m": 1.0}
UNIT_WORDS: dict[DistanceUnit, str] = {"km": "kilometres", "mi": "miles", "m": "metres"}

# The typical trip's distance over its straight line. No drive is shorter than the line, but for the noise
# of the positions. Kilometres read as miles give 1.9 or more.
_PLAUSIBLE_DETOUR = (0.97, 1.85)
# Further off than this, the unit is wrong by a thousand, or the column holds something else.
_ABSURD_DETOUR = (0.1, 15.0)
_MIN_STRAIGHT_M = 500
# Rounding to less than five minutes changes no queue.
_TIME_STEPS_S = (3600, 1800, 900, 600, 300)
# Fewer trips may all start on the quarter of an hour because they were booked so.
_TRIPS_TO_SHOW_A_PATTERN = 100
_CENTROID_SPACING_M = 200


class Unit(NamedTuple):
    name: DistanceUnit
    is_guess: bool
    notices: list[Notice]


def judge_unit(sample: pd.DataFrame, stated: DistanceUnit | None) -> Unit:
    """`stated` is what the key, the column's name or the publisher says.

    The sample has `straight_m` between its ends, and `slack_m` by which their zones may be off.
    """
    is_telling = (sample["distance"] > 0) & (sample["straight_m"] > sample["slack_m"] + _MIN_STRAIGHT_M)
    if not is_telling.any():
        return _unchecked(sample, stated)
    per_metre = float((sample["distance"] / sample["straight_m"])[is_telling].median())
    detours = {unit: per_metre * metres for unit, metres in METRES.items()}
    best = min(
        detours, key=lambda unit: (not _is_plausible(detours[unit]), abs(np.log(detours[unit] / DETOUR)))
    )
    unit = stated or best
    if _is_plausible(detours[unit]):
        return Unit(unit, stated is None, [])

    found = (
        f"Read as {UNIT_WORDS[unit]}, the typical trip's distance is {detours[unit]:.3g} times the "
        f"straight line between its ends, where about {DETOUR} is usual."
    )
    if _is_plausible(detours[best]):
        remedy = f'They seem to be {UNIT_WORDS[best]}: set trips.distance_unit = "{best}".'
    else:
        remedy = (
            'Check trips.distance_unit and trips.columns.distance; "@none" there estimates the distances.'
        )
    if not _ABSURD_DETOUR[0] < detours[unit] < _ABSURD_DETOUR[1]:
        raise InputError(f"{found}\n{remedy}")
    doubt = Notice("distance_unit_doubtful", f"{found} The number of charges depends on it. {remedy}")
    return Unit(unit, stated is None, [doubt])


def _is_plausible(detour: float) -> bool:
    return _PLAUSIBLE_DETOUR[0] <= detour <= _PLAUSIBLE_DETOUR[1]


def _unchecked(sample: pd.DataFrame, stated: DistanceUnit | None) -> Unit:
    if stated:
        return Unit(stated, False, [])
    # No taxi's typical trip is 200 km long.
    unit: DistanceUnit = "m" if (sample["distance"] > 200).mean() > 0.5 else "km"
    text = (
        f"Nothing shows the unit of the trips' distances, so they are read as {UNIT_WORDS[unit]}. "
        "Set trips.distance_unit."
    )
    return Unit(unit, True, [Notice("distance_unit_doubtful", text)])


def time_step_s(sample: pd.DataFrame, published_s: int) -> int:
    """What nearly all the sampled times are a multiple of; 0 where they are exact."""
    times = pd.concat([sample["started_at"], sample["ended_at"]]).dropna()
    seconds = times.to_numpy().astype("datetime64[s]").astype(np.int64)

    def fits(step_s: int) -> bool:
        # A spreadsheet's day numbers come back a moment early.
        return bool(((seconds + 1) % step_s <= 1).mean() >= 0.99)

    if published_s and fits(published_s):
        return published_s
    if len(sample) < _TRIPS_TO_SHOW_A_PATTERN:
        return 0
    return next(filter(fits, _TIME_STEPS_S), 0)


def duration_ratio(sample: pd.DataFrame) -> float:
    """The duration column over the time from start to end: 1 for seconds, and NaN where nothing shows it."""
    between_s = (sample["ended_at"] - sample["started_at"]).dt.total_seconds()
    is_telling = (between_s > 0) & (sample["duration_s"] > 0)
    return float((sample["duration_s"] / between_s)[is_telling].median()) if is_telling.any() else np.nan


def are_centroids(sample: pd.DataFrame) -> bool:
    """Nearly every end repeats another, and the places are too far apart to be rounded positions."""
    ends = pd.DataFrame(
        np.vstack([sample[[f"{end}lon", f"{end}lat"]].to_numpy(float) for end in ENDS])
    ).dropna()
    if len(ends) < _TRIPS_TO_SHOW_A_PATTERN or ends.duplicated(keep=False).mean() < 0.8:
        return False
    lon, lat = np.radians(ends.drop_duplicates().to_numpy()).T
    places_m = EARTH_RADIUS_M * np.column_stack([lon * np.cos(np.median(lat)), lat])
    return bool(np.median(KDTree(places_m).query(places_m, k=2)[0][:, 1]) > _CENTROID_SPACING_M)
