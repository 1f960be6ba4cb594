"""One round of building: the search, and around it the fewest points for a wait target."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Ints
from ocsd_spark.optimise.joint.layout import Layout, other_periods, searched_part, training_sample
from ocsd_spark.optimise.joint.scorer import Outcome, Scorer, Stage
from ocsd_spark.optimise.joint.search import Clock, Search
from ocsd_spark.optimise.planners.feasibility import simplest_network
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method, Plan, Terms

_MOST_SHRINKING_ROUNDS = 4
_TOLERATED_OVERSHOOT = 1.1
_MOST_RESERVE = 0.03


class Round:
    """The searches on one demand, which share their replays. Their plans may still miss a wait target."""

    def __init__(self, problem: Problem, demand: Demand, terms: Terms, method: Method) -> None:
        self._problem, self._demand, self._terms, self._method = problem, demand, terms, method
        self._clock = Clock(method.time_limit_s)
        layout, sample = Layout(problem.travel.seconds, problem.sites), training_sample(demand, method)
        part = searched_part(sample)
        self._searched = Stage(layout, part, terms)
        self._whole = self._searched if part is sample else Stage(layout, sample, terms)

    def plan(self, starts: list[Flags]) -> Plan:
        terms = replace(self._terms, new_points=None) if self._terms.sizes_for_wait else self._terms
        simplest = simplest_network(self._problem.sites, terms)
        openings = [np.where(is_open, 0, 1) for is_open in (*starts, simplest)]
        if terms.sizes_for_wait:
            return self._deliver(self._with_reserve(terms, self._sized(terms, openings)))
        outcome = self._search(terms, openings, 1.0)
        if self._whole is not self._searched:
            outcome = self._scorer(terms, self._whole).score(outcome.opens, outcome)
        return self._deliver(outcome if terms.budget is None else self._without_idle_points(terms, outcome))

    def fewest_points(self, is_open: Flags) -> int | None:
        """That meet the wait target at these sites, whatever they cost."""
        outcome = self._meeting_target(np.where(is_open, 0, 1))
        return _points(outcome) if self._meets_target(outcome) else None

    def _scorer(self, terms: Terms, stage: Stage | None = None, *, wait_first: bool = False) -> Scorer:
        return Scorer([stage or self._searched], [terms], self._method.policy, wait_first=wait_first)

    def _search(self, terms: Terms, starts: list[Ints], share: float, *, wait_first: bool = False) -> Outcome:
        scorer = self._scorer(terms, wait_first=wait_first)
        return Search(scorer, self._clock, self._method.seed, share * self._method.effort).run(starts)

    def _deliver(self, outcome: Outcome) -> Plan:
        return Plan(self._scorer(self._terms).plans(outcome)[0], self._clock.timed_out)

    def _meets_target(self, outcome: Outcome) -> bool:
        """On the observed days, which is what the user is promised."""
        fared = score(self._problem, self._deliver(outcome).added, self._demand, self._method.policy)
        return self._terms.is_met_by(fared.waiting_s)

    def _sized(self, terms: Terms, starts: list[Ints]) -> Outcome:
        """Look for sites that need a point less until there are none, then for the least idle time."""
        starts = [opens for opens in starts if not self._scorer(terms).score(opens).rank.broken]
        options = [
            self._smallest(opens, self._searched, lambda outcome: outcome.is_valid) for opens in starts
        ]
        best = min(options, key=lambda outcome: (not outcome.is_valid, _points(outcome)))
        if not best.is_valid:
            best = self._search(terms, starts, 0.5)
            if not best.is_valid:
                return best
            best = self._smallest(best.opens, self._searched, lambda outcome: outcome.is_valid)
        for _ in range(_MOST_SHRINKING_ROUNDS):
            fewer = replace(terms, new_points=_points(best) - 1)
            if self._scorer(fewer).score(best.opens, best).rank.broken:
                break
            found = self._search(fewer, [best.opens], 0.3, wait_first=True)
            if not found.is_valid:
                break
            smaller = self._smallest(found.opens, self._searched, lambda outcome: outcome.is_valid)
            best = min(found, smaller, key=lambda outcome: (not outcome.is_valid, _points(outcome)))
        found = self._search(replace(terms, new_points=_points(best)), [best.opens], 0.6)
        best = found if found.is_valid else best
        is_done = self._whole is self._searched and self._meets_target(best)
        return best if is_done else self._meeting_target(best.opens)

    def _with_reserve(self, terms: Terms, outcome: Outcome) -> Outcome:
        """Sites picked to meet a target narrowly may miss it widely on other days, for want of a point."""
        periods = other_periods(self._demand, self._method) if outcome.is_valid else []
        most = min(int((1 + _MOST_RESERVE) * _points(outcome)), self._terms.most_points(0))
        for points in range(_points(outcome) + 1, most + 1) if periods else ():
            added, policy = self._deliver(outcome).added, self._method.policy
            waiting_s = np.concatenate(
                [score(self._problem, added, days, policy).waiting_s for days in periods]
            )
            if terms.is_met_by(waiting_s / _TOLERATED_OVERSHOOT):
                break
            larger = self._scorer(replace(terms, new_points=points), self._whole).score(
                outcome.opens, outcome
            )
            outcome = larger if self._meets_target(larger) else outcome
        return outcome

    def _meeting_target(self, opens: Ints) -> Outcome:
        return self._smallest(
            opens, self._whole, lambda outcome: outcome.is_valid and self._meets_target(outcome)
        )

    def _without_idle_points(self, terms: Terms, outcome: Outcome) -> Outcome:
        """Leave money unspent rather than buy points that save nobody any time."""

        def is_as_good(other: Outcome) -> bool:
            return other.rank[:2] <= outcome.rank[:2] and other.rank.idle_s <= outcome.rank.idle_s + 1

        smallest = self._smallest(
            outcome.opens, self._whole, is_as_good, replace(terms, new_points=_points(outcome))
        )
        return smallest if is_as_good(smallest) else outcome

    def _smallest(
        self, opens: Ints, stage: Stage, is_enough: Callable[[Outcome], bool], terms: Terms | None = None
    ) -> Outcome:
        """Bisect for the fewest points at these sites that are enough. If none are, all that can be had."""
        target = self._terms
        terms = terms or Terms(max_wait_s=target.max_wait_s, wait_quantile=target.wait_quantile)
        best = self._scorer(terms, stage).score(opens)
        too_few = int(np.count_nonzero(opens == 0)) - 1
        if not is_enough(best):
            return best
        while _points(best) - too_few > 1:
            middle = (too_few + _points(best)) // 2
            trial = self._scorer(replace(terms, new_points=middle), stage).score(opens)
            best, too_few = (trial, too_few) if is_enough(trial) else (best, middle)
        return best


def _points(outcome: Outcome) -> int:
    return int(outcome.added[-1].sum())
