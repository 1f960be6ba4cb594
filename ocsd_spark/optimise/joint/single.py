"""One round of building: the search, and around it the fewest points for a wait target."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Flags, Ints
from ocsd_spark.optimise.joint.offer import Offer
from ocsd_spark.optimise.joint.samples import other_periods, searched_part, training_sample
from ocsd_spark.optimise.joint.scorer import Scorer, Stage, Trial
from ocsd_spark.optimise.joint.search import Clock, JointSearch
from ocsd_spark.optimise.planners.feasibility import simplest_network
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method, Solution, Terms

# Each search's effort, as a share of `plan.effort`. With several types, those for one type alone share the
# first. They give the mixed search its starts, as no move leads from all of one type to all of another.
_SINGLE_TYPES_EFFORT = 1.2
# For a wait target: to find any sites that meet it, to do with one point fewer, and to cut the lost time.
# Together they come to between one and two plain searches.
_MEETING_EFFORT, _SHRINKING_EFFORT, _POLISHING_EFFORT = 0.5, 0.3, 0.6
# Each round saves a point or more, and after a few the search finds none.
_MOST_SHRINKING_ROUNDS = 4
# On other days a wait may be this many times its target, since waits vary that much from week to week.
_TOLERATED_OVERSHOOT = 1.1
# The share of points that may be added to hold it there. More would no longer be "the fewest points".
_MOST_RESERVE = 0.03
# Points that together save all drivers no more than this aren't worth buying.
_NEGLIGIBLE_S = 1.0


class Round:
    """The searches on one set of events, which share their replays. Their plans may miss a wait target."""

    def __init__(self, problem: Problem, events: Events, terms: Terms, method: Method) -> None:
        self._problem, self._events, self._terms, self._method = problem, events, terms, method
        self._clock = Clock(method.time_limit_s)
        self._queues = problem.queues(method.policy)
        self._offer = Offer(self._queues)
        sample = training_sample(events, terms, method)
        part = searched_part(sample)
        self._searched = Stage(self._queues, part, terms)
        self._whole = self._searched if part is sample else Stage(self._queues, sample, terms)

    def plan(self, starts: list[Flags]) -> Solution:
        """`starts` are sets of open sites."""
        terms = replace(self._terms, new_points=None) if self._terms.sizes_for_wait else self._terms
        starts = [*starts, simplest_network(self._problem.sites, terms)]
        by_type = [(kind, self._of_type(kind, starts, terms)) for kind in self._problem.sites.single_types]
        openings = [_opens(is_open) for is_open in starts]
        if terms.sizes_for_wait:
            openings += [opens for _, typed in by_type for opens in typed]
            return self._deliver(self._with_reserve(terms, self._sized(terms, openings)))
        singles = [
            self._search(terms, typed, _SINGLE_TYPES_EFFORT / len(by_type), offer=Offer(self._queues, kind))
            for kind, typed in by_type
            if typed
        ]
        mixed = self._search(terms, [*openings, *(single.opens for single in singles)], 1.0)
        trial = min([mixed, *singles], key=lambda option: option.rank)
        if self._whole is not self._searched:
            trial = self._scorer(terms, self._whole).score(trial.opens, trial)
        return self._deliver(trial if terms.budget is None else self._without_idle_points(terms, trial))

    def fewest_points(self, is_open: Flags) -> Ints | None:
        """The smallest plan that meets the wait target at these sites, whatever it costs."""
        trial = self._meeting_target(_opens(is_open))
        return self._deliver(trial).added if self._meets_target(trial) else None

    def _of_type(self, kind: Flags, starts: list[Flags], terms: Terms) -> list[Ints]:
        """The starts with one type of charger throughout, as far as they then keep to the hard limits."""
        sites = self._problem.sites
        typed = [kind & sites.at_places_of(is_open) for is_open in starts]
        with suppress(InputError):  # This type alone may be too dear, or too large for the sites.
            typed.append(simplest_network(sites.only(kind), terms))
        return self._within_limits(terms, [_opens(is_open) for is_open in typed])

    def _within_limits(self, terms: Terms, starts: list[Ints]) -> list[Ints]:
        scorer = self._scorer(terms)
        return [opens for opens in starts if not scorer.limits(opens).broken]

    def _scorer(self, terms: Terms, stage: Stage | None = None, *, wait_first: bool = False) -> Scorer:
        return Scorer([stage or self._searched], [terms], self._method.policy, wait_first=wait_first)

    def _search(
        self,
        terms: Terms,
        starts: list[Ints],
        share: float,
        *,
        offer: Offer | None = None,
        wait_first: bool = False,
    ) -> Trial:
        scorer, effort = self._scorer(terms, wait_first=wait_first), share * self._method.effort
        return JointSearch(scorer, offer or self._offer, self._clock, self._method.seed, effort).run(starts)

    def _deliver(self, trial: Trial) -> Solution:
        return Solution(self._scorer(self._terms).plans(trial)[0], self._clock.timed_out)

    def _waits_s(self, trial: Trial, events: Events) -> np.ndarray:
        return score(self._problem, self._deliver(trial).added, events, self._method.policy).waiting_s

    def _meets_target(self, trial: Trial) -> bool:
        """On the observed days, which is what the user is promised."""
        return self._terms.is_met_by(self._waits_s(trial, self._events))

    def _sized(self, terms: Terms, starts: list[Ints]) -> Trial:
        """Look for sites that need a point less until there are none, then for the least lost time."""
        starts = self._within_limits(terms, starts)
        best = min((self._just_enough(opens) for opens in starts), key=_by_size)
        if not best.is_valid:
            best = self._search(terms, starts, _MEETING_EFFORT)
            if not best.is_valid:
                return best
            best = min(best, self._just_enough(best.opens), key=_by_size)
        best = self._shrunk(terms, best)
        polished = self._search(replace(terms, new_points=best.points), [best.opens], _POLISHING_EFFORT)
        if polished.is_valid:
            best = polished
        if self._whole is self._searched and self._meets_target(best):
            return best
        return self._meeting_target(best.opens)

    def _shrunk(self, terms: Terms, best: Trial) -> Trial:
        for _ in range(_MOST_SHRINKING_ROUNDS):
            fewer = replace(terms, new_points=best.points - 1)
            if not self._within_limits(fewer, [best.opens]):
                break
            found = self._search(fewer, [best.opens], _SHRINKING_EFFORT, wait_first=True)
            if not found.is_valid:
                break
            best = min(found, self._just_enough(found.opens), key=_by_size)
        return best

    def _with_reserve(self, terms: Terms, trial: Trial) -> Trial:
        """Sites picked to meet a target narrowly may miss it widely on other days, for want of a point."""
        periods = other_periods(self._events, self._method)
        if not (periods and trial.is_valid):
            return trial
        most = min(int((1 + _MOST_RESERVE) * trial.points), self._terms.point_limit)
        for points in range(trial.points + 1, most + 1):
            waiting_s = np.concatenate([self._waits_s(trial, period) for period in periods])
            if terms.is_met_by(waiting_s / _TOLERATED_OVERSHOOT):
                break
            larger = self._scorer(replace(terms, new_points=points), self._whole).score(trial.opens, trial)
            if self._meets_target(larger):
                trial = larger
        return trial

    def _just_enough(self, opens: Ints) -> Trial:
        """For the wait target on the events that are searched."""
        return self._smallest(opens, self._searched, self._target_alone(), lambda trial: trial.is_valid)

    def _meeting_target(self, opens: Ints) -> Trial:
        """On the whole sample, and on the observed days."""
        return self._smallest(
            opens,
            self._whole,
            self._target_alone(),
            lambda trial: trial.is_valid and self._meets_target(trial),
        )

    def _target_alone(self) -> Terms:
        return Terms(max_wait_s=self._terms.max_wait_s, wait_quantile=self._terms.wait_quantile)

    def _without_idle_points(self, terms: Terms, trial: Trial) -> Trial:
        """Leave money unspent rather than buy points that save nobody any time."""

        def is_as_good(other: Trial) -> bool:
            keeps_terms = not other.rank.broken and other.rank.excess <= trial.rank.excess
            return keeps_terms and other.rank.lost_s <= trial.rank.lost_s + _NEGLIGIBLE_S

        smallest = self._smallest(
            trial.opens, self._whole, replace(terms, new_points=trial.points), is_as_good
        )
        return smallest if is_as_good(smallest) else trial

    def _smallest(self, opens: Ints, stage: Stage, terms: Terms, is_enough: Callable[[Trial], bool]) -> Trial:
        """Bisect for the fewest points at these sites that are enough. If none are, all that can be had."""
        best = self._scorer(terms, stage).score(opens)
        if not is_enough(best):
            return best
        too_few = int(np.count_nonzero(opens == 0)) - 1
        while best.points - too_few > 1:
            middle = (too_few + best.points) // 2
            trial = self._scorer(replace(terms, new_points=middle), stage).score(opens)
            if is_enough(trial):
                best = trial
            else:
                too_few = middle
        return best


def _opens(is_open: Flags) -> Ints:
    """`Trial.opens` for one phase."""
    return np.where(is_open, 0, 1)


def _by_size(trial: Trial) -> tuple[bool, int]:
    """Plans that meet the target come first, the smallest ahead."""
    return not trial.is_valid, trial.points
