"""Turn the stands at each station into stays, and add the charges that telematics show anywhere."""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages import sql
from ocsd_spark.stages.near_stations import StationIndex
from ocsd_spark.stages.stands import EXTENT, LONG_STAND_S, MIN_STAND_S, find_stands, is_back, telematics_of

# A battery at rest reads up to two points higher or lower as it cools. The margin is for rounding.
_MIN_SOC_RISE = 0.03 - 1e-6


def station_reach_m(demand: Demand) -> float:
    """How far from its station a fix of a charge can lie."""
    return demand.station_radius_m + demand.stay_radius_m


def find_stays(fixes: DataFrame, stations: StationIndex, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """The stays at stations that last as long as a charge does.

    Beside the columns of `gather_stays`, each has its `first` and `last` fix, `ended_at` and `charge_s`.
    """
    stays = sql.add(
        gather_stays(find_stands(fixes, cleaning, demand), stations, demand),
        first="named_struct('number', number, 'at', timestamp_micros(first_us))",
        last="named_struct('number', last_number, 'at', timestamp_micros(last_us))",
        ended_at="timestamp_micros(left_us)",
        charge_s="(left_us - first_us) / 1e6",
    )
    limits = f"{sql.double(demand.min_charge_s)} AND {sql.double(demand.max_charge_s)}"
    return stays.where(f"station_id IS NOT NULL AND charge_s BETWEEN {limits}")


def gather_stays(stands: DataFrame, stations: StationIndex, demand: Demand) -> DataFrame:
    """Every stay at a station, whatever its length, and every charge that telematics show elsewhere.

    A stay has the columns of `stands.EXTENT`, its `station_id`, the bay's `lon` and `lat`, its
    `long_stands`, and from telematics `has_telematics`, `plugged_us`, `unplugged_us`, `from_soc`
    and `to_soc`. It starts at its first fix, so what was not seen of it is added to `left_us`.
    """
    placed = _with_nearest_station(stands, stations, demand)
    # The last long stand is the bay, and what comes before is the queue.
    long_us = f"least(left_us - first_us, {sql.micros(LONG_STAND_S)})"
    bay_last = f"station_id IS NOT NULL AS is_listed, {long_us} AS long_us, number"
    is_long = f"left_us - first_us >= {sql.micros(LONG_STAND_S)}"
    long_stand = f"if({is_long}, struct(left_us, station_id, lon, lat), NULL)"
    stays = sql.aggregate(
        _number_stays(placed, demand),
        *("vehicle", "stay"),
        **EXTENT,
        **telematics_of(stands),
        bay=f"max(struct({bay_last}, station_id, lon, lat))",
        long_stands=f"sort_array(collect_list({long_stand}))",
    )
    stays = sql.replace(stays, left_us="left_us + unseen_us").where(
        f"left_us - first_us >= {sql.micros(MIN_STAND_S)}"
    )
    return sql.select(
        stays,
        "vehicle",
        *EXTENT,
        "long_stands",
        "bay.station_id",
        "bay.lon",
        "bay.lat",
        **_plug(stays.columns),
    )


def _with_nearest_station(stands: DataFrame, stations: StationIndex, demand: Demand) -> DataFrame:
    if telematics_of(stands):
        is_wanted = f"station_id IS NOT NULL OR {_plug(stands.columns)['plugged_us']} IS NOT NULL"
        pairs = stations.pair(stands, demand.station_radius_m, how="left").where(is_wanted)
    else:
        pairs = stations.pair(stands, demand.station_radius_m)
    nearest_first = "OVER (PARTITION BY vehicle ORDER BY number, station_m, station_id)"
    return sql.add(pairs, is_nearest=f"NOT (number <=> lag(number) {nearest_first})").where("is_nearest")


def _number_stays(stands: DataFrame, demand: Demand) -> DataFrame:
    """`stay`: the number of the first fix of the stay that each stand belongs to."""

    compared = ("station_id", "lon", "lat", "left_us", "last_odometer_m", "last_fares")
    pairs = sql.add(stands, **{f"before_{name}": f"lag({name}) {sql.BY_NUMBER}" for name in compared})
    # A queue may lie nearer to the station next door than to its own.
    apart_m = sql.distance_m("before_lon", "before_lat", "lon", "lat")
    is_same_site = f"station_id = before_station_id OR {apart_m} <= {sql.double(demand.station_radius_m)}"
    never_left = is_back(
        "first_us - before_left_us", "odometer_m - before_last_odometer_m", "fares > before_last_fares"
    )
    opens = f"if(({is_same_site}) AND {never_left}, NULL, number)"
    return sql.add(pairs, stay=f"max({opens}) {sql.BY_NUMBER_SO_FAR}")


def _plug(given: list[str]) -> dict[str, str]:
    """What telematics say of a stand or stay. The `charging` column decides, and else a rise of `soc`."""
    no_time, no_soc = "CAST(NULL AS BIGINT)", "CAST(NULL AS DOUBLE)"
    reports, plugged, unplugged = ["false"], [], []
    if "has_flag" in given:
        reports.append("has_flag")
        plugged.append("if(flag_on_us IS NULL, NULL, greatest(flag_on_us, first_us))")
        unplugged.append("if(flag_on_us IS NULL, NULL, least(flag_off_us, left_us))")
    if "lowest" in given:
        is_higher = f"highest.soc - lowest.soc >= {sql.double(_MIN_SOC_RISE)}"
        rose = f"{is_higher} AND highest.before_us < lowest.before_us"
        reports.append("lowest IS NOT NULL")
        plugged.append(f"if({rose}, greatest(-lowest.before_us, first_us), NULL)")
        unplugged.append(f"if({rose}, least(-highest.before_us, left_us), NULL)")
    return {
        "has_telematics": " OR ".join(reports),
        "plugged_us": f"coalesce({', '.join([*plugged, no_time])})",
        "unplugged_us": f"coalesce({', '.join([*unplugged, no_time])})",
        "from_soc": "lowest.soc" if "lowest" in given else no_soc,
        "to_soc": "highest.soc" if "lowest" in given else no_soc,
    }
