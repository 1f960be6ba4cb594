"""The usual names of a station list's columns. In each list, an earlier name wins over a later one."""

import re
from collections.abc import Sequence

from ocsd_spark.inputs.formats.documents import FEATURE_ID
from ocsd_spark.inputs.values.names import LAT, LON, POSITION, fold


def folded(text: str) -> tuple[str, ...]:
    return tuple(map(fold, text.split()))


STATION_NAMES = {
    "id": (
        *folded("id station_id site_id candidate_id idx code 充电站编号 充电站id 站点编号 站点id 编号 序号"),
        *folded("location_id id_station 충전소id"),
        fold(FEATURE_ID),
    ),
    "name": folded(
        "name station_name site_name title station site 充电站名称 站点名称 站名 名称 nom label "
        "location_name nom_station nom_parc nombre nome naam navn namn nazwa standort bezeichnung "
        "충전소명 名稱"
    ),
    "lon": LON + folded("경도 経度 longitudine"),
    "lat": LAT + folded("위도 latitudine"),
    "position": POSITION + folded("geo_point_2d geo_point coordonnees 위도경도"),
    "fast": folded(
        "fast fast_points fast_count fast_chargers rapid dc dc_points dc_fast dc_chargers "
        "快充 快充数量 快充桩数 直流桩 급속충전기대수 급속충전기수 급속 急速 schnellladepunkte"
    ),
    "slow": folded(
        "slow slow_points slow_count slow_chargers ac ac_points ac_chargers "
        "慢充 慢充数量 慢充桩数 交流桩 완속충전기대수 완속충전기수 완속 普通 normalladepunkte"
    ),
    "kw": folded(
        "kw power_kw point_kw kw_per_point charger_kw rated_kw rating_kw output_kw rated_output_kw "
        "rated_power_kw charging_power_kw max_power_kw power_w watts power rated_power charging_power "
        "charger_power max_power power_output charger_rating leistung leistung_kw ladeleistung puissance "
        "puissance_kw potencia potencia_kw potenza vermogen effekt 功率 额定功率 单桩功率 충전용량 出力"
    ),
    "max_points": folded("max_points"),
    "max_kw": folded("max_kw"),
    "point_id": folded("point_id evse_id charge_point_id"),
}

_POINTS = folded(
    "points charging_points charge_points chg_points num_points n_points number_of_points total_points "
    "number_of_charging_points number_of_charging_spots chargers num_chargers number_of_chargers ports "
    "plugs piles pile_count connectors stalls 充电桩数量 充电桩数 桩数 电桩数量 充电枪数量 枪数 "
    "ladepunkte anzahl_ladepunkte"
)
# These may as well be a power, or a count of something else.
VAGUE_COUNTS = folded("count capacity total 数量")
_HOW_MANY = "(?:numberof|number|numof|num|noof|no|nbre|nombrede|nb|anzahl|aantal|antall|total|count|qty|n)"
_THINGS = (
    "(?:ev)?(?:charging|charge)?"
    "(?:point|plug|port|charger|connector|outlet|socket|stall|bay|evse|pdc|borne|prise|laadpunten)s?"
)
_COUNT = re.compile(f"{_HOW_MANY}{_THINGS}|{_THINGS}(?:count|total|qty)|outlets|sockets|evses|충전기대?수")

STATUS = folded("status state statut etat estado stato 状态 운영상태")
# A word that starts with one of these says so, in `status` and in `vehicles`.
NOT_IN_SERVICE = folded(
    "planned proposed upcoming comingsoon construction underconstruction closed removed decommissioned "
    "inactive outofservice outoforder notinservice notoperational nonoperational inoperative broken "
    "geplant inplanung außerbetrieb horsservice prévu fermé 停用 停运 关闭 规划 在建 建设中"
)
OTHER_VEHICLES = folded(
    "bicycle bike ebike scooter moped motorcycle twowheel bus truck hgv boat vélo fahrrad"
)


def count_columns(header: Sequence[str]) -> list[int]:
    """The columns whose names say that they count points, the likeliest first."""
    names = list(map(fold, header))
    spelt_out = [name for name in names if _COUNT.fullmatch(name)]
    ranked = dict.fromkeys([*_POINTS, *VAGUE_COUNTS, *spelt_out])
    return [names.index(name) for name in ranked if name in names]


def header_names() -> set[str]:
    """The names by which a list's header is told from its titles."""
    return {*_POINTS, *VAGUE_COUNTS, *(name for usual in STATION_NAMES.values() for name in usual)}
