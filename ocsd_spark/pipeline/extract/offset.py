"""Notice when vehicles stand at a steady offset from the stations, as under a wrong coordinate system."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ocsd_spark.config import City
from ocsd_spark.coordinates import from_wgs84, to_wgs84
from ocsd_spark.model.notices import Notice
from ocsd_spark.stages.sql import METRES_PER_DEGREE

_SYSTEMS = {"wgs84": "WGS-84", "gcj02": "GCJ-02", "bd09": "BD-09"}
_MAX_SPOTS = 1_000
_MAX_OFFSET_M = 1_500.0
_AT_STATION_M = 80.0
# A shift must explain this share of all long standing, and this many times what the declared positions do.
_MIN_SHARE, _MIN_GAIN = 0.15, 3.0
# Any shift at all can be made to fit one or two stations.
_MIN_STATIONS_FOR_ANY_SHIFT = 3

Positions = NDArray[np.float64]


def standing_places(spots: pd.DataFrame, city: City) -> pd.DataFrame:
    """The spots at which vehicles stood longest: `lon`, `lat`, `still_s`."""
    long = spots[spots.still_s >= city.demand.min_charge_s / 2]
    return long.nlargest(_MAX_SPOTS, "still_s")[["lon", "lat", "still_s"]]


def offset_warning(places: pd.DataFrame, stations: pd.DataFrame, city: City) -> Notice | None:
    """`stations` is the whole list, since a wrong system may have moved some out of the area."""
    if places.empty or stations.empty or city.stations is None:
        return None
    scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(places.lat.median())), 1.0])
    stood, declared = places[["lon", "lat"]].to_numpy() * scale, stations[["lon", "lat"]].to_numpy() * scale
    share = places.still_s.to_numpy() / places.still_s.sum()

    def fit(moved: Positions) -> tuple[float, NDArray[np.intp]]:
        apart_m, nearest = KDTree(moved).query(stood, distance_upper_bound=_AT_STATION_M)
        return float(share[np.isfinite(apart_m)].sum()), np.unique(nearest[np.isfinite(apart_m)])

    needed = max(_MIN_SHARE, _MIN_GAIN * fit(declared)[0])
    named = [(remedy, moved * scale, 1) for remedy, moved in _other_systems(stations, city)]
    unnamed = [
        (
            "Check stations.crs and traces.crs: the two files seem to use different datums.",
            declared + shift,
            _MIN_STATIONS_FOR_ANY_SHIFT,
        )
        for shift in _likely_shifts(stood, declared)
    ]
    for guesses in (named, unnamed):
        fits = [(*fit(moved), remedy, moved, least) for remedy, moved, least in guesses]
        for explained, matched, remedy, moved, least in sorted(fits, key=lambda found: -found[0]):
            offset_m = np.median(np.hypot(*(moved - declared)[matched].T)) if len(matched) else 0.0
            if explained >= needed and len(matched) >= least and offset_m > city.demand.station_radius_m / 2:
                return Notice(
                    "stays_off_the_stations",
                    f"Stays cluster about {round(offset_m, -1):.0f} m from the stations, so charges are "
                    f"missed. {remedy}",
                )
    return None


def _other_systems(stations: pd.DataFrame, city: City) -> Iterator[tuple[str, Positions]]:
    """Where the stations would lie against the fixes, had one of the files been in another system."""
    assert city.stations is not None
    ours, theirs = city.stations.crs.lower(), city.trace_keys.crs.lower()
    lon, lat = stations.lon.to_numpy(), stations.lat.to_numpy()
    for crs, name in _SYSTEMS.items():
        if ours in _SYSTEMS and crs != ours:
            moved = to_wgs84(*from_wgs84(lon, lat, ours), crs)
            yield f'The stations are probably in {name}: set stations.crs = "{crs}".', np.column_stack(moved)
    for crs, name in _SYSTEMS.items():
        if theirs in _SYSTEMS and crs != theirs:
            moved = to_wgs84(*from_wgs84(lon, lat, crs), theirs)
            yield f'The traces are probably in {name}: set traces.crs = "{crs}".', np.column_stack(moved)


def _likely_shifts(stood: Positions, declared: Positions) -> list[Positions]:
    """The ways from a station to a place of standing that most other such ways agree with."""
    longest = stood[:100]
    near = KDTree(declared).query_ball_point(longest, _MAX_OFFSET_M)
    shifts = np.concatenate([place - declared[found] for place, found in zip(longest, near, strict=True)])
    if not len(shifts):
        return []
    agreeing = KDTree(shifts).query_ball_point(shifts, _AT_STATION_M / 2, return_length=True)
    return list(shifts[np.argsort(-agreeing, kind="stable")[:20]])
