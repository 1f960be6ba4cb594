"""From the tables that `extract` saved, and a planner's places, to the arrays that plans are made from."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from ocsd_spark.errors import InputError
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.optimise.arrays import Flags, Floats
from ocsd_spark.optimise.queueing.demand import Days, Demand
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH, UNLIMITED, Sites
from ocsd_spark.optimise.setup.snapping import snap
from ocsd_spark.optimise.setup.travel import TravelTimes, travel_times

_EPOCH = pd.Timestamp(0, tz="UTC")
_PLACE = ["id", "name", "lon", "lat"]


@dataclass(frozen=True)
class Siting:
    """A planner's terms on where to build."""

    candidates: pd.DataFrame | None = None
    """`id`, `name`, `lon`, `lat`, and optionally `max_points`, `cost` and `required`."""
    excluded: shapely.Geometry | None = None
    max_points: int | None = None
    station_cost: float = 0.0


@dataclass(frozen=True)
class Problem:
    travel: TravelTimes
    demand: Demand
    """All usable events of the covered days."""
    sites: Sites
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row per site: `id`, `name`, `lon`, `lat`, `cell` (before any snapping), `excluded`."""
    left_out: dict[str, int] = field(default_factory=dict)
    """Events that take no part, by reason."""
    unreached: pd.DataFrame = field(default_factory=pd.DataFrame)
    """`lon`, `lat` and `events` of the cells whose demand is too far from the GSCC, busiest first."""


def build_problem(
    extraction: Extraction,
    graph: TravelGraph | None = None,
    *,
    snap_cells: int = 2,
    siting: Siting | None = None,
) -> Problem:
    """`graph` is that of any saved cell side, by default the city's own."""
    graph = graph or extraction.graph
    _refuse_no_events(extraction)
    travel = travel_times(graph)
    if not len(travel.cells):
        raise InputError(
            "The traces link no cells in both directions, so there is no area to plan in (the GSCC is "
            "empty).\n"
            "Give more traces, check bbox, or raise grid.side_deg if fixes are more than a cell apart."
        )
    demand, left_out, unreached = _usable_demand(extraction, graph, snap_cells)
    if not len(demand):
        raise InputError(
            f"None of the {len(extraction.events):,} events can be planned for: "
            f"{left_out['uncovered_days']:,} fall on days with too few fixes, {left_out['outside_area']:,} "
            f"start outside the study area and {left_out['out_of_reach']:,} too far from the GSCC.\n"
            "Widen bbox, raise grid.side_deg or grid.snap_cells, or lower cleaning.covered_day_share."
        )
    sites, places = _sites(extraction.stations, graph, snap_cells, siting or Siting())
    return Problem(travel, demand, sites, places, left_out, unreached)


def _refuse_no_events(extraction: Extraction) -> None:
    if len(extraction.events):
        return
    if extraction.summary.get("events", {}).get("source") == "battery":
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


def _epoch_s(times: pd.Series) -> Floats:
    return ((times - _EPOCH) / pd.Timedelta(seconds=1)).to_numpy(float)


def _usable_demand(
    extraction: Extraction, graph: TravelGraph, snap_cells: int
) -> tuple[Demand, dict[str, int], pd.DataFrame]:
    events = extraction.events
    covered = extraction.days[extraction.days["covered"].to_numpy(bool)].sort_values("day")
    dates = pd.DatetimeIndex(pd.to_datetime(covered["day"]))
    midnights = dates.tz_localize(extraction.timezone, np.ones(len(dates), bool), "shift_forward")
    days = Days(_epoch_s(midnights.to_series()), covered["hours"].to_numpy(np.int64), dates.dayofweek >= 5)
    local = events["started_at"].dt.tz_convert(extraction.timezone).dt.tz_localize(None)
    demand = Demand(
        start_s=_epoch_s(events["started_at"]),
        clock_s=(local - local.dt.normalize()).dt.total_seconds().to_numpy(float),
        cell=snap(graph, events["lon"], events["lat"], snap_cells),
        charge_s=_charge_s(events),
        vehicle=pd.factorize(events["vehicle"], sort=True)[0].astype(np.int64),
        day=dates.get_indexer(local.dt.normalize()).astype(np.int64),
        days=days,
    )
    is_covered, in_area = demand.day >= 0, events["cell"].notna().to_numpy()
    is_unreached = is_covered & in_area & (demand.cell == OUT_OF_REACH)
    left_out = {
        "uncovered_days": int((~is_covered).sum()),
        "outside_area": int((is_covered & ~in_area).sum()),
        "out_of_reach": int(is_unreached.sum()),
    }
    usable = demand.take(is_covered & in_area & ~is_unreached)
    islands = (
        events[is_unreached]
        .groupby("cell")
        .agg(lon=("lon", "mean"), lat=("lat", "mean"), events=("lon", "size"))
    )
    order = np.lexsort((usable.vehicle, usable.start_s))
    return usable.take(order), left_out, islands.sort_values("events", ascending=False, kind="stable")


def _charge_s(events: pd.DataFrame) -> Floats:
    """A stay that the data cut off lasted at least as long as was seen, and probably as long as most."""
    seen_s, cut_off = events["charge_s"].to_numpy(float), events["cut_off"].to_numpy(bool)
    return seen_s if cut_off.all() else np.where(cut_off, np.maximum(seen_s, seen_s[~cut_off].mean()), seen_s)


def _sites(
    stations: pd.DataFrame, graph: TravelGraph, snap_cells: int, siting: Siting
) -> tuple[Sites, pd.DataFrame]:
    station_cell = snap(graph, stations["lon"], stations["lat"], snap_cells)
    if siting.candidates is None:
        offered = _free_cells(graph, station_cell)
    else:
        offered = siting.candidates.reset_index(drop=True)
        offered = offered.assign(column=snap(graph, offered["lon"], offered["lat"], snap_cells))

    def both(name: str, of_stations: object, missing: float) -> Floats:
        given = (
            offered[name].astype(float).fillna(missing) if name in offered else np.full(len(offered), missing)
        )
        return np.concatenate([np.broadcast_to(np.asarray(of_stations, float), len(stations)), given])

    places = pd.DataFrame({name: [*stations[name], *offered[name]] for name in _PLACE})
    places["id"] = _distinct(places["id"].tolist())
    places["cell"] = graph.grid.cell_of(places["lon"], places["lat"])
    places["excluded"] = _is_inside(places, siting.excluded)
    cell = both("column", station_cell, OUT_OF_REACH).astype(np.int64)
    points = both("", stations["points"], 0).astype(np.int64)
    cap = np.minimum(both("max_points", UNLIMITED, UNLIMITED), siting.max_points or UNLIMITED).astype(
        np.int64
    )
    may_build = (cell != OUT_OF_REACH) & ~places["excluded"].to_numpy(bool)
    sites = Sites(
        cell=cell,
        is_new=np.arange(len(places)) >= len(stations),
        points=points,
        room=np.where(may_build, np.maximum(cap - points, 0), 0),
        cost=both("cost", 0, siting.station_cost),
        required=both("required", 0, 0) > 0,
    )
    return sites, places


def _free_cells(graph: TravelGraph, taken: np.ndarray) -> pd.DataFrame:
    """A place in each eligible cell that has no station yet."""
    gscc = graph.cells[graph.cells["in_gscc"].to_numpy(bool)].sort_values("cell").reset_index(drop=True)
    free = gscc[gscc["eligible"].to_numpy(bool) & ~gscc.index.isin(taken)]
    return pd.DataFrame(
        {
            "id": [f"new-{cell}" for cell in free["cell"]],
            "name": [f"New station in cell {cell}" for cell in free["cell"]],
            "lon": _within(free["site_lon"], graph.grid.lon_edges, free["col"]),
            "lat": _within(free["site_lat"], graph.grid.lat_edges, free["row"]),
            "column": free.index.to_numpy(),
        }
    )


def _within(degrees: pd.Series, edges: Floats, index: pd.Series) -> Floats:
    """Off the cell's edges, so that a plan which a spreadsheet has rounded still names the same cells."""
    low, high = edges[index.to_numpy(np.int64)], edges[index.to_numpy(np.int64) + 1]
    margin = np.minimum(1e-5, (high - low) / 4)
    return np.clip(degrees.to_numpy(float).round(6), (low + margin).round(9), (high - margin).round(9))


def _distinct(ids: list[str]) -> list[str]:
    """A candidate may have the id of an existing station, or of another candidate."""
    listed = set(ids)
    result: dict[str, None] = {}
    for given in ids:
        numbered = (f"{given}-{number}" for number in itertools.count(2))
        free = (
            given if given not in result else next(n for n in numbered if n not in result and n not in listed)
        )
        result[free] = None
    return list(result)


def _is_inside(places: pd.DataFrame, area: shapely.Geometry | None) -> Flags:
    if area is None:
        return np.zeros(len(places), bool)
    return shapely.intersects_xy(area, places["lon"].to_numpy(float), places["lat"].to_numpy(float))
