"""What undermines the answer: alarms, which stand above its figures, and lesser warnings."""

import re

from ocsd_spark.model.wording import counted, listed
from ocsd_spark.report.contents import Figures, SavedPlan
from ocsd_spark.report.privacy import scrub
from ocsd_spark.report.sections.answer import outcome_of
from ocsd_spark.report.sections.stations import station_rows

_FEW_EVENTS = 200
_NO_QUEUE_S = 3
# Warnings that are known by these words. One that is reworded merely stays among the lesser ones.
_OVERLOADED, _NOT_ELECTRIC = " is overloaded at ", "The fleet doesn't look electric"
_PLAIN_WORDS = {
    r"connected road graph \(the GSCC\)|\bGSCC\b": "planning area",
    r"(?<= )fixes\b": "GPS records",
    r"(?<= )event(s?)\b": r"charge\1",
    r"(?<= )cell(s?)\b": r"square\1",
    # To about a kilometre, since this may be where one passenger got out.
    r"near (-?\d+\.\d\d)\d*, (-?\d+\.\d\d)\d*": r"near longitude \1, latitude \2",
}


def alarms(plan: SavedPlan) -> list[tuple[str, str]]:
    """A title and an explanation for each thing that a reader must know before the figures."""
    found = list(overloads(plan).values())
    found += [
        ("These are probably not real charges.", _plainly(text, plan.summary))
        for text in plan.summary["warnings"]
        if text.startswith(_NOT_ELECTRIC)
    ]
    if outcome_of(plan.summary).is_worse:
        why = "A small station can draw more drivers than it serves well. Try fewer stations or more points."
        found.append(("Drivers are worse off with this plan than today.", why))
    return found


def overloads(plan: SavedPlan) -> dict[str, tuple[str, str]]:
    """A title and an explanation for each overloaded network, the plan first."""
    summary, labels = plan.summary, {row["id"]: row["label"] for row in station_rows(plan)}
    growth = summary["demand"]["growth"]
    today = "Today’s network is overloaded."
    if growth != 1:
        today = f"A fleet {growth:g} times as large would overload today’s network."
    elif summary["events"]["source"] == "battery":
        today = "Once electric, this fleet would overload today’s network."
    relief = "" if summary["plan"]["overloaded"] else " The plan ends the overload."
    networks = {"plan": ("The plan is overloaded.", summary["plan"]), "today": (today, summary["today"])}
    for phase in (summary["phases"] or [])[:-1]:
        networks[f"phase {phase['phase']}"] = (f"Phase {phase['phase']} is overloaded.", phase)
    return {
        key: (title, _overload(network, labels) + (relief if key == "today" else ""))
        for key, (title, network) in networks.items()
        if network and network["overloaded"]
    }


def _overload(network: Figures, labels: dict[str, str]) -> str:
    queues = [
        f"{labels[queue['id']]} (has {counted(queue['points'], 'point')}, needs {int(queue['load']) + 1:,})"
        for queue in network["overloaded"]
    ]
    needed = counted(network["smallest_stable_points"], "new point")
    return (
        f"The queue keeps growing at {listed(queues, most=5)}. With no other sites, it takes at least "
        f"{needed} just to keep up."
    )


def warnings(summary: Figures) -> list[str]:
    """The run's warnings that are no alarm, after those that the figures themselves give cause for."""
    said, demand, today = [], summary["demand"], summary["today"]
    if (recorded := demand["events"] / demand["growth"]) < _FEW_EVENTS:
        said.append(
            f"The plan rests on only {counted(recorded, 'charge')}. More data may well move its sites."
        )
    if (
        today
        and today["waiting_s"] < _NO_QUEUE_S
        and summary["plan"]["new_points"] > summary["plan"]["new_stations"]
    ):
        said.append("These vehicles hardly queue at today’s stations, so fewer new points might do as well.")
    others = [
        text for text in summary["warnings"] if _OVERLOADED not in text and not text.startswith(_NOT_ELECTRIC)
    ]
    return said + [_plainly(text, summary) for text in others]


def _plainly(warning: str, summary: Figures) -> str:
    """In the report's own words, and with no path."""
    warning = scrub(warning, summary["settings"])
    for jargon, plain in _PLAIN_WORDS.items():
        warning = re.sub(jargon, plain, warning)
    return warning
