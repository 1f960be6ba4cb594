"""Read the planner's own files, set the problem up, and refuse places that can't be built on as asked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.demand.power import is_point_kw_given
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.lists import require_points
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.model.wording import named, power, printable
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.evaluation.checker import Givens
from ocsd_spark.optimise.setup.problem import Problem, Siting, build_problem
from ocsd_spark.pipeline.plan.land import box_of, read_candidates, read_excluded
from ocsd_spark.pipeline.plan.notices import input_notices, lacks_power
from ocsd_spark.pipeline.plan.own_plan import read_own_plan
from ocsd_spark.pipeline.plan.terms import (
    method_of,
    policies_of,
    terms_of,
    too_little_power,
    types_of,
    wants_stations,
)
from ocsd_spark.progress import Progress
from ocsd_spark.store import Results

__all__ = ["load_problem", "method_of", "read_inputs"]


def load_problem(
    city: City,
    extraction: Extraction,
    graph: TravelGraph | None = None,
    *,
    kept: Results | None = None,
    progress: Progress | None = None,
) -> Problem:
    """The problem on which `evaluate` compares methods, at any saved cell side.

    Most methods take one type of charger, so of several it has the one nearest to a usual point's power.
    """
    progress = progress or Progress(city.name)
    policies_of(city, extraction)
    siting = _siting(city, extraction, kept, progress)
    if len(siting.types) > 1:
        only = siting.types[siting.nearest_type(np.array([_usual_kw(city, extraction)]))[0]]
        siting = replace(siting, types=[only])
        text = (
            "Most methods take one type of charger, so all are compared with "
            f"{printable(only.name)} ({power(only.kw)}) alone. To compare them with another, list only that."
        )
        progress.warn(Notice("one_type_compared", text))
    return _problem(city, extraction, siting, method_of(city).policy, graph)


def read_inputs(
    city: City, extraction: Extraction, progress: Progress, *, kept: Results | None = None
) -> tuple[Problem, Givens, Ints | None]:
    """The problem, the same terms in raw form for the checker, and the plan of `plan.from_file`.

    `kept` are results whose copies of the candidates and excluded areas stand in for files out of sight.
    """
    policy = policies_of(city, extraction)[0]
    siting, cells, given = _siting(city, extraction, kept, progress), extraction.graph.cells, None
    eligible = frozenset(cells["cell"][cells["eligible"]])
    givens = Givens(extraction.stations, siting.candidates, siting.excluded, eligible, city.chargers)
    if city.plan.from_file:
        at_existing, new = read_own_plan(city, extraction, box_of(extraction.graph.grid), progress)
        siting = _own_siting(siting, new)
        given = np.concatenate([at_existing, new["new_points"].to_numpy(np.int64)])
    problem = _problem(city, extraction, siting, policy)
    if given is not None and not problem.queues(policy).points(given).any():
        raise InputError(
            "Neither today's stations nor plan.from_file have a point in reach of the traffic, so drivers "
            "have nowhere to charge.\n"
            "Check the file's positions and points."
        )
    for notice in input_notices(problem, len(extraction.events)):
        progress.warn(notice)
    return problem, givens, given


def _usual_kw(city: City, extraction: Extraction) -> float:
    """`plan.point_kw` where it is given or power plays no part, and otherwise that of today's points."""
    car = extraction.figures.events.car
    return city.plan.point_kw if car is None or is_point_kw_given(city) else car.usual_kw


def _siting(city: City, extraction: Extraction, kept: Results | None, progress: Progress) -> Siting:
    require_points(extraction.stations)
    box, plan = box_of(extraction.graph.grid), city.plan
    candidates = read_candidates(city, box, kept, progress)
    if candidates is not None:
        _check_costs(city, candidates)
    return Siting(
        candidates=candidates,
        excluded=read_excluded(city, box, kept, progress),
        max_points=plan.max_points,
        max_kw=plan.max_kw,
        expand_existing=plan.expand_existing,
        station_cost=plan.station_cost or 0.0,
        kw_cost=plan.kw_cost or 0.0,
        types=types_of(city, _usual_kw(city, extraction)),
    )


def _own_siting(siting: Siting, new: pd.DataFrame) -> Siting:
    """The user's new stations are the only places, each with one power, and priced as its candidate is."""
    new = new.assign(kw=new["kw"].fillna(siting.types[0].kw))
    if siting.candidates is not None and "cost" in siting.candidates:
        new = new.assign(cost=new["id"].map(siting.candidates.set_index("id")["cost"]))
    return replace(siting, candidates=new, excluded=None, has_limits=False)


def _check_costs(city: City, candidates: pd.DataFrame) -> None:
    costs = candidates.reindex(columns=["cost"])["cost"]
    has_budget = any(terms.budget is not None for terms in terms_of(city.plan)) and not city.plan.from_file
    for is_faulty, fault in (
        ((costs < 0) | np.isinf(costs), "have a cost that is negative or infinite"),
        (
            costs.isna() & (has_budget and city.plan.station_cost is None),
            "have no cost, which the budget needs. Fill it in, or give plan.station_cost",
        ),
    ):
        if is_faulty.any():
            raise InputError(f"In candidates.path, {named(candidates['id'][is_faulty])} {fault}.")


def _problem(
    city: City, extraction: Extraction, siting: Siting, policy: str, graph: TravelGraph | None = None
) -> Problem:
    problem = build_problem(extraction, graph, snap_cells=city.grid.snap_cells, siting=siting, policy=policy)
    _check_power(city, problem)
    _check_required(problem)
    return problem


def _check_power(city: City, problem: Problem) -> None:
    """Refuse a `max_kw` that leaves too few places for new stations."""
    sites, is_short = problem.sites, lacks_power(problem)
    needed = sum(terms.new_stations or 0 for terms in terms_of(city.plan) if terms.budget is None)
    if not (wants_stations(city.plan) and is_short.any()) or sites.places_among(sites.buildable) >= max(
        needed, 1
    ):
        return
    short = problem.places.iloc[sites.place[is_short]]
    highest_kw = float(short["max_kw"].max())
    key = (
        "plan.max_kw"
        if highest_kw == city.plan.max_kw
        else f"In candidates.path, max_kw of {named(short['id'])}"
    )
    raise InputError(too_little_power(key, highest_kw, min(problem.siting.types, key=lambda each: each.kw)))


def _check_required(problem: Problem) -> None:
    sites, places = problem.sites, problem.places.iloc[problem.sites.place]
    smallest_kw = min(each.kw for each in problem.siting.types)
    for is_barred, fault, remedy in (
        (~sites.in_reach, "too far from where vehicles drive (the GSCC)", "raise grid.snap_cells"),
        (places["excluded"].to_numpy(bool), "inside excluded.path", "change the area"),
        (lacks_power(problem), "limited to less than one point's power", f"raise max_kw to {smallest_kw:g}"),
        (sites.room == 0, "limited to 0 points", "raise max_points"),
    ):
        if (sites.required & is_barred).any():
            ids = places["id"][sites.required & is_barred].unique()
            raise InputError(
                f"These candidates are required, but {fault}: {named(ids)}.\n"
                f"Clear their `required`, or {remedy}."
            )
