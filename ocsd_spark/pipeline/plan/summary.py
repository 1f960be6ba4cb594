"""The figures of `summary.json` on the charges, on one network, on held-out days and on phases."""

from typing import Any

import numpy as np

from ocsd_spark.demand.load import StationLoad
from ocsd_spark.model.summary.plan import (
    DemandFigures,
    HeldOutFigures,
    HourlyLoad,
    NetworkFigures,
    Overloaded,
    PhaseFigures,
    RollOutFigures,
    Times,
)
from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.evaluation.held_out import HeldOut, pooled
from ocsd_spark.optimise.planners.roll_out import RollOut
from ocsd_spark.optimise.queueing.days import DAY_S
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import Replayed, Spent, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import quantile_s
from ocsd_spark.pipeline.plan.network import ScoredNetwork

_HOUR_S = 3600


def events_per_day(events: Events) -> float:
    return len(events) * DAY_S / events.duration_s


def powers_differ(problem: Problem) -> bool:
    """Whether a charge takes longer at some stations than at others."""
    return bool(problem.queues("observed").slower_s.any())


def demand_figures(problem: Problem, events: Events, growth: float, *, has_power: bool) -> DemandFigures:
    calendar_days = events.duration_s / DAY_S
    return DemandFigures(
        events=len(events),
        growth=growth,
        days=len(events.days),
        events_per_day=events_per_day(events),
        mean_charge_s=float(events.charge_s.mean()),
        left_out=problem.left_out,
        calendar_days=calendar_days,
        other_users_per_day=len(events.others) / calendar_days,
        has_power=has_power,
    )


def times_of(spent: Spent) -> Times:
    seeking_s, waiting_s = float(spent.seeking_s.mean()), float(spent.waiting_s.mean())
    idle_s, charging_s = seeking_s + waiting_s, float(spent.charge_s.mean())
    return Times(
        seeking_s=seeking_s,
        waiting_s=waiting_s,
        idle_s=idle_s,
        charging_s=charging_s,
        lost_s=idle_s + charging_s,
    )


def network_figures(network: ScoredNetwork, load: StationLoad | None = None) -> NetworkFigures:
    sites, fared = network.problem.sites, network.fared
    stable_points = np.floor(fared.load) + 1 - fared.queues.existing
    figures = NetworkFigures(
        **dict(times_of(fared)),
        p95_wait_s=quantile_s(fared.waiting_s, 0.95),
        within_5_min=float((fared.seeking_s <= 300).mean()),
        within_10_min=float((fared.seeking_s <= 600).mean()),
        stations=int(np.count_nonzero(sites.in_reach & (sites.points + network.added > 0))),
        points=int(fared.points.sum()),
        overloaded=_overloaded([network]),
        smallest_stable_points=int(np.maximum(stable_points, 0)[fared.points > 0].sum()),
    )
    if load is None:
        return figures
    hourly = HourlyLoad(**load.network_hourly[["mean_kw", "p95_kw"]].round(2).to_dict("list"))
    return figures.model_copy(update={"kwh_per_day": float(load.totals["kwh_per_day"].sum()), "load": hourly})


def _overloaded(networks: list[ScoredNetwork]) -> list[Overloaded]:
    """The worst first. A station that is overloaded in several replays is named once, at its worst."""
    found = []
    for network in networks:
        for queue in np.flatnonzero(network.fared.overloaded):
            place = network.problem.places.iloc[network.lead_place[queue]]
            load, points = float(network.fared.load[queue]), int(network.fared.points[queue])
            found.append(Overloaded(id=place["id"], name=place["name"], load=load, points=points))
    worst: dict[str, Overloaded] = {}
    for station in sorted(found, key=lambda one: -one.load / one.points):
        worst.setdefault(station.id, station)
    return list(worst.values())


def held_out_figures(
    problem: Problem, held: HeldOut, events: Events, seed: int, *, refitted: bool
) -> HeldOutFigures:
    planned, today = pooled(held.planned), pooled(held.today) if held.today else None
    plan_overloaded = _overloaded(
        [ScoredNetwork(problem, added, run) for added, run in zip(held.plans, held.planned, strict=True)]
    )
    today_overloaded = _overloaded([ScoredNetwork(problem, 0 * held.plans[0], run) for run in held.today])

    def saving(time: str, scale: float = 1.0) -> tuple[float | None, tuple[float, float] | None]:
        if today is None:
            return None, None
        mean, (low, high) = held.saving(scale * (getattr(today, time) - getattr(planned, time)), seed)
        return mean, (low, high)

    idle, seeking, lost = saving("idle_s"), saving("seeking_s"), saving("lost_s")
    hours = saving("lost_s", events_per_day(events) / _HOUR_S)
    return HeldOutFigures(
        today=None if today is None else times_of(today),
        plan=times_of(planned),
        gain_s=idle[0],
        gain_interval_s=idle[1],
        seeking_gain_s=seeking[0],
        seeking_gain_interval_s=seeking[1],
        lost_gain_s=lost[0],
        lost_gain_interval_s=lost[1],
        hours_saved_per_day=hours[0],
        hours_saved_interval=hours[1],
        days=held.days,
        events=len(held.day),
        overloaded=bool(today_overloaded or plan_overloaded),
        today_overloaded=today_overloaded,
        plan_overloaded=plan_overloaded,
        refitted=refitted,
    )


def size_figures(problem: Problem, added: Ints, before: Ints, *, is_priced: bool) -> dict[str, Any]:
    """`new_stations`, `new_points` and `cost` of what is built on top of `before`."""
    sites = problem.sites
    cost = float((sites.costs(added) - sites.costs(before)).sum())
    return {
        "new_stations": int(np.count_nonzero(sites.built(added) & (before == 0))),
        "new_points": int((added - before).sum()),
        "cost": cost if is_priced else None,
    }


def phase_figures(
    problem: Problem,
    roll_out: RollOut,
    replays: list[Replayed],
    growths: list[float],
    policy: str,
    *,
    is_priced: bool,
) -> list[PhaseFigures]:
    """`replays` are those of the roll-out's own plans."""
    phases, before = [], np.zeros_like(roll_out.plans[0])
    for phase, (added, ours) in enumerate(zip(roll_out.plans, replays, strict=True)):
        myopic, best = (
            score(problem, plans[phase], ours.events, policy) for plans in (roll_out.myopic, roll_out.alone)
        )
        phases.append(
            PhaseFigures(
                phase=phase + 1,
                growth=growths[phase],
                **size_figures(problem, added, before, is_priced=is_priced),
                **dict(network_figures(ScoredNetwork(problem, added, ours))),
                best_idle_s=float(best.idle_s.mean()),
                regret=_regret(problem, ours, best),
                myopic_idle_s=float(myopic.idle_s.mean()),
                myopic_regret=_regret(problem, myopic, best),
            )
        )
        before = added
    return phases


def _regret(problem: Problem, fared: Spent, best: Spent) -> float:
    def aim_s(spent: Spent) -> Floats:
        return spent.lost_s if powers_differ(problem) else spent.idle_s

    best_s = float(aim_s(best).mean())
    return (float(aim_s(fared).mean()) - best_s) / max(best_s, 1e-9)


def roll_out_figures(phases: list[PhaseFigures], replays: list[Replayed]) -> RollOutFigures:
    to_hours = np.array([events_per_day(fared.events) / _HOUR_S for fared in replays])
    return RollOutFigures(
        mean_regret=float(np.mean([phase.regret for phase in phases])),
        myopic_mean_regret=float(np.mean([phase.myopic_regret for phase in phases])),
        idle_hours=float(to_hours @ [phase.idle_s for phase in phases]),
        myopic_idle_hours=float(to_hours @ [phase.myopic_idle_s for phase in phases]),
    )
