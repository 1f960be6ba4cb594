"""Tell a charge that happens to be followed by a fare from a wait at a taxi rank. This runs on the driver.

One stay can't show the difference, but a place can: nearly every stay at a rank ends with a fare, and most
stays in a charging bay don't. With too few stays to tell, every stay that a fare follows is a rank.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ocsd_spark.stages.sql import METRES_PER_DEGREE

# Stands this near to each other are at one place: a row of bays, and a few times the error of their centres.
_PLACE_M = 40.0
# A place is a bay when this many long stands there, and this share of them, have no fare after their stay.
# The share is low because at an airport half of those who charge join the rank afterwards.
_MIN_WITHOUT_FARE, _MIN_SHARE_WITHOUT_FARE = 40, 1 / 3
# Fewer will do for a vehicle that moved on and stood elsewhere before its fare, which is evidence of its own.
_MIN_WITHOUT_FARE_IF_MOVED_ON = 10
# With no more than this between the last fix of a stay and the first of a fare, the passenger got in there.
_BOARDING_S = 60.0


def clear_charges(described: pa.Table) -> pd.DataFrame:
    """The table of `describe_stays` in order, with `is_rank` false for the stays that were in a bay.

    A stay that went on from a bay to a rank is cut to end where it left the bay.
    """
    in_order = described.sort_by([("vehicle", "ascending"), ("arrived_at", "ascending")])
    stays = in_order.drop_columns("long_stands").to_pandas()
    if not stays.is_rank.any():
        return stays
    stands = _long_stands(in_order["long_stands"].combine_chunks(), stays)
    ends_with_boarding = stands.is_last & (stands.boards_in_us <= _BOARDING_S * 1e6)
    doubted = stands[stands.has_fare & ~ends_with_boarding]
    bays = doubted[_are_in_bays(doubted, stands)].drop_duplicates("stay", keep="last").set_index("stay")

    stays.loc[bays.index, "is_rank"] = False
    for name in ("station_id", "lon", "lat", "left_at"):
        stays.loc[bays.index, name] = bays[name]
    return stays.assign(stay_s=(stays.left_at - stays.arrived_at).dt.total_seconds())


def _long_stands(lists: pa.Array, stays: pd.DataFrame) -> pd.DataFrame:
    """One row for each, in order, with the row of its `stay` and what is known of that."""
    stands = pa.Table.from_struct_array(lists.flatten()).to_pandas()
    stay = pc.list_parent_indices(lists).to_numpy()
    left_at = pd.to_datetime(
        stands.left_us + stays.unseen_us.to_numpy()[stay], unit="us", utc=True
    ).dt.as_unit("us")
    return stands.assign(
        stay=stay,
        left_at=left_at,
        is_last=left_at >= stays.left_at.array[stay],
        has_fare=stays.is_rank.to_numpy()[stay],
        boards_in_us=stays.boards_in_us.to_numpy()[stay],
    )


def _are_in_bays(doubted: pd.DataFrame, stands: pd.DataFrame) -> NDArray[np.bool_]:
    if doubted.empty:
        return np.zeros(0, dtype=bool)
    scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(stands.lat.median())), 1.0])
    # On a lattice of a few metres, so that the work grows with the places and not with the stays.
    squares, square_of = np.unique(_rounded(stands, scale), axis=0, return_inverse=True)
    near = KDTree(squares).sparse_distance_matrix(KDTree(squares), _PLACE_M, output_type="ndarray")

    def around(counted: NDArray[np.bool_]) -> NDArray[np.float64]:
        per_square = np.bincount(square_of, weights=counted)
        return np.bincount(near["i"], weights=per_square[near["j"]]).astype(float)

    without_fare, every = around(~stands.has_fare.to_numpy()), around(np.ones(len(stands), dtype=bool))
    square = square_of[doubted.index]
    needed = np.where(doubted.is_last, _MIN_WITHOUT_FARE, _MIN_WITHOUT_FARE_IF_MOVED_ON)
    return without_fare[square] >= np.maximum(needed, _MIN_SHARE_WITHOUT_FARE * every[square])


def _rounded(stands: pd.DataFrame, scale: NDArray[np.float64]) -> NDArray[np.float64]:
    step_m = _PLACE_M / 8
    return np.rint(stands[["lon", "lat"]].to_numpy() * scale / step_m) * step_m
