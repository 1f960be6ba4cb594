"""Positions on the driver: distances, and conversion to WGS-84."""

import math
import re
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Positions = tuple[NDArray[np.float64], NDArray[np.float64]]

# The radius that Sedona's ST_DistanceSphere uses.
EARTH_RADIUS_M = 6_371_008.0

WGS84 = "wgs84"
CHINESE_SYSTEMS = ("gcj02", "bd09")
# West, south, east, north. Outside this box the Chinese systems shift nothing.
CHINA = (72.004, 0.8293, 137.8347, 55.8271)

# GCJ-02 is defined on the Krasovsky ellipsoid.
_KRASOVSKY_RADIUS_M = 6_378_245.0
_KRASOVSKY_ECCENTRICITY_SQUARED = 0.006693421622965943
_BD09_FREQUENCY = math.pi * 3000 / 180


def distance_m(lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike) -> NDArray[np.float64]:
    """Great-circle distance. The arguments broadcast."""
    x1, y1, x2, y2 = (np.radians(np.asarray(value, dtype=float)) for value in (lon, lat, to_lon, to_lat))
    half_chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(half_chord, 1.0)))


def canonical_crs(name: str) -> str:
    """`wgs84`, `gcj02`, `bd09` or `EPSG:n`, however the user spelled it. Raises ValueError."""
    folded = re.sub(r"[\s_:-]", "", name.lower())
    folded = {"epsg4326": WGS84, "4326": WGS84, "crs84": WGS84, "bd09ll": "bd09"}.get(folded, folded)
    if folded in (WGS84, *CHINESE_SYSTEMS):
        return folded
    code = re.fullmatch(r"(?:epsg)?(\d+)", folded)
    if not code:
        raise ValueError('is not a coordinate system; use "wgs84", "gcj02", "bd09" or "EPSG:n"')
    from pyproj.exceptions import ProjError

    try:
        system = _transformer(f"EPSG:{code[1]}").source_crs
    except ProjError:
        system = None
    if system is None or not (system.is_geographic or system.is_projected):
        raise ValueError("is not the EPSG code of a map's coordinate system; check it with the data's source")
    return f"EPSG:{code[1]}"


def is_in_degrees(crs: str) -> bool:
    return crs in (WGS84, *CHINESE_SYSTEMS) or bool(_transformer(crs).source_crs.is_geographic)


def is_on_earth(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
    """In range, and not the (0, 0) of a receiver that has no fix."""
    x, y = np.abs(lon), np.abs(lat)
    return (x <= 180) & (y <= 90) & (x + y > 0)


def to_wgs84(lon: ArrayLike, lat: ArrayLike, crs: str) -> Positions:
    """`crs` is a canonical name, or the WKT that a file declares. (0, 0) and NaN stay as they are."""
    x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
    if crs == WGS84:
        return x, y
    if crs not in CHINESE_SYSTEMS:
        east, north = _transformer(crs).transform(x, y)
        has_no_fix = ((x == 0) & (y == 0)) | np.isnan(x + y)
        return np.where(has_no_fix, x, east), np.where(has_no_fix, y, north)
    # The shifts have no closed inverse, but change so slowly that each round gains a digit or two.
    east, north = x, y
    for _ in range(6):
        shifted_x, shifted_y = from_wgs84(east, north, crs)
        east, north = east + (x - shifted_x), north + (y - shifted_y)
    return east, north


def from_wgs84(lon: ArrayLike, lat: ArrayLike, crs: str) -> Positions:
    x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
    if crs == WGS84:
        return x, y
    if crs not in CHINESE_SYSTEMS:
        east, north = _transformer(crs).transform(x, y, direction="INVERSE")
        return np.asarray(east), np.asarray(north)
    with np.errstate(invalid="ignore", over="ignore"):
        east, north = as_gcj02(x, y, np)
        if crs == "bd09":
            east, north = gcj02_as_bd09(east, north, np)
    return np.where(is_in_china(x, y), east, x), np.where(is_in_china(x, y), north, y)


def is_in_china(lon: Any, lat: Any) -> Any:
    return (lon >= CHINA[0]) & (lat >= CHINA[1]) & (lon <= CHINA[2]) & (lat <= CHINA[3])


def as_gcj02(lon: Any, lat: Any, maths: ModuleType) -> tuple[Any, Any]:
    """`maths` is NumPy for arrays and `pyspark.sql.functions` for columns, so both share one formula."""
    x, y = lon - 105.0, lat - 35.0

    def waves(along: Any, *terms: tuple[float, float]) -> Any:
        return sum(maths.sin(along * (math.pi * rate)) * (size * 2 / 3) for size, rate in terms)

    ripple_m, root = waves(x, (20, 6), (20, 2)), maths.sqrt(maths.abs(x))
    east_m = 300 + x + 2 * y + 0.1 * (x * x + x * y + root) + ripple_m
    east_m += waves(x, (20, 1), (40, 1 / 3), (150, 1 / 12), (300, 1 / 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * (y * y + root) + 0.1 * x * y + ripple_m
    north_m += waves(y, (20, 1), (40, 1 / 3), (160, 1 / 12), (320, 1 / 30))
    sine = maths.sin(maths.radians(lat))
    bulge = maths.sqrt(1 - _KRASOVSKY_ECCENTRICITY_SQUARED * sine * sine)
    parallel_m = _KRASOVSKY_RADIUS_M * maths.cos(maths.radians(lat)) / bulge
    meridian_m = _KRASOVSKY_RADIUS_M * (1 - _KRASOVSKY_ECCENTRICITY_SQUARED) / (bulge * bulge * bulge)
    return lon + maths.degrees(east_m / parallel_m), lat + maths.degrees(north_m / meridian_m)


def gcj02_as_bd09(lon: Any, lat: Any, maths: ModuleType) -> tuple[Any, Any]:
    radius = maths.sqrt(lon * lon + lat * lat) + 0.00002 * maths.sin(lat * _BD09_FREQUENCY)
    angle = maths.atan2(lat, lon) + 0.000003 * maths.cos(lon * _BD09_FREQUENCY)
    return radius * maths.cos(angle) + 0.0065, radius * maths.sin(angle) + 0.006


def transformer_at(crs: str, lon: float, lat: float) -> Any:
    """The one conversion that `to_wgs84` uses at a place. PROJ changes to others from region to region."""
    import pyproj

    operation = _operation_at(crs, lon, lat)
    try:
        return pyproj.Transformer.from_pipeline(operation.definition)
    except pyproj.exceptions.ProjError:
        return _transformer(crs)


def _operation_at(crs: str, lon: float, lat: float) -> Any:
    import pyproj

    general = _transformer(crs)
    general.transform(*general.transform(lon, lat, direction="INVERSE"))
    try:
        return general.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        # There is only the one.
        return general


def ballpark_notice(crs: str, key: str, lon: float, lat: float) -> str | None:
    """A warning, if PROJ knows no shift from the system's datum to WGS-84 at this place and so makes none."""
    if crs in (WGS84, *CHINESE_SYSTEMS) or not math.isfinite(lon + lat):
        return None
    import pyproj

    source: Any = pyproj.CRS.from_user_input(crs)
    # Datums on these ellipsoids were fixed by satellite, and lie within a metre or two of WGS-84.
    is_modern = source.ellipsoid is not None and abs(source.ellipsoid.semi_major_metre - 6_378_137) < 1
    if is_modern or "ballpark" not in _operation_at(crs, lon, lat).description.lower():
        return None
    return (
        f"No shift is known here from the datum of {key} ({source.datum.name}) to WGS-84, so its positions "
        "may be some hundred metres off. Ask its source for the file in WGS-84."
    )


@lru_cache(maxsize=16)
def _transformer(crs: str) -> Any:
    import pyproj

    # Results must not depend on datum grids fetched from the web, nor reveal the area by fetching them.
    pyproj.network.set_network_enabled(False)
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
