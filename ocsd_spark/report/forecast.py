"""The one rule for which times and savings may be quoted. The terminal and every page go by it.

1. Times come from days that the plan wasn't made from, where the data are long enough to have such days.
2. An overloaded queue grows with the length of the data, so its wait is never quoted, nor a total or a saving
   that holds it. Only the change in the drive is then given, under that name.
3. Where power is known, a plan can change how long a charge takes, so the charge counts as time lost too.
4. With no station today there is no saving.
"""

from dataclasses import dataclass
from typing import Literal

from ocsd_spark.model.summary.plan import AllStations, HeldOutFigures, PolicyFigures, Times
from ocsd_spark.report.contents import PlanSummary

Measure = Literal["seeking", "idle", "lost"]
"""The drive; the drive and the wait; or those and the charge."""

# A smaller change is rounding, and no reason to call a plan worse.
_LEAST_CHANGE_S = 1


@dataclass(frozen=True)
class QuotedTimes:
    """One network's means per charge. An overloaded one has none that hold the wait."""

    seeking_s: float
    waiting_s: float | None
    idle_s: float | None
    charging_s: float | None
    lost_s: float | None

    @property
    def is_overloaded(self) -> bool:
        return self.waiting_s is None

    def total_s(self, measure: Measure) -> float | None:
        return {"seeking": self.seeking_s, "idle": self.idle_s, "lost": self.lost_s}[measure]


@dataclass(frozen=True)
class Saving:
    """Today's time less the plan's, per charge, with its 95% interval where that is known."""

    measure: Measure
    today_s: float
    plan_s: float
    interval_s: tuple[float, float] | None
    charges_per_day: float

    @property
    def seconds(self) -> float:
        return self.today_s - self.plan_s

    @property
    def hours_a_day(self) -> float:
        return self._daily_hours(self.seconds)

    @property
    def interval_hours_a_day(self) -> tuple[float, float] | None:
        if self.interval_s is None:
            return None
        return self._daily_hours(self.interval_s[0]), self._daily_hours(self.interval_s[1])

    @property
    def is_worse(self) -> bool:
        """By more than chance, where that is known."""
        at_best_s = self.interval_s[1] if self.interval_s else self.seconds
        return at_best_s <= -_LEAST_CHANGE_S

    @property
    def may_be_chance(self) -> bool:
        return self.interval_s is not None and self.interval_s[0] <= 0 <= self.interval_s[1]

    def _daily_hours(self, seconds: float) -> float:
        return seconds * self.charges_per_day / 3600


@dataclass(frozen=True)
class Forecast:
    """A plan against today, with only the figures that may be quoted."""

    today: QuotedTimes | None
    plan: QuotedTimes
    measure: Measure
    """What counts as time lost."""
    is_held_out: bool
    saving: Saving | None
    """In that measure, or else of the drive alone."""

    @property
    def counts_charging(self) -> bool:
        return self.measure == "lost"

    @property
    def is_drive_only(self) -> bool:
        return self.plan.is_overloaded or (self.today is not None and self.today.is_overloaded)

    @property
    def whole_saving(self) -> Saving | None:
        """For a column of savings, in which one of the drive alone would be misread."""
        return None if self.is_drive_only else self.saving

    @property
    def longest_s(self) -> float:
        """The longer of the two networks' times, and never 0: the scale for their bars."""
        networks = [self.plan, self.today] if self.today else [self.plan]
        return max(1, *(times.total_s(self.measure) or 0 for times in networks))


def forecast_of(summary: PlanSummary) -> Forecast:
    """The answer. A network is overloaded if it is so over all days, or on those held out."""
    held = summary.held_out
    if held is None:
        return fitted_forecast(summary)
    plan = _quoted(held.plan, bool(summary.plan.overloaded or held.plan_overloaded))
    today = None
    if summary.today and held.today:
        today = _quoted(held.today, bool(summary.today.overloaded or held.today_overloaded))
    return _compared(summary, today, plan, held)


def fitted_forecast(summary: PlanSummary) -> Forecast:
    """On the days that the plan was made from."""
    today = _quoted(summary.today, bool(summary.today.overloaded)) if summary.today else None
    return _compared(summary, today, _quoted(summary.plan, bool(summary.plan.overloaded)))


def forecast_under(policy: PolicyFigures, summary: PlanSummary) -> Forecast:
    today = _quoted(policy.today, policy.today_overloaded) if policy.today else None
    return _compared(summary, today, _quoted(policy.plan, policy.plan_overloaded))


def extra_s(all_stations: AllStations) -> float:
    """What building every station allowed would add to a charge."""
    return all_stations.extra_idle_s if all_stations.extra_lost_s is None else all_stations.extra_lost_s


def _quoted(times: Times, is_overloaded: bool) -> QuotedTimes:
    if is_overloaded:
        return QuotedTimes(times.seeking_s, None, None, times.charging_s, None)
    return QuotedTimes(times.seeking_s, times.waiting_s, times.idle_s, times.charging_s, times.lost_s)


def _compared(
    summary: PlanSummary, today: QuotedTimes | None, plan: QuotedTimes, held: HeldOutFigures | None = None
) -> Forecast:
    measure: Measure = "lost" if summary.demand.has_power and plan.charging_s is not None else "idle"
    per_day = summary.demand.events_per_day
    saving = None
    if today:
        saving = _saving(measure, today, plan, held, per_day) or _saving(
            "seeking", today, plan, held, per_day
        )
    return Forecast(today, plan, measure, held is not None, saving)


def _saving(
    measure: Measure, today: QuotedTimes, plan: QuotedTimes, held: HeldOutFigures | None, per_day: float
) -> Saving | None:
    today_s, plan_s = today.total_s(measure), plan.total_s(measure)
    if today_s is None or plan_s is None:
        return None
    return Saving(measure, today_s, plan_s, _interval_s(held, measure) if held else None, per_day)


def _interval_s(held: HeldOutFigures, measure: Measure) -> tuple[float, float] | None:
    return {
        "seeking": held.seeking_gain_interval_s,
        "idle": held.gain_interval_s,
        "lost": held.lost_gain_interval_s,
    }[measure]
