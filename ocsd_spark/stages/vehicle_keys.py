"""Put a number in the place of each vehicle's id, which Spark sorts and groups much faster than text.

The number is a hash, so two ids could get the same. `clean_rows` keeps an id wherever it changes within a
key's rows, and `find_names` lists those: if a key has two, the caller takes another seed.
"""

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.stages import sql


def with_keys(rows: DataFrame, seed: int) -> DataFrame:
    """`vehicle` becomes the key, and `name` holds the id."""
    key = f"if(vehicle IS NOT NULL, {_hash(seed)}, NULL)"
    return sql.select(rows, "* EXCEPT (vehicle)", name="vehicle", vehicle=key)


def find_names(rows: DataFrame) -> DataFrame:
    """From the cleaned rows, `vehicle` and `name`: one row for each key, unless several ids share it."""
    return rows.where("name IS NOT NULL AND (drop_reason IS NULL OR drop_reason = 'invalid')").select(
        "vehicle", "name"
    )


def _hash(seed: int) -> str:
    return f"xxhash64({seed}, vehicle)"


class Names:
    """The way back from keys to ids. `vehicles` has `vehicle` and `name`."""

    def __init__(self, spark: SparkSession, vehicles: pd.DataFrame) -> None:
        self._keys = vehicles.set_index("name").vehicle
        table = {
            "vehicle": pa.array(vehicles.vehicle, pa.int64()),
            "name": pa.array(vehicles.name, pa.string()),
        }
        self._names = F.broadcast(spark.createDataFrame(pa.table(table)))

    def keys_of(self, names: pd.Series) -> pd.Series:
        return names.map(self._keys).astype("int64")

    def names_of(self, keys: pd.Series) -> pd.Series:
        return keys.map(pd.Series(self._keys.index, index=self._keys.to_numpy()))

    def restore(self, rows: DataFrame) -> DataFrame:
        """With the ids in `vehicle` again, as the first column."""
        named = rows.join(self._names, "vehicle", how="inner")
        return named.selectExpr("name AS vehicle", "* EXCEPT (vehicle, name)")
