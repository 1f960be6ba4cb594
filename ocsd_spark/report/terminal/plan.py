"""The short result of `plan`, for the terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ocsd_spark.model.summary import Summary
from ocsd_spark.model.summary.plan import NetworkFigures, Overloaded, PlanFigures
from ocsd_spark.model.wording import (
    counted,
    fine_duration,
    listed,
    money,
    number,
    power,
    printable,
    short_duration,
)
from ocsd_spark.report.contents import PlanSummary, as_plan_summary
from ocsd_spark.report.forecast import Forecast, QuotedTimes, extra_s, fitted_forecast, forecast_of
from ocsd_spark.report.sections.policies import under_each_policy, verdict_text
from ocsd_spark.report.sections.stations import Station, ordered_stations

_MOST_ROWS = 30
_MOST_OVERLOADED = 10
# A shorter saving is given in seconds, like the ends of its interval, which may be only a second apart.
_BRIEF_S = 300


def plan_text(
    summary: Summary | Mapping[str, Any], stations: pd.DataFrame | list[dict[str, Any]] | None = None
) -> str:
    """`stations` are the rows of `plan.geojson`. Without them, the sites aren't listed."""
    figures = as_plan_summary(summary)
    forecast = forecast_of(figures)
    parts = [_headline(figures), _times(figures, forecast), _verdict(figures, forecast), _phases(figures)]
    if stations is not None:
        parts.append(_stations(ordered_stations(pd.DataFrame(stations)), figures.demand.has_power))
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _headline(summary: PlanSummary) -> list[str]:
    plan, demand = summary.plan, summary.demand
    title = summary.name + (f", scenario {summary.scenario}" if summary.scenario else "")
    title += " (simulated)" if summary.simulated else ""
    cost = "" if plan.cost is None else f", at a cost of {money(plan.cost)}"
    method = "your own plan" if plan.placement == "from_file" else f"{plan.placement} + {plan.assignment}"
    growth = "" if demand.growth == 1 else f", for {demand.growth:g} times the observed fleet"
    charges = counted(demand.events, "modelled charge" if summary.events.source == "battery" else "charge")
    size = f"{counted(plan.new_stations, 'station')} and {counted(plan.new_points, 'point')}"
    return [
        f"{title}: build {size}{cost}",
        *(_purchases(plan) if demand.has_power else []),
        f"{charges} in {counted(demand.days, 'day')}{growth}; {method}; policy {plan.policy}",
    ]


def _purchases(plan: PlanFigures) -> list[str]:
    lines = []
    for purchase in plan.purchases:
        name = f" ({printable(purchase.charger)})" if purchase.charger else ""
        counts = {"new station": purchase.new_stations, "existing station": purchase.expanded_stations}
        where = listed([counted(count, noun) for noun, count in counts.items() if count])
        cost = "" if purchase.cost is None else f": {money(purchase.cost)}"
        lines.append(f"  {counted(purchase.points, 'point')} of {power(purchase.kw)}{name} at {where}{cost}")
    return lines


def _times(summary: PlanSummary, forecast: Forecast) -> list[str]:
    fitted = fitted_forecast(summary)
    rows = {"Today": fitted.today} if fitted.today else {}
    rows["Plan"] = fitted.plan
    if forecast.is_held_out:
        rows["Plan, on held-out days"] = forecast.plan
    titles = ["seeking", "waiting", "idle"]
    if forecast.counts_charging:
        titles += ["charging", "lost"]
    lines = [_row("Mean per charge", titles)]
    return lines + [_row(label, _cells(times)[: len(titles)]) for label, times in rows.items()]


def _row(label: str, cells: list[str]) -> str:
    return f"{label:<24}" + "".join(f"{cell:>11}" for cell in cells)


def _cells(times: QuotedTimes) -> list[str]:
    waiting = "overloaded" if times.waiting_s is None else short_duration(times.waiting_s)
    others = ["-" if s is None else short_duration(s) for s in (times.idle_s, times.charging_s, times.lost_s)]
    return [short_duration(times.seeking_s), waiting, *others]


def _verdict(summary: PlanSummary, forecast: Forecast) -> list[str]:
    plan = summary.plan
    return [
        _saving(forecast),
        *_other_policies(summary),
        *_overloads(summary),
        *map(verdict_text, plan.split_verdicts),
        *_size(plan),
        *_wait_target(plan),
        *_search(plan),
    ]


def _other_policies(summary: PlanSummary) -> list[str]:
    savings = [
        f"{row.policy} {short_duration(saving.seconds)}"
        if (saving := row.forecast.whole_saving)
        else f"{row.policy} overloaded"
        for row in under_each_policy(summary)
    ]
    if len(savings) < 2 or not summary.today:
        return []
    return [f"Saved per charge on all days, by the station that drivers take: {'; '.join(savings)}."]


def _overloads(summary: PlanSummary) -> list[str]:
    held, lines = summary.held_out, []
    for label, network, on_held_out in (
        ("Today's network", summary.today, held.today_overloaded if held else []),
        ("The plan", summary.plan, held.plan_overloaded if held else []),
    ):
        if network and network.overloaded:
            lines.append(overload_statement(label, network))
        elif on_held_out:
            lines.append(f"{label} is overloaded on held-out days, at {_queues(on_held_out)}.")
    return lines


def _saving(forecast: Forecast) -> str:
    saving = forecast.saving
    if saving is None:
        return "No station serves the area today, so there is no saving to state."
    verb, sign = ("saves", 1) if saving.seconds >= 0 else ("adds", -1)
    is_brief = max(map(abs, saving.interval_s or [saving.seconds])) < _BRIEF_S
    worded = fine_duration if is_brief else short_duration
    text = (
        f"The plan {verb} {worded(sign * saving.seconds)} of {saving.measure} time per charge, or "
        f"{number(sign * saving.hours_a_day, 1)} driver-hours a day"
    )
    if saving.interval_s is None:
        return f"{text}, on the days that it was made from. It wasn't tested on others."
    low_s, high_s = sorted(sign * end_s for end_s in saving.interval_s)
    return f"{text}, on held-out days (95% interval {worded(low_s)} to {worded(high_s)})."


def overload_statement(label: str, network: NetworkFigures | Mapping[str, Any]) -> str:
    figures = NetworkFigures.model_validate(network)
    return (
        f"{label} is overloaded at {_queues(figures.overloaded)}. Such a queue grows without end, so its "
        "wait is no forecast. These sites need at least "
        f"{counted(figures.smallest_stable_points, 'new point')} to be stable."
    )


def _queues(overloaded: list[Overloaded]) -> str:
    queues = [
        f"{printable(queue.name or queue.id)} (load {queue.load:.1f} on {counted(queue.points, 'point')})"
        for queue in overloaded
    ]
    return listed(queues, _MOST_OVERLOADED)


def _size(plan: PlanFigures) -> list[str]:
    if plan.all_stations:
        return [
            f"Fewer stations serve drivers better: all {plan.asked_stations} would add "
            f"{short_duration(extra_s(plan.all_stations))} of {plan.aim} time per charge. plan.build_all = "
            "true builds them."
        ]
    if plan.asked_stations is not None and plan.new_stations < plan.asked_stations:
        return [f"{plan.new_stations} of the {plan.asked_stations} stations allowed are built."]
    return []


def _wait_target(plan: PlanFigures) -> list[str]:
    target = plan.wait_target
    if target is None:
        return []
    which = "mean wait" if target.quantile is None else f"{target.quantile:g} quantile of the wait"
    unseen = "" if target.held_out_s is None else f", and {number(target.held_out_s, 1)} s on held-out days"
    return [f"The {which} is {number(target.reached_s, 1)} s{unseen}; the target is {target.max_wait_s:g} s."]


def _search(plan: PlanFigures) -> list[str]:
    lines = []
    if plan.solver.proved:
        lines.append("No other sites give less seeking time: that is proved.")
    elif plan.solver.gap is not None:
        lines.append(f"Other sites could cut the seeking time by at most {plan.solver.gap:.2%} (the gap).")
    if plan.solver.timed_out:
        lines.append("The time limit cut a search short; this is the best plan found by then.")
    return lines


def _phases(summary: PlanSummary) -> list[str]:
    if not summary.phases:
        return []
    lines = [
        f"{'Phase':<6}{'fleet':>7}{'stations':>10}{'points':>8}{'idle':>12}{'regret':>9}"
        f"{'with no look-ahead':>20}"
    ]
    for phase in summary.phases:
        idle, regret, myopic = "overloaded", "-", "-"
        if not phase.overloaded:
            idle, regret, myopic = (
                short_duration(phase.idle_s),
                f"{phase.regret:.1%}",
                f"{phase.myopic_regret:.1%}",
            )
        lines.append(
            f"{phase.phase:<6}{phase.growth:>6g}x{phase.new_stations:>+10}{phase.new_points:>+8}"
            f"{idle:>12}{regret:>9}{myopic:>20}"
        )
    return lines


def _stations(stations: list[Station], has_power: bool) -> list[str]:
    new = [station for station in stations if station.is_new]
    kw = f"{'kW':>6}" if has_power else ""
    lines = [f"{'points':>6}{kw}{'lon':>12}{'lat':>11}{'charges a day':>15}  new station"] if new else []
    for station in new[:_MOST_ROWS]:
        kw = f"{number(station.kw or 0):>6}" if has_power else ""
        place = f"{station.lon:>12.5f}{station.lat:>11.5f}"
        lines.append(f"{station.new_points:>6}{kw}{place}{station.charges_per_day:>15.1f}  {_name(station)}")
    if len(new) > _MOST_ROWS:
        lines.append(f"and {len(new) - _MOST_ROWS} more, in plan.csv")
    if grown := [station.new_points for station in stations if station.kind == "enlarged"]:
        lines.append(
            f"Add {counted(sum(grown), 'point')} at {counted(len(grown), 'existing station')}; see plan.csv."
        )
    return lines


def _name(station: Station) -> str:
    has_name = station.name and station.name != station.id and not station.is_unnamed
    name = printable(f"{station.id} {station.name}" if has_name else station.id)
    return f"{name} (phase {station.phase})" if station.phase else name
