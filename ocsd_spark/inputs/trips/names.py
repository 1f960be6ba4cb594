"""What the columns of trip records are usually called, and the published layouts that are known by them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ocsd_spark.config.trips import DistanceUnit
from ocsd_spark.inputs.values.names import fold

_FROM = [
    "pickup",
    "pu",
    "start",
    "origin",
    "orig",
    "from",
    "departure",
    "begin",
    "source",
    "src",
    "board",
    "on",
    "o",
    "上车",
    "起点",
    "出发",
    "开始",
    "起始",
]
_TO = [
    "dropoff",
    "do",
    "end",
    "destination",
    "dest",
    "to",
    "arrival",
    "stop",
    "finish",
    "target",
    "dst",
    "alight",
    "off",
    "d",
    "下车",
    "终点",
    "到达",
    "结束",
]
_LON, _LAT = (
    ["lon", "longitude", "lng", "long", "经度", "x", "easting"],
    ["lat", "latitude", "纬度", "y", "northing"],
)
_BEFORE_AXIS = ("", "location", "centroid", "gps", "point", "pos", "station", "点")
_POSITION = [
    "location",
    "point",
    "position",
    "geometry",
    "geom",
    "wkt",
    "coordinates",
    "coords",
    "centroid_location",
]
_TIME = [
    "datetime",
    "timestamp",
    "time",
    "at",
    "ts",
    "time_utc",
    "datetime_utc",
    "timestamp_utc",
    "time_local",
    "dt",
    "时间",
]
_ZONE = [
    "zone_id",
    "zone",
    "location_id",
    "taxi_zone",
    "community_area",
    "area_id",
    "area",
    "census_tract",
    "tract",
    "district",
    "区域",
]


def _joined(ends: Sequence[str], words: Sequence[str]) -> list[str]:
    return [fold(name) for word, end in product(words, ends) for name in (end + word, word + end)]


def _listed(text: str) -> list[str]:
    return [fold(name) for name in text.split()]


def _of_one_end(prefix: str, ends: Sequence[str]) -> dict[str, list[str]]:
    return {
        f"{prefix}lon": _joined(ends, [before + axis for before, axis in product(_BEFORE_AXIS, _LON)]),
        f"{prefix}lat": _joined(ends, [before + axis for before, axis in product(_BEFORE_AXIS, _LAT)]),
        f"{prefix}position": _joined(ends, _POSITION),
    }


def _times(ends: Sequence[str]) -> list[str]:
    # TLC puts the name of its meter programme first, and Chicago the word trip.
    return _joined([first + end for end, first in product(ends, ("", "trip", "tpep", "lpep"))], _TIME)


_UNIT_BY_NAME: dict[str, DistanceUnit] = {
    **dict.fromkeys(_listed("distance_km trip_km trip_distance_km dist_km km kilometers kilometres"), "km"),
    **dict.fromkeys(_listed("trip_miles miles distance_mi distance_miles trip_distance_miles dist_mi"), "mi"),
    **dict.fromkeys(_listed("distance_m trip_distance_m distance_meters distance_metres meters metres"), "m"),
}
_UNIT_IN_BRACKETS: dict[str, DistanceUnit] = {
    **dict.fromkeys(("km", "kilometers", "kilometres", "公里"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
    **dict.fromkeys(("m", "meters", "metres", "米"), "m"),
}

# By role. In each list, an earlier name wins over a later one. `vendor_id` and `hvfhs_license_num` name
# a company, and a bare `id` a trip, so none of them is a vehicle.
USUAL_NAMES: dict[str, list[str]] = {
    "vehicle": _listed(
        "vehicle device_id vehicle_id taxi_id medallion cab_id cab taxi car_id car plate plate_no "
        "plate_number license_plate licence_plate vehicle_no vehicle_number vin 车牌号 车牌 车辆id 车辆编号 "
        "driver_id driver hack_license"
    ),
    "trip_id": _listed("trip_id ride_id order_id booking_id unique_key 订单号 订单id"),
    "started_at": _listed("started_at picked_up_at stime") + _times(_FROM) + _listed("pickup start started"),
    "ended_at": _listed("ended_at dropped_off_at completed_at etime")
    + _times(_TO)
    + _listed("dropoff end ended"),
    "start_date": _joined(_FROM, ["date", "day", "日期"]) + _listed("trip_date date day 日期"),
    "end_date": _joined(_TO, ["date", "day", "日期"]),
    "duration_s": _listed(
        "duration_s trip_seconds trip_time_in_secs duration_sec duration_secs duration_seconds seconds "
        "trip_duration_s trip_s trip_duration trip_time duration"
    ),
    **_of_one_end("from_", _FROM),
    **_of_one_end("to_", _TO),
    "polyline": _listed(
        "polyline route route.features route.coordinates path trajectory linestring geometry wkt"
    ),
    "distance": [*_UNIT_BY_NAME, *_listed("trip_distance distance dist mileage 里程 载客里程 行驶里程")],
}
# A row that has only one time, as Porto's have, gives its start.
LONE_TIME_NAMES = _listed("timestamp datetime time 时间")
# Each kind of zone, as the names of its two columns. A file may have several kinds.
ZONE_NAMES = [(_joined(_FROM, [word]), _joined(_TO, [word])) for word in _ZONE]
HEADER_NAMES = frozenset(
    name for names in (*USUAL_NAMES.values(), *(end for kind in ZONE_NAMES for end in kind)) for name in names
)


def unit_in_name(column: str) -> DistanceUnit | None:
    in_brackets = column.lower().replace("[", "(").replace("]", ")").partition("(")[2].strip(" )")
    return _UNIT_IN_BRACKETS.get(in_brackets) or _UNIT_BY_NAME.get(fold(column))


@dataclass(frozen=True)
class Publisher:
    """What a published layout's data dictionary says, beyond what its columns' names do."""

    title: str
    columns: str
    """Those that give the layout away."""
    distance_unit: DistanceUnit | None = None
    time_step_s: int = 0
    zones: str = ""
    """Which polygons its zones are."""


_TLC_ZONES = "TLC's taxi zones, taxi_zones.zip"
_CHICAGO_ZONES = "the City of Chicago's community areas"
_CHICAGO = "trip_start_timestamp trip_seconds trip_miles"

# The first that fits is taken.
_PUBLISHERS = (
    Publisher("New York TLC, with medallions", "medallion pickup_datetime trip_time_in_secs", "mi"),
    Publisher("New York TLC, yellow taxis", "tpep_pickup_datetime", "mi", zones=_TLC_ZONES),
    Publisher("New York TLC, green taxis", "lpep_pickup_datetime", "mi", zones=_TLC_ZONES),
    Publisher("New York TLC, high-volume for-hire", "hvfhs_license_num", "mi", zones=_TLC_ZONES),
    Publisher("New York TLC, for-hire", "dispatching_base_num PULocationID", zones=_TLC_ZONES),
    Publisher("New York TLC, 2014", "vendor_id pickup_datetime pickup_longitude rate_code", "mi"),
    Publisher("Chicago taxi trips", f"{_CHICAGO} taxi_id", "mi", 900, _CHICAGO_ZONES),
    Publisher("Chicago ride-hail trips", f"{_CHICAGO} shared_trip_authorized", "mi", 900, _CHICAGO_ZONES),
    Publisher("MDS trips", "device_id trip_id start_time start_location.lat", "m"),
    Publisher("MDS trips", "device_id trip_id start_time trip_duration trip_distance", "m"),
    Publisher("Porto taxi trips", "taxi_id timestamp polyline"),
)


def publisher_of(header: Sequence[str]) -> Publisher | None:
    names = set(map(fold, header))
    return next((one for one in _PUBLISHERS if names.issuperset(_listed(one.columns))), None)
