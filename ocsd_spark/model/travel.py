"""The grid's cells, and the times between them."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from ocsd_spark.grid import Grid

_POSITION = [("lon", pa.float64()), ("lat", pa.float64())]

# Every cell that touches the study area, sorted by `cell`.
CELLS = pa.schema(
    [
        ("cell", pa.int64()),
        ("col", pa.int64()),
        ("row", pa.int64()),
        *_POSITION,
        ("in_gscc", pa.bool_()),
        ("fixes", pa.int64()),
        ("visit_s", pa.float64()),  # mean time of the visits that count as traffic; null with none
        ("road_level", pa.int64()),  # the highest class of road in the cell; null with none
        ("eligible", pa.bool_()),  # in the GSCC, and the roads allow a new station
        ("site_lon", pa.float64()),  # where a new station would stand; never null in an eligible cell
        ("site_lat", pa.float64()),
    ]
)

TRANSITIONS = pa.schema(
    [("from_cell", pa.int64()), ("to_cell", pa.int64()), ("mean_s", pa.float64()), ("count", pa.int64())]
)


@dataclass(frozen=True)
class TravelGraph:
    """The cells and transitions at one cell side."""

    grid: Grid
    cells: pd.DataFrame
    transitions: pd.DataFrame
