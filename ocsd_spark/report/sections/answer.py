"""The answer at the top of the report: what to build, and what it saves."""

from ocsd_spark.model.wording import amount, counted, duration, minutes, number, percent
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.forecast import Forecast, Measure, extra_s
from ocsd_spark.report.notices import EXPLANATIONS, notices_of
from ocsd_spark.report.privacy import public_texts
from ocsd_spark.report.settings import dotted

_SPENT_ON: dict[Measure, str] = {
    "seeking": "driving to a station",
    "idle": "driving to a station and waiting for a free point",
    "lost": "driving to a station, waiting for a free point and charging",
}


def headline(summary: PlanSummary) -> str:
    stations, points = summary.plan.new_stations, summary.plan.new_points
    if stations:
        return f"Build {counted(stations, 'new station')} and add {counted(points, 'charging point')}"
    if points:
        return f"Add {counted(points, 'charging point')} to today’s stations"
    return "This plan builds nothing"


def lead(forecast: Forecast) -> str:
    """What a charge costs a driver, today and with the plan."""
    saving = forecast.saving
    if saving is None:
        return _without_today(forecast)
    verb = "saves" if saving.seconds >= 0 else "adds"
    text = (
        f"With today’s stations, each charge costs a driver {minutes(saving.today_s)} minutes of "
        f"{_SPENT_ON[saving.measure]}. With the plan it costs {minutes(saving.plan_s)}. That {verb} "
        f"{minutes(abs(saving.seconds))} minutes a charge, or {amount(abs(saving.hours_a_day))} "
        "driver-hours a day."
    )
    if forecast.is_drive_only:
        return text + " Waiting is left out of these figures, because an overloaded queue has no steady wait."
    if saving.may_be_chance:
        return text + " The difference is too small to tell from chance."
    return text


def _without_today(forecast: Forecast) -> str:
    plan = forecast.plan
    wait = "" if plan.waiting_s is None else f" and waits {minutes(plan.waiting_s)} minutes there"
    return (
        "No listed station serves these vehicles, so there is no saving to state. With the plan, a driver "
        f"reaches a station in {minutes(plan.seeking_s)} minutes on average{wait}."
    )


def paragraphs(summary: PlanSummary) -> list[str]:
    """The terms of the plan, and the fleet that it is for."""
    groups = [
        [*_means(summary), *_size(summary), *_wait_target(summary), *_choices(summary)],
        _fleet(summary),
    ]
    return [" ".join(sentences) for sentences in groups if sentences]


def _means(summary: PlanSummary) -> list[str]:
    said = []
    if summary.phases:
        said.append(
            f"It is built in {counted(len(summary.phases), 'phase')}, and these figures are for the last."
        )
    if summary.plan.placement == "from_file":
        said.append("This plan was given in a file. It was scored, and no better one was searched for.")
    return said


def _size(summary: PlanSummary) -> list[str]:
    plan = summary.plan
    if full := plan.all_stations:
        effect = "save drivers no time"
        if extra_s(full) >= 1:
            effect = f"cost drivers {duration(extra_s(full))} more a charge"
        return [
            f"Building the full {counted(full.new_stations, 'station')} allowed would spread the points "
            f"more thinly, and {effect}."
        ]
    if plan.asked_stations and plan.new_stations < plan.asked_stations:
        return [f"It builds fewer than the {counted(plan.asked_stations, 'station')} allowed."]
    return []


def _wait_target(summary: PlanSummary) -> list[str]:
    target = summary.plan.wait_target
    if target is None:
        return []
    wait = f"the wait of {100 * target.quantile:g}% of drivers" if target.quantile else "the mean wait"
    unseen = "" if target.held_out_s is None else f", and {minutes(target.held_out_s)} on other days"
    return [
        f"The promise was to keep {wait} within {minutes(target.max_wait_s)} minutes. The plan reaches "
        f"{minutes(target.reached_s)} on the days that it was made from{unseen}."
    ]


def _choices(summary: PlanSummary) -> list[str]:
    explanations = [notice for notice in notices_of(summary) if notice.code in EXPLANATIONS]
    return public_texts(explanations, summary.settings)


def _fleet(summary: PlanSummary) -> list[str]:
    said = _modelled(summary) if summary.events.source == "battery" else []
    if summary.demand.growth != 1:
        growth = summary.demand.growth
        said.append(f"All figures, today’s included, are for a fleet {growth:g} times the one recorded.")
    return said


def _modelled(summary: PlanSummary) -> list[str]:
    events, trips = summary.events, summary.trips
    range_km = events.range_km or dotted(summary.settings)["demand.range_km"]
    how = "each vehicle drives its recorded trips"
    if trips:
        how = "the records hold only fares, which are driven again, with empty driving between them,"
    said = [f"The charges are modelled, not observed: {how} on a {number(range_km)} km battery."]
    if events.forced_share is not None:
        said.append(
            f"Of these charges, {percent(events.forced_share)} are forced: the battery ran low with no pause "
            "to charge in, which costs fares."
        )
    if trips and trips.zone_width_km:
        said.append(
            f"Trips are known only to zones about {number(trips.zone_width_km, 1)} km across, so read each "
            "site as a neighbourhood."
        )
    return said
