"""A register lists points or pillars. Those of one id, or side by side, are one station."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ocsd_spark.coordinates import EARTH_RADIUS_M
from ocsd_spark.model.wording import counted

# One id further apart than this is two operators' id, or a placeholder. A large car park is this wide.
SAME_ID_M = 300


def merge_rows(frame: pd.DataFrame, within_m: float, notes: list[str]) -> pd.DataFrame:
    """Points are summed and their power averaged. All else comes from the row with the most points.

    `aliases` gains the ids and names of the rows that were merged, by which a session log may know them.
    """
    frame = frame.sort_values(["points", "id", "lon", "lat"], ascending=[False, True, True, True])
    by_id = _merged(frame, clusters(frame.lon, frame.lat, SAME_ID_M, frame.id))
    if len(by_id) < len(frame):
        notes.append(f"Rows with one station id were merged: {len(frame):,} into {len(by_id):,}.")
    by_id = by_id.sort_values("points", ascending=False, kind="stable")
    merged = _merged(by_id, clusters(by_id.lon, by_id.lat, within_m)) if within_m else by_id
    if len(merged) < len(by_id):
        before = counted(len(by_id), "station")
        notes.append(
            f"Stations within {within_m:g} m of each other were merged: {before} into {len(merged):,}."
        )
    return merged.sort_index()


def _merged(frame: pd.DataFrame, group: NDArray[np.intp]) -> pd.DataFrame:
    groups = frame.assign(total_kw=frame.kw * frame.rated).groupby(group)
    totals = groups[["points", "rated", "total_kw"]].transform("sum")
    aliases: dict[int, set[str]] = {}
    for number, names in zip(group, frame.aliases, strict=True):
        aliases.setdefault(number, set()).update(names)
    is_first = ~pd.Index(group).duplicated()
    merged = frame.assign(
        points=totals.points,
        rated=totals.rated,
        kw=(totals.total_kw / totals.rated).round(3).fillna(frame.kw),
        # Each part repeats the limits of its site.
        **{limit: groups[limit].transform("max") for limit in ("max_points", "max_kw")},
    )[is_first]
    return merged.assign(aliases=[tuple(sorted(aliases[number])) for number in group[is_first]])


def clusters(
    lon: ArrayLike, lat: ArrayLike, within_m: float, ids: pd.Series | None = None
) -> NDArray[np.intp]:
    """A number for each chain of places this near to each other. With `ids`, only places of one id link."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    kinds = np.zeros(np.size(lon), dtype=np.intp)
    if ids is not None:
        kinds = np.where(ids == "", -1 - np.arange(len(ids)), pd.factorize(ids)[0])
        if len(np.unique(kinds)) == len(kinds):
            return np.arange(len(kinds))
    # Thousands of rows may share one default position, and would make millions of pairs.
    places, place_of_row = np.unique(np.column_stack([lon, lat, kinds]), axis=0, return_inverse=True)
    # The kind is a fourth dimension, along which different ids lie out of reach.
    in_space_m = np.column_stack([on_sphere_m(places[:, 0], places[:, 1]), places[:, 2] * 2 * within_m])
    pairs = KDTree(in_space_m).query_pairs(within_m, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(places), len(places)))
    return connected_components(links, directed=False)[1][place_of_row.ravel()]


def on_sphere_m(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """x, y and z, between which short distances are those on the ground."""
    east, north = np.radians(lon), np.radians(lat)
    return EARTH_RADIUS_M * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
