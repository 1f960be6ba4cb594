"""What the charges are, and what is assumed of cars, queues and other users."""

from ocsd_spark.model.summary.demand import CarFigures, EventCounts, OtherUserFigures, UnlistedFigures
from ocsd_spark.model.wording import amount, counted, number, percent, power
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.sections.sources import Fact, itemised

_LEFT_OUT = {
    "uncovered_days": "on days with too little data",
    "outside_area": "outside the study area",
    "out_of_reach": "too far from the planning area",
}
_DOUBTFUL = {
    "estimated": "with an estimated start of the search",
    "cut_off": "cut off where the data begin or end",
}
_OTHER_STOPS = {
    "ranks": "as taxi ranks",
    "too_short": "as too short",
    "too_long": "as too long",
    "gave_up": "that ended before a point fell free",
    "not_charging": "in which the vehicle’s own data show no charge",
}
_ENERGY_FROM = {
    "from_soc": "from the state of charge",
    "from_log": "from the session log",
    "from_length": "from the charge’s length and the station’s power",
}
_WAITS = {
    "recovered": (
        "worked out from each stop",
        "A stop at a station is split into a wait and a charge, from who was there first.",
    ),
    "logged": ("from the session log", "The log shows when each vehicle plugged in."),
    "none": (
        "not told apart from charging",
        "A whole stop counts as its charge. That includes any time in today’s queue, so it errs on the long "
        "side.",
    ),
}


def demand_facts(summary: PlanSummary) -> list[Fact]:
    events = summary.events
    facts = [_charges(summary), _demand(summary)]
    if events.car:
        facts.append(_car(events.car, events))
    if events.source == "stays":
        facts.append(_waits(summary))
    if summary.stations.count:
        facts.append(_other_users(events.other_users))
    if events.unlisted and events.unlisted.charges:
        facts.append(_unlisted(events.unlisted))
    return facts


def _charges(summary: PlanSummary) -> Fact:
    events = summary.events
    said = [f"Left out of the plan: {itemised(summary.demand.left_out, _LEFT_OUT)}."]
    if events.source == "battery":
        if events.home_vehicles:
            said.append(
                f"Taken to charge at home during long rests: {counted(events.home_vehicles, 'vehicle')}."
            )
        return Fact("Charges", f"{number(events.count)} modelled from the distance driven", " ".join(said))
    doubtful = {"estimated": events.estimated, "cut_off": events.cut_off}
    if any(doubtful.values()):
        said.append(f"Among those found are {itemised(doubtful, _DOUBTFUL)}.")
    other_stops = {reason: getattr(events, reason) or 0 for reason in _OTHER_STOPS}
    said.append(f"Other stops there, set aside: {itemised(other_stops, _OTHER_STOPS)}.")
    detail = " ".join(["These are stops at stations, with no passenger.", *said])
    return Fact("Charges", f"{number(events.count)} found", detail)


def _demand(summary: PlanSummary) -> Fact:
    demand, energy = summary.demand, summary.events.energy
    said = [f"A charge takes {counted(demand.mean_charge_s / 60, 'minute')} on average."]
    if demand.has_power and summary.plan.charging_s:
        said = [
            f"With the plan, a charge takes {counted(summary.plan.charging_s / 60, 'minute')} on average."
        ]
    if energy and not energy.modelled:
        ways = {way: getattr(energy, way) for way in _ENERGY_FROM}
        said.append(f"Energy is worked out for {itemised(ways, _ENERGY_FROM)}.")
    return Fact("Demand planned for", f"{amount(demand.events_per_day)} charges a day", " ".join(said))


def _car(car: CarFigures, events: EventCounts) -> Fact:
    said = ["It charges more slowly as the battery fills, and never faster than the point allows."]
    if events.range_km:
        said.insert(0, f"A full battery lasts {number(events.range_km)} km.")
    if car.assumed_stations:
        stations = counted(car.assumed_stations, "station")
        said.append(f"The list gives no power for {stations}, where {power(car.usual_kw)} is assumed.")
    return Fact("The car", f"{car.battery_kwh:g} kWh, charging at up to {power(car.max_kw)}", " ".join(said))


def _waits(summary: PlanSummary) -> Fact:
    figure, detail = _WAITS[summary.events.waits or "none"]
    in_use = summary.events.points_in_use
    if in_use and in_use.raised_stations:
        detail += (
            f" At {counted(in_use.raised_stations, 'station')}, more vehicles charge at once than the list "
            f"has points, so the model counts {number(in_use.total)} points in use where "
            f"{number(summary.stations.points)} are listed."
        )
    elif in_use and summary.events.waits != "none":
        detail += " The listed points are enough to explain the stops, and are taken as the points in use."
    return Fact("Today’s waits", figure, detail)


def _other_users(others: OtherUserFigures | None) -> Fact:
    topic = "Other users"
    if others is None or others.source == "none":
        detail = (
            "The fleet is taken to have the stations to itself. If other cars use them, real waits are "
            "longer than those shown. A session log, or stations.other_use, brings them in."
        )
        return Fact(topic, "none assumed", detail)
    stay = "They keep to their own stations and don’t grow in number, and their own waits aren’t counted."
    share = f"{percent(others.share)} of the points’ time"
    if others.source == "share":
        return Fact(topic, f"assumed to take {share}", f"They arrive at random. {stay}")
    said = [f"They take {share}.", stay]
    if others.logged_share < 1:
        said.append(f"The log covers {percent(others.logged_share)} of all the points’ time.")
    if any(others.dropped.values()):
        said.append(f"Rows of the log that were not used: {itemised(others.dropped, {})}.")
    return Fact(topic, f"{counted(others.sessions, 'charge')} in the session log", " ".join(said))


def _unlisted(unlisted: UnlistedFigures) -> Fact:
    detail = (
        "The vehicles’ own data show these, away from every listed station. They take no part in the queues. "
        f"The map shows the {counted(unlisted.shown_places, 'place')} that several vehicles use, and no "
        "other, since that could be a driver’s home."
    )
    if not unlisted.shown_places:
        detail = (
            "The vehicles’ own data show these, away from every listed station. They take no part in the "
            "queues. None is on the map: a place that few vehicles use could be a driver’s home."
        )
    figure = f"{counted(unlisted.charges, 'charge')} at {counted(unlisted.places, 'place')}"
    return Fact("Charging elsewhere", figure, detail)
