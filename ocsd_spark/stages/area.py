"""Derive a study area from where the bulk of the fixes lie."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from scipy import ndimage

PER_DEGREE = 100
_MAX_SQUARES = 500_000
_SQUARES_PER_BLOCK = 10
_TAIL_SHARE = 0.001
_MARGIN_SHARE = 0.1
_SECOND_TOWN_SHARE = 0.05
_SECOND_TOWN_REACH = 2 * PER_DEGREE


def count_squares(fixes: DataFrame) -> DataFrame:
    """Fixes per square of 0.01 degrees: `x`, `y`, `fixes`. Of very many, only the fullest."""
    x, y = F.floor(F.col("lon") * PER_DEGREE).alias("x"), F.floor(F.col("lat") * PER_DEGREE).alias("y")
    counts = fixes.groupBy(x, y).agg(F.count("*").alias("fixes"))
    return counts.orderBy(F.desc("fixes"), "x", "y").limit(_MAX_SQUARES)


def bulk_box(squares: pd.DataFrame) -> tuple[float, float, float, float]:
    """West, south, east, north. Far clusters, such as a default position, and thin tails are cut."""
    town = _main_town(squares)
    (west, east), (south, north) = (_bulk_range(town, axis) for axis in "xy")
    return max(west, -180.0), max(south, -90.0), min(east, 180.0), min(north, 90.0)


def _main_town(squares: pd.DataFrame) -> pd.DataFrame:
    blocks = (squares[["x", "y"]] - squares[["x", "y"]].min()).to_numpy() // _SQUARES_PER_BLOCK
    is_used = np.zeros(blocks.max(axis=0) + 1, dtype=bool)
    is_used[tuple(blocks.T)] = True
    cluster = ndimage.label(is_used, structure=np.ones((3, 3)))[0][tuple(blocks.T)]
    towns = squares.groupby(cluster).agg(
        x=("x", "median"), y=("y", "median"), fixes=("fixes", "sum"), size=("x", "size")
    )
    # A stuck tracker can outnumber a small fleet, but it covers no ground.
    main = towns.loc[(towns.fixes * np.minimum(towns["size"], 10)).idxmax()]
    is_near = np.hypot(towns.x - main.x, towns.y - main.y) <= _SECOND_TOWN_REACH
    return squares[np.isin(cluster, towns.index[is_near & (towns.fixes >= _SECOND_TOWN_SHARE * main.fixes)])]


def _bulk_range(squares: pd.DataFrame, axis: str) -> tuple[float, float]:
    low, high = np.quantile(
        squares[axis], [_TAIL_SHARE, 1 - _TAIL_SHARE], weights=squares.fixes, method="inverted_cdf"
    )
    margin = int(np.ceil((high - low) * _MARGIN_SHARE))
    low, high = max(low - margin, squares[axis].min()), min(high + margin, squares[axis].max())
    # One more square all round takes in a station that stands just beyond the last fix.
    return int(low - 1) / PER_DEGREE, int(high + 2) / PER_DEGREE
