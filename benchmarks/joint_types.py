"""A plan with all of a city's types of charger, against the best with any one of them on the same budget.

    python -m benchmarks.joint_types today/city.toml results/today

The city needs several [[chargers]] and a budget, as `ocsd simulate --cars today` writes. The folder is the
one that `ocsd extract` wrote for it.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from ocsd_spark import load_city
from ocsd_spark.model.tables import Extraction
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem, Siting, build_problem
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.optimise.warm_up import warm_up
from ocsd_spark.pipeline.demand import current_extraction
from ocsd_spark.pipeline.plan.inputs import read_inputs
from ocsd_spark.pipeline.plan.terms import terms_of
from ocsd_spark.progress import Progress
from ocsd_spark.store import Results

# On a weak grid, so few places can have a strong connection. The others have no room for a 350 kW point.
STRONG_PLACES, STRONG_KW, WEAK_KW = 4, 1400, 300
# Enough to gain from a 350 kW point, so that all three of the simulator's types are in play.
QUICK_CAR_KW = 270


def on_a_weak_grid(problem: Problem) -> Siting:
    places = problem.places.loc[problem.places["is_new"], ["id", "name", "lon", "lat"]]
    is_strong = np.random.default_rng(0).permutation(len(places)) < STRONG_PLACES
    return replace(problem.siting, candidates=places.assign(max_kw=np.where(is_strong, STRONG_KW, WEAK_KW)))


def planned(extraction: Extraction, siting: Siting, terms: Terms, policy: str) -> tuple[float, float, str]:
    """The mean lost time, the CPU seconds that the plan took, and what it buys."""
    problem = build_problem(extraction, siting=siting, policy=policy)
    started = time.process_time()
    added = fit_plan(problem, problem.events, terms, Method(policy=policy, time_limit_s=3600)).added
    seconds = time.process_time() - started
    return float(score(problem, added, problem.events, policy).lost_s.mean()), seconds, basket(problem, added)


def basket(problem: Problem, added: Ints) -> str:
    sites = problem.sites
    built = sites.built(added)
    parts = [f"{added[built & (sites.kw == kw)].sum()} × {kw:g} kW" for kw in np.unique(sites.kw[built])]
    if added[~built].any():
        parts.append(f"{added[~built].sum()} at today's")
    return ", ".join(parts)


def row(name: str, extraction: Extraction, siting: Siting, terms: Terms, policy: str) -> str:
    """Today's stations get no points, as a list of one type would change what those cost."""
    siting = replace(siting, expand_existing=False)
    mixed_s, mixed_cpu_s, bought = planned(extraction, siting, terms, policy)
    singles = [
        (*planned(extraction, replace(siting, types=[one]), terms, policy), one) for one in siting.types
    ]
    single_s, _, _, best = min(singles)
    single_cpu_s = median(seconds for _, seconds, _, _ in singles)
    return (
        f"| {name} | `{policy}` | {bought} | {mixed_s:.0f} | {single_s:.0f} ({best.kw:g} kW) | "
        f"{mixed_s / single_s - 1:+.1%} | {mixed_cpu_s / single_cpu_s:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("city", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    city = load_city(options.city)
    if len(city.chargers) < 2 or not city.plan.budget:
        parser.error("the city needs several [[chargers]] and plan.budget")
    progress = Progress(city.name)
    extraction = current_extraction(city, Results(options.folder), progress)
    problem, terms = read_inputs(city, extraction, progress)[0], terms_of(city.plan)[0]
    warm_up()
    assert extraction.car, "a city with chargers has a car"
    quick_cars = replace(extraction, car=replace(extraction.car, max_kw=QUICK_CAR_KW))
    print("| Case | Policy | New points | Lost time, s | With the best one type | Difference | Time ratio |")
    print("|---|---|---|---|---|---|---|")
    doubled = replace(terms, budget=2 * city.plan.budget)
    for name, fleet, siting, means in (
        ("As configured", extraction, problem.siting, terms),
        (f"Cars of {QUICK_CAR_KW} kW, twice the budget", quick_cars, problem.siting, doubled),
        ("The same on a weak grid", quick_cars, on_a_weak_grid(problem), doubled),
    ):
        for policy in ("observed", "soonest"):
            print(row(name, fleet, siting, means, policy), flush=True)


if __name__ == "__main__":
    main()
