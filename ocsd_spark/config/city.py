"""One city's whole configuration."""

import re
import unicodedata
from typing import Literal, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from ocsd_spark.config.demand import Demand, Vehicle
from ocsd_spark.config.evaluation import Evaluate
from ocsd_spark.config.extraction import Cleaning, Gridding
from ocsd_spark.config.outputs import Output, Report
from ocsd_spark.config.places import Candidates, Shapes, Stations
from ocsd_spark.config.planning import Charger, Plan
from ocsd_spark.config.section import Section
from ocsd_spark.config.sessions import Sessions
from ocsd_spark.config.traces import Traces
from ocsd_spark.config.trips import Trips, Zones
from ocsd_spark.config.values import Zone
from ocsd_spark.errors import InputError


def check_folder_name(name: str) -> str:
    """Cities and scenarios name folders, which Spark and every file system must accept."""
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"[^\W_][\w .,()'&+-]{0,99}", name) or name[-1] in " .":
        raise ValueError("names a folder, so use letters, digits, spaces and hyphens, starting with a letter")
    return name


class City(Section):
    name: str
    """Names the results folder."""
    timezone: Zone = "UTC"
    """The zone of time stamps without an offset, and of hours in reports."""
    bbox: tuple[float, float, float, float] | None = None
    """The study area: west, south, east, north. Left out, that of `area`, or else the bulk of the fixes."""
    seed: NonNegativeInt = 0
    """Seeds every random choice."""
    simulated: bool = False
    """The traces are made up, and every result says so."""
    traces: Traces | None = None
    """The GPS records. A city has these or `trips`."""
    trips: Trips | None = None
    """One row per trip, in place of `traces`."""
    zones: Zones | None = None
    """The polygons of the zones that `trips` name."""
    stations: Stations | None = None
    """Today's stations. Left out, none exists yet."""
    sessions: Sessions | None = None
    """The log of charging sessions at today's stations."""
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
    vehicle: Vehicle | None = None
    """The fleet's car. Left out, the paper's."""
    chargers: list[Charger] = Field([], max_length=12)
    """The types of charger on offer. Left out, one kind of point."""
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
        return self.demand.source or ("stays" if self.stations and self.traces else "battery")

    @property
    def trace_keys(self) -> Traces:
        """For the steps that only a city with traces takes."""
        if self.traces is None:
            raise InputError(f"{self.name} has trip records and no traces, and this step reads traces.")
        return self.traces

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

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.traces is None and self.trips is None:
            raise ValueError("traces.path is missing. Add it, or trips.path for one row per trip")
        if self.traces and self.trips:
            raise ValueError("[traces] and [trips] are both given, and a city has one source; remove one")
        if self.zones and not self.trips:
            raise ValueError("[zones] places the ends of [trips], which is missing; remove it, or add them")
        if self.trips and self.demand.source == "stays":
            raise ValueError('trip records show no stays; remove demand.source, or use "battery"')
        return self

    @model_validator(mode="after")
    def _sessions_need_stations(self) -> Self:
        if self.sessions and not self.stations:
            raise ValueError("[sessions] is a log of today's stations, so it needs stations.path")
        return self

    @field_validator("chargers")
    @classmethod
    def _chargers_differ(cls, chargers: list[Charger]) -> list[Charger]:
        if len({charger.name for charger in chargers}) < len(chargers):
            raise ValueError("two types have the same name; give each its own")
        return chargers
