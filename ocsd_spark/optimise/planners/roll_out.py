"""Build in phases, each containing the one before, for the least idle time summed over all of them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Flags, Ints
from ocsd_spark.optimise.joint.layout import Layout, searched_part, training_sample
from ocsd_spark.optimise.joint.scorer import Scorer, Stage
from ocsd_spark.optimise.joint.search import Clock, Search
from ocsd_spark.optimise.planners.fit import search_plan
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import least_idle, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Method, Plan, Terms


@dataclass(frozen=True)
class RollOut:
    """Each list has, per phase, the new points at each site by its end."""

    plans: list[Ints]
    myopic: list[Ints]
    """Built phase by phase, with no look-ahead."""
    alone: list[Ints]
    """The best found for each phase by itself, with all the means up to it. Empty unless asked for."""
    timed_out: bool


class Phases:
    """`demands` and `terms` have an entry per phase, and the terms say what it adds."""

    def __init__(
        self, problem: Problem, demands: list[Demand], terms: list[Terms], method: Method, strict: bool
    ) -> None:
        self._problem, self._demands, self._terms, self._method = problem, demands, terms, method
        self._strict, self._timed_out = strict, False
        self._due = _due(problem.sites, terms)

    def roll_out(self, *, with_regrets: bool) -> RollOut:
        """Start from building phase by phase, and from building toward the best last network."""
        self._check_places()
        myopic = self._myopic()
        last = self._alone(len(myopic) - 1, myopic)
        rivals = [myopic]
        with suppress(InputError):  # The last network's sites may not meet an earlier phase's terms.
            rivals.append(self._forward(0.2, among=last > 0))
        ahead = self._look_ahead(rivals)
        plans = min(
            [plans for plans in (*rivals, ahead) if self._meets_targets(plans)] or [myopic], key=self._idle_s
        )
        alone = []
        for phase in range(len(plans) if with_regrets else 0):
            found = last if phase == len(plans) - 1 else self._alone(phase, myopic) if phase else myopic[0]
            options = [found, plans[phase], myopic[phase]]
            alone.append(least_idle(self._problem, options, self._demands[phase], self._method.policy))
        return RollOut(plans, myopic, alone, self._timed_out)

    def _check_places(self) -> None:
        asked = sum(terms.new_stations or 0 for terms in self._terms if terms.budget is None)
        if asked > (places := int(self._problem.sites.buildable.sum())):
            raise InputError(
                f"plan.phases add {asked} stations in all, but only {places} places can take a new station.\n"
                f"Lower their new_stations to {places} in all, or allow more places."
            )

    def _search(
        self, sites: Sites, phase: int, terms: Terms, share: float, start: Plan | None = None
    ) -> Ints:
        method = replace(self._method, effort=share * self._method.effort)
        problem = replace(self._problem, sites=sites)
        plan = search_plan(
            problem, self._demands[phase], terms, method, start, strict=self._strict and start is None
        )
        self._timed_out |= plan.timed_out
        return plan.added

    def _sites_by(self, phase: int) -> Sites:
        return replace(self._problem.sites, required=self._due <= phase)

    def _myopic(self) -> list[Ints]:
        try:
            return self._forward(1.0)
        except InputError as refusal:
            # Early phases may have built too few stations, or too small, to leave room for later points.
            try:
                return self._forward(1.0, among=_roomiest(self._problem.sites, self._terms), build_all=True)
            except InputError:
                raise refusal from None

    def _forward(self, share: float, among: Flags | None = None, build_all: bool = False) -> list[Ints]:
        added, plans = np.zeros(len(self._problem.sites), np.int64), []
        for phase, terms in enumerate(self._terms):
            sites = self._sites_by(phase).after(added)
            if among is not None:
                sites = replace(sites, room=np.where(sites.is_new & ~among & ~sites.required, 0, sites.room))
                if not terms.fewest_stations:
                    most = min(terms.most_stations, int(sites.buildable.sum()), terms.most_points(0))
                    terms = replace(terms, new_stations=most, build_all=build_all and terms.budget is None)
            added = added + self._search(sites, phase, terms, share)
            plans.append(added)
        return plans

    def _alone(self, phase: int, myopic: list[Ints]) -> Ints:
        """The stations, points and money of the phases so far, spent at once."""
        terms, sites = self._fixed(myopic)[: phase + 1], self._sites_by(phase)
        stations, points = ([getattr(each, key) for each in terms] for key in ("new_stations", "new_points"))
        pooled = replace(
            terms[-1],
            new_stations=None if None in stations else min(sum(stations), int(sites.buildable.sum())),
            new_points=None if None in points else sum(points),
            build_all=all(each.build_all for each in terms),
        )
        if any(each.budget is not None for each in terms):
            spent = np.diff(
                [0, *(sites.cost[added > 0].sum() + added.sum() * pooled.point_cost for added in myopic)]
            )
            budget = sum(spent[n] if each.budget is None else each.budget for n, each in enumerate(terms))
            pooled = replace(pooled, budget=float(budget))
        return self._search(sites, phase, pooled, 1.0, Plan(myopic[phase]))

    def _fixed(self, myopic: list[Ints]) -> list[Terms]:
        """A phase that is sized for the wait target keeps the points that it needs without look-ahead."""
        points = np.diff([0, *(added.sum() for added in myopic)]).tolist()
        return [
            replace(terms, new_points=count, build_all=True, points_are_fixed=True)
            if terms.sizes_for_wait
            else terms
            for terms, count in zip(self._terms, points, strict=True)
        ]

    def _look_ahead(self, starts: list[list[Ints]]) -> list[Ints]:
        layout, terms = Layout(self._problem.travel.seconds, self._problem.sites), self._fixed(starts[0])
        stages = []
        for demand, each in zip(self._demands, terms, strict=True):
            part = searched_part(training_sample(demand, self._method))
            stages.append(Stage(layout, part, each, weight=len(demand) / len(part)))
        scorer, clock = Scorer(stages, terms, self._method.policy), Clock(self._method.time_limit_s)
        never = len(stages)
        openings = [
            np.where(layout.sites.optional, (np.array(plans) == 0).sum(axis=0), never) for plans in starts
        ]
        openings = [opens for opens in openings if not scorer.score(opens).rank.broken]
        if not openings:
            return starts[0]
        outcome = Search(scorer, clock, self._method.seed, 1.5 * never * self._method.effort, self._due).run(
            openings
        )
        self._timed_out |= clock.timed_out
        return scorer.plans(outcome)

    def _idle_s(self, plans: list[Ints]) -> float:
        pairs = zip(plans, self._demands, strict=True)
        return sum(float(score(self._problem, *pair, self._method.policy).idle_s.sum()) for pair in pairs)

    def _meets_targets(self, plans: list[Ints]) -> bool:
        return all(
            terms.is_met_by(score(self._problem, added, demand, self._method.policy).waiting_s)
            for terms, added, demand in zip(self._terms, plans, self._demands, strict=True)
        )


def _due(sites: Sites, phases: list[Terms]) -> Ints:
    """Required sites open as early as there is a station, a point and money for them, in the order listed."""
    due = np.where(sites.required, len(phases) - 1, len(phases))
    waiting = np.flatnonzero(sites.required).tolist()
    for phase, terms in enumerate(phases[:-1]):
        taken: list[int] = []
        for site in waiting:
            if len(taken) < min(
                terms.most_stations, terms.most_points(float(sites.cost[[*taken, site]].sum()))
            ):
                taken.append(site)
        due[taken] = phase
        waiting = [site for site in waiting if site not in taken]
    return due


def _roomiest(sites: Sites, phases: list[Terms]) -> Flags:
    rooms = np.sort(sites.room[sites.buildable])[::-1][: sum(terms.most_stations for terms in phases)]
    return sites.buildable & (sites.room >= rooms.min(initial=10**18))
