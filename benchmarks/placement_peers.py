"""`exact` beside other ways to solve the same placement, on a city that `ocsd extract` has saved.

    python -m benchmarks.placement_peers spopt RESULTS/CITY
    python -m benchmarks.placement_peers lp RESULTS/CITY --side-deg 0.005

Each solver gets the same arrays in a process of its own, and imports its libraries before the clock starts.
Needs Linux. Prints a Markdown table, and exits with 1 if a target is missed.
"""

import argparse
import math
import multiprocessing
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

# Says that the clock starts now.
Start = Callable[[], None]


@dataclass(frozen=True)
class Case:
    travel_s: np.ndarray
    demand: np.ndarray
    existing: np.ndarray
    new_stations: int


@dataclass(frozen=True)
class Run:
    """A run that was stopped has no mean and no memory."""

    seconds: float
    mean_s: float = math.nan
    proved: bool = False
    peak_mb: float = math.nan


def load_cases(folder: str, side_deg: float | None, stations: list[int]) -> list[Case]:
    from ocsd_spark.optimise.setup.problem import build_problem
    from ocsd_spark.store import Results

    results = Results(folder)
    problem = build_problem(results.read_extraction(), results.read_graph(side_deg))
    sites, (rows, demand) = problem.sites, np.unique(problem.events.node, return_counts=True)
    columns = np.unique(sites.node[sites.serving | sites.buildable])
    existing = np.isin(columns, sites.node[sites.serving])
    return [
        Case(problem.travel.seconds[np.ix_(rows, columns)], demand, existing, count) for count in stations
    ]


def by_exact(case: Case, start: Start) -> tuple[float, bool]:
    from ocsd_spark.optimise.placement import place_stations, warm_up

    warm_up()
    start()
    placement = place_stations(case.travel_s, case.demand, case.new_stations, np.flatnonzero(case.existing))
    return placement.mean_seeking_s, placement.proved


def by_spopt(case: Case, start: Start) -> tuple[float, bool]:
    import pulp
    from spopt.locate import PMedian

    start()
    count = case.new_stations + int(case.existing.sum())
    model = PMedian.from_cost_matrix(case.travel_s, case.demand, count, case.existing.astype(int))
    model.solve(pulp.HiGHS(msg=False, gapRel=1e-9), results=False)
    is_open = np.array([site.value() > 0.5 for site in model.fac_vars])
    return np.average(case.travel_s[:, is_open].min(axis=1), weights=case.demand), True


def by_plain_lp(case: Case, start: Start) -> tuple[float, bool]:
    """The relaxation of eq. 1-6 with a variable for every pair. Building it isn't timed."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    (rows, sites), pairs = case.travel_s.shape, case.travel_s.size
    once = sparse.kron(sparse.eye_array(rows), np.ones((1, sites)))
    own_site = sparse.kron(np.ones((rows, 1)), sparse.eye_array(sites))
    blocks = [[once, None], [sparse.eye_array(pairs), -own_site], [None, np.ones((1, sites))]]
    lower = np.r_[np.ones(rows), np.full(pairs + 1, -np.inf)]
    upper = np.r_[np.ones(rows), np.zeros(pairs), case.new_stations + case.existing.sum()]
    constraints = LinearConstraint(sparse.block_array(blocks, format="csc"), lower, upper)
    costs = np.r_[(case.demand[:, None] * case.travel_s).ravel(), np.zeros(sites)]
    start()
    result = milp(costs, constraints=constraints, bounds=Bounds(np.r_[np.zeros(pairs), case.existing], 1))
    return result.fun / case.demand.sum(), True


def _measure(solver: Callable, case: Case, parent: Connection) -> None:
    started = []

    def start() -> None:
        parent.send("started")
        started.append(time.perf_counter())

    mean_s, proved = solver(case, start)
    seconds = time.perf_counter() - started[0]
    # getrusage would count the memory of the parent too.
    (peak_kb,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    parent.send((seconds, mean_s, proved, int(peak_kb) / 1000))


def measure(solver: Callable, case: Case, limit_s: float | None = None) -> Run:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_measure, args=(solver, case, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return Run(*ours.recv()) if ours.poll(limit_s) else Run(limit_s)
    finally:
        process.kill()
        process.join()


def against_spopt(cases: list[Case]) -> bool:
    print("| K | Mean s | spopt's | `exact` took s | spopt took s | Faster | `exact` MB | spopt MB | Share |")
    print("|--:" * 9 + "|")
    met = True
    for case in cases:
        ours, theirs = measure(by_exact, case), measure(by_spopt, case)
        faster, share = theirs.seconds / ours.seconds, ours.peak_mb / theirs.peak_mb
        met &= math.isclose(ours.mean_s, theirs.mean_s, rel_tol=1e-8) and faster >= 100 and share <= 0.2
        print(
            f"| {case.new_stations} | {ours.mean_s:.4f} | {theirs.mean_s:.4f} | {ours.seconds:.3f} "
            f"| {theirs.seconds:.1f} | {faster:,.0f}× | {ours.peak_mb:,.0f} "
            f"| {theirs.peak_mb:,.0f} | {share:.0%} |",
            flush=True,
        )
    return met


def against_lp(cases: list[Case], limit_s: float) -> bool:
    print("| K | Mean s | Proved | LP's bound s | `exact` took s | LP took s | Faster |\n" + "|--:" * 7 + "|")
    met = True
    for case in cases:
        ours = measure(by_exact, case)
        theirs = measure(by_plain_lp, case, max(limit_s, 12 * ours.seconds))
        faster = theirs.seconds / ours.seconds
        met &= ours.proved and faster >= 10 and not theirs.mean_s > ours.mean_s * (1 + 1e-7)
        over, bound = ("", f"{theirs.mean_s:.4f}") if theirs.proved else ("over ", "stopped")
        print(
            f"| {case.new_stations} | {ours.mean_s:.4f} | {'yes' if ours.proved else 'no'} | {bound} "
            f"| {ours.seconds:.2f} | {over}{theirs.seconds:.0f} | {over}{faster:,.0f}× |",
            flush=True,
        )
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peer", choices=["spopt", "lp"])
    parser.add_argument("folder")
    parser.add_argument("--side-deg", type=float, help="one that extract saved; by default the city's own")
    parser.add_argument("--stations", type=int, nargs="+", help="by default 25 for spopt, and 5 to 50 for lp")
    parser.add_argument("--limit-s", type=float, default=20, help="stop the LP then, or at 12 times our time")
    arguments = parser.parse_args()
    is_spopt = arguments.peer == "spopt"
    stations = arguments.stations or ([25] if is_spopt else list(range(5, 51, 5)))
    cases = load_cases(arguments.folder, arguments.side_deg, stations)
    rows, sites = cases[0].travel_s.shape
    print(f"{rows:,} cells with demand, {sites:,} sites, {cases[0].existing.sum()} of them existing.\n")
    met = against_spopt(cases) if is_spopt else against_lp(cases, arguments.limit_s)
    print(f"\nTargets: {'met' if met else 'MISSED'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
