"""Build in phases, each containing the one before, for the least lost time summed over all of them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Flags, Ints
from ocsd_spark.optimise.joint.offer import Offer
from ocsd_spark.optimise.joint.samples import searched_part, training_sample
from ocsd_spark.optimise.joint.scorer import Scorer, Stage
from ocsd_spark.optimise.joint.search import Clock, JointSearch
from ocsd_spark.optimise.planners.fit import search_plan
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import least_lost, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Method, Solution, Terms

# As shares of `plan.effort`. Building toward the last network chooses among its few sites, which is quick.
_TOWARD_LAST_EFFORT = 0.2
# The look-ahead gets this much for each phase, since every network that it tries is replayed for each.
_LOOK_AHEAD_EFFORT = 1.5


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
    """`periods` and `terms` have an entry per phase, and the terms say what it adds."""

    def __init__(
        self, problem: Problem, periods: list[Events], terms: list[Terms], method: Method, strict: bool
    ) -> None:
        self._problem, self._periods, self._terms, self._method = problem, periods, terms, method
        self._strict, self._timed_out = strict, False
        self._due = _due(problem.sites, terms)

    def roll_out(self, *, with_regrets: bool) -> RollOut:
        """Start from building phase by phase, and from building toward the best last network."""
        self._check_places()
        myopic = self._myopic()
        last = self._alone(len(myopic) - 1, myopic)
        rivals = [myopic]
        with suppress(InputError):  # The last network's sites may not meet an earlier phase's terms.
            rivals.append(self._forward(_TOWARD_LAST_EFFORT, among=last > 0))
        ahead = self._look_ahead(rivals)
        plans = min(
            [plans for plans in (*rivals, ahead) if self._meets_targets(plans)] or [myopic], key=self._lost_s
        )
        alone = []
        for phase in range(len(plans) if with_regrets else 0):
            found = last if phase == len(plans) - 1 else self._alone(phase, myopic) if phase else myopic[0]
            options = [found, plans[phase], myopic[phase]]
            alone.append(least_lost(self._problem, options, self._periods[phase], self._method.policy))
        return RollOut(plans, myopic, alone, self._timed_out)

    def _check_places(self) -> None:
        asked = sum(terms.new_stations or 0 for terms in self._terms if terms.budget is None)
        if asked > (places := self._problem.sites.places_among(self._problem.sites.buildable)):
            raise InputError(
                f"plan.phases add {asked} stations in all, but only {places} places can take a new station.\n"
                f"Lower their new_stations to {places} in all, or allow more places."
            )

    def _search(
        self, sites: Sites, phase: int, terms: Terms, share: float, start: Solution | None = None
    ) -> Ints:
        method = replace(self._method, effort=share * self._method.effort)
        problem = replace(self._problem, sites=sites)
        plan = search_plan(
            problem, self._periods[phase], terms, method, start, strict=self._strict and start is None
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
                sites = sites.only(among | sites.required)
                if not terms.fewest_stations:
                    most = min(
                        terms.most_stations,
                        sites.places_among(sites.buildable),
                        terms.most_points(0, _cheapest(sites)),
                    )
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
            new_stations=None
            if None in stations
            else min(sum(stations), sites.places_among(sites.buildable)),
            new_points=None if None in points else sum(points),
            build_all=all(each.build_all for each in terms),
        )
        if any(each.budget is not None for each in terms):
            spent = np.diff([0, *(sites.costs(added).sum() for added in myopic)])
            budget = sum(spent[n] if each.budget is None else each.budget for n, each in enumerate(terms))
            pooled = replace(pooled, budget=float(budget))
        return self._search(sites, phase, pooled, 1.0, Solution(myopic[phase]))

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
        queues, terms = self._problem.queues(self._method.policy), self._fixed(starts[0])
        stages = []
        for events, each in zip(self._periods, terms, strict=True):
            part = searched_part(training_sample(events, each, self._method))
            stages.append(Stage(queues, part, each, weight=len(events) / len(part)))
        scorer, clock = Scorer(stages, terms, self._method.policy), Clock(self._method.time_limit_s)
        never = len(stages)
        openings = [
            np.where(queues.sites.optional, (np.array(plans) == 0).sum(axis=0), never) for plans in starts
        ]
        openings = [opens for opens in openings if not scorer.score(opens).rank.broken]
        if not openings:
            return starts[0]
        effort = _LOOK_AHEAD_EFFORT * len(stages) * self._method.effort
        trial = JointSearch(scorer, Offer(queues), clock, self._method.seed, effort, self._due).run(openings)
        self._timed_out |= clock.timed_out
        return scorer.plans(trial)

    def _lost_s(self, plans: list[Ints]) -> float:
        pairs = zip(plans, self._periods, strict=True)
        return sum(float(score(self._problem, *pair, self._method.policy).lost_s.sum()) for pair in pairs)

    def _meets_targets(self, plans: list[Ints]) -> bool:
        return all(
            terms.is_met_by(score(self._problem, added, events, self._method.policy).waiting_s)
            for terms, added, events in zip(self._terms, plans, self._periods, strict=True)
        )


def _due(sites: Sites, phases: list[Terms]) -> Ints:
    """Required places open as soon as there is a station, a point and money for them, in listed order."""
    due = np.where(sites.required, len(phases) - 1, len(phases))
    first_cost = sites.cost + sites.point_cost
    waiting = np.flatnonzero(sites.required & sites.one_per_place(first_cost)).tolist()
    for phase, terms in enumerate(phases[:-1]):
        taken: list[int] = []
        for site in waiting:
            is_affordable = terms.money_beside(float(first_cost[[*taken, site]].sum())) >= 0
            if is_affordable and len(taken) < min(terms.most_stations, terms.point_limit):
                taken.append(site)
        due[np.isin(sites.place, sites.place[taken])] = phase
        waiting = [site for site in waiting if site not in taken]
    return due


def _cheapest(sites: Sites) -> float:
    return float(min(sites.point_cost[sites.buildable], default=0.0))


def _roomiest(sites: Sites, phases: list[Terms]) -> Flags:
    offered = sites.buildable & sites.one_per_place(-sites.room)
    rooms = np.sort(sites.room[offered])[::-1][: sum(terms.most_stations for terms in phases)]
    return offered & (sites.room >= rooms.min(initial=10**18))
