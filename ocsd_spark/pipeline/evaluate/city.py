"""Lay out one city's grid of sizes and methods, run it, and write the two files."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.evaluation import DEFAULT_METHODS
from ocsd_spark.errors import InputError
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.tables import Extraction
from ocsd_spark.optimise import evaluation
from ocsd_spark.optimise.evaluation import Folds
from ocsd_spark.pipeline.demand import current_extraction
from ocsd_spark.pipeline.evaluate.resume import run_resuming
from ocsd_spark.pipeline.plan.inputs import load_problem, method_of
from ocsd_spark.progress import Progress
from ocsd_spark.spreadsheet import csv_bytes
from ocsd_spark.store import FORMAT_VERSION, Draft

_DEFAULT_MULTIPLES = {"new_stations": (0.5, 1, 2), "new_points": (0.5, 1, 1.5, 2)}


@dataclass(frozen=True)
class _Side:
    rows: pd.DataFrame
    figures: dict[str, Any]


def evaluate_city(city: City, draft: Draft, progress: Progress) -> None:
    """Write `evaluation.csv` and `evaluation.json`."""
    extraction = current_extraction(city, draft, progress)
    sizes = _sizes(city, draft, progress)
    # All are read first, so that a missing graph is refused before any long work.
    sides_deg = dict.fromkeys(city.evaluate.side_deg or [])
    graphs = [draft.read_graph(side).using(city.grid.travel) for side in sides_deg] or [extraction.graph]
    sides, refusals = [], []
    for graph in graphs:
        side_deg = graph.grid.side_deg
        try:
            problem = load_problem(city, extraction, graph, kept=draft, progress=progress)
            folds = evaluation.cut_into_folds(problem, city.demand.growth, city.seed)
            sides.append(_evaluate_side(city, draft, progress, folds, side_deg, sizes))
        except InputError as refusal:
            refusals.append((side_deg, refusal))
    if not sides:
        raise refusals[0][1]
    for side_deg, reason in refusals:
        text = f"The cell side {side_deg:g} is left out of the evaluation. {_one_line(reason)}"
        progress.warn(Notice("evaluation_side_left_out", text))
    rows = pd.concat([side.rows for side in sides], ignore_index=True)
    if rows["timed_out"].any():
        text = (
            f"plan.time_limit_s cut the search short in {rows['timed_out'].sum()} of {len(rows)} rows of the "
            "evaluation, so another machine may give other figures. Raise it."
        )
        progress.warn(Notice("evaluation_time_limit", text))
    draft.write_bytes("evaluation.csv", csv_bytes(rows.round(6)))
    draft.write_json("evaluation.json", _summary(city, extraction, rows, sides, progress))


def _one_line(reason: object) -> str:
    return " ".join(str(reason).split())


def _methods(city: City) -> list[str]:
    return list(dict.fromkeys(city.evaluate.methods or DEFAULT_METHODS))


def _own_size(city: City, draft: Draft, key: str) -> int | None:
    """The plan's K or M. Where a budget or a wait target decides it, that of the saved plan."""
    asked = [getattr(phase, key) for phase in city.plan.phases or []] or [getattr(city.plan, key)]
    if None not in asked:
        return sum(asked)
    saved = draft.read_json("summary.json").get("plan") if draft.exists("summary.json") else None
    return saved[key] if saved else None


def _values(city: City, draft: Draft, key: str) -> list[int]:
    if listed := getattr(city.evaluate, key):
        return sorted(set(listed))
    own = _own_size(city, draft, key)
    if own is None:
        raise InputError(
            f"evaluate.{key} is missing, and there is no plan.{key} or saved plan to build a grid around.\n"
            f"List the values, as in evaluate.{key} = [10, 20, 40], or run `ocsd plan` first."
        )
    return sorted({math.ceil(own * multiple) for multiple in _DEFAULT_MULTIPLES[key]})


def _sizes(city: City, draft: Draft, progress: Progress) -> list[tuple[int, int]]:
    """Every (K, M) that gives each new station a point."""
    stations, points = (_values(city, draft, key) for key in _DEFAULT_MULTIPLES)
    sizes = [(count, total) for count, total in itertools.product(stations, points) if total >= count]
    if not sizes:
        raise InputError(
            f"evaluate.new_points goes up to {points[-1]}, evaluate.new_stations starts at {stations[0]}, "
            f"and each new station needs a point.\nList an M of {stations[0]} or more, or lower K."
        )
    left_out = len(stations) * len(points) - len(sizes)
    if left_out and city.evaluate.new_stations and city.evaluate.new_points:
        text = f"Pairs of K and M left out of the evaluation, as M is below K: {left_out}."
        progress.warn(Notice("evaluation_sizes_left_out", text))
    return sizes


def _evaluate_side(
    city: City, draft: Draft, progress: Progress, folds: Folds, side_deg: float, sizes: list[tuple[int, int]]
) -> _Side:
    problem, keys = folds.problem, city.evaluate
    if not keys.new_stations:
        # The user didn't ask for twice their K, so it is no fault if that many don't fit.
        sizes = [size for size in sizes if size[0] <= problem.sites.buildable.sum()] or sizes
    methods = [method.partition("+")[::2] for method in _methods(city)]
    tasks = evaluation.list_tasks(folds, sizes, methods, method_of(city), keys.repeats, city.plan.build_all)
    # The solvers keep a few copies of C.
    workers = keys.workers or evaluation.usable_workers(7 * problem.travel.seconds.nbytes)
    results = run_resuming(folds, tasks, workers, side_deg, draft, progress)
    rows, wanted = evaluation.tabulate(results), len(sizes) * len(methods)
    if len(rows) < wanted:
        reason = next(refusal for result in results for refusal in result["refusals"])
        if rows.empty:
            raise InputError(reason)
        text = (
            f"At a cell side of {side_deg:g}, {wanted - len(rows)} of {wanted} rows of the evaluation are "
            f"impossible and left out. The first: {_one_line(reason)}"
        )
        progress.warn(Notice("evaluation_rows_left_out", text))
    rows.insert(0, "side_deg", side_deg)
    figures = {
        "side_deg": side_deg,
        "gscc_cells": len(problem.travel.cells),
        "events": sum(map(len, folds.periods)),
        "today": folds.replay(None, method_of(city).policy) if problem.sites.serving.any() else None,
        "period_correlation": folds.correlation(),
    }
    return _Side(rows, figures)


def _summary(
    city: City, extraction: Extraction, rows: pd.DataFrame, sides: list[_Side], progress: Progress
) -> dict[str, Any]:
    days = np.sort(extraction.days["day"][extraction.days["covered"]].astype(str))
    return {
        "format_version": FORMAT_VERSION,
        "name": city.name,
        "extraction_id": extraction.summary.get("extraction_id"),
        "simulated": extraction.summary["simulated"],
        "policy": method_of(city).policy,
        "growth": city.demand.growth,
        "repeats": city.evaluate.repeats,
        "seed": city.seed,
        "new_stations": np.unique(rows["new_stations"]),
        "new_points": np.unique(rows["new_points"]),
        "methods": _methods(city),
        "periods": [
            {"first": run[0], "last": run[-1], "days": len(run)}
            for run in np.array_split(days, evaluation.FOLDS)
        ],
        "sides": [side.figures for side in sides],
        "warnings": progress.warnings,
        "notices": [notice.model_dump() for notice in progress.notices],
        "seconds": progress.seconds,
        "settings": city.model_dump(mode="json"),
    }
