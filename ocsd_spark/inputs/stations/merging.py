"""A register lists points or pillars. Those of one id, or side by side, are one station."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.coordinates import EARTH_RADIUS_M
from ocsd_spark.model.wording import counted


def merge_rows(frame: pd.DataFrame, within_m: float, notes: list[str]) -> pd.DataFrame:
    """Points are summed. All else comes from the row with the most points, whatever the rows' order."""
    frame = frame.sort_values(["points", "id", "lon", "lat"], ascending=[False, True, True, True])
    codes = pd.factorize(frame.id)[0]
    by_id = _merged(frame, np.where(frame.id == "", -1 - np.arange(len(frame)), codes))
    if len(by_id) < len(frame):
        notes.append(f"Rows with one station id were merged: {len(frame):,} into {len(by_id):,}.")
    by_id = by_id.sort_values("points", ascending=False, kind="stable")
    merged = _merged(by_id, _clusters(by_id, within_m)) if within_m else by_id
    if len(merged) < len(by_id):
        before = counted(len(by_id), "station")
        notes.append(
            f"Stations within {within_m:g} m of each other were merged: {before} into {len(merged):,}."
        )
    return merged.sort_index()


def _merged(frame: pd.DataFrame, group: NDArray[np.intp]) -> pd.DataFrame:
    totals = frame.points.groupby(group).transform("sum")
    return frame.assign(points=totals)[~pd.Index(group).duplicated()]


def _clusters(frame: pd.DataFrame, within_m: float) -> NDArray[np.intp]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # Thousands of rows may share one default position, and would make millions of pairs.
    places, place_of_row = np.unique(frame[["lon", "lat"]].to_numpy(), axis=0, return_inverse=True)
    lon, lat = np.radians(places).T
    in_space_m = EARTH_RADIUS_M * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    pairs = KDTree(in_space_m).query_pairs(within_m, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(places), len(places)))
    return connected_components(links, directed=False)[1][place_of_row.ravel()]
