"""`joint` against the two-stage plans on held-out days, over the paper's grid of K and M.

    python -m benchmarks.joint_grid results/coast results/river results/bay

Each folder is one that `ocsd extract` wrote.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem, build_problem
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.store import Results

GRID = list(itertools.product(range(5, 51, 5), range(100, 551, 50)))
METHODS = (Method(), Method("lp-rounding", "proportional"), Method("exact", "proportional"))


@cache
def problem_of(folder: Path) -> Problem:
    return build_problem(Results(folder).read_extraction())


def idle_s(folder: Path, stations: int, points: int, fold: int) -> list[float]:
    """Of each method, and then the least seeking time that any K stations give on the same days."""
    problem, terms = problem_of(folder), Terms(stations, points)
    runs = problem.events.day_runs(3)
    unseen = problem.events.on_days(runs.pop(fold))
    fitted = problem.events.on_days(np.concatenate(runs))
    plans = [fit_plan(problem, fitted, terms, method).added for method in METHODS]
    floor_s = fit_plan(problem, unseen, terms, METHODS[-1]).lower_bound_s
    return [*(float(score(problem, added, unseen).idle_s.mean()) for added in plans), floor_s or np.nan]


def row(name: str, cells: np.ndarray) -> str:
    """`cells` has a row per grid cell: K, M, and what `idle_s` gives."""
    stations, points, joint, rounded, exact, floor = cells.T
    above = joint / np.minimum(rounded, exact) - 1
    worst = above.argmax()

    def below(ours: np.ndarray, baseline: np.ndarray) -> str:
        return f"{1 - np.exp(np.log(ours / baseline).mean()):.1%}"

    return (
        f"| {name} | {len(cells)} | {below(joint, rounded)} | {below(floor, rounded)} | "
        f"{below(joint, exact)} | {above[worst]:+.1%} (K = {stations[worst]:.0f}, M = {points[worst]:.0f}) |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument(
        "--folds", type=int, choices=(1, 3), default=1, help="runs held out per cell, in turn"
    )
    parser.add_argument("--every", type=int, default=1, help="take every nth cell of the grid")
    parser.add_argument("--jobs", type=int, help="processes; by default one per core")
    options = parser.parse_args()
    grid, tables = GRID[:: options.every], []
    print(
        "| City | Cells | Below `lp-rounding` | Ceiling | Below `exact` | Worst against the better of the "
        "two |"
    )
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for folder in options.folders:
            tasks = [
                (folder, *cell, (n + k) % 3) for n, cell in enumerate(grid) for k in range(options.folds)
            ]
            times = np.array(list(pool.map(idle_s, *zip(*tasks, strict=True))))
            tables.append(np.column_stack([grid, times.reshape(len(grid), options.folds, -1).mean(axis=1)]))
            print(row(folder.name, tables[-1]), flush=True)
    print(row("All", np.vstack(tables)))


if __name__ == "__main__":
    main()
