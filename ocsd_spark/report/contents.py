"""What a report is made from. Nothing here names a vehicle or follows one."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ocsd_spark.grid import Grid

Figures = dict[str, Any]
"""`summary.json`, or a part of it."""


@dataclass(frozen=True)
class SavedPlan:
    """The main plan or a scenario: its summary, the rows of `plan.geojson`, and its other tables."""

    summary: Figures
    stations: pd.DataFrame
    catchments: pd.DataFrame
    phases: pd.DataFrame | None = None

    @property
    def title(self) -> str:
        return self.summary.get("scenario") or "Main plan"


@dataclass(frozen=True)
class Ground:
    """What the map is drawn on."""

    grid: Grid
    cells: pd.DataFrame
    roads: pd.DataFrame
    traffic: pd.DataFrame


@dataclass(frozen=True)
class Evaluation:
    summary: Figures
    rows: pd.DataFrame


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
