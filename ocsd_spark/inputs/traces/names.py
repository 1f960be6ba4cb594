"""The usual names of the columns of traces. In each list, an earlier name wins over a later one."""

from ocsd_spark.config.traces import Traces
from ocsd_spark.inputs.values.names import LAT, LON, POSITION, fold, folded

NO_COLUMN = "@none"

# A vague name is often something else's, so its column is taken only if it behaves as its role should.
VAGUE = {
    "vehicle": folded("asset unit uid user_id id"),
    "occupied": folded("status taxi_status state flag 车辆状态 状态"),
    "soc": folded("battery_level battery charge_level 电量 batterie akku"),
}
# The flag under these names is true when the taxi is empty.
VACANT = folded("vacant is_vacant empty is_empty for_hire for_hire_light 是否空车 是否空载")

TRACE_NAMES = {
    "vehicle": folded(
        "vehicle vehicle_id vehicle_num vehicle_no vehicle_number veh_id taxi_id taxi taxi_no cab_id cab "
        "car_id car car_no plate plate_no plate_number plate_id license_plate licence_plate number_plate "
        "registration medallion vin vid 车牌号 车牌号码 车牌 车辆id 车辆编号 车辆标识 车号 车辆 出租车id "
        "出租车编号 車牌 cph kennzeichen fahrzeug device_id device imei unit_id tracker_id terminal_id "
        "终端号 设备号 设备编号 asset_id vehicle_name asset_name device_name 车架号 vin码 차량번호 "
        "matricula placa vehiculo veiculo vehicule immatriculation targa driver_id driver 司机id"
    )
    + VAGUE["vehicle"],
    "time": folded(
        "gps_time 定位时间 gps时间 timestamp datetime time gps_timestamp gps_datetime fix_time time_utc "
        "utc_time timestamp_utc datetime_utc local_time recorded_at tracked_at record_time event_time "
        "unix_time epoch timestamp_ms time_ms stime ts at t utc 时间 時間 时间戳 日期时间 采集时间 记录时间 "
        "上报时间 时刻 zeitstempel uhrzeit zeit heure time_of_day device_time data_time collect_time "
        "数据时间 数据采集时间 horodatage fecha_hora hora"
    ),
    "date": folded("date gps_date day 日期 定位日期 datum fecha"),
    "lon": LON,
    "lat": LAT,
    "position": POSITION,
    "occupied": folded(
        "occupied is_occupied occupancy occupancy_status passenger has_passenger passenger_flag "
        "passenger_status with_passenger hired is_hired open_status loaded load_status meter_on 载客状态 "
        "是否载客 载客 空重车状态 空重状态 空重车 营运状态 运营状态 besetzt"
    )
    + VACANT
    + VAGUE["occupied"],
    "valid": folded(
        "valid is_valid gps_valid gps_ok fix_valid valid_fix position_valid location_valid validity "
        "gps_validity has_fix gps_fix fix_status fix_quality gps_status gps_state position_status "
        "positioning_status location_status location_state 定位状态 gps状态 是否定位 定位有效 "
        "gps有效性 gültig"
    ),
    "soc": folded(
        "soc state_of_charge battery_soc soc_percent soc_pct bms_soc bcell_soc hv_battery_soc hv_soc ev_soc "
        "standard_soc ev_state_of_charge battery_state_of_charge battery_percent battery_pct "
        "battery_percentage ev_battery_level usable_battery_level 荷电状态 剩余电量 电池电量 "
        "电池soc ladezustand"
    )
    + VAGUE["soc"],
    "charging": folded(
        "charging is_charging charge_status charging_status charging_state charge_state ev_charging_status "
        "ev_charging_state charge_flag charging_flag charging_signal 充电状态 是否充电 ladestatus "
        "plugged plugged_in is_plugged is_plugged_in"
    ),
}


def header_names(section: Traces) -> set[str]:
    """The folded names by which a header is known."""
    given = {fold(name) for name in section.columns.model_dump().values() if isinstance(name, str)}
    return given.union(*TRACE_NAMES.values())


def is_vague(name: str, role: str) -> bool:
    return fold(name) not in TRACE_NAMES[role][: -len(VAGUE[role])] and (
        fold(name.rpartition(".")[2]) in VAGUE[role]
    )
