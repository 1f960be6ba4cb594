"""Demand for a fleet that isn't electric yet: drive a virtual battery along each real trace."""

import pyarrow as pa
from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Demand
from ocsd_spark.demand.battery import Driving, raise_events
from ocsd_spark.stages import sql
from ocsd_spark.stages.events import EVENT_COLUMNS
from ocsd_spark.stages.marks import find_marks


def find_chances(fixes: DataFrame) -> DataFrame:
    """Where a driver could go and charge, with `odometer_m`: drop-offs, or regular marks without a flag."""
    so_far = "OVER (PARTITION BY vehicle ORDER BY at ROWS UNBOUNDED PRECEDING)"
    return sql.add(find_marks(fixes, None), odometer_m=f"sum(driven_m) {so_far}")


def battery_events(chances: DataFrame, demand: Demand, seed: int) -> DataFrame:
    """The events of the paper's car, with no `cell`. They are worked out on the driver."""
    driven_m = "odometer_m - lag(odometer_m, 1, 0) OVER (PARTITION BY vehicle ORDER BY at)"
    marks = sql.select(
        chances, "vehicle", "at", "lon", "lat", kind="'drop_off'", driven_m=driven_m, pause_s="0D"
    )
    in_order = marks.toArrow().sort_by([("vehicle", "ascending"), ("at", "ascending")]).to_pandas()
    events = raise_events([in_order], Driving.of(demand, seed))
    return chances.sparkSession.createDataFrame(
        pa.Table.from_pandas(events, EVENT_COLUMNS, preserve_index=False)
    )
