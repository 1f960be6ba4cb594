"""What undermines the answer: alarms, which stand above its figures, and lesser warnings."""

from typing import NamedTuple

from ocsd_spark.model.summary.plan import Claim, NetworkFigures, Overloaded, Verdict
from ocsd_spark.model.wording import counted, listed, number
from ocsd_spark.report.contents import PlanSummary, SavedPlan
from ocsd_spark.report.forecast import forecast_of
from ocsd_spark.report.notices import EXPLANATIONS, NOT_ELECTRIC, WORDED_FROM_FIGURES, notices_of
from ocsd_spark.report.privacy import public_text, public_texts
from ocsd_spark.report.sections.policies import verdict_text
from ocsd_spark.report.sections.stations import ordered_stations

# With fewer, most squares have no charge or one, and chance picks the sites.
_FEW_CHARGES = 200
_NO_QUEUE_S = 3


class Alarm(NamedTuple):
    title: str
    text: str


def alarms(plan: SavedPlan) -> list[Alarm]:
    """What a reader must know before the figures."""
    summary = plan.figures
    found = _overloads(plan)
    for notice in notices_of(summary):
        if notice.code == NOT_ELECTRIC:
            found.append(Alarm("These are probably not real charges.", public_text(notice, summary.settings)))
    saving = forecast_of(summary).whole_saving
    if saving and saving.is_worse:
        why = "A small station can draw more drivers than it serves well. Try fewer stations or more points."
        found.append(Alarm("Drivers are worse off with this plan than today.", why))
    return found


def _overloads(plan: SavedPlan) -> list[Alarm]:
    summary, found = plan.figures, []
    labels = {station.id: station.label for station in ordered_stations(plan.stations)}
    if summary.plan.overloaded:
        text = _growing_queues(summary.plan, labels) + _proviso(summary, "plan_overloaded")
        found.append(Alarm("The plan is overloaded.", text))
    if summary.today and summary.today.overloaded:
        text = _growing_queues(summary.today, labels) + _proviso(summary, "today_overloaded")
        if not forecast_of(summary).plan.is_overloaded:
            text += " The plan ends the overload."
        found.append(Alarm(_today_overloaded(summary), text))
    for phase in (summary.phases or [])[:-1]:
        if phase.overloaded:
            found.append(Alarm(f"Phase {phase.phase} is overloaded.", _growing_queues(phase, labels)))
    return found + _held_out_overloads(summary, labels)


def _held_out_overloads(summary: PlanSummary, labels: dict[str, str]) -> list[Alarm]:
    """Those that all the days together don't show."""
    held, found = summary.held_out, []
    if held and held.plan_overloaded and not summary.plan.overloaded:
        text = (
            f"Over all days it copes. In the test on other days, the queue keeps growing at "
            f"{_queues(held.plan_overloaded, labels)}. More points would give it room."
        )
        found.append(Alarm("The plan may be overloaded on busier days.", text))
    if held and held.today_overloaded and summary.today and not summary.today.overloaded:
        text = f"On those days the queue keeps growing at {_queues(held.today_overloaded, labels)}."
        found.append(Alarm("Today’s network is overloaded on some of the days.", text))
    return found


def _proviso(summary: PlanSummary, claim: Claim) -> str:
    verdicts = [verdict for verdict in summary.plan.split_verdicts if verdict.claim == claim]
    return "".join(" " + verdict_text(verdict, "That holds") for verdict in verdicts)


def _today_overloaded(summary: PlanSummary) -> str:
    if summary.demand.growth != 1:
        return f"A fleet {summary.demand.growth:g} times as large would overload today’s network."
    if summary.events.source == "battery":
        return "Once electric, this fleet would overload today’s network."
    return "Today’s network is overloaded."


def _growing_queues(network: NetworkFigures, labels: dict[str, str]) -> str:
    return (
        f"The queue keeps growing at {_queues(network.overloaded, labels)}. With no other sites, it takes at "
        f"least {counted(network.smallest_stable_points, 'new point')} just to keep up."
    )


def _queues(overloaded: list[Overloaded], labels: dict[str, str]) -> str:
    # The plans of the test on other days are made anew, and may have sites that this one lacks.
    queues = [
        f"{labels.get(queue.id, 'a site of a trial plan')} (has {counted(queue.points, 'point')}, "
        f"needs {number(int(queue.load) + 1)})"
        for queue in overloaded
    ]
    return listed(queues, most=5)


def _bears_on_plan(verdict: Verdict, policy: str) -> bool:
    """An overload under the plan's own policy is an alarm, and today's under another changes no decision."""
    if verdict.claim == "plan_overloaded":
        return policy not in verdict.holds_under
    return verdict.claim != "today_overloaded"


def warnings(summary: PlanSummary) -> list[str]:
    """Those that the figures give cause for, and then the run's own that are no alarm."""
    said, plan = [], summary.plan
    recorded = summary.demand.events / summary.demand.growth
    if recorded < _FEW_CHARGES:
        said.append(
            f"The plan rests on only {counted(recorded, 'charge')}. More data may well move its sites."
        )
    if summary.today and summary.today.waiting_s < _NO_QUEUE_S and plan.new_points > plan.new_stations:
        said.append("These vehicles hardly queue at today’s stations, so fewer new points might do as well.")
    said += [verdict_text(verdict) for verdict in plan.split_verdicts if _bears_on_plan(verdict, plan.policy)]
    said_above = (NOT_ELECTRIC, *WORDED_FROM_FIGURES, *EXPLANATIONS)
    lesser = [notice for notice in notices_of(summary) if notice.code not in said_above]
    return said + public_texts(lesser, summary.settings)
