"""`summary.json` as types. `extract.json` is the same without the plan's fields."""

from typing import Any

from ocsd_spark.model.notices import Notice, as_notice
from ocsd_spark.model.summary.demand import EventCounts, Observed
from ocsd_spark.model.summary.extraction import (
    DayCounts,
    GridFigures,
    LabelCounts,
    RecordCounts,
    StationCounts,
    TraceFigures,
)
from ocsd_spark.model.summary.figures import Figures
from ocsd_spark.model.summary.plan import (
    DemandFigures,
    HeldOutFigures,
    NetworkFigures,
    PhaseFigures,
    PlanFigures,
    RollOutFigures,
)
from ocsd_spark.model.summary.travel import FareCheck, TravelFigures, TripFigures


class Summary(Figures):
    format_version: int
    name: str
    timezone: str
    simulated: bool
    stations: StationCounts
    records: RecordCounts
    traces: TraceFigures | None = None
    trips: TripFigures | None = None
    days: DayCounts
    events: EventCounts
    observed: Observed | None = None
    """None for modelled charges."""
    labels: LabelCounts | None = None
    fares: FareCheck | None = None
    travel: TravelFigures | None = None
    grid: GridFigures
    versions: dict[str, str] = {}
    extraction_id: str = ""
    """A hash of the tables that plans are made from."""
    warnings: list[str] = []
    notices: list[Notice] = []
    """The warnings again, with their codes."""
    seconds: dict[str, float] = {}
    settings: dict[str, Any] = {}
    """The whole configuration, defaults included."""

    scenario: str | None = None
    demand: DemandFigures | None = None
    today: NetworkFigures | None = None
    plan: PlanFigures | None = None
    held_out: HeldOutFigures | None = None
    phases: list[PhaseFigures] | None = None
    roll_out: RollOutFigures | None = None

    @property
    def all_notices(self) -> list[Notice]:
        """One for each warning, also where it was saved with no code."""
        coded = {notice.text: notice for notice in self.notices}
        return [as_notice(coded.get(text, text)) for text in self.warnings]
