"""The main plan beside its scenarios."""

from dataclasses import dataclass

from ocsd_spark.report import privacy
from ocsd_spark.report.contents import Contents, PlanSummary, SavedPlan
from ocsd_spark.report.forecast import Forecast, forecast_of
from ocsd_spark.report.sections import cautions
from ocsd_spark.report.settings import share_a_baseline


@dataclass(frozen=True)
class ComparedPlan:
    """A plan, and how it differs from the one that leads the page."""

    title: str
    summary: PlanSummary
    forecast: Forecast
    is_comparable: bool
    """It is for the same charges and stations of today, and its times hold the same parts."""
    changes: dict[str, str | None]
    warnings: list[str]


def compared_plans(contents: Contents) -> list[ComparedPlan]:
    return [_compared(plan, contents.plan) for plan in contents.plans]


def _compared(plan: SavedPlan, leading: SavedPlan) -> ComparedPlan:
    summary, forecast = plan.figures, forecast_of(plan.figures)
    said_above = _cautions(leading)
    has_same_measure = forecast.measure == forecast_of(leading.figures).measure
    return ComparedPlan(
        title=plan.title,
        summary=summary,
        forecast=forecast,
        is_comparable=has_same_measure and share_a_baseline(summary, leading.figures),
        changes=privacy.changed_settings(summary.settings, leading.figures.settings),
        warnings=[text for text in _cautions(plan) if text not in said_above],
    )


def _cautions(plan: SavedPlan) -> list[str]:
    alarms = [f"{alarm.title} {alarm.text}" for alarm in cautions.alarms(plan)]
    return alarms + cautions.warnings(plan.figures)
