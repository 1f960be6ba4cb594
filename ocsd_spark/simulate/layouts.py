"""The shapes of the made-up cities. They lie in the open Pacific, so that none passes for a real place."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.coordinates import EARTH_RADIUS_M

PAPER_VEHICLES = 490
TIMEZONE = "Pacific/Guam"
_WEST, _SOUTH = 150.2, 22.4
_KM_PER_LAT_DEG = math.radians(EARTH_RADIUS_M) / 1000
_KM_PER_LON_DEG = _KM_PER_LAT_DEG * math.cos(math.radians(_SOUTH))

Line = tuple[tuple[float, float], ...]


class Centre(NamedTuple):
    x: float
    y: float
    radius_km: float
    weight: float


class Oval(NamedTuple):
    x: float
    y: float
    half_width: float
    half_height: float


@dataclass(frozen=True)
class Layout:
    """Positions are shares of the box's width and height. Sizes are those for the paper's fleet."""

    cols: int
    rows: int
    built_share: float
    centres: tuple[Centre, ...]
    airport: tuple[float, float]
    water_and_hills: tuple[Oval, ...]
    motorways: tuple[Line, ...]
    river: Line = ()


# fmt: off
LAYOUTS = {
    # A long strip between the sea and a range of hills, with suburbs in the valleys behind.
    "coast": Layout(
        cols=58, rows=26, built_share=0.425,
        centres=(
            Centre(0.52, 0.30, 3.5, 1.0), Centre(0.66, 0.36, 2.8, 0.8), Centre(0.28, 0.28, 3.2, 0.65),
            Centre(0.16, 0.55, 3.0, 0.3), Centre(0.46, 0.76, 3.0, 0.3), Centre(0.84, 0.76, 3.2, 0.25),
            Centre(0.70, 0.60, 2.0, 0.15),
        ),
        airport=(0.07, 0.76),
        water_and_hills=(
            Oval(0.40, -0.02, 0.09, 0.24), Oval(0.02, 0.05, 0.15, 0.36), Oval(0.85, -0.02, 0.36, 0.30),
            Oval(0.39, 0.53, 0.11, 0.10), Oval(0.58, 0.58, 0.05, 0.09), Oval(0.79, 0.50, 0.055, 0.11),
        ),
        motorways=(
            ((0.07, 0.76), (0.18, 0.50), (0.30, 0.36), (0.50, 0.40), (0.70, 0.41), (0.80, 0.36)),
            ((0.50, 0.20), (0.52, 0.50), (0.46, 0.68), (0.45, 0.90)),
            ((0.66, 0.30), (0.68, 0.58), (0.78, 0.72), (0.92, 0.82)),
            ((0.13, 0.62), (0.30, 0.72), (0.55, 0.76), (0.74, 0.68)),
        ),
    ),
    # One strong centre on a river, inside a ring road.
    "river": Layout(
        cols=39, rows=38, built_share=0.46,
        centres=(
            Centre(0.48, 0.54, 4.0, 1.0), Centre(0.56, 0.40, 2.5, 0.4), Centre(0.24, 0.68, 2.0, 0.14),
            Centre(0.74, 0.74, 2.2, 0.16), Centre(0.32, 0.24, 2.0, 0.12),
        ),
        airport=(0.86, 0.22),
        water_and_hills=(
            Oval(0.50, 0.86, 0.09, 0.12), Oval(0.16, 0.44, 0.11, 0.06), Oval(0.66, 0.58, 0.04, 0.04),
        ),
        motorways=(
            ((0.50, 0.74), (0.70, 0.72), (0.76, 0.48), (0.64, 0.27), (0.38, 0.27), (0.26, 0.48),
             (0.32, 0.72), (0.50, 0.74)),
            ((0.86, 0.22), (0.70, 0.30), (0.56, 0.42)),
            ((0.14, 0.76), (0.30, 0.62), (0.42, 0.58)),
        ),
        river=((0.0, 0.20), (0.30, 0.36), (0.42, 0.50), (0.58, 0.44), (0.76, 0.52), (1.0, 0.64)),
    ),
    # Several towns of like size round a bay, with one bridge across it.
    "bay": Layout(
        cols=42, rows=36, built_share=0.375,
        centres=(
            Centre(0.20, 0.30, 3.0, 1.0), Centre(0.20, 0.66, 2.8, 0.6), Centre(0.50, 0.84, 2.8, 0.7),
            Centre(0.80, 0.62, 3.0, 0.8), Centre(0.80, 0.24, 2.6, 0.55),
        ),
        airport=(0.78, 0.90),
        water_and_hills=(
            Oval(0.50, 0.30, 0.21, 0.42), Oval(0.50, -0.05, 0.50, 0.16), Oval(0.06, 0.48, 0.08, 0.06),
        ),
        motorways=(
            ((0.18, 0.16), (0.16, 0.50), (0.26, 0.78), (0.52, 0.88), (0.78, 0.74), (0.85, 0.46),
             (0.80, 0.16)),
            ((0.17, 0.34), (0.40, 0.38), (0.62, 0.36), (0.84, 0.38)),
            ((0.78, 0.90), (0.74, 0.84), (0.70, 0.76)),
        ),
    ),
}
# fmt: on


@dataclass(frozen=True)
class Frame:
    """A layout's box at the size that suits a fleet. Positions are km from its south-west corner."""

    cols: int
    rows: int
    scale: float

    @classmethod
    def for_fleet(cls, layout: Layout, vehicles: int) -> "Frame":
        # A small fleet would leave most streets of the full-size city unseen.
        scale = min(max((vehicles / PAPER_VEHICLES) ** 0.2, 0.45), 1.0)
        return cls(round(layout.cols * scale), round(layout.rows * scale), scale)

    @property
    def bbox(self) -> list[float]:
        return [_WEST, _SOUTH, round(_WEST + self.cols / 100, 2), round(_SOUTH + self.rows / 100, 2)]

    @property
    def size_km(self) -> NDArray[np.float64]:
        return np.array([self.cols * _KM_PER_LON_DEG, self.rows * _KM_PER_LAT_DEG]) / 100


def to_degrees(xy_km: NDArray[np.float64]) -> NDArray[np.float64]:
    """(lon, lat) to six decimals, as trackers report them."""
    return np.round(xy_km / (_KM_PER_LON_DEG, _KM_PER_LAT_DEG) + (_WEST, _SOUTH), 6)


def to_km(lon: float, lat: float) -> tuple[float, float]:
    return (lon - _WEST) * _KM_PER_LON_DEG, (lat - _SOUTH) * _KM_PER_LAT_DEG
