"""How well a wait target holds on other days, and how much a roll-out loses to the best plan for each phase.

    python -m benchmarks.terms_quality results/coast results/river results/bay

Each folder is one that `ocsd extract` wrote.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from ocsd_spark.optimise.evaluation.held_out import hold_out, pooled
from ocsd_spark.optimise.planners.fit import fit_plan
from ocsd_spark.optimise.planners.roll_out import Phases
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem, build_problem
from ocsd_spark.optimise.setup.terms import Method, Terms
from ocsd_spark.store import Results

TARGETS = {
    "mean 30 s": Terms(25, max_wait_s=30),
    "mean 120 s": Terms(10, max_wait_s=120),
    "95% within 300 s": Terms(25, max_wait_s=300, wait_quantile=0.95),
}
# The stations and points that each phase adds, and its growth.
PHASES = ((5, 50, 1.0), (10, 100, 1.5), (10, 150, 2.0))


def target_cells(problem: Problem, terms: Terms) -> str:
    events, method = problem.events, Method()
    added = fit_plan(problem, events, terms, method).added
    held = hold_out(problem, lambda days: fit_plan(problem, days, terms, method).added, method)
    assert held, "the benchmark needs six covered days"
    fewer = replace(
        terms, new_points=int(0.9 * added.sum()), build_all=True, max_wait_s=None, wait_quantile=None
    )
    own_s, fewer_s = (
        terms.wait_reached_s(score(problem, plan, events).waiting_s)
        for plan in (added, fit_plan(problem, events, fewer, method).added)
    )
    held_s = terms.wait_reached_s(pooled(held.planned).waiting_s)
    over = held_s / (terms.max_wait_s or np.nan) - 1
    return f"{terms.new_stations} | {added.sum()} | {own_s:.1f} | {held_s:.1f} ({over:+.0%}) | {fewer_s:.1f}"


def roll_out_cells(problem: Problem) -> str:
    periods = [problem.events.grown(growth) for _, _, growth in PHASES]
    terms = [Terms(stations, points) for stations, points, _ in PHASES]
    found = Phases(problem, periods, terms, Method(), strict=True).roll_out(with_regrets=True)
    ours, myopic, alone = (
        np.array([score(problem, *pair).idle_s.sum() for pair in zip(plans, periods, strict=True)])
        for plans in (found.plans, found.myopic, found.alone)
    )
    regrets = ", ".join(f"{regret:.1%}" for regret in ours / alone - 1)
    means = f"{(ours / alone - 1).mean():.1%} | {(myopic / alone - 1).mean():.1%}"
    return f"{regrets} | {means} | {ours.sum() / myopic.sum() - 1:+.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    problems = {
        folder.name: build_problem(Results(folder).read_extraction())
        for folder in parser.parse_args().folders
    }
    print("| City | Target | K | Points | Own days, s | Held-out days, s | With 10% fewer points, s |")
    print("|---|---|---|---|---|---|---|")
    for name, problem in problems.items():
        for label, terms in TARGETS.items():
            print(f"| {name} | {label} | {target_cells(problem, terms)} |", flush=True)
    print(
        "\n"
        "| City | Regret by phase | Mean | Mean with no look-ahead | Total idle time against no look-ahead "
        "|"
    )
    print("|---|---|---|---|---|")
    for name, problem in problems.items():
        print(f"| {name} | {roll_out_cells(problem)} |", flush=True)


if __name__ == "__main__":
    main()
