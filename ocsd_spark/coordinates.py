"""Positions on the driver: distances, and conversion to WGS-84."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The radius that Sedona's ST_DistanceSphere uses.
EARTH_RADIUS_M = 6_371_008.0


def distance_m(lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike) -> NDArray[np.float64]:
    """Great-circle distance. The arguments broadcast."""
    x1, y1, x2, y2 = (np.radians(np.asarray(value, dtype=float)) for value in (lon, lat, to_lon, to_lat))
    half_chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(half_chord, 1.0)))
