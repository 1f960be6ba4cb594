"""How far to trust the answer: what went in, what is assumed, and how the model and the plan were checked."""

from ocsd_spark.model.summary import FareCheck
from ocsd_spark.model.wording import counted, minutes, number, percent
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.sections.assumptions import demand_facts
from ocsd_spark.report.sections.policies import DRIVERS
from ocsd_spark.report.sections.sources import Fact, source_facts


def facts(summary: PlanSummary) -> dict[str, list[Fact]]:
    """By heading."""
    return {
        "The data": source_facts(summary),
        "Charging": demand_facts(summary),
        "Checks": [_travel_times(summary), _search(summary), _test(summary)],
    }


def _travel_times(summary: PlanSummary) -> Fact:
    travel, fares = summary.travel, summary.fares
    if travel and travel.method == "fitted":
        said = [f"They are fitted to {counted(travel.trips, 'recorded trip')}."]
        if travel.slowest_hour_factor and travel.fastest_hour_factor:
            ratio = number(travel.slowest_hour_factor / travel.fastest_hour_factor, 1)
            said.append(f"A drive in the slowest hour takes {ratio} times as long as in the fastest.")
    else:
        said = [
            "They are the quickest paths between squares, not fitted to real trips, and such times run low."
        ]
    if fares is None:
        said.append("The check needs fares, on days other than those measured.")
        return Fact("Travel times", "not checked", " ".join(said))
    return Fact(
        "Travel times", f"{percent(fares.median_error)} typical error", " ".join([*said, _check(fares)])
    )


def _check(fares: FareCheck) -> str:
    direction = "long" if fares.median_bias > 0 else "short"
    return (
        f"Times learnt from {counted(fares.fitted_days, 'day')} were checked against "
        f"{counted(fares.count, 'fare')} on {counted(fares.checked_days, 'other day')}. Half were closer "
        f"than this. The typical estimate was {percent(abs(fares.median_bias))} too {direction}."
    )


def _search(summary: PlanSummary) -> Fact:
    plan, solver, topic = summary.plan, summary.plan.solver, "Could other sites do better?"
    cut = " A time limit cut the search short." if solver.timed_out else ""
    if solver.lower_bound_s is None:
        return Fact(topic, "no bound", "This way of choosing sites proves nothing about the best ones." + cut)
    detail = (
        f"With the stations allowed, no sites give a mean drive under {minutes(solver.lower_bound_s)} "
        f"minutes; this plan’s is {minutes(plan.seeking_s)}."
    )
    gap = solver.gap
    if gap is None:
        detail += (
            " It may accept a longer drive for shorter queues. It is the best plan found, not a proven best."
        )
        gap = max(1 - solver.lower_bound_s / plan.seeking_s, 0) if plan.seeking_s else 0
    if solver.proved:
        return Fact(topic, "none has a shorter drive", detail + cut)
    return Fact(topic, f"the drive could be at most {percent(gap)} shorter", detail + cut)


def _test(summary: PlanSummary) -> Fact:
    held, topic = summary.held_out, "Test on other days"
    replay = f"In the model, {DRIVERS[summary.plan.policy]}. They queue in order of arrival."
    if not held:
        return Fact(topic, "none", f"All figures come from the days that the plan was made from. {replay}")
    how = "The given plan was tried on every day."
    if held.refitted:
        how = (
            "A plan was made from two thirds of the days and tried on the rest, three times in turn. The "
            "plan shown was then made from all days."
        )
    spread = "The range in the answer covers the chance of which days were seen, not faults of the model."
    return Fact(
        topic, f"{counted(held.events, 'charge')} on {counted(held.days, 'day')}", f"{how} {replay} {spread}"
    )
