"""Where the made-up city is built up, and where its people live and work."""

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.simulate.layouts import Frame, Layout

Points = NDArray[np.float64]
"""One row of (x, y) in km per point."""


def ripple(xy_km: Points, wavelength_km: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """A smooth random field with mean 0 and standard deviation 1."""
    waves = 12
    heading, phase = rng.uniform(0, 2 * np.pi, (2, waves))
    frequency = 2 * np.pi / (wavelength_km * rng.uniform(0.6, 1.6, waves))
    along = xy_km @ (frequency * np.array([np.cos(heading), np.sin(heading)]))
    return np.sin(along + phase).sum(axis=1) / np.sqrt(waves / 2)


def warp(xy_km: Points, wavelength_km: float, shift_km: float, rng: np.random.Generator) -> Points:
    return xy_km + shift_km * np.column_stack([ripple(xy_km, wavelength_km, rng) for _ in "xy"])


def centrality(xy_km: Points, layout: Layout, frame: Frame, reach: float = 1.0) -> NDArray[np.float64]:
    """About 1 in the main centre, and falling off over `reach` times each centre's radius."""
    total = np.zeros(len(xy_km))
    for centre in layout.centres:
        away_km = np.linalg.norm(xy_km - frame.size_km * (centre.x, centre.y), axis=1)
        total += centre.weight * np.exp(-away_km / (reach * centre.radius_km * frame.scale))
    return total


def is_built_up(xy_km: Points, layout: Layout, frame: Frame, rng: np.random.Generator) -> NDArray[np.bool_]:
    """The layout's share of the points in the box: the most central ones on level land."""
    inside = ((xy_km > 0.4) & (xy_km < frame.size_km - 0.4)).all(axis=1)
    shore = warp(xy_km, 5.0, 0.3 * frame.scale, rng) / frame.size_km
    level = inside.copy()
    for oval in layout.water_and_hills:
        level &= np.linalg.norm((shore - (oval.x, oval.y)) / (oval.half_width, oval.half_height), axis=1) > 1
    to_airport_km = np.linalg.norm(xy_km - frame.size_km * layout.airport, axis=1)
    appeal = centrality(xy_km, layout, frame) + 0.3 * np.exp(-to_airport_km / frame.scale)
    appeal *= np.exp(0.3 * ripple(xy_km, 6.0, rng)) * level
    in_box = ((xy_km > 0) & (xy_km < frame.size_km)).all(axis=1)
    return appeal > np.quantile(appeal[in_box], 1 - layout.built_share)
