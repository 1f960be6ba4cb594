"""The figures of `summary.json`."""

from typing import Any

import numpy as np

from ocsd_spark.config.planning import Plan
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.evaluation.held_out import HeldOut, Times
from ocsd_spark.optimise.planners.roll_out import RollOut
from ocsd_spark.optimise.queueing.demand import DAY_S, Demand
from ocsd_spark.optimise.queueing.scoring import Replayed, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH
from ocsd_spark.pipeline.plan.tables import lead_sites

Figures = dict[str, Any]

_SAVINGS = (
    "gain_s",
    "gain_interval_s",
    "seeking_gain_s",
    "seeking_gain_interval_s",
    "hours_saved_per_day",
    "hours_saved_interval",
)


def events_per_day(demand: Demand) -> float:
    return len(demand) * DAY_S / demand.duration_s


def demand_figures(problem: Problem, demand: Demand, growth: float) -> Figures:
    return {
        "events": len(demand),
        "growth": growth,
        "days": len(demand.days),
        "events_per_day": events_per_day(demand),
        "mean_charge_s": float(demand.charge_s.mean()),
        "left_out": problem.left_out,
    }


def network_figures(problem: Problem, added: Ints | int, fared: Replayed) -> Figures:
    sites, leads = problem.sites, problem.places.iloc[lead_sites(problem, added, fared)]
    worst_first = np.argsort(-fared.load / fared.points, kind="stable")
    in_use = (sites.points + added > 0) & (sites.cell != OUT_OF_REACH)
    existing = np.bincount(np.searchsorted(fared.cells, sites.cell[in_use]), sites.points[in_use])
    return {
        **fared.means(),
        "p95_wait_s": float(np.quantile(fared.waiting_s, 0.95)),
        "within_5_min": float((fared.seeking_s <= 300).mean()),
        "within_10_min": float((fared.seeking_s <= 600).mean()),
        "stations": int(in_use.sum()),
        "points": int(fared.points.sum()),
        "overloaded": [
            {
                "id": leads["id"].iloc[queue],
                "name": leads["name"].iloc[queue],
                "load": float(fared.load[queue]),
                "points": int(fared.points[queue]),
            }
            for queue in worst_first[fared.overloaded[worst_first]]
        ],
        "smallest_stable_points": int(np.maximum(np.floor(fared.load) + 1 - existing, 0).sum()),
    }


def size_figures(problem: Problem, plan: Plan, added: Ints, before: Ints | int = 0) -> Figures:
    """What is built on top of `before`."""
    opened, points = problem.sites.built(added) & (before == 0), int((added - before).sum())
    cost = float(problem.sites.cost[opened].sum() + points * (plan.point_cost or 0))
    is_priced = cost > 0 or plan.point_cost is not None or plan.station_cost is not None
    return {"new_stations": int(opened.sum()), "new_points": points, "cost": cost if is_priced else None}


def held_out_figures(held: HeldOut, demand: Demand, seed: int) -> Figures:
    def means(times: Times) -> Figures:
        return {key: float(getattr(times, key).mean()) for key in ("seeking_s", "waiting_s", "idle_s")}

    figures = {"today": held.today and means(held.today), "plan": means(held.plan)}
    if held.today is None:
        return figures | dict.fromkeys(_SAVINGS) | {"days": held.days, "events": len(held.day)}
    gain_s, interval_s = held.saving(held.today.idle_s - held.plan.idle_s, seed)
    seeking = held.saving(held.today.seeking_s - held.plan.seeking_s, seed)
    to_hours = events_per_day(demand) / 3600
    savings = (gain_s, interval_s, *seeking, gain_s * to_hours, [end_s * to_hours for end_s in interval_s])
    return figures | dict(zip(_SAVINGS, savings, strict=True)) | {"days": held.days, "events": len(held.day)}


def phase_figures(
    problem: Problem, plan: Plan, roll_out: RollOut, demands: list[Demand], growths: list[float]
) -> list[Figures]:
    phases = []
    for phase, (demand, growth) in enumerate(zip(demands, growths, strict=True)):
        ours, myopic, alone = (
            score(problem, plans[phase], demand, plan.policy)
            for plans in (roll_out.plans, roll_out.myopic, roll_out.alone)
        )
        idle_s, myopic_s, best_s = (fared.means()["idle_s"] for fared in (ours, myopic, alone))
        phases.append(
            {
                "phase": phase + 1,
                "growth": growth,
                **size_figures(
                    problem, plan, roll_out.plans[phase], roll_out.plans[phase - 1] if phase else 0
                ),
                **network_figures(problem, roll_out.plans[phase], ours),
                "best_idle_s": best_s,
                "regret": (idle_s - best_s) / max(best_s, 1e-9),
                "myopic_idle_s": myopic_s,
                "myopic_regret": (myopic_s - best_s) / max(best_s, 1e-9),
            }
        )
    return phases


def roll_out_figures(phases: list[Figures], demands: list[Demand]) -> Figures:
    to_hours = np.array([events_per_day(demand) / 3600 for demand in demands])
    return {
        "mean_regret": float(np.mean([phase["regret"] for phase in phases])),
        "myopic_mean_regret": float(np.mean([phase["myopic_regret"] for phase in phases])),
        "idle_hours": float(to_hours @ [phase["idle_s"] for phase in phases]),
        "myopic_idle_hours": float(to_hours @ [phase["myopic_idle_s"] for phase in phases]),
    }
