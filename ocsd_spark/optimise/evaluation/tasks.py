"""The grid cut into tasks. None depends on another, so they can run in any order and any process."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.evaluation.folds import FOLDS, Folds
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.planners.two_stage import Placed, place
from ocsd_spark.optimise.setup.terms import Method, Terms

ROW_KEY = ["new_stations", "new_points", "placement", "assignment"]
# `average` draws the stations that get the points left over.
_DRAWN = {"random", "average"}


@dataclass(frozen=True)
class Task:
    """One placement for one K, fitted to one period, with each of these M and assignments."""

    fold: int
    new_stations: int
    new_points: tuple[int, ...]
    assignments: tuple[str, ...]
    method: Method
    repeats: int
    build_all: bool


class TaskResult(TypedDict):
    """Plain data, so that it comes back from JSON as it was."""

    rows: list[dict[str, Any]]
    """One per M and assignment that could be planned: the means over its draws."""
    refusals: list[str]


def list_tasks(
    folds: Folds,
    sizes: Sequence[tuple[int, int]],
    methods: Sequence[tuple[str, str]],
    settings: Method,
    repeats: int,
    build_all: bool = False,
) -> list[Task]:
    """For each (K, M) and each (placement, assignment). `settings` gives the policy, seed and the like."""
    sites, tasks = folds.problem.sites, []
    # Whether a station with no point counts as existing depends on M, and then so does every placement.
    has_empty_stations = (sites.optional & ~sites.is_new).any()
    for placement in dict.fromkeys(placement for placement, _ in methods):
        method = replace(settings, placement=placement, assignment="")
        assignments = tuple(assignment for name, assignment in methods if name == placement)
        for new_stations in dict.fromkeys(count for count, _ in sizes):
            points = tuple(new_points for count, new_points in sizes if count == new_stations)
            one_by_one = has_empty_stations or _sees_points(placement)
            batches = [(new_points,) for new_points in points] if one_by_one else [points]
            tasks += [
                Task(
                    fold,
                    new_stations,
                    batch,
                    assignments,
                    method,
                    repeats,
                    build_all and placement == "joint",
                )
                for batch, fold in itertools.product(batches, range(FOLDS))
            ]
    return tasks


def _sees_points(placement: str) -> bool:
    return placement in ("joint", "time-varying")


class _Fitter:
    """Fits a task's plans, choosing sites once for all that can share them."""

    def __init__(self, folds: Folds, task: Task) -> None:
        self._folds, self._task = folds, task
        self._problem, self._events = folds.problem, folds.periods[task.fold]
        self._placed: dict[int, Placed] = {}
        self._searched: dict[tuple[int | None, str], Placed] = {}

    def _seeds(self, is_drawn: bool) -> list[int]:
        task = self._task
        draws = np.random.SeedSequence([task.method.seed, task.fold]).generate_state(task.repeats)
        return draws.tolist() if is_drawn else [task.method.seed]

    def _sites(self, terms: Terms, method: Method) -> Placed | None:
        if _sees_points(method.placement):
            return self._searched_sites(terms, method) if method.assignment in _DRAWN else None
        seed = method.seed if method.placement in _DRAWN else self._task.method.seed
        if seed not in self._placed:
            self._placed[seed] = place(self._problem, self._events, terms, replace(method, seed=seed))
        return self._placed[seed]

    def _searched_sites(self, terms: Terms, method: Method) -> Placed:
        """One search serves every draw of the points."""
        key = terms.new_points, method.assignment
        if key not in self._searched:
            plan = fit_plan(self._problem, self._events, terms, replace(method, seed=self._task.method.seed))
            self._searched[key] = Placed(
                self._problem.sites.built(plan.added), plan.timed_out, plan.lower_bound_s
            )
        return self._searched[key]

    def _draw(self, terms: Terms, method: Method) -> dict[str, Any]:
        plan = fit_plan(self._problem, self._events, terms, method, placed=self._sites(terms, method))
        fared = self._folds.replay(plan.added, method.policy, fitted_to=self._task.fold)
        return {
            **fared,
            "built_stations": self._problem.sites.built(plan.added).sum(),
            "timed_out": plan.timed_out,
        }

    def row(self, new_points: int, assignment: str) -> dict[str, Any]:
        task, placement = self._task, self._task.method.placement
        terms = Terms(task.new_stations, new_points, task.build_all, key="evaluate")
        seeds = self._seeds(is_drawn=bool(_DRAWN & {placement, assignment}))
        draws = [self._draw(terms, replace(task.method, assignment=assignment, seed=seed)) for seed in seeds]
        means = {name: float(np.mean([draw[name] for draw in draws])) for name in draws[0]}
        return dict(zip(ROW_KEY, (task.new_stations, new_points, placement, assignment), strict=True)) | means


def run_task(folds: Folds, task: Task) -> TaskResult:
    fitter, result = _Fitter(folds, task), TaskResult(rows=[], refusals=[])
    for new_points, assignment in itertools.product(task.new_points, task.assignments):
        try:
            result["rows"].append(fitter.row(new_points, assignment))
        except InputError as refusal:
            result["refusals"].append(str(refusal))
    return result


def tabulate(results: Iterable[TaskResult]) -> pd.DataFrame:
    """A row for each K, M and method pair that could be planned in every fold: the means over the folds."""
    folds = pd.DataFrame([row for result in results for row in result["rows"]])
    if folds.empty:
        return folds
    table = folds.groupby(ROW_KEY, sort=False).agg(
        seeking_s=("seeking_s", "mean"),
        waiting_s=("waiting_s", "mean"),
        idle_s=("idle_s", "mean"),
        idle_low_s=("idle_s", "min"),
        idle_high_s=("idle_s", "max"),
        lost_s=("lost_s", "mean"),
        built_stations=("built_stations", "mean"),
        overloaded=("overloaded", "any"),
        timed_out=("timed_out", "any"),
        folds=("idle_s", "size"),
    )
    whole = table[table.pop("folds") == FOLDS].reset_index()
    return whole.sort_values(ROW_KEY[:2], kind="stable", ignore_index=True)
