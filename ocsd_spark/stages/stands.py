"""Find where vacant vehicles stand still, at a station or anywhere else. Stays and pauses are made of these.

A fix is at rest when the two minutes after it, or the two before it, keep close to it. That is a matter of
time and not of a number of fixes, so it gives the same at any sampling. Resting fixes at one place make a
stand, whatever bad fixes lie between them.
"""

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.stages import sql

# Anything shorter is a traffic light.
MIN_STAND_S = 120.0
# Anything longer is more than a halt in traffic, or a step in a moving queue.
LONG_STAND_S = 600.0
# Of denser fixes one in each such slot is looked at, which bounds the work for a fix.
_SLOT_S = 5.0

# Distances, as shares of `demand.stay_radius_m`. A resting fix is this near to the mean of its two minutes,
# which no vehicle above 3 km/h is, and those scatter by no more than the second share.
_REST_SHARE, _SCATTER_SHARE = 0.5, 0.75
# Fixes this dense show the last metres of driving. Only those that are nearer still can open or end a stand.
_DENSE_GAP_S, _SETTLED_SHARE = 15.0, 0.25
# A vehicle has moved up when the mean around a resting fix is this far from that around the one before.
_MOVED_UP_SHARE = 0.6
# Within this it is still at the same place, though in another stand.
_SAME_PLACE_SHARE = 1.5
# What moves on faster than this, from its first fix to its last, is a traffic jam.
_CREEP_KMH = 1.0

# A vehicle that is back within this time has only had bad fixes, or moved up in a queue.
_AWAY_S = 480.0
# So has one that is back within this longer time and drove next to nothing: impossible steps add no distance.
_STUCK_S, _STUCK_M = 1200.0, 1500.0
# A fare that is shorter than this, and ends where it began, is a fault of the flag.
_FALSE_FARE_S = 180.0

# The first and the last of what the fixes of a stand tell, which hold for several stands together too.
EXTENT = {
    "number": "min(number)",
    "last_number": "max(last_number)",
    "first_us": "min(first_us)",
    "last_us": "max(last_us)",
    "left_us": "max(left_us)",
    "unseen_us": "min_by(unseen_us, number)",
    "cut_at_start": "max(cut_at_start)",
    "cut_at_end": "max(cut_at_end)",
    "boards_in_us": "max_by(boards_in_us, number)",
}
_ENDS = ("number", "last_number", "first_us", "last_us", "left_us")
_WHERE = ("lon", "lat", "odometer_m", "last_odometer_m", "fares", "last_fares")
_OF_CHARGING = {
    "has_flag": "max(has_flag)",
    "flag_on_us": "min(flag_on_us)",
    "flag_off_us": "max(flag_off_us)",
}
_OF_SOC = {"lowest": "min(lowest)", "highest": "max(highest)"}


def find_stands(fixes: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """One row per stand. Stands with the same `place` follow each other with only a move of a few metres.

    - `number`, `first_us` and `last_number`, `last_us`: its first and last fix.
    - `left_us`: its end, after any silence. `unseen_us`: the likely part of it that sparse fixes missed.
    - `lon`, `lat`: its centre.
    - `odometer_m`, `fares` and `last_odometer_m`, `last_fares`: as at those two fixes.
    - `cut_at_start`, `cut_at_end`: the trace begins or ends in it.
    - `boards_in_us`: the time from its last fix to the next, if that one is the first of a fare.
    - With telematics, the columns of `telematics_of`.
    """
    resting = _resting(_slow(fixes, demand), demand)
    numbered = _number_stands(_with_ends(resting, cleaning, demand), demand)
    ends = {name: _settled_first(total) for name, total in EXTENT.items() if name in _ENDS}
    stands = sql.aggregate(
        numbered,
        *("vehicle", "place", "stand"),
        **(EXTENT | ends),
        **telematics_of(numbered),
        lon=_centre("lon"),
        lat=_centre("lat"),
        odometer_m="min(odometer_m)",
        last_odometer_m="max(odometer_m)",
        fares="min(fares)",
        last_fares="max(fares)",
        **{f"first_{axis}": f"min_by({axis}, number)" for axis in ("lon", "lat")},
        **{f"last_{axis}": f"max_by({axis}, number)" for axis in ("lon", "lat")},
    )
    return _without_jams(stands, demand).selectExpr(
        "vehicle", "place", *EXTENT, *telematics_of(numbered), *_WHERE
    )


def _without_jams(stands: DataFrame, demand: Demand) -> DataFrame:
    """A jam may be one stand, or many short ones at a `place` that moves on."""
    in_place = (
        "OVER (PARTITION BY vehicle, place ORDER BY number"
        " ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)"
    )
    moves = sql.add(
        stands,
        place_east=f"last(last_lon) {in_place} - first(first_lon) {in_place}",
        place_north=f"last(last_lat) {in_place} - first(first_lat) {in_place}",
        place_us=f"max(left_us) {in_place} - min(first_us) {in_place}",
        own_us="left_us - first_us",
    )

    def creeps(east_deg: str, north_deg: str, lasts_us: str) -> str:
        beyond_m = f"({sql.length_m(east_deg, north_deg, 'lat')} - {sql.double(2 * demand.stay_radius_m)})"
        return f"{lasts_us} < {sql.drive_us(beyond_m, _CREEP_KMH)}"

    is_jam = creeps("last_lon - first_lon", "last_lat - first_lat", "own_us")
    is_in_jam = f"own_us < {sql.micros(LONG_STAND_S)} AND {creeps('place_east', 'place_north', 'place_us')}"
    return moves.where(f"NOT ({is_jam}) AND NOT ({is_in_jam})")


def telematics_of(rows: DataFrame) -> dict[str, str]:
    """The aggregates of whichever of these columns the rows have.

    - `has_flag`, `flag_on_us`, `flag_off_us`: whether `charging` was reported, and when it was true.
    - `lowest`, `highest`: a `soc`, and in `before_us` minus the time at which it was read. Of equal
      readings that makes the last one the lowest, and the first one the highest.
    """
    given = rows.columns
    return {name: total for name, total in (_OF_CHARGING | _OF_SOC).items() if name in given}


def is_back(away_us: str, driven_m: str, had_fare: str) -> str:
    """Whether an absence from a place is too slight to end the stay there."""
    is_stuck = f"{away_us} <= {sql.micros(_STUCK_S)} AND {driven_m} <= {sql.double(_STUCK_M)}"
    is_brief = f"{away_us} <= {sql.micros(_AWAY_S)} OR ({is_stuck})"
    return f"if({had_fare}, {away_us} <= {sql.micros(_FALSE_FARE_S)}, {is_brief})"


def _slow(fixes: DataFrame, demand: Demand) -> DataFrame:
    """The fixes that may be at rest, with the span for which each vouches: `since_us` to `until_us`."""
    radius_m, slot_us = sql.double(demand.stay_radius_m), sql.micros(_SLOT_S)
    is_vacant = "occupied IS NOT TRUE OR charging" if "charging" in fixes.columns else "occupied IS NOT TRUE"
    is_slow = f"step_m <= {radius_m} OR next_step_m <= {radius_m} OR silent_stay_us > 0"
    is_skipped = f"at_us DIV {slot_us} = (at_us - gap_us) DIV {slot_us} AND next_gap_us <= {slot_us}"
    return sql.add(
        fixes.where(f"({is_vacant}) AND ({is_slow}) AND NOT {sql.is_true(is_skipped)}"),
        since_us=f"at_us - if(step_m <= {radius_m}, gap_us, 0)",
        until_us=f"at_us + if(next_step_m <= {radius_m}, next_gap_us, silent_stay_us)",
    )


def _resting(slow: DataFrame, demand: Demand) -> DataFrame:
    """The fixes at rest, with `mean_lon` and `mean_lat` around them, `is_settled` and the two `cut_at_`."""
    looks = _look_around(slow)
    looks = sql.add(
        looks, ahead_m=_off_the_mean_m("ahead", demand), behind_m=_off_the_mean_m("behind", demand)
    )
    # The last fix that is looked at may be a slot short of the whole time.
    enough_us = sql.micros(MIN_STAND_S - _SLOT_S)
    off_m = f"least(if(ahead_us >= {enough_us}, ahead_m, NULL), if(behind_us >= {enough_us}, behind_m, NULL))"
    rest_m, settled_m = (sql.double(share * demand.stay_radius_m) for share in (_REST_SHARE, _SETTLED_SHARE))
    is_sparse = f"NOT (greatest(gap_us, next_gap_us) <= {sql.micros(_DENSE_GAP_S)})"
    return sql.add(
        sql.where_once(sql.add(looks, off_m=off_m), f"off_m <= {rest_m}"),
        mean_lon="if(off_m = ahead_m, ahead_lon, behind_lon)",
        mean_lat="if(off_m = ahead_m, ahead_lat, behind_lat)",
        is_settled=f"{is_sparse} OR off_m <= {settled_m}",
        cut_at_start=sql.is_true(f"sees_start AND behind_m <= {rest_m}"),
        cut_at_end=sql.is_true(f"sees_end AND ahead_m <= {rest_m}"),
    )


def _look_around(slow: DataFrame) -> DataFrame:
    """For the two minutes `ahead` and `behind`: the means, the time vouched for, and a trace's end.

    A sliding frame adds up anew for each fix, so it has as few aggregates as can be, and none sees a null.
    The span of a trace's first or last fix outdoes all others, and its lowest bit says that it is that fix.
    """
    terms = {axis: f"coalesce({axis}, 0)" for axis in ("lon", "lat")}
    terms |= {f"{axis}_squared": f"coalesce({axis} * {axis}, 0)" for axis in ("lon", "lat")}
    frames = {"ahead": sql.ahead_within(MIN_STAND_S), "behind": sql.behind_within(MIN_STAND_S)}
    sums, means = {}, {}
    for side, frame in frames.items():
        sums[f"{side}_fixes"] = f"count(*) {frame}"
        for name in terms:
            sums[f"{side}_sum_{name}"] = f"sum(term_{name}) {frame}"
            means[f"{side}_{name}"] = f"{side}_sum_{name} / {side}_fixes"
    summed = sql.add(
        sql.add(slow, **{f"term_{name}": term for name, term in terms.items()}),
        **sums,
        latest=f"max(coalesce(until_us * 2 + if(next_gap_us IS NULL, 1, 0), 0)) {frames['ahead']}",
        earliest=f"min(coalesce(since_us * 2 + if(number = 1, 0, 1), 0)) {frames['behind']}",
    )
    return sql.add(
        summed,
        **means,
        ahead_us="shiftright(latest, 1) - at_us",
        behind_us="at_us - shiftright(earliest, 1)",
        sees_start="(earliest & 1) = 0",
        sees_end="(latest & 1) = 1",
        shrink="cos(radians(lat))",
    )


def _off_the_mean_m(side: str, demand: Demand) -> str:
    """How far the fix is from the mean of the fixes on that side; null where those lie too far apart."""
    east, north = (f"({side}_{axis}_squared - {side}_{axis} * {side}_{axis})" for axis in ("lon", "lat"))
    variance = f"{east} * shrink * shrink + {north}"
    most_deg = _SCATTER_SHARE * demand.stay_radius_m / sql.METRES_PER_DEGREE
    off_deg = sql.hypotenuse(f"({side}_lon - lon) * shrink", f"{side}_lat - lat")
    return (
        f"if({variance} <= {sql.double(most_deg**2)}, {off_deg} * {sql.double(sql.METRES_PER_DEGREE)}, NULL)"
    )


def _with_ends(resting: DataFrame, cleaning: Cleaning, demand: Demand) -> DataFrame:
    """Each fix as a stand of its own, with the columns of EXTENT, a `weight`, and those of telematics."""
    silence_us = sql.micros(cleaning.silence_s)

    # Sparse fixes see only part of a stand. The time that the drive in didn't need tells how much more.
    spare_us = f"gap_us - {sql.drive_us('step_m', demand.drive_kmh)}"
    spare_s = f"least({spare_us}, gap_us / 2, next_gap_us / 2) / 1e6"
    is_known = f"gap_us <= {silence_us} AND step_m IS NOT NULL"
    ends = sql.add(
        resting,
        last_number="number",
        boards_in_us="if(precedes_fare, next_gap_us, NULL)",
        first_us="at_us",
        last_us="at_us",
        unseen_us=f"if({is_known}, greatest(floor({spare_s}), 0) * 1000000, 0)",
        left_us="at_us + silent_stay_us DIV 1000000 * 1000000",
        weight=f"least(coalesce(next_gap_us, 0), {silence_us}) DIV 1000000 + 1",
    )
    return sql.add(ends, **_telematics(resting.columns, silence_us))


def _telematics(given: list[str], silence_us: str) -> dict[str, str]:
    found = {}
    if "charging" in given:
        # The plug went in, and came out, halfway between two fixes.
        found["has_flag"] = "charging IS NOT NULL"
        found["flag_on_us"] = f"if(charging, at_us - least(coalesce(gap_us, 0), {silence_us}) DIV 2, NULL)"
        off_us = "if(silent_stay_us > 0, left_us, at_us + coalesce(next_gap_us, 0) DIV 2)"
        found["flag_off_us"] = f"if(charging, {off_us}, NULL)"
    if "soc" in given:
        reading = "if(soc IS NULL, NULL, named_struct('soc', soc, 'before_us', -at_us))"
        after_silence = "named_struct('soc', next_soc, 'before_us', -left_us)"
        found["lowest"] = reading
        found["highest"] = f"if(silent_stay_us > 0 AND next_soc > soc, {after_silence}, {reading})"
    return found


def _number_stands(resting: DataFrame, demand: Demand) -> DataFrame:
    """`stand` and `place`: the number of the first resting fix of each."""
    compared = ("mean_lon", "mean_lat", "until_us", "odometer_m", "fares")
    pairs = sql.add(resting, **{f"before_{name}": f"lag({name}) {sql.ALONG_TRACE}" for name in compared})
    never_left = is_back("at_us - before_until_us", "odometer_m - before_odometer_m", "fares > before_fares")
    apart_m = sql.distance_m("before_mean_lon", "before_mean_lat", "mean_lon", "mean_lat")
    pairs = sql.add(pairs, shift_m=f"if({never_left}, {apart_m}, NULL)")

    def opened_by(share: float) -> str:
        goes_on = f"shift_m <= {sql.double(share * demand.stay_radius_m)}"
        return f"max(if({goes_on}, NULL, number)) {sql.TRACE_SO_FAR}"

    return sql.add(pairs, stand=opened_by(_MOVED_UP_SHARE), place=opened_by(_SAME_PLACE_SHARE))


def _settled_first(total: str) -> str:
    """The aggregate of the settled fixes, or of all where jitter leaves none."""
    return f"coalesce({total} FILTER (WHERE is_settled), {total})"


def _centre(degrees: str) -> str:
    """A mean over time. It adds whole numbers, so the order of the rows doesn't matter."""
    return f"rint(sum(CAST(rint({degrees} * 1e7) AS BIGINT) * weight) / sum(weight)) / 1e7"
