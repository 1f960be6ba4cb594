"""The kinds of fleet, and the cities that they are tried in."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ocsd_spark.simulate import LAYOUTS, Simulation, simulate_city

GROWTH = 3
WAIT_TARGET_S = 120
# Fixes cost most of the time, and real trackers report about this often.
_INTERVAL_S = 60
_BUSY = {"busy": 0.75}
_SHARED = {"busy": 0.75, "other_cars": 0.4}


@dataclass(frozen=True)
class Kind:
    title: str
    options: dict[str, Any] = field(default_factory=dict)
    """Of `simulate_city`."""
    questions: tuple[str, ...] = ("plan",)
    """Keys of `questions.QUESTIONS`."""
    traces_of: str | None = None
    """The kind that has the very same traces, so that one extract serves both."""


KINDS = {
    "busy": Kind("Busy stations", _BUSY, ("charges", "plan", "target")),
    "half-listed": Kind("Half the points listed", _BUSY | {"listed": 0.5}, ("today",), traces_of="busy"),
    "log": Kind("Other cars, with a log", _SHARED, ("charges", "plan", "target")),
    "no-log": Kind("Other cars, with `other_use`", _SHARED | {"log": False}, traces_of="log"),
    "dodging": Kind("Drivers who dodge queues", _BUSY | {"dodging": 0.7}),
    "today": Kind("Today's cars, 50–350 kW", {"cars": "today"}, ("charges", "energy", "purchase")),
    "third": Kind("A third of the fleet", questions=("growth",)),
}


@dataclass(frozen=True)
class Size:
    vehicles: int
    days: int
    built_days: int
    """How long a built city runs. It writes no traces, so it can run until its own noise is small."""


@dataclass(frozen=True)
class Case:
    """One kind of fleet in one city."""

    kind: str
    layout: str
    seed: int
    size: Size
    out: Path

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.layout}-{self.seed}"

    @property
    def folder(self) -> Path:
        return self.out / "cities" / self.name

    @property
    def extracted(self) -> "Case":
        """The case whose extract this one plans from."""
        return Case(KINDS[self.kind].traces_of or self.kind, self.layout, self.seed, self.size, self.out)

    @property
    def results(self) -> Path:
        return self.out / "results" / self.extracted.name

    def record(self) -> Simulation:
        """Write what a planner would hold of this city."""
        driving = self.size.vehicles // GROWTH if self.kind == "third" else None
        return self._simulate("", days=self.size.days, format="parquet", driving=driving)

    def run_on(self, subfolder: str, plan: Path | None = None) -> Simulation:
        """The truth of the whole fleet over a longer time, with this plan built."""
        return self._simulate(subfolder, days=self.size.built_days, format="none", plan=plan)

    def _simulate(self, subfolder: str, **options: Any) -> Simulation:
        return simulate_city(
            self.folder / subfolder,
            vehicles=self.size.vehicles,
            seed=self.seed,
            layout=self.layout,
            name=self.extracted.name,
            interval_s=_INTERVAL_S,
            **KINDS[self.kind].options,
            **options,
        )


def cases_of(kinds: list[str], layouts: list[str], seeds: int, size: Size, out: Path) -> list[Case]:
    """No two cities share a seed, so that their drivers differ too."""
    return [
        Case(kind, layout, draw * len(LAYOUTS) + list(LAYOUTS).index(layout), size, out)
        for draw in range(seeds)
        for layout in layouts
        for kind in kinds
    ]
