"""How far to trust the answer: what went in, what was left out, and how well the model matches the street."""

from typing import NamedTuple

from ocsd_spark.model.wording import amount, counted, listed, minutes, number, percent
from ocsd_spark.report.contents import Figures
from ocsd_spark.report.privacy import scrub

_DROPPED = {
    "unreadable": "unreadable",
    "bad_position": "with an impossible position",
    "duplicate": "repeated",
    "jump": "GPS jumps",
}
_LEFT_OUT = {
    "uncovered_days": "on days with too little data",
    "outside_area": "outside the study area",
    "out_of_reach": "too far from the planning area",
}
_KM_PER_DEG = 111.2


class Fact(NamedTuple):
    topic: str
    figure: str
    detail: str


def facts(summary: Figures) -> list[Fact]:
    parts = (_rows, _days, _sampling, _charges, _demand, _stations, _area, _travel_times, _search, _test)
    return [part(summary) for part in parts]


def _itemised(counts: dict[str, int], words: dict[str, str]) -> str:
    return listed([f"{number(count)} {words.get(key, key)}" for key, count in counts.items() if count])


def _rows(summary: Figures) -> Fact:
    records = summary["records"]
    dropped = _itemised(records["dropped"], _DROPPED)
    detail = f"From {counted(summary['traces']['vehicles'], 'vehicle')}. Dropped: {dropped or 'none'}."
    if records["outside_area"]:
        outside = percent(records["outside_area"] / records["kept"])
        detail += f" Of those kept, {outside} lie outside the study area."
    return Fact("GPS records", f"{number(records['kept'])} kept of {number(records['read'])} read", detail)


def _days(summary: Figures) -> Fact:
    days = summary["days"]
    thin = f" Left out for too little data: {counted(days['uncovered'], 'day')}." if days["uncovered"] else ""
    detail = f"From {days['first']} to {days['last']}.{thin} Other seasons may differ."
    return Fact("Days covered", counted(days["covered"], "day"), detail)


def _sampling(summary: Figures) -> Fact:
    traces, silence_s = summary["traces"], summary["settings"]["cleaning"]["silence_s"]
    interval_s = traces["median_interval_s"]
    detail = (
        f"Trackers were silent for over {silence_s / 60:g} minutes {counted(traces['silences'], 'time')}, "
        f"which is {percent(traces['silent_share'] or 0)} of the recorded time."
    )
    if not traces["has_passenger_flag"]:
        detail += " The records don’t say when a passenger was aboard."
    return Fact(
        "Sampling", "unknown" if interval_s is None else f"a record every {number(interval_s)} s", detail
    )


def _charges(summary: Figures) -> Fact:
    events, demand = summary["events"], summary["demand"]
    left_out = f"Left out of the plan: {_itemised(demand['left_out'], _LEFT_OUT) or 'none'}."
    if events["source"] == "battery":
        return Fact("Charges", f"{number(events['count'])} modelled from the distance driven", left_out)
    detail = (
        f"These are long stops at stations, with no passenger. {left_out} With an estimated start of the "
        f"search: {number(events['estimated'])}. Cut off where the data end: {number(events['cut_off'])}. "
        f"Other stops, set aside as taxi ranks: {number(events['ranks'])}."
    )
    return Fact("Charges", f"{number(events['count'])} found", detail)


def _demand(summary: Figures) -> Fact:
    demand = summary["demand"]
    detail = f"A charge takes {counted(demand['mean_charge_s'] / 60, 'minute')} on average."
    if summary["events"]["source"] == "stays":
        detail += " That includes any time in today’s queue, so it errs on the long side."
    detail += " Other vehicles that use the stations are not counted."
    return Fact("Demand planned for", f"{amount(demand['events_per_day'])} charges a day", detail)


def _stations(summary: Figures) -> Fact:
    stations = summary["stations"]
    said = [scrub(note, summary["settings"]).rstrip(".") + "." for note in stations["notes"]]
    if stations["outside_area"] and not any("outside" in note for note in said):
        said.append(f"Left out as outside the study area: {number(stations['outside_area'])}.")
    figure = f"{counted(stations['count'], 'station')}, {counted(stations['points'], 'point')}"
    return Fact("Today’s stations", figure, " ".join(said))


def _area(summary: Figures) -> Fact:
    grid = summary["grid"]
    detail = (
        f"The squares that vehicles drove both to and from, each about "
        f"{grid['side_deg'] * _KM_PER_DEG:.2g} km across. The roads allow a station "
        f"in {number(grid['eligible_cells'])}."
    )
    if not summary["settings"].get("candidates"):
        detail += " A new site stands for its square: land and a grid connection are not checked."
    return Fact(
        "Planning area", f"{number(grid['gscc_cells'])} of {counted(grid['cells'], 'square')}", detail
    )


def _travel_times(summary: Figures) -> Fact:
    fares = summary["fares"]
    if not fares:
        return Fact(
            "Travel times", "not checked", "The check needs fares, on days other than those measured."
        )
    bias = fares["median_bias"]
    detail = (
        f"Times learnt from {counted(fares['fitted_days'], 'day')} were checked against "
        f"{counted(fares['count'], 'fare')} on {counted(fares['checked_days'], 'other day')}. Half were "
        f"closer than this. The typical estimate was {percent(abs(bias))} "
        f"too {'long' if bias > 0 else 'short'}."
    )
    return Fact("Travel times", f"{percent(fares['median_error'])} typical error", detail)


def _search(summary: Figures) -> Fact:
    plan, topic = summary["plan"], "Could other sites do better?"
    solver = plan["solver"]
    cut = " A time limit cut the search short." if solver["timed_out"] else ""
    if solver["lower_bound_s"] is None:
        return Fact(topic, "no bound", "This way of choosing sites proves nothing about the best ones." + cut)
    detail = (
        f"With the stations allowed, no sites give a mean drive under {minutes(solver['lower_bound_s'])} "
        f"minutes; this plan’s is {minutes(plan['seeking_s'])}."
    )
    if solver["gap"] is None:
        detail += (
            " It may accept a longer drive for shorter queues. It is the best plan found, not a proven best."
        )
        gap = max(1 - solver["lower_bound_s"] / plan["seeking_s"], 0) if plan["seeking_s"] else 0
    else:
        gap = solver["gap"]
    figure = (
        "none has a shorter drive"
        if solver["proved"]
        else f"the drive could be at most {percent(gap)} shorter"
    )
    return Fact(topic, figure, detail + cut)


def _test(summary: Figures) -> Fact:
    held, topic = summary["held_out"], "Test on other days"
    drivers = (
        "the nearest station" if summary["plan"]["policy"] == "nearest" else "the station that serves soonest"
    )
    replay = f"Each driver takes {drivers}, and queues in order of arrival."
    if not held:
        return Fact(topic, "none", f"All figures come from the days that the plan was made from. {replay}")
    how = (
        "A plan was made from two thirds of the days and tried on the rest, three times in turn. The "
        "plan shown was then made from all days."
        if held["refitted"]
        else "The given plan was tried on every day."
    )
    spread = "The range in the answer covers the chance of which days were seen, not faults of the model."
    return Fact(
        topic,
        f"{counted(held['events'], 'charge')} on {counted(held['days'], 'day')}",
        f"{how} {replay} {spread}",
    )
