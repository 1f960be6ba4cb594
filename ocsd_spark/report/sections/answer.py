"""The answer at the top of the report: what to build, and what it saves."""

from dataclasses import dataclass

from ocsd_spark.model.wording import amount, counted, duration, minutes, number
from ocsd_spark.report.contents import Figures, SavedPlan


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

    @property
    def is_worse(self) -> bool:
        """By a second or more, and by more than chance where that is known."""
        at_best_s = self.interval_s[1] if self.interval_s else self.saved_s
        return at_best_s is not None and at_best_s <= -1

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
    parts = [
        _saving(outcome_of(summary)),
        " ".join([_where(plan), *_means(summary), *_terms(summary)]),
        _fleet(summary),
    ]
    return [part.strip() for part in parts if part]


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
    existing = counted(len(enlarged), "existing station")
    if len(new) and len(enlarged):
        return f"New stations get {number(new.sum())} of the points, and the rest go to {existing}."
    if len(enlarged):
        return f"The points go to {existing}."
    return "All the points go to new stations." if len(new) and plan.summary["today"] else ""


def _means(summary: Figures) -> list[str]:
    cost, phases, said = summary["plan"]["cost"], summary["phases"], []
    if cost is not None:
        said.append(f"At the prices given, the plan costs {number(cost)}.")
    if phases:
        said.append(f"It is built in {counted(len(phases), 'phase')}, and these figures are for the last.")
    return said


def _terms(summary: Figures) -> list[str]:
    plan, said = summary["plan"], []
    if plan["placement"] == "from_file":
        said.append("This plan was given in a file. It was scored, and no better one was searched for.")
    if full := plan["all_stations"]:
        extra_s = full["extra_idle_s"]
        effect = f"cost drivers {duration(extra_s)} more a charge" if extra_s >= 1 else "save drivers no time"
        said.append(
            f"Building the full {counted(full['new_stations'], 'station')} allowed would spread the points "
            f"more thinly, and {effect}."
        )
    elif plan["new_stations"] < (plan["asked_stations"] or 0):
        said.append(f"It builds fewer than the {counted(plan['asked_stations'], 'station')} allowed.")
    if target := plan["wait_target"]:
        quantile = target["quantile"]
        wait = f"the wait of {100 * quantile:g}% of drivers" if quantile else "the mean wait"
        held_s = target["held_out_s"]
        said.append(
            f"The promise was to keep {wait} within {minutes(target['max_wait_s'])} minutes. The plan "
            f"reaches {minutes(target['reached_s'])} on the days that it was made from"
            + ("." if held_s is None else f", and {minutes(held_s)} on other days.")
        )
    return said


def _fleet(summary: Figures) -> str:
    growth, said = summary["demand"]["growth"], []
    if summary["events"]["source"] == "battery":
        range_km = summary["settings"]["demand"]["range_km"]
        said.append(
            "The charges are modelled, not observed: each vehicle drives its recorded trips on a "
            f"{number(range_km)} km battery."
        )
    if growth != 1:
        said.append(f"All figures, today’s included, are for a fleet {growth:g} times the one recorded.")
    return " ".join(said)
