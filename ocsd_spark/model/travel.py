"""The grid's cells, and the times between them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ocsd_spark.grid import Grid

TravelMethod = Literal["fitted", "transitions"]

# With fewer trips than this, a fit is used only where `grid.travel` asks for it.
TRIPS_FOR_DEFAULT_FIT = 1000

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

# travel/links.parquet: the fitted time of each link inside the GSCC.
FITTED_LINKS = pa.schema([("from_cell", pa.int64()), ("to_cell", pa.int64()), ("drive_s", pa.float64())])

# travel/cells.parquet: for each cell of the GSCC, the time to leave it, and to reach a place in it.
FITTED_CELLS = pa.schema([("cell", pa.int64()), ("leave_s", pa.float64()), ("reach_s", pa.float64())])

# travel/hours.parquet: the 24 local hours of a working day, then those of a weekend day.
FITTED_HOURS = pa.schema(
    [("weekend", pa.bool_()), ("hour", pa.int64()), ("factor", pa.float64()), ("trips", pa.int64())]
)


@dataclass(frozen=True)
class TravelFit:
    """Travel times fitted to trips, as the three tables above."""

    links: pd.DataFrame
    cells: pd.DataFrame
    hours: pd.DataFrame

    @property
    def trips(self) -> int:
        return int(self.hours["trips"].sum())

    @property
    def hour_factors(self) -> NDArray[np.float64]:
        return self.hours["factor"].to_numpy(float)


@dataclass(frozen=True)
class TravelGraph:
    """The cells and transitions at one cell side, and the times fitted to them where there are trips."""

    grid: Grid
    cells: pd.DataFrame
    transitions: pd.DataFrame
    fit: TravelFit | None = None
    timezone: str = "UTC"
    """Of the fit's hours."""
    asked_method: TravelMethod | None = None
    """`grid.travel`."""

    def using(self, method: TravelMethod | None) -> "TravelGraph":
        return replace(self, asked_method=method)

    @property
    def fit_in_use(self) -> TravelFit | None:
        """None where C is the paper's."""
        if self.fit is None or self.asked_method == "transitions":
            return None
        if self.asked_method is None and self.fit.trips < TRIPS_FOR_DEFAULT_FIT:
            return None
        return self.fit
