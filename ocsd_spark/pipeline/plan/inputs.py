"""Read the planner's own files, set the problem up, and say what takes no part in it."""

import numpy as np
import pandas as pd
import shapely

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.areas import read_polygons
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.model.wording import counted, named
from ocsd_spark.optimise.arrays import Flags, Ints
from ocsd_spark.optimise.evaluation.checker import Ground
from ocsd_spark.optimise.setup.problem import Problem, Siting, build_problem
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH
from ocsd_spark.pipeline.plan.own_plan import read_own_plan
from ocsd_spark.pipeline.plan.terms import method_of, terms_of
from ocsd_spark.progress import Progress

__all__ = ["load_problem", "method_of", "read_inputs"]

# Fewer events than this share are left out without a warning. The summary counts them all the same.
_NOTABLE_SHARE = 0.01


def load_problem(city: City, extraction: Extraction, graph: TravelGraph | None = None) -> Problem:
    """The problem at any saved cell side, with the city's candidates, excluded areas and cap."""
    siting = _siting(city, extraction, Progress(city.name))
    return _checked(build_problem(extraction, graph, snap_cells=city.grid.snap_cells, siting=siting))


def read_inputs(
    city: City, extraction: Extraction, progress: Progress
) -> tuple[Problem, Ground, Ints | None]:
    """The problem, the same terms in raw form for the checker, and the plan of `plan.from_file`."""
    siting, cells, given = _siting(city, extraction, progress), extraction.graph.cells, None
    ground = Ground(
        extraction.stations, siting.candidates, siting.excluded, frozenset(cells["cell"][cells["eligible"]])
    )
    if city.plan.from_file:
        at_existing, new = read_own_plan(city, extraction, _box(extraction), progress)
        if siting.candidates is not None and "cost" in siting.candidates:
            new = new.assign(cost=new["id"].map(siting.candidates.set_index("id")["cost"]))
        siting = Siting(new, station_cost=siting.station_cost)
        given = np.concatenate([at_existing, new["new_points"].to_numpy(np.int64)])
    problem = _checked(build_problem(extraction, snap_cells=city.grid.snap_cells, siting=siting))
    if given is not None and not len(problem.sites.queues(given)[0]):
        raise InputError(
            "Neither today's stations nor plan.from_file have a point in reach of the traffic, so drivers "
            "have nowhere to charge.\n"
            "Check the file's positions and points."
        )
    _warn_of_events(problem, len(extraction.events), progress)
    _warn_of_sites(problem, progress)
    return problem, ground, given


def _box(extraction: Extraction) -> Box:
    grid = extraction.graph.grid
    return grid.west, grid.south, grid.east, grid.north


def _siting(city: City, extraction: Extraction, progress: Progress) -> Siting:
    candidates = excluded = None
    if city.candidates:
        listed = read_stations(
            city.candidates, "candidates", ["max_points", "cost", "required"], _box(extraction)
        )
        candidates = listed.frame
        for warning in listed.warnings:
            progress.warn(warning)
        _check_candidates(city, candidates)
    if city.excluded:
        excluded = read_polygons(city.excluded, "excluded", _box(extraction))
        if not excluded.intersects(shapely.box(*_box(extraction))):
            progress.warn("No excluded area touches the study area. Check excluded.path and excluded.crs.")
        shapely.prepare(excluded)
    return Siting(candidates, excluded, city.plan.max_points, city.plan.station_cost or 0.0)


def _check_candidates(city: City, candidates: pd.DataFrame) -> None:
    caps, costs = (candidates.reindex(columns=[name])[name] for name in ("max_points", "cost"))
    has_budget = any(terms.budget is not None for terms in terms_of(city.plan)) and not city.plan.from_file
    for is_faulty, fault in (
        ((caps < 0) | (caps % 1 > 0), "have a max_points that is not a whole number, 0 or more"),
        ((costs < 0) | np.isinf(costs), "have a cost that is negative or infinite"),
        (
            costs.isna() & (has_budget and city.plan.station_cost is None),
            "have no cost, which the budget needs. Fill it in, or give plan.station_cost",
        ),
    ):
        if is_faulty.any():
            raise InputError(f"In candidates.path, {named(candidates['id'][is_faulty])} {fault}.")


def _checked(problem: Problem) -> Problem:
    sites, ids = problem.sites, problem.places["id"]
    for is_barred, fault, remedy in (
        (sites.cell == OUT_OF_REACH, "too far from where vehicles drive (the GSCC)", "raise grid.snap_cells"),
        (problem.places["excluded"].to_numpy(bool), "inside excluded.path", "change the area"),
        (sites.room == 0, "limited to 0 points", "raise max_points"),
    ):
        if (sites.required & is_barred).any():
            raise InputError(
                f"These candidates are required, but {fault}: {named(ids[sites.required & is_barred])}.\n"
                f"Clear their `required`, or {remedy}."
            )
    return problem


def _warn_of_events(problem: Problem, events: int, progress: Progress) -> None:
    left_out = problem.left_out
    if left_out["out_of_reach"]:
        places = [
            f"{row.events:,} near {row.lon:.4f}, {row.lat:.4f}" for row in problem.unreached[:3].itertuples()
        ]
        progress.warn(
            f"Left out of the plan: {counted(left_out['out_of_reach'], 'event')} of {events:,}, too far "
            f"from the connected road graph (the GSCC), such as {'; '.join(places)}. A larger grid.side_deg "
            "or grid.snap_cells may reach them."
        )
    for reason, text in (
        ("outside_area", "outside the study area"),
        ("uncovered_days", "on days with too few fixes"),
    ):
        if left_out[reason] >= _NOTABLE_SHARE * events:
            progress.warn(
                f"Left out of the plan: {counted(left_out[reason], 'event')} of {events:,}, {text}."
            )


def _warn_of_sites(problem: Problem, progress: Progress) -> None:
    sites, places = problem.sites, problem.places
    is_far, is_excluded = sites.cell == OUT_OF_REACH, places["excluded"].to_numpy(bool)
    notes: list[tuple[Flags, str, str]] = [
        (~sites.is_new & is_far, "existing station", "too far from the GSCC, and taking no part"),
        (sites.is_new & is_far, "new site", "too far from the GSCC, and taking no part"),
        (
            ~sites.is_new & ~is_far & (sites.points == 0),
            "existing station",
            "with no point, serving nobody unless given one",
        ),
        (~sites.is_new & is_excluded, "existing station", "in an excluded area, and so given no new point"),
    ]
    for applies, noun, note in notes:
        if applies.any():
            progress.warn(f"{counted(int(applies.sum()), noun)} {note}: {named(places['id'][applies])}.")
