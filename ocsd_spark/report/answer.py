"""The answer at the top of the report: what to build, what it saves, and what undermines that."""

from dataclasses import dataclass

from ocsd_spark.report.contents import Figures, SavedPlan
from ocsd_spark.report.privacy import scrub
from ocsd_spark.report.wording import amount, counted, listed, minutes, number


@dataclass(frozen=True)
class Outcome:
    """A plan against today, with only the figures that may be quoted.

    An overloaded network has no waiting or idle time here, and the saving is then that of the drive alone.
    """

    today: Figures | None
    plan: Figures
    is_held_out: bool
    is_drive_only: bool
    saved_s: float | None
    interval_s: list[float] | None
    events_per_day: float

    def hours_a_day(self, seconds: float) -> float:
        return seconds * self.events_per_day / 3600


def outcome_of(summary: Figures) -> Outcome:
    held = summary["held_out"]

    def quotable(network: str) -> Figures:
        times = {key: (held or summary)[network][key] for key in ("seeking_s", "waiting_s", "idle_s")}
        return times | (dict.fromkeys(["waiting_s", "idle_s"]) if summary[network]["overloaded"] else {})

    plan, today = quotable("plan"), summary["today"] and quotable("today")
    is_drive_only = any(times and times["idle_s"] is None for times in (today, plan))
    saved_s = interval_s = None
    if today and held:
        prefix = "seeking_" if is_drive_only else ""
        saved_s, interval_s = held[f"{prefix}gain_s"], held[f"{prefix}gain_interval_s"]
    elif today:
        key = "seeking_s" if is_drive_only else "idle_s"
        saved_s = today[key] - plan[key]
    per_day = summary["demand"]["events_per_day"]
    return Outcome(today, plan, bool(held), is_drive_only, saved_s, interval_s, per_day)


def headline(summary: Figures) -> str:
    stations, points = summary["plan"]["new_stations"], summary["plan"]["new_points"]
    if stations:
        return f"Build {counted(stations, 'new station')} and add {counted(points, 'charging point')}"
    return (
        f"Add {counted(points, 'charging point')} to today’s stations"
        if points
        else "This plan builds nothing"
    )


def sentences(plan: SavedPlan) -> list[str]:
    summary = plan.summary
    parts = [_saving(outcome_of(summary)), _where(plan), *_terms(summary), _fleet(summary)]
    return [part for part in parts if part]


def _saving(outcome: Outcome) -> str:
    today, plan, saved_s = outcome.today, outcome.plan, outcome.saved_s
    if today is None or saved_s is None:
        wait = "" if outcome.is_drive_only else f" and waits {minutes(plan['waiting_s'])} minutes there"
        return (
            "No station serves these vehicles today, so there is no saving to state. With the plan, a driver "
            f"reaches a station in {minutes(plan['seeking_s'])} minutes on average{wait}."
        )
    key, spent_on = (
        ("seeking_s", "driving to a station")
        if outcome.is_drive_only
        else ("idle_s", "driving to a station and waiting for a free point")
    )
    change = (
        f"{'saves' if saved_s >= 0 else 'adds'} {minutes(abs(saved_s))} minutes a charge, or "
        f"{amount(outcome.hours_a_day(abs(saved_s)))} driver-hours a day"
    )
    text = (
        f"With today’s stations, each charge costs a driver {minutes(today[key])} minutes of {spent_on}. "
        f"With the plan it costs {minutes(plan[key])}. That {change}."
    )
    if outcome.is_drive_only:
        return text + " Waiting is left out of these figures, because an overloaded queue has no steady wait."
    if outcome.interval_s and outcome.interval_s[0] <= 0 <= outcome.interval_s[1]:
        return text + " The difference is too small to tell from chance."
    return text


def _where(plan: SavedPlan) -> str:
    added = plan.stations[plan.stations["new_points"] > 0]
    new, enlarged = (added.loc[added["status"] == status, "new_points"] for status in ("new", "existing"))
    shares = [
        f"{number(points.sum())} to {counted(len(points), noun)}"
        for points, noun in ((new, "new station"), (enlarged, "existing station"))
        if len(points)
    ]
    where = f"The new points go {listed(shares)}." if len(shares) > 1 else ""
    if len(new) and not len(enlarged) and plan.summary["today"]:
        where = "All the new points go to the new stations."
    cost, phases = plan.summary["plan"]["cost"], plan.summary["phases"]
    price = "" if cost is None else f"At the prices given, the plan costs {number(cost)}."
    staging = (
        f"It is built in {counted(len(phases), 'phase')}; these figures are for the last." if phases else ""
    )
    return " ".join(filter(None, [where, price, staging]))


def _terms(summary: Figures) -> list[str]:
    plan, said = summary["plan"], []
    if plan["placement"] == "from_file":
        said.append("This plan was given in a file. It was scored, and no better one was searched for.")
    if full := plan["all_stations"]:
        said.append(
            f"Up to {counted(full['new_stations'], 'station')} were allowed, but building them all would spread "
            f"the points thinly and cost drivers {_extra(full['extra_idle_s'])} a charge."
        )
    elif plan["new_stations"] < (plan["asked_stations"] or 0):
        said.append(f"Up to {counted(plan['asked_stations'], 'station')} were allowed; the plan uses fewer.")
    if target := plan["wait_target"]:
        quantile = target["quantile"]
        wait = f"the wait of {100 * quantile:g}% of drivers" if quantile else "the mean wait"
        held_s = target["held_out_s"]
        said.append(
            f"The promise was to keep {wait} within {minutes(target['max_wait_s'])} minutes. The plan reaches "
            f"{minutes(target['reached_s'])} on the days that it was made from"
            + ("." if held_s is None else f", and {minutes(held_s)} on other days.")
        )
    return said


def _extra(seconds: float) -> str:
    return f"{minutes(seconds)} minutes more" if seconds >= 60 else f"{counted(seconds, 'second')} more"


def _fleet(summary: Figures) -> str:
    growth, said = summary["demand"]["growth"], []
    if summary["events"]["source"] == "battery":
        range_km = summary["settings"]["demand"]["range_km"]
        said.append(
            "The charges are modelled, not observed: each vehicle drives its recorded trips on an imagined "
            f"battery with a range of {number(range_km)} km."
        )
    if growth != 1:
        said.append(f"All figures, today’s included, are for a fleet {growth:g} times the one recorded.")
    return " ".join(said)


def overloads(summary: Figures, labels: dict[str, str]) -> list[tuple[str, str]]:
    """A title and an explanation for each overloaded network, the plan first."""
    networks = [("The plan", summary["plan"]), ("Today’s network", summary["today"])]
    networks += [(f"Phase {phase['phase']}", phase) for phase in (summary["phases"] or [])[:-1]]
    return [
        (f"{title} is overloaded.", _overload(network, labels))
        for title, network in networks
        if network and network["overloaded"]
    ]


def _overload(network: Figures, labels: dict[str, str]) -> str:
    queues = [
        f"{labels[queue['id']]} (work for {amount(queue['load'])} points, has {number(queue['points'])})"
        for queue in network["overloaded"]
    ]
    return (
        f"More charging arrives than can be served at {listed(queues)}. There the queue keeps growing. With "
        f"these sites, it takes at least {counted(network['smallest_stable_points'], 'new point')} to stop that."
    )


def warnings(summary: Figures) -> list[str]:
    """The run's warnings, less those of overload, which the report words itself."""
    others = [text for text in summary["warnings"] if " is overloaded at " not in text]
    return [scrub(text, summary["settings"]) for text in others]
