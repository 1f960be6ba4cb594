"""What a planner should know about a plan: what took no part in it, and how far its figures hold."""

import math
from collections.abc import Iterator

from ocsd_spark.config import City
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary import NetworkFigures, Summary
from ocsd_spark.model.summary.plan import Claim, Overloaded, Verdict
from ocsd_spark.model.wording import counted, listed, money, named, number, power, printable, short_duration
from ocsd_spark.optimise.arrays import Flags
from ocsd_spark.optimise.evaluation.held_out import HeldOut
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.setup.problem import Problem, outdone_types
from ocsd_spark.pipeline.plan.terms import terms_of

# Fewer events than this share are left out without a warning. The summary counts them all the same.
_NOTABLE_SHARE = 0.01
# Waits vary from week to week, so a held-out wait up to this many times the target goes without a warning.
_USUAL_MISS = 1.25
_CLAIMS: dict[Claim, str] = {
    "today_overloaded": "Today's network is overloaded",
    "plan_overloaded": "The plan is overloaded",
    "plan_saves_time": "The plan saves time",
    "wait_target_met": "The wait target is met",
}


def lacks_power(problem: Problem) -> Flags:
    """The new sites whose `max_kw` is below a single point's power."""
    sites = problem.sites
    max_kw = problem.places["max_kw"].to_numpy(float)[sites.place]
    return sites.is_new & sites.in_reach & (sites.room == 0) & (max_kw < sites.kw)


def input_notices(problem: Problem, events: int) -> Iterator[Notice]:
    """`events` counts all of the extraction's."""
    yield from _events_left_out(problem, events)
    yield from _sites_left_out(problem)
    for outdone, better in outdone_types(problem.siting, problem.powers).items():
        if problem.siting.has_limits:
            yield Notice(
                "type_outdone",
                f"No new station gets {printable(outdone.name)} ({power(outdone.kw)}): these cars charge as "
                f"quickly on {printable(better.name)} ({power(better.kw)}), which costs no more.",
            )


def _events_left_out(problem: Problem, events: int) -> Iterator[Notice]:
    def opening(reason: str) -> str:
        return f"Left out of the plan: {counted(problem.left_out[reason], 'charge')} of {number(events)}"

    if problem.left_out["out_of_reach"]:
        fault = f"{opening('out_of_reach')}, sought too far from the planning area"
        remedy = "A larger grid.side_deg or grid.snap_cells may reach them."
        places = "; ".join(
            f"{number(row.events)} near {row.lon:.4f}, {row.lat:.4f}"
            for row in problem.unreached[:3].itertuples()
        )
        yield Notice("events_left_out", f"{fault}, such as {places}. {remedy}", f"{fault}. {remedy}")
    for reason, fault in (
        ("station_out_of_reach", "at stations too far from the planning area"),
        ("outside_area", "outside the study area"),
        ("uncovered_days", "on days with too few GPS records"),
    ):
        if problem.left_out[reason] >= _NOTABLE_SHARE * events:
            yield Notice("events_left_out", f"{opening(reason)}, {fault}.")


def _sites_left_out(problem: Problem) -> Iterator[Notice]:
    sites, places = problem.sites, problem.places.iloc[problem.sites.place]
    exists, is_excluded = ~sites.is_new, places["excluded"].to_numpy(bool)
    too_far = "too far from the planning area, and taking no part"
    smallest = power(min(each.kw for each in problem.siting.types))
    is_candidate = sites.is_new & (problem.siting.candidates is not None)
    notes: list[tuple[Flags, str, str]] = [
        (exists & ~sites.in_reach, "existing station", too_far),
        (sites.is_new & ~sites.in_reach, "new site", too_far),
        (
            exists & sites.in_reach & (sites.points == 0),
            "existing station",
            "with no point, serving nobody unless given one",
        ),
        (exists & is_excluded, "existing station", "in an excluded area, and so given no new point"),
        (is_candidate & lacks_power(problem), "candidate", f"with a max_kw below one point's {smallest}"),
    ]
    for applies, noun, note in notes:
        if len(ids := places["id"][applies].unique()):
            yield Notice("sites_left_out", f"{counted(len(ids), noun)} {note}: {named(ids)}.")


def growth_notices(events: Events, growth: float, held: HeldOut | None) -> Iterator[Notice]:
    """Where copies of one vehicle's day have to share a date."""
    fleet, days = f"a fleet of {growth:g} times the size", math.ceil(growth)
    effect = "Copies of one vehicle's day then share a date and queue behind each other, so"
    if not events.has_room_for(growth):
        whole = number(int(events.days.is_whole.sum()))
        yield Notice(
            "too_few_days_to_grow",
            f"There are too few days for {fleet}: it takes {days} whole days, and the data have {whole}. "
            f"{effect} waits come out too long. Give more days.",
        )
    elif held and not all(run.events.has_room_for(growth) for run in held.planned):
        yield Notice(
            "too_few_days_to_grow",
            f"There are too few days to test {fleet} on held-out days: that takes {3 * days} whole days. "
            f"{effect} the held-out waits come out too long.",
        )


def result_notices(city: City, summary: Summary) -> Iterator[Notice]:
    plan = summary.plan
    assert plan is not None, "only the summary of a plan has results"
    yield from _overloads(summary)
    yield from map(_split_verdict, plan.split_verdicts)
    is_unbudgeted = any(terms.budget is None for terms in terms_of(city.plan))
    if len(city.chargers) > 1 and is_unbudgeted and not city.plan.from_file:
        cost = "" if plan.cost is None else f", and the plan comes to {money(plan.cost)}"
        yield Notice(
            "types_without_budget",
            "With no budget, price plays no part in the choice of charger: each new station gets the type "
            f"that loses drivers the least time{cost}. Set plan.budget to weigh quicker points against more "
            "of them.",
        )
    target = plan.wait_target
    if target and target.held_out_s and target.held_out_s > _USUAL_MISS * target.max_wait_s:
        yield Notice(
            "wait_target_unsure",
            f"On held-out days the wait comes to {short_duration(target.held_out_s)}, against a target of "
            f"{short_duration(target.max_wait_s)}. Give more days, or a lower plan.max_wait_s for a margin.",
        )
    if plan.solver.timed_out:
        yield Notice(
            "time_limit",
            "plan.time_limit_s cut a search short, so a better plan may exist, and another machine may find "
            "another. Raise it.",
        )


def _overloads(summary: Summary) -> Iterator[Notice]:
    networks: list[tuple[str, NetworkFigures | None]] = [
        *((f"Phase {phase.phase}", phase) for phase in (summary.phases or [])[:-1]),
        ("The plan", summary.plan),
        ("Today's network", summary.today),
    ]
    for label, network in networks:
        if network and network.overloaded:
            stable = counted(network.smallest_stable_points, "new point")
            remedy = f"These sites need at least {stable} to be stable."
            yield Notice("overloaded", f"{_overload(label, network.overloaded)} {remedy}")
    if held := summary.held_out:
        for label, stations, on_all_days in (
            ("On held-out days, the plan", held.plan_overloaded, summary.plan),
            ("On held-out days, today's network", held.today_overloaded, summary.today),
        ):
            if stations and not (on_all_days and on_all_days.overloaded):
                yield Notice("overloaded", _overload(label, stations))


def _overload(label: str, stations: list[Overloaded]) -> str:
    each = [
        f"{printable(one.name or one.id)} (load {number(one.load, 1)} on {counted(one.points, 'point')})"
        for one in stations
    ]
    return (
        f"{label} is overloaded at {listed(each, most=10)}. Such a queue grows without end, so its wait is "
        "no forecast."
    )


def _split_verdict(verdict: Verdict) -> Notice:
    holds, fails = listed(verdict.holds_under), " or ".join(verdict.fails_under)
    policy = "policy" if len(verdict.holds_under) == 1 else "policies"
    text = f"{_CLAIMS[verdict.claim]} only under the {policy} {holds}, and not under {fails}."
    return Notice("verdict_depends_on_policy", text)
