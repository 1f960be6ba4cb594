"""The plan under each rule for which station a driver takes. None of them is the truth."""

from dataclasses import dataclass

from ocsd_spark.model.summary.plan import Claim, Verdict
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.forecast import Forecast, forecast_under

DRIVERS = {
    "observed": "drivers keep to the station that they used, unless a new one is nearer or faster",
    "soonest": "drivers take the station that serves them soonest",
    "nearest": "drivers always take the nearest station",
}
_CLAIMS: dict[Claim, str] = {
    "today_overloaded": "Today’s network is overloaded",
    "plan_overloaded": "The plan is overloaded",
    "plan_saves_time": "The plan saves time",
    "wait_target_met": "The promised wait is kept",
}


@dataclass(frozen=True)
class UnderPolicy:
    policy: str
    forecast: Forecast

    @property
    def title(self) -> str:
        return f"If {DRIVERS[self.policy]}"


def under_each_policy(summary: PlanSummary) -> list[UnderPolicy]:
    """The plan's own first. Format 1 has none."""
    return [UnderPolicy(scored.policy, forecast_under(scored, summary)) for scored in summary.plan.policies]


def verdict_text(verdict: Verdict, subject: str | None = None) -> str:
    """A claim with the policies that it depends on. `subject` stands in for a claim that was just made."""
    holds = ", or if ".join(DRIVERS[policy] for policy in verdict.holds_under)
    fails = ", nor if ".join(DRIVERS[policy] for policy in verdict.fails_under)
    return f"{subject or _CLAIMS[verdict.claim]} only if {holds}. It is not so if {fails}."
