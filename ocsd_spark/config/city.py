"""One city's whole configuration."""

import re
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, NonNegativeInt, field_validator, model_validator

from ocsd_spark.config.evaluation import Evaluate
from ocsd_spark.config.extraction import Cleaning, Demand, Gridding
from ocsd_spark.config.inputs import Candidates, Shapes, Stations, Traces, known_zone
from ocsd_spark.config.outputs import Output, Report
from ocsd_spark.config.planning import Plan
from ocsd_spark.config.section import Section


def check_folder_name(name: str) -> str:
    """Cities and scenarios name folders, which Spark and every file system must accept."""
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"[^\W_][\w .,()'&+-]{0,99}", name) or name[-1] in " .":
        raise ValueError("names a folder, so use letters, digits, spaces and hyphens, starting with a letter")
    return name


class City(Section):
    name: str
    """Names the results folder."""
    timezone: Annotated[str, AfterValidator(known_zone)] = "UTC"
    """The zone of time stamps without an offset, and of hours in reports."""
    bbox: tuple[float, float, float, float] | None = None
    """The study area: west, south, east, north. Left out, that of `area`, or else the bulk of the fixes."""
    seed: NonNegativeInt = 0
    """Seeds every random choice."""
    simulated: bool = False
    """The traces are made up, and every result says so."""
    traces: Traces
    """The GPS records."""
    stations: Stations | None = None
    """Today's stations. Left out, none exists yet."""
    roads: Shapes | None = None
    """The road map. Left out, a station may go in any GSCC cell."""
    area: Shapes | None = None
    """Polygons that make up the study area. With `bbox` too, their part inside the box."""
    candidates: Candidates | None = None
    """The only places where a station may be built."""
    excluded: Shapes | None = None
    """Polygons in which nothing may be built."""
    cleaning: Cleaning = Cleaning()
    """Which rows and days count."""
    grid: Gridding = Gridding()
    """Cells and travel times."""
    demand: Demand = Demand()
    """How charging demand is found."""
    plan: Plan = Plan()
    """What to build, and the methods."""
    evaluate: Evaluate = Evaluate()
    """The grid of `ocsd evaluate`."""
    output: Output = Output()
    """Optional results."""
    report: Report = Report()
    """The HTML report."""

    @property
    def demand_source(self) -> Literal["stays", "battery"]:
        return self.demand.source or ("stays" if self.stations else "battery")

    @property
    def sides_deg(self) -> list[float]:
        """Every cell side that needs a graph, the city's own first."""
        return list(dict.fromkeys([self.grid.side_deg, *(self.evaluate.side_deg or [])]))

    @field_validator("name")
    @classmethod
    def _name_suits_a_folder(cls, name: str) -> str:
        return check_folder_name(name)

    @field_validator("bbox")
    @classmethod
    def _box_is_ordered(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (-180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90):
            raise ValueError("must be [west, south, east, north] in degrees, west < east and south < north")
        return box

    @model_validator(mode="after")
    def _stays_need_stations(self) -> Self:
        if self.demand.source == "stays" and not self.stations:
            raise ValueError('demand.source = "stays" needs stations.path; give it, or use "battery"')
        return self
