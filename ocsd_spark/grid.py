"""The grid of square cells over a study area, with edges worked out in decimals."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocsd_spark.errors import InputError
from ocsd_spark.limits import MAX_GRID_CELLS

NO_CELL = -1


def _decimal(degrees: float) -> Decimal:
    """The number as the user wrote it, not as the float holds it."""
    return Decimal(repr(float(degrees)))


def _count(low: float, high: float, side_deg: float) -> int:
    return math.ceil((_decimal(high) - _decimal(low)) / _decimal(side_deg))


def _edges(low: float, high: float, side_deg: float) -> NDArray[np.float64]:
    start, side = _decimal(low), _decimal(side_deg)
    return np.array([*(float(start + i * side) for i in range(_count(low, high, side_deg))), high])


def _index(edges: NDArray[np.float64], degrees: ArrayLike) -> NDArray[np.int64]:
    values = np.asarray(degrees, dtype=float)
    index = np.minimum(np.searchsorted(edges, values, side="right") - 1, len(edges) - 2)
    return np.where((values >= edges[0]) & (values <= edges[-1]), index, NO_CELL)


@dataclass(frozen=True)
class Grid:
    """Cells are numbered `row * cols + col` from the south-west corner; the last ones are cut to the box."""

    west: float
    south: float
    east: float
    north: float
    side_deg: float

    def __post_init__(self) -> None:
        if self.size > MAX_GRID_CELLS:
            raise InputError(
                f"A cell side of {_decimal(self.side_deg):f} degrees cuts the study area into {self.size:,} "
                f"cells, and the limit is {MAX_GRID_CELLS:,}.\n"
                "Raise grid.side_deg (0.01 is about 1 km), or shrink the area."
            )

    @cached_property
    def cols(self) -> int:
        return _count(self.west, self.east, self.side_deg)

    @cached_property
    def rows(self) -> int:
        return _count(self.south, self.north, self.side_deg)

    @property
    def size(self) -> int:
        return self.cols * self.rows

    @cached_property
    def lon_edges(self) -> NDArray[np.float64]:
        return _edges(self.west, self.east, self.side_deg)

    @cached_property
    def lat_edges(self) -> NDArray[np.float64]:
        return _edges(self.south, self.north, self.side_deg)

    def cell_of(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.int64]:
        """The cell of each position, or NO_CELL outside the box. An edge belongs east or north."""
        col, row = _index(self.lon_edges, lon), _index(self.lat_edges, lat)
        return np.where((col >= 0) & (row >= 0), row * self.cols + col, NO_CELL)
