"""What a report is made from. Nothing here names a vehicle or follows one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from pydantic import BaseModel

from ocsd_spark.grid import Grid
from ocsd_spark.model.notices import Notice, as_notice
from ocsd_spark.model.summary import DemandFigures, PlanFigures, Summary


class PlanSummary(Summary):
    """A summary that holds a plan. The one that `extract` writes doesn't."""

    demand: DemandFigures
    plan: PlanFigures

    @property
    def calendar_days(self) -> float:
        """What a count of charges is divided by to give a daily rate."""
        return self.demand.events / self.demand.events_per_day


def as_summary(summary: Summary | Mapping[str, Any]) -> Summary:
    return summary if isinstance(summary, Summary) else Summary.model_validate(summary)


def as_plan_summary(summary: Summary | Mapping[str, Any]) -> PlanSummary:
    return PlanSummary.model_validate(dict(summary))


def vehicles_of(summary: Summary) -> int | None:
    """None for trip records that name no vehicle."""
    source = summary.traces or summary.trips
    return source.vehicles if source else None


@dataclass(frozen=True)
class SavedPlan:
    """The main plan or a scenario: its summary, the rows of `plan.geojson`, and its other tables."""

    summary: Summary | Mapping[str, Any]
    stations: pd.DataFrame
    catchments: pd.DataFrame
    phases: pd.DataFrame | None = None

    @cached_property
    def figures(self) -> PlanSummary:
        """`summary`, typed."""
        return as_plan_summary(self.summary)

    @property
    def title(self) -> str:
        return self.figures.scenario or "Main plan"


@dataclass(frozen=True)
class Ground:
    """What the map is drawn on."""

    grid: Grid
    cells: pd.DataFrame
    roads: pd.DataFrame
    traffic: pd.DataFrame
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The outlines of the zones that trip records name."""
    unlisted: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Places at which the fleet charges, away from every listed station."""


class EvaluatedToday(BaseModel):
    seeking_s: float
    waiting_s: float
    idle_s: float
    lost_s: float | None = None
    overloaded: bool


class EvaluatedSide(BaseModel):
    side_deg: float
    today: EvaluatedToday | None = None


class EvaluationSummary(BaseModel):
    """What is shown of `evaluation.json`."""

    name: str = ""
    extraction_id: str | None = None
    simulated: bool = False
    policy: str = "nearest"
    growth: float = 1
    sides: list[EvaluatedSide] = []
    warnings: list[str] = []
    notices: list[Notice] = []
    settings: dict[str, Any] = {}
    """Format 1 kept only `grid`, `plan` and `evaluate`."""

    @property
    def all_notices(self) -> list[Notice]:
        coded = {notice.text: notice for notice in self.notices}
        return [as_notice(coded.get(text, text)) for text in self.warnings]


@dataclass(frozen=True)
class Evaluation:
    """`evaluation.json` and the rows of `evaluation.csv`."""

    summary: Mapping[str, Any]
    rows: pd.DataFrame

    @cached_property
    def figures(self) -> EvaluationSummary:
        """`summary`, typed."""
        return EvaluationSummary.model_validate(self.summary)


@dataclass(frozen=True)
class Contents:
    """`replay` is that of `plan`, and `notes` name saved results that were left out."""

    plan: SavedPlan
    replay: pd.DataFrame
    ground: Ground
    scenarios: list[SavedPlan] = field(default_factory=list)
    evaluation: Evaluation | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def plans(self) -> list[SavedPlan]:
        return [self.plan, *self.scenarios]
