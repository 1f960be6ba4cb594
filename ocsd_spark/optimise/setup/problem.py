"""From the tables that `extract` saved, and a planner's places, to the arrays that plans are made from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocsd_spark.errors import InputError
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.optimise.arrays import Floats
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.setup.demand import Screened, screen, usable_events
from ocsd_spark.optimise.setup.powers import Powers, powers_of
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.siting import PointType, Siting, list_places, make_sites
from ocsd_spark.optimise.setup.travel import TravelTimes, travel_times

__all__ = ["Problem", "Siting", "build_problem"]


@dataclass(frozen=True)
class Problem:
    """One city, ready to be planned for."""

    travel: TravelTimes
    events: Events
    """All usable events of the covered days."""
    sites: Sites
    powers: Powers
    siting: Siting = field(default_factory=Siting)
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As `siting.list_places` gives them."""
    records: pd.DataFrame = field(default_factory=pd.DataFrame)
    """This and the next two are as in `Screened`."""
    left_out: dict[str, int] = field(default_factory=dict)
    unreached: pd.DataFrame = field(default_factory=pd.DataFrame)

    def queues(self, policy: str) -> Queues:
        return self._by_station if policy == "observed" else self._by_cell

    @cached_property
    def _by_station(self) -> Queues:
        return Queues(self.travel.seconds, self.sites, self.powers, as_observed=True)

    @cached_property
    def _by_cell(self) -> Queues:
        return Queues(self.travel.seconds, self.sites, self.powers, as_observed=False)

    def arrays(self) -> Iterator[NDArray[Any]]:
        """All that a plan depends on, beside the events."""
        for part in (self.travel, self.sites, self.powers):
            yield from (getattr(part, each.name) for each in fields(part))


def build_problem(
    extraction: Extraction,
    graph: TravelGraph | None = None,
    *,
    snap_cells: int = 2,
    siting: Siting | None = None,
    policy: str = "nearest",
) -> Problem:
    """`graph` is that of any saved cell side, by default the city's own.

    `policy` is the one to plan under. The problem can be scored under any other, on the same events.
    """
    graph, siting, as_observed = graph or extraction.graph, siting or Siting(), policy == "observed"
    _refuse_no_events(extraction)
    travel = travel_times(graph)
    _refuse_no_area(travel)
    places = list_places(extraction.stations, graph, snap_cells, siting)
    screened = screen(extraction, graph, places, snap_cells, as_observed=as_observed)
    _refuse_none_usable(screened)
    sites = make_sites(places, siting, np.unique([each.kw for each in siting.types]))
    _refuse_no_site(sites)
    every_kw = np.concatenate([sites.kw, sites.cell_kw, [each.kw for each in siting.types]])
    powers, need = powers_of(extraction.car, extraction.events[screened.is_usable], every_kw)
    sites = make_sites(places, siting, _worth_buying(siting, powers))
    events = usable_events(
        extraction,
        screened,
        graph=graph,
        travel_s=travel.seconds,
        sites=sites,
        need=need,
        as_observed=as_observed,
    )
    return Problem(
        travel, events, sites, powers, siting, places, screened.records, screened.left_out, screened.unreached
    )


def outdone_types(siting: Siting, powers: Powers) -> dict[PointType, PointType]:
    """Each type that gives these cars nothing over one of less power and no higher price, with that one."""
    kw = np.array([each.kw for each in siting.types])
    usual_s, cost = powers.usual_s[powers.index(kw)], siting.point_cost(kw)
    outdone = {}
    for number, each in enumerate(siting.types):
        as_good = np.flatnonzero((kw < each.kw) & (usual_s <= usual_s[number]) & (cost <= cost[number]))
        if len(as_good):
            outdone[each] = siting.types[as_good[kw[as_good].argmin()]]
    return outdone


def _worth_buying(siting: Siting, powers: Powers) -> Floats:
    outdone = outdone_types(siting, powers)
    return np.unique([each.kw for each in siting.types if each not in outdone])


def _refuse_no_events(extraction: Extraction) -> None:
    if len(extraction.events):
        return
    if extraction.figures.events.source == "battery":
        raise InputError(
            "No vehicle drove far enough to need a charge, so there is no demand to plan for.\n"
            "Give longer traces, or lower demand.range_km."
        )
    raise InputError(
        "No charging stay was found, so there is no demand to plan for. Likely causes: the fleet isn't "
        "electric; the stations and the traces are in different coordinate systems (stations.crs, "
        "traces.crs); the station list is of another place or year; the passenger flag is reversed.\n"
        'If the fleet isn\'t electric yet, set demand.source = "battery".'
    )


def _refuse_no_area(travel: TravelTimes) -> None:
    if not len(travel.cells):
        raise InputError(
            "The traces link no cells in both directions, so there is no area to plan in (the GSCC is "
            "empty).\n"
            "Give more traces, check bbox, or raise grid.side_deg if fixes are more than a cell apart."
        )


def _refuse_no_site(sites: Sites) -> None:
    if not len(sites):
        raise InputError(
            "There is no station today, and no place for a new one, so drivers have nowhere to charge.\n"
            "Check that roads.path has roads in the area, or that plan.from_file gives a station a point."
        )


def _refuse_none_usable(screened: Screened) -> None:
    if screened.is_usable.any():
        return
    left_out = screened.left_out
    too_far = left_out["out_of_reach"] + left_out["station_out_of_reach"]
    raise InputError(
        f"None of the {len(screened.is_usable):,} events can be planned for: "
        f"{left_out['uncovered_days']:,} fall on days with too few fixes, {left_out['outside_area']:,} "
        f"start outside the study area and {too_far:,} start or charge too far from the GSCC.\n"
        "Widen bbox, raise grid.side_deg or grid.snap_cells, or lower cleaning.covered_day_share."
    )
