"""Which column of a session log is which."""

import re
from dataclasses import dataclass, field, replace

from ocsd_spark.config.sessions import Sessions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.stations.names import folded
from ocsd_spark.inputs.values.names import LAT, LON, fold, given_column, listed, usual_column


def _moments(words: str, endings: str) -> tuple[str, ...]:
    """Names such as `session_start_time_utc`, from their parts."""
    return tuple(
        f"{before}{word}{ending}{zone}"
        for ending in endings.split(",")
        for word in folded(words)
        for before in ("", "session", "charge", "charging", "transaction", "utctransaction")
        for zone in ("", "utc", "local")
    )


_STARTS = "start started plug_in plugin plugged_in connection connect connected arrival begin"
_ENDS = (
    "end ended stop stopped finish plug_out unplug unplugged disconnection disconnect disconnected departure"
)
_TIMES = "at,datetime,timestamp,time,"

# In each list, an earlier name wins over a later one.
NAMES = {
    "started_at": _moments(_STARTS, _TIMES)
    + folded(
        "from beginn startzeit startzeitpunkt ladebeginn début heure_début inicio 开始时间 充电开始时间"
    ),
    "ended_at": _moments(_ENDS, _TIMES)
    + folded("to ende endzeit endzeitpunkt ladeende fin heure_fin 结束时间 充电结束时间"),
    "start_date": _moments(_STARTS, "date,day")
    + folded("startdatum date_début date_de_début fecha_inicio date day datum fecha 日期"),
    "end_date": _moments(_ENDS, "date,day") + folded("enddatum date_fin date_de_fin fecha_fin"),
    # The time at the point comes before the time in which power flowed.
    "duration": tuple(
        name + unit
        for name in folded(
            "total_duration plugin_duration connection_duration connected_time session_duration duration "
            "stay session_length charging_duration charge_duration charging_time charge_time dauer "
            "ladedauer durée duración 充电时长 时长"
        )
        for unit in ("", *folded("s sec secs seconds min mins minutes h hr hrs hours hhmmss hhmm"))
    ),
    "kwh": folded(
        "kwh energy_kwh total_kwh kwh_total kwh_delivered kwh_used energy total_energy energy_delivered "
        "energy_consumed energy_wh wh consumption consumption_kwh consumed consum usage energie energie_kwh "
        "energiemenge verbrauch energía 充电量 电量 充电电量"
    ),
    "charger": folded(
        "cp_id charge_point_id charger_id evse_id charge_point charger charger_name evse point_id "
        "id_pdc ladepunkt borne 充电桩编号 桩编号"
    ),
    "lon": LON,
    "lat": LAT,
}
# Every one of these that a log has is tried against the station list.
STATION_NAMES = folded(
    "station_name site_name location_name station site location hub name standort nom_station "
    "充电站名称 站点名称 充电站 station_id site_id location_id id_station 充电站编号 充电站id"
)
_TOTALS = folded("total totals grand_total sum summe gesamt 合计 总计")


@dataclass
class LogTable:
    sheet: Sheet
    keys: Sessions
    at: dict[str, int] = field(default_factory=dict)
    """The index of each role that has a column."""
    station_columns: list[int] = field(default_factory=list)

    def text(self, role: str) -> list[str]:
        return self.sheet.column(self.at.get(role))

    def title(self, role: str) -> str:
        if role not in self.at:
            return ""
        return self.sheet.header[self.at[role]] if self.sheet.header else f"column {self.at[role] + 1}"


def header_names(keys: Sessions) -> set[str]:
    given = (fold(name) for name in keys.columns.model_dump().values() if isinstance(name, str))
    return {*given, *STATION_NAMES, *(name for usual in NAMES.values() for name in usual)}


def find_columns(sheet: Sheet, keys: Sessions) -> LogTable:
    sheet = _without_units_and_totals(sheet)
    table = LogTable(sheet, keys)
    for role, name in keys.columns.model_dump(exclude_none=True).items():
        table.at[role] = given_column(sheet.header, sheet.width, name, f"sessions.columns.{role}", sheet.path)
    for role, names in NAMES.items():
        if role not in table.at and (index := _filled_column(sheet, names, table.at)) is not None:
            table.at[role] = index
    if "station" in table.at:
        table.station_columns = [table.at["station"]]
    else:
        found = (usual_column(sheet.header, [name], table.at.values()) for name in STATION_NAMES)
        table.station_columns = [index for index in found if index is not None]
    for roles, what in (
        ({"started_at", "start_date"}, "when a session started"),
        ({"ended_at", "end_date", "duration"}, "when a session ended, or how long it took"),
    ):
        if not roles & table.at.keys():
            columns = f"Its columns are {listed(sheet.header)}." if sheet.header else "It has no header."
            raise InputError(
                f"Can't tell which column of {sheet.path} says {what}. {columns}\n"
                "Give names, or positions from 1: sessions.columns = { station = 1, started_at = 2, "
                "ended_at = 3 }. A duration may take the place of ended_at."
            )
    return table


def _without_units_and_totals(sheet: Sheet) -> Sheet:
    """A session has a date, so a first row without a digit has the units, which join the header."""
    header, first, last = list(sheet.header), 0, len(sheet.rows)
    if last > 1 and not re.search(r"\d", "".join(sheet.rows[0])):
        for index, unit in enumerate(sheet.rows[0][: len(header)]):
            header[index] += f" ({unit})" if unit else ""
        first = 1
    filled = [cell for cell in sheet.rows[-1] if cell]
    if last > 1 and filled and fold(filled[0]) in _TOTALS:
        last -= 1
    return replace(sheet, header=header, rows=sheet.rows[first:last], lines=sheet.lines[first:last])


def _filled_column(sheet: Sheet, names: tuple[str, ...], taken: dict[str, int]) -> int | None:
    index = usual_column(sheet.header, names, taken.values())
    return index if any(sheet.column(index)) else None
