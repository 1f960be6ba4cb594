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


def _names(text: str) -> tuple[str, ...]:
    return tuple(map(fold, text.split()))


# In each list, an earlier name wins over a later one.
LON = _names(
    "lon longitude lng long gps_lon gps_lng gps_longitude lon_deg longitude_deg 经度 經度 gps经度 jd jingdu "
    "längengrad longitud xlongitude xlong easting x pos_x gps_x point_x x_coord"
)
LAT = _names(
    "lat latitude gps_lat gps_latitude lat_deg latitude_deg 纬度 緯度 维度 gps纬度 wd weidu "
    "breitengrad latitud ylatitude ylat northing y pos_y gps_y point_y y_coord"
)
POSITION = _names("geometry geom the_geom wkt position location point")
# The flag under these names is true when the taxi is empty.
VACANT = _names("vacant is_vacant empty is_empty for_hire 是否空车 是否空载")

TRACE_NAMES = {
    "vehicle": _names(
        "vehicle vehicle_id vehicle_num vehicle_no vehicle_number veh_id taxi_id taxi taxi_no cab_id cab "
        "car_id car car_no plate plate_no plate_number plate_id license_plate licence_plate number_plate "
        "registration medallion vin vid 车牌号 车牌号码 车牌 车辆id 车辆编号 车辆标识 车号 车辆 出租车id "
        "出租车编号 車牌 cph kennzeichen fahrzeug device_id device imei unit_id tracker_id terminal_id "
        "终端号 设备号 设备编号 driver_id driver 司机id uid user_id id"
    ),
    "time": _names(
        "gps_time 定位时间 gps时间 timestamp datetime time gps_timestamp gps_datetime fix_time time_utc "
        "utc_time timestamp_utc datetime_utc local_time recorded_at tracked_at record_time event_time "
        "unix_time epoch timestamp_ms time_ms stime ts at t utc 时间 時間 时间戳 日期时间 采集时间 记录时间 "
        "上报时间 时刻 zeitstempel uhrzeit zeit heure time_of_day"
    ),
    "date": _names("date gps_date day 日期 定位日期 datum"),
    "lon": LON,
    "lat": LAT,
    "position": POSITION,
    "occupied": _names(
        "occupied is_occupied occupancy occupancy_status passenger has_passenger passenger_flag "
        "passenger_status with_passenger hired is_hired open_status loaded load_status meter_on 载客状态 "
        "是否载客 载客 空重车状态 空重状态 空重车 营运状态 运营状态 besetzt"
    )
    + VACANT
    + _names("status taxi_status state flag 车辆状态 状态"),
}

STATION_NAMES = {
    "id": _names("id station_id site_id candidate_id idx code 充电站编号 充电站id 站点编号 站点id 编号 序号"),
    "name": _names("name station_name site_name title station site 充电站名称 站点名称 站名 名称 nom label"),
    "lon": LON,
    "lat": LAT,
    "position": POSITION,
    "points": _names(
        "points charging_points charge_points chg_points num_points n_points number_of_points total_points "
        "number_of_charging_points number_of_charging_spots chargers num_chargers number_of_chargers ports "
        "plugs piles pile_count connectors stalls 充电桩数量 充电桩数 桩数 电桩数量 充电枪数量 枪数 "
        "ladepunkte anzahl_ladepunkte count capacity total 数量"
    ),
    "fast": _names("fast fast_points fast_count dc dc_points dc_fast 快充 快充数量 快充桩数 直流桩"),
    "slow": _names("slow slow_points slow_count ac ac_points 慢充 慢充数量 慢充桩数 交流桩"),
}


def usual_column(header: Sequence[str], names: Iterable[str], taken: Iterable[int] = ()) -> int | None:
    """The index of the first of `names` that the header holds."""
    used = set(taken)
    places = {fold(cell): index for index, cell in reversed(list(enumerate(header))) if index not in used}
    return next((places[name] for name in map(fold, names) if name in places), None)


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
