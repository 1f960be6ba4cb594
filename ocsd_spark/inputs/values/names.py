"""Column names: the usual ones, and finding the one that the user gave."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ocsd_spark.errors import InputError


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Without case, accents, punctuation or a unit in brackets: `Längengrad (°)` gives `langengrad`."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[(\[].*[)\]]", "", plain))


def folded(text: str) -> tuple[str, ...]:
    """Of names with spaces between them."""
    return tuple(map(fold, text.split()))


# In each list, an earlier name wins over a later one.
LON = folded(
    "lon longitude lng long gps_lon gps_lng gps_longitude lon_deg longitude_deg 经度 經度 gps经度 jd jingdu "
    "längengrad longitud xlongitude xlong easting x pos_x gps_x point_x x_coord "
    "longitude_e7 lon_e7 lng_e7 longitude_e6 lon_e6 lng_e6 경도"
)
LAT = folded(
    "lat latitude gps_lat gps_latitude lat_deg latitude_deg 纬度 緯度 维度 gps纬度 wd weidu "
    "breitengrad latitud ylatitude ylat northing y pos_y gps_y point_y y_coord "
    "latitude_e7 lat_e7 latitude_e6 lat_e6 위도"
)
POSITION = folded(
    "geometry geom the_geom wkt wkb wkb_geometry geog position location point coordinates coords coordinate "
    "lat_lon lat_lng lat_long lon_lat lng_lat gps gps_position koordinaten coordenadas 经纬度 坐标"
)


def usual_column(header: Sequence[str], names: Iterable[str], taken: Iterable[int] = ()) -> int | None:
    """The index of the first of `names` that the header holds."""
    used = set(taken)
    places = {fold(cell): index for index, cell in reversed(list(enumerate(header))) if index not in used}
    return next((places[name] for name in map(fold, names) if name in places), None)


def named_columns(header: Sequence[str], names: Sequence[str], taken: Iterable[int] = ()) -> list[int]:
    """Every column under one of the folded `names`, best first. Nested fields go by their last name too."""
    rank, used = {name: place for place, name in reversed(list(enumerate(names)))}, set(taken)
    found = []
    for index, cell in enumerate(header):
        *above, last = map(fold, cell.split("."))
        # `location.x` is a longitude, but `acceleration.x` is not.
        is_telling = len(last) > 2 or (bool(above) and above[-1] in POSITION)
        if fold(cell) in rank:
            found.append((False, rank[fold(cell)], index))
        elif last in rank and is_telling:
            found.append((True, rank[last], index))
    return [index for *_, index in sorted(found) if index not in used]


def given_column(header: Sequence[str], width: int, name: str | int, key: str, path: str) -> int:
    """The index of the column that a key names."""
    if isinstance(name, str):
        exact = [index for index, cell in enumerate(header) if cell.strip() == name.strip()]
        alike = exact or [index for index, cell in enumerate(header) if fold(cell) == fold(name) != ""]
        if len(alike) == 1:
            return alike[0]
        if alike:
            raise InputError(f"{key} is {name!r}, but {path} has {len(alike)} such columns. Give a position.")
        if not (name.isdecimal() and int(name) > 0):
            raise InputError(f"{key} is {name!r}, but {path} has no such column.\n{_choices(header, name)}")
    if int(name) > width:
        raise InputError(f"{key} is {name}, but {path} has only {width} columns. Positions count from 1.")
    return int(name) - 1


def _choices(header: Sequence[str], name: str) -> str:
    if not header:
        return "It has no header, so give positions, counted from 1."
    near = difflib.get_close_matches(name, header, n=1)
    return f"Its columns are {listed(header)}." + (f" Did you mean {near[0]!r}?" if near else "")


def listed(values: Iterable[object], most: int = 30) -> str:
    """Users' text for a message: quoted, so that it can't act on a terminal, and cut short."""
    texts = [repr(str(value)[:80]) for value in values]
    return ", ".join(texts[:most]) + (", ..." if len(texts) > most else "")


def path_key(key: str) -> str:
    """`stations` is a table with a path in it, but `plan.from_file` is the path itself."""
    return key if "." in key else f"{key}.path"
