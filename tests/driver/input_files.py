"""Small made-up input files, and what they hold."""

from datetime import UTC, datetime, timedelta

from ocsd_spark.config import City
from ocsd_spark.config.inputs import Stations
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.traces.survey import inspect_traces

HEADER = "plate,time,longitude,latitude,status"
START = datetime(2013, 11, 21, 8, 5)
# Vehicle, local time in Shanghai, longitude, latitude, occupied.
FIXES = [
    (
        ["007", "7"][n % 2],
        START + timedelta(hours=n, seconds=n),
        (114051 + n) / 1e3,
        (22551 + n) / 1e3,
        n % 3 == 0,
    )
    for n in range(8)
]


def instant(local):
    return (local - timedelta(hours=8)).replace(tzinfo=UTC)


def lines(fixes=FIXES, time=str, flag=int, separator=","):
    return [
        separator.join(map(str, (car, time(at), lon, lat, flag(busy)))) for car, at, lon, lat, busy in fixes
    ]


def csv_text(fixes=FIXES, header=HEADER, **how):
    return "\n".join([header, *lines(fixes, **how)]) + "\n"


def write(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def traces_at(path, timezone="Asia/Shanghai", bbox=None, **keys):
    return inspect_traces(City(name="town", timezone=timezone, bbox=bbox, traces={"path": str(path), **keys}))


def stations_at(path, extra=(), near=None, **keys):
    return read_stations(Stations(path=str(path), **keys), extra=extra, near=near)


def write_map(path, shapes, crs="EPSG:4326", layer=None, encoding=None, **fields):
    import numpy as np
    import shapely
    from pyogrio.raw import write as write_features

    columns = [
        np.array(values, dtype=object if isinstance(values[0], str) else None) for values in fields.values()
    ]
    stored, kind = shapely.to_wkb(shapes), shapes[0].geom_type
    write_features(
        str(path), stored, columns, list(fields), layer=layer, crs=crs, geometry_type=kind, encoding=encoding
    )
    return path
