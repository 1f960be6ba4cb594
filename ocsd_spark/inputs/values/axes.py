"""Catch positions whose axes are swapped, scaled, or in another system than the one declared."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.coordinates import is_in_degrees, is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.numbers import parse_number

Box = tuple[float, float, float, float]

# Stations and fixes just outside a study area still show which way round their axes are.
_MARGIN_DEG = 0.5


def is_near(lon: NDArray[np.float64], lat: NDArray[np.float64], box: Box) -> NDArray[np.bool_]:
    west, south, east, north = np.add(box, np.array([-1, -1, 1, 1]) * _MARGIN_DEG)
    return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)


class Axes(NamedTuple):
    lon: int
    lat: int
    is_sure: bool
    """The other way round is impossible, or misses the study area."""


def guess_axes(columns: Mapping[int, Sequence[str]], near: Box | None) -> Axes | None:
    """Tell the two columns of degrees from their values: they have many decimals, and hardly vary."""
    values = {}
    for index, cells in columns.items():
        fine = [parse_number(cell) for cell in cells if re.fullmatch(r"[-+]?\d{1,3}[.,]\d{2,}", cell)]
        if len(fine) > len(cells) / 2 and abs(np.median(fine)) <= 180:
            values[index] = np.array(fine)
    if len(values) < 2:
        return None
    first, second = sorted(sorted(values, key=lambda at: np.ptp(np.percentile(values[at], [25, 75])))[:2])
    x, y = (np.median(values[index], keepdims=True) for index in (first, second))
    as_is, swapped = bool(is_on_earth(x, y)[0]), bool(is_on_earth(y, x)[0])
    if as_is and swapped and near:
        as_is, swapped = bool(is_near(x, y, near)[0]), bool(is_near(y, x, near)[0])
    return Axes(second, first, True) if swapped and not as_is else Axes(first, second, as_is != swapped)


def check_axes(
    x: NDArray[np.float64], y: NDArray[np.float64], crs: str, key: str, path: str, near: Box | None = None
) -> None:
    """`x` and `y` are as the file has them. A minority of bad positions is left for the caller to count."""
    is_given = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    x, y = x[is_given], y[is_given]
    if not len(x):
        return
    middle = np.argsort(x)[len(x) // 2]
    found = f"Positions in {path} are such as longitude {x[middle]:.10g}, latitude {y[middle]:.10g}"
    if not is_in_degrees(crs):
        if is_on_earth(x, y).all():
            raise InputError(
                f"{found}: degrees, but the system given for them is projected. Check {key}.crs."
            )
    elif is_on_earth(x, y).mean() < 0.5:
        is_swapped = is_on_earth(y, x).mean() > 0.5
        cause = _swapped(key) if is_swapped else _not_degrees(x[middle], y[middle], key)
        raise InputError(f"{found}, which is not on Earth.\n{cause}")
    if near and is_near(*to_wgs84(y, x, crs), near).sum() > 10 * is_near(*to_wgs84(x, y, crs), near).sum():
        area = ", ".join(f"{edge:.4g}" for edge in near)
        raise InputError(
            f"{found}, far from the study area ({area}), but in it the other way round.\n{_swapped(key)} "
            "If this file is right, the traces or the study area are the swapped ones."
        )


def _swapped(key: str) -> str:
    if key in ("traces", "trips", "stations", "candidates"):
        remedy = f"Exchange them in {key}.columns, or change {key}.swap_axes."
    else:
        remedy = "Exchange them in the file."
    return f"Latitude and longitude seem to be swapped. {remedy}"


def _not_degrees(x: float, y: float, key: str) -> str:
    projected = f'If they are projected metres, name the system: {key}.crs = "EPSG:n".'
    # Six decimals are the commonest, so that is the first guess wherever it fits.
    scale = next((10**n for n in (6, 7, 8, 9) if abs(x) <= 180 * 10**n and abs(y) <= 180 * 10**n), 10**6)
    remedy = (
        f"set {key}.units_per_degree = {scale}" if key in ("traces", "trips") else "divide them in the file"
    )
    return f"If they are scaled, such as degrees times {scale:,}, {remedy}. {projected}"
