"""Find what lies near a station through a lattice of small squares, so that few distances are measured."""

import math

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.stages.columns import METRES_PER_DEGREE, distance_m

_SQUARES_PER_REACH = 3
_ROW_STRIDE = 1 << 26


class StationIndex:
    """Every square within `reach_m` of each station. `stations` has `id`, `lon` and `lat`."""

    def __init__(self, spark: SparkSession, stations: pd.DataFrame, reach_m: float) -> None:
        self._side_deg = reach_m / METRES_PER_DEGREE / _SQUARES_PER_REACH
        lon, lat = stations.lon.to_numpy(float), stations.lat.to_numpy(float)
        narrowest = max(math.cos(math.radians(np.abs(lat).max(initial=0))), 0.05)
        up, right = _SQUARES_PER_REACH, math.ceil(_SQUARES_PER_REACH / narrowest)
        around = np.add.outer(np.arange(-up, up + 1) * _ROW_STRIDE, np.arange(-right, right + 1)).ravel()
        own = (np.floor(lat / self._side_deg) * _ROW_STRIDE + np.floor(lon / self._side_deg)).astype(np.int64)
        squares = np.add.outer(own, around).ravel()
        listed = {"station_id": pa.array(stations.id, pa.string()), "station_lon": lon, "station_lat": lat}
        self._squares = spark.createDataFrame(pa.table({"square": np.unique(squares)}))
        self._stations = spark.createDataFrame(pa.table({**listed, "own_square": own})).select(
            *listed,
            F.explode(F.transform(F.lit(around.tolist()), lambda step: F.col("own_square") + step)).alias(
                "square"
            ),
        )

    def _square(self) -> Column:
        return F.floor(F.col("lat") / self._side_deg) * _ROW_STRIDE + F.floor(F.col("lon") / self._side_deg)

    def keep_near(self, rows: DataFrame) -> DataFrame:
        """All rows within reach of a station, and some a little beyond."""
        return rows.join(F.broadcast(self._squares), self._square() == F.col("square"), how="left_semi")

    def pair(self, rows: DataFrame, radius_m: float) -> DataFrame:
        """Each row once for every station within a radius, at most the reach: `station_id`, `station_m`."""
        pairs = rows.join(F.broadcast(self._stations), self._square() == F.col("square"), how="inner")
        station_m = distance_m("lon", "lat", "station_lon", "station_lat").alias("station_m")
        return pairs.select(*rows.columns, "station_id", station_m).where(F.col("station_m") <= radius_m)
