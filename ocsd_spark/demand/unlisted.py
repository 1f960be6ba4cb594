"""Charging that telematics show away from every listed station, as places that may go on a map."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ocsd_spark.coordinates import EARTH_RADIUS_M
from ocsd_spark.demand.seconds import Ints
from ocsd_spark.model.summary.demand import UnlistedFigures
from ocsd_spark.model.tables import UNLISTED, empty

# A place that fewer vehicles use may be a driver's home.
LEAST_VEHICLES = 3
# About 100 m, so that no single building is pointed out.
_DECIMALS = 3
# Charges are gathered in squares of this side, and squares this near to each other are one place.
_SQUARE_M, _LINK_M = 25.0, 75.0


def unlisted_places(charges: pd.DataFrame) -> tuple[pd.DataFrame, UnlistedFigures]:
    """UNLISTED, from charges with `vehicle`, `lon`, `lat` and `energy_kwh`, and the counts of all places."""
    if charges.empty:
        return empty(UNLISTED), UnlistedFigures(charges=0, places=0, shown_places=0)
    placed = charges.assign(place=_place_of(charges))
    by_place = placed.groupby("place")
    # Each vehicle weighs the same, or the centre would be the home of the one that charges most.
    centres = placed.groupby(["place", "vehicle"])[["lon", "lat"]].mean().groupby("place").mean()
    places = centres.round(_DECIMALS).assign(
        charges=by_place.size(),
        vehicles=by_place["vehicle"].nunique(),
        energy_kwh=by_place["energy_kwh"].sum(min_count=1),
    )
    shown = places[places["vehicles"] >= LEAST_VEHICLES]
    figures = UnlistedFigures(charges=len(charges), places=len(places), shown_places=len(shown))
    return shown.sort_values(["charges", "lon", "lat"], ascending=False, ignore_index=True), figures


def _place_of(charges: pd.DataFrame) -> Ints:
    lon, lat = np.radians(charges["lon"].to_numpy()), np.radians(charges["lat"].to_numpy())
    metres = EARTH_RADIUS_M * np.column_stack([lon * np.cos(np.median(lat)), lat])
    squares, square_of = np.unique(np.round(metres / _SQUARE_M), axis=0, return_inverse=True)
    one, other = KDTree(squares).query_pairs(_LINK_M / _SQUARE_M, output_type="ndarray").T
    links = sparse.csr_matrix((np.ones(len(one)), (one, other)), shape=(len(squares), len(squares)))
    return np.asarray(connected_components(links, directed=False)[1][square_of.ravel()], np.int64)
