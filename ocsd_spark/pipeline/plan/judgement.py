"""The figures that only the plan has: what to buy, how it does under each policy, and what is proved."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ocsd_spark.model.summary.plan import (
    AllStations,
    Claim,
    Costs,
    PolicyFigures,
    Purchase,
    SolverFigures,
    Verdict,
    WaitTarget,
)
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.evaluation.held_out import HeldOut, pooled
from ocsd_spark.optimise.queueing.scoring import Replayed, score
from ocsd_spark.optimise.setup.terms import Method, Solution, Terms
from ocsd_spark.pipeline.plan.network import ScoredNetwork
from ocsd_spark.pipeline.plan.summary import times_of

# A gap below this share is rounding.
_NO_GAP = 1e-6
# A plan saves time when it saves more than this for each charge.
_SOME_SAVING_S = 0.5


def costs_of(planned: ScoredNetwork) -> Costs:
    sites, added = planned.problem.sites, planned.added
    grid = float(added @ sites.kw) * planned.problem.siting.kw_cost
    return Costs(
        stations=float(sites.cost[sites.built(added)].sum()),
        points=max(float(added @ sites.point_cost) - grid, 0.0),
        grid=grid,
    )


def purchases_in(stations: pd.DataFrame) -> list[Purchase]:
    """From the rows of `plan.csv`, the most powerful first."""
    bought = stations[stations["new_points"] > 0].sort_values("kw", ascending=False, kind="stable")
    return [
        Purchase(
            charger=None if pd.isna(rows["charger"].iloc[0]) else rows["charger"].iloc[0],
            kw=float(kw),
            points=int(rows["new_points"].sum()),
            new_stations=int((rows["status"] == "new").sum()),
            expanded_stations=int((rows["status"] == "existing").sum()),
            cost=None if rows["cost"].isna().all() else float(rows["cost"].sum()),
        )
        for kw, rows in bought.groupby("kw", sort=False)
    ]


def policy_figures(
    today: ScoredNetwork | None, planned: ScoredNetwork, policies: list[str], terms: Terms
) -> list[PolicyFigures]:
    """The networks were scored under the first of the policies."""
    problem, events = planned.problem, planned.fared.events
    figures = [_under(policies[0], today.fared if today else None, planned.fared, terms)]
    for policy in policies[1:]:
        before = score(problem, None, events, policy) if today else None
        figures.append(_under(policy, before, score(problem, planned.added, events, policy), terms))
    return figures


def _under(policy: str, today: Replayed | None, planned: Replayed, terms: Terms) -> PolicyFigures:
    return PolicyFigures(
        policy=policy,
        today=None if today is None else times_of(today),
        plan=times_of(planned),
        saving_s=None if today is None else float((today.lost_s - planned.lost_s).mean()),
        today_overloaded=today is not None and bool(today.overloaded.any()),
        plan_overloaded=bool(planned.overloaded.any()),
        wait_reached_s=None if terms.max_wait_s is None else terms.wait_reached_s(planned.waiting_s),
    )


def split_verdicts(policies: list[PolicyFigures], terms: Terms) -> list[Verdict]:
    def saves_time(under: PolicyFigures) -> bool | None:
        """An overloaded queue's wait is no forecast, so then it is no verdict either way."""
        if under.saving_s is None or under.today_overloaded or under.plan_overloaded:
            return None
        return under.saving_s > _SOME_SAVING_S

    def meets_target(under: PolicyFigures) -> bool | None:
        return None if under.wait_reached_s is None else terms.is_met_by(np.array([under.wait_reached_s]))

    tests: dict[Claim, Callable[[PolicyFigures], bool | None]] = {
        "today_overloaded": lambda under: under.today_overloaded,
        "plan_overloaded": lambda under: under.plan_overloaded,
        "plan_saves_time": saves_time,
        "wait_target_met": meets_target,
    }
    verdicts = [
        Verdict(
            claim=claim,
            holds_under=[under.policy for under in policies if holds(under) is True],
            fails_under=[under.policy for under in policies if holds(under) is False],
        )
        for claim, holds in tests.items()
    ]
    return [verdict for verdict in verdicts if verdict.holds_under and verdict.fails_under]


def all_stations_figures(planned: ScoredNetwork, with_all: Ints, policy: str) -> AllStations:
    problem, ours = planned.problem, planned.fared
    full = score(problem, with_all, ours.events, policy)
    return AllStations(
        new_stations=int(problem.sites.built(with_all).sum()),
        **dict(times_of(full)),
        extra_idle_s=float((full.idle_s - ours.idle_s).mean()),
        extra_lost_s=float((full.lost_s - ours.lost_s).mean()),
    )


def wait_target_figures(planned: ScoredNetwork, held: HeldOut | None, terms: Terms) -> WaitTarget | None:
    if terms.max_wait_s is None:
        return None
    return WaitTarget(
        max_wait_s=terms.max_wait_s,
        quantile=terms.wait_quantile,
        reached_s=terms.wait_reached_s(planned.fared.waiting_s),
        held_out_s=terms.wait_reached_s(pooled(held.planned).waiting_s) if held else None,
    )


def solver_figures(
    planned: ScoredNetwork, found: Solution, method: Method, *, timed_out: bool
) -> SolverFigures:
    """A placement's bounds are on the drive of those who mind no queue. Avoiding one only lengthens it."""
    queues, events = planned.fared.queues, planned.fared.events
    seeking_s = float(queues.seeking_s(events, queues.choose(events, planned.fared.points > 0)).mean())
    bound_s, gap = found.lower_bound_s, None
    if bound_s is not None and bound_s > seeking_s > bound_s * (1 - _NO_GAP):
        bound_s = seeking_s  # The two are one sum, added up in two orders.
    if bound_s is not None and method.placement != "joint":
        gap = 1 - bound_s / seeking_s if seeking_s else 0.0
    return SolverFigures(
        timed_out=timed_out,
        lower_bound_s=bound_s,
        gap=gap,
        lp_ratio=seeking_s / found.lp_bound_s if found.lp_bound_s else None,
        proved=found.proved and gap is not None and gap < _NO_GAP,
    )
