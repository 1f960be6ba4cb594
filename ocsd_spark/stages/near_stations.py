"""Find what lies near a station through a lattice of squares, so that few distances are measured."""

import math

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.stages import sql

# More than the squares along a parallel, so that a square's number tells its row and column.
_ROW_STRIDE = 1 << 26
# The cosine of 87 degrees. Nearer the poles, a reach would span ever more squares.
_NARROWEST = 0.05


class StationIndex:
    """Every square within `reach_m` of each station. `stations` has `id`, `lon` and `lat`."""

    def __init__(self, spark: SparkSession, stations: pd.DataFrame, reach_m: float) -> None:
        self._side_deg = reach_m / sql.METRES_PER_DEGREE
        lon, lat = stations.lon.to_numpy(float), stations.lat.to_numpy(float)
        shrink = max(math.cos(math.radians(np.abs(lat).max(initial=0))), _NARROWEST)
        right = math.ceil(1 / shrink)
        around = np.add.outer(np.arange(-1, 2) * _ROW_STRIDE, np.arange(-right, right + 1)).ravel()
        own = (np.floor(lat / self._side_deg) * _ROW_STRIDE + np.floor(lon / self._side_deg)).astype(np.int64)
        listed = pa.table(
            {
                "station_id": pa.array(stations.id, pa.string()),
                "station_lon": lon,
                "station_lat": lat,
                "own": own,
            }
        )
        self._squares = sql.select(
            spark.createDataFrame(listed),
            "* EXCEPT (own)",
            square=f"explode(array({', '.join(f'own + {step}' for step in around)}))",
        )

    def pair(self, rows: DataFrame, radius_m: float, how: str = "inner") -> DataFrame:
        """Each row once for every station within a radius, at most the reach: `station_id`, `station_m`.

        With `how="left"`, a row that has none stays, with nulls.
        """
        side_deg = sql.double(self._side_deg)
        square = f"floor(lat / {side_deg}) * {_ROW_STRIDE} + floor(lon / {side_deg})"
        station_m = sql.distance_m("lon", "lat", "station_lon", "station_lat")
        is_near = F.expr(f"{square} = square AND {station_m} <= {sql.double(radius_m)}")
        pairs = rows.join(F.broadcast(self._squares), is_near, how=how)
        return sql.select(pairs, "* EXCEPT (square, station_lon, station_lat)", station_m=station_m)
