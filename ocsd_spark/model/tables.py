"""The tables that pass between steps, each declared once. Positions are WGS-84 and times are UTC."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from ocsd_spark.model.fixes import DROP_REASONS as DROP_REASONS
from ocsd_spark.model.fixes import LABELS as LABELS
from ocsd_spark.model.fixes import ROWS_DDL as ROWS_DDL
from ocsd_spark.model.summary import Summary
from ocsd_spark.model.travel import CELLS as CELLS
from ocsd_spark.model.travel import TRANSITIONS as TRANSITIONS
from ocsd_spark.model.travel import TravelGraph as TravelGraph

MOTORWAY_LEVEL = 1

_TIME = pa.timestamp("us", tz="UTC")
_POSITION = [("lon", pa.float64()), ("lat", pa.float64())]

# On Spark, with one more column: `geometry`, a Sedona line. Level 1 is a motorway, 6 a minor road.
ROADS_DDL = "level int"

EVENTS = pa.schema(
    [
        ("vehicle", pa.string()),
        ("started_at", _TIME),
        *_POSITION,
        ("cell", pa.int64()),  # null outside the study area
        ("charge_started_at", _TIME),  # null for battery demand
        ("charge_s", pa.float64()),
        ("station_id", pa.string()),  # null for battery demand
        ("estimated", pa.bool_()),  # no drop-off showed where seeking began
        ("cut_off", pa.bool_()),  # the data start or end during the stay
    ]
)

# The existing stations inside the study area. Ids are unique; blank points are 0.
STATIONS = pa.schema(
    [("id", pa.string()), ("name", pa.string()), *_POSITION, ("cell", pa.int64()), ("points", pa.int64())]
)

# Local days that hold a fix. `hours` counts those of its hours that hold one.
DAYS = pa.schema(
    [("day", pa.date32()), ("fixes", pa.int64()), ("hours", pa.int64()), ("covered", pa.bool_())]
)

# For the map: simplified roads inside the area, highest classes first, bounded in number.
MAP_ROADS = pa.schema(
    [("level", pa.int64()), ("lon", pa.list_(pa.float64())), ("lat", pa.list_(pa.float64()))]
)

# For the map: centres of small squares in which several vehicles drove, bounded in number.
MAP_TRAFFIC = pa.schema([*_POSITION, ("fixes", pa.int64())])


@dataclass(frozen=True)
class Extraction:
    """What `extract` leaves for the steps that need no Spark.

    `events.cell` and `stations.cell` are those of the city's own side. With the graph of another side,
    look the positions up with `graph.grid.cell_of`. Whole-number columns with nulls have dtype `Int64`.
    """

    graph: TravelGraph
    events: pd.DataFrame
    stations: pd.DataFrame
    days: pd.DataFrame
    timezone: str
    summary: dict[str, Any]

    @property
    def figures(self) -> Summary:
        """`summary`, typed."""
        return Summary.model_validate(self.summary)
