"""Today's station list, sized once the fleet's charges are known."""

import heapq

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ocsd_spark.simulate.layouts import to_degrees
from ocsd_spark.simulate.town import Town

_MAX_UTILISATION = 0.7
_USUAL_WAIT_S = 900
_PREFIXES = ("Ash", "Brook", "Clay", "Elm", "Fern", "Glen", "Hazel", "Lark", "Mill", "Oak", "Reed", "Stone")
_SUFFIXES = ("field", "gate", "ford", "side", "bank", "mead", "wick", "dale", "worth", "haven", "ley")
MAX_STATIONS = len(_PREFIXES) * len(_SUFFIXES)


def station_id(station: int) -> str:
    return f"S{station + 1:02d}"


def list_stations(town: Town, charges: pd.DataFrame, span_s: float, rng: np.random.Generator) -> pd.DataFrame:
    """Each station has just the points that keep its queue bearable, by a standard of its own."""
    yard_km = town.roads.xy_km[town.yards]
    nodes, started_s, charge_s = (charges[name].to_numpy() for name in ("node", "started_s", "charge_s"))
    quickest = town.routes.travel_s[town.yards].argmin(axis=0)[nodes]
    closest = KDTree(yard_km).query(town.roads.xy_km)[1][nodes]
    # A planner's catchments may follow any of these, and none of them should overload a station.
    catchments = (quickest, closest, charges["station"].to_numpy())
    load = np.max([np.bincount(serving, charge_s, len(yard_km)) for serving in catchments], axis=0) / span_s
    points = np.floor(load / _MAX_UTILISATION).astype(int) + 1
    for station, bearable_s in enumerate(_USUAL_WAIT_S * rng.lognormal(0, 0.7, len(points))):
        is_own = quickest == station
        while _mean_wait_s(started_s[is_own], charge_s[is_own], points[station]) > bearable_s:
            points[station] += 1
    # A register gives the gate, not the bay.
    lon, lat = to_degrees(yard_km + rng.uniform(-0.025, 0.025, yard_km.shape)).T
    places = [prefix + suffix for prefix in _PREFIXES for suffix in _SUFFIXES]
    names = ["Airport", "Central", *rng.permutation(places)][: len(points)]
    ids = [station_id(station) for station in range(len(points))]
    return pd.DataFrame({"id": ids, "name": names, "lon": lon, "lat": lat, "points": points})


def _mean_wait_s(arrival_s: NDArray[np.float64], charge_s: NDArray[np.float64], points: int) -> float:
    """First come, first served. Arrivals are in order."""
    free_at_s, waited_s = [0.0] * points, 0.0
    for arrival, duration in zip(arrival_s.tolist(), charge_s.tolist(), strict=True):
        start = max(arrival, free_at_s[0])
        heapq.heapreplace(free_at_s, start + duration)
        waited_s += start - arrival
    return waited_s / max(len(arrival_s), 1)
