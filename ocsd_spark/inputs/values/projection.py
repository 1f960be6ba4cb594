"""A polynomial that stands in for PROJ around one city, so that Spark can convert positions by arithmetic.

Sedona's ST_Transform is far slower, and leaves out some datum shifts: it puts EPSG:2326 300 m off.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.coordinates import distance_m, transformer_at
from ocsd_spark.errors import InputError

MAX_ERROR_M = 0.25

_DEGREE = 5
# The widest reach at which the fit holds is taken. Near a pole it is a short one.
_REACHES_DEG = (4, 2, 1, 0.5)
_STEPS = np.linspace(-1, 1, 21)


@dataclass(frozen=True)
class Projection:
    middle: tuple[float, float]
    reach: tuple[float, float]
    """Half the width and height of the fitted box. Both are in the system's own units."""
    terms: NDArray[np.float64]
    """`terms[axis, i, j]` multiplies `u**i * v**j`, where `u` and `v` run from -1 to 1 across the box."""

    def inside(self, axis: int, u: Any, v: Any) -> Any:
        """Longitude for axis 0 and latitude for 1, from arrays or Spark columns."""
        rows = [_horner(self.terms[axis, i, : _DEGREE + 1 - i].tolist(), v) for i in range(_DEGREE + 1)]
        return _horner(rows, u)

    def beyond(self, axis: int, past_u: Any, past_v: Any) -> Any:
        """What to add outside the box. A straight line is rough, but can't bend back into the city."""
        return past_u * float(self.terms[axis, 1, 0]) + past_v * float(self.terms[axis, 0, 1])


def _horner(factors: list[Any], value: Any) -> Any:
    total = factors[-1]
    for factor in reversed(factors[:-1]):
        total = value * total + factor
    return total


def fit_projection(crs: str, lon: float, lat: float) -> Projection:
    """Within `MAX_ERROR_M` of PROJ for at least 50 km around a place, and mostly for 200 km."""
    transformer = transformer_at(crs, lon, lat)
    u, v = (one.ravel() for one in np.meshgrid(_STEPS, _STEPS))
    powers = [(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    for reach_deg in _REACHES_DEG:
        around = lon + u * reach_deg / np.cos(np.radians(lat)), lat + v * reach_deg
        x, y = transformer.transform(*around, direction="INVERSE")
        if not np.isfinite(x + y).all():
            continue
        middle, reach = ((x.max() + x.min()) / 2, (y.max() + y.min()) / 2), (np.ptp(x) / 2, np.ptp(y) / 2)
        true = np.array(transformer.transform(middle[0] + u * reach[0], middle[1] + v * reach[1]))
        if not np.isfinite(true).all():
            continue
        terms = np.zeros((2, _DEGREE + 1, _DEGREE + 1))
        fitted = np.linalg.lstsq(np.column_stack([u**i * v**j for i, j in powers]), true.T)[0]
        terms[:, *np.transpose(powers)] = fitted.T
        fit = Projection((float(middle[0]), float(middle[1])), (float(reach[0]), float(reach[1])), terms)
        if distance_m(true[0], true[1], fit.inside(0, u, v), fit.inside(1, u, v)).max() <= MAX_ERROR_M:
            return fit
    raise InputError(
        f"The traces' coordinate system can't be converted around longitude {lon:.2f}, latitude {lat:.2f}.\n"
        "Check traces.crs, or export the traces in WGS-84."
    )
