"""The one model of a planner's terms: give any choice of sites its best points, and say how good it is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.allocation import Sharing, allocate
from ocsd_spark.optimise.joint.buying import Purse, buy
from ocsd_spark.optimise.joint.curves import Catchments, Curve
from ocsd_spark.optimise.joint.guide.proposals import Guide
from ocsd_spark.optimise.joint.limits import Limits, limits_of
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.queueing.scoring import Replayed, replay_network
from ocsd_spark.optimise.setup.terms import Terms

# Up to this many events, a further point may save more than the last, so every split is tried.
_FEW_EVENTS = 2_000
# In seconds of wait: so much that one late event fewer outweighs any wait.
_LATE_WEIGHT = 1e7
# A station that saves nothing is not built.
_STATION_TIE_S = 0.01
# What sharing the points costs, and a replay of the whole city per event and queue, in events replayed.
_SHARING_WORK = 25_000
_CITY_WORK_PER_EVENT, _CITY_WORK_PER_QUEUE = 10, 2_000
# A catchment that wins load is first guessed to need at most this many points for each one kept busy.
_MOST_POINTS_PER_LOAD = 2


class Rank(NamedTuple):
    """Less is better, in this order."""

    broken: float
    """How far the limits on stations, points, room and money are missed."""
    excess: float
    """How far the wait target is missed."""
    lost_s: float
    """Summed over events and phases, less the charging as seen or modelled, which no plan changes."""


class Totals(NamedTuple):
    """Over the events of one phase."""

    unqueued_s: float
    """As in `Line`."""
    waiting_s: float
    late: int
    """The events that wait longer than the target."""


@dataclass(frozen=True)
class Trial:
    """A choice of sites, with its points and its rank."""

    opens: Ints
    """The phase in which each site opens. The number of phases means never."""
    rank: Rank
    open_queues: Ints
    """Those that are open in the end."""
    added: Ints
    """New points by the end of each phase, for each of `open_queues`."""
    load: Floats

    @property
    def is_valid(self) -> bool:
        return self.rank.broken == 0 and self.rank.excess <= 0

    @property
    def points(self) -> int:
        return int(self.added[-1].sum())


class Stage:
    """The events of one phase, with all that has been worked out about them."""

    def __init__(self, queues: Queues, events: Events, terms: Terms, weight: float = 1.0) -> None:
        late_s = None if terms.wait_quantile is None else terms.max_wait_s
        self.catchments = Catchments(queues, events, late_s)
        self.queues, self.events, self.weight = queues, events, weight

    @cached_property
    def guide(self) -> Guide:
        return Guide(self.catchments)

    def curves(self, queues: Ints, is_open: Flags) -> list[Curve | None]:
        """One for each of the queues that is open."""
        found = iter(self.catchments.split(queues[is_open]))
        return [next(found) if present else None for present in is_open.tolist()]


class Scorer:
    """`wait_first` goes on lowering the wait below its target, which shows the way to fewer points."""

    def __init__(
        self, stages: list[Stage], terms: list[Terms], policy: str, *, wait_first: bool = False
    ) -> None:
        self.stages, self.terms, self.policy, self.wait_first = stages, terms, policy, wait_first
        self.queues = stages[0].queues
        self._work = 0

    @property
    def work(self) -> int:
        """In events replayed, or their like. Unlike time, it is the same on every machine."""
        return self._work + sum(stage.catchments.work for stage in self.stages)

    def score(self, opens: Ints, near: Trial | None = None) -> Trial:
        """`near` is a similar network, whose points are the first guess."""
        self._work += _SHARING_WORK * len(self.stages) ** 2
        limits = self.limits(opens)
        if limits.broken:
            return Trial(
                opens, Rank(limits.broken, 0, 0), limits.queues, limits.need, np.zeros(limits.need.shape)
            )
        sharing = self._sharing(limits)
        unranked = Trial(opens, Rank(0, 0, 0), limits.queues, limits.need, sharing.load)
        trial = self._with_points(unranked, sharing, limits, _guess(sharing, limits.queues, near))
        if self.terms[0].wait_quantile is not None and (trial.rank.excess > 0 or self.wait_first):
            punctual = self._with_points(trial, sharing, limits, trial.added, _LATE_WEIGHT)
            return min(trial, punctual, key=lambda option: option.rank)
        return trial

    def limits(self, opens: Ints) -> Limits:
        return limits_of(self.queues, opens, self.terms, [stage.catchments.peak for stage in self.stages])

    def _sharing(self, limits: Limits) -> Sharing:
        curves = [
            stage.curves(limits.queues, is_open)
            for stage, is_open in zip(self.stages, limits.is_open, strict=True)
        ]
        load = np.array([[curve.load if curve else 0.0 for curve in phase] for phase in curves])
        existing = self.queues.existing[limits.queues]
        return Sharing(curves, existing, limits.need, limits.room, limits.likely_totals(load), load)

    def _with_points(
        self, trial: Trial, sharing: Sharing, limits: Limits, guess: Ints, late_weight: float = 0.0
    ) -> Trial:
        is_small = len(self.stages[0].events) <= _FEW_EVENTS
        if limits.prices_matter:
            purse = Purse(limits.prices, limits.money, limits.most_points)
            trial = replace(trial, added=buy(sharing, purse, guess, late_weight, is_small=is_small))
            if short := self._points_short(trial):
                return replace(trial, rank=Rank(short, 0, 0))
        else:
            trial = replace(trial, added=allocate(sharing, guess, late_weight, is_small=is_small))
        if self.policy == "soonest":
            return self.replayed(trial)[0]
        points = (sharing.existing + trial.added).tolist()
        return self._ranked(trial, [_totals(*phase) for phase in zip(sharing.curves, points, strict=True)])

    def _points_short(self, trial: Trial) -> int:
        """A phase with a budget may take up the room that a later one needs for its fixed number."""
        bought = np.diff(trial.added.sum(axis=1), prepend=0).tolist()
        return sum(
            max(terms.fewest_points - count, 0) for terms, count in zip(self.terms, bought, strict=True)
        )

    def replayed(self, trial: Trial) -> tuple[Trial, Replayed]:
        """Rank the points as they stand by a replay of the whole city, and give that of the last phase."""
        totals = []
        for stage, terms, added in zip(self.stages, self.terms, trial.added, strict=True):
            fared = replay_network(
                self.queues, self.queues.existing + self.per_queue(trial, added), stage.events, self.policy
            )
            unqueued_s = fared.seeking_s.sum() + (fared.charge_s - stage.events.charge_s).sum()
            late = np.count_nonzero(fared.waiting_s > (terms.max_wait_s or 0))
            totals.append(Totals(float(unqueued_s), float(fared.waiting_s.sum()), int(late)))
            self._work += _CITY_WORK_PER_EVENT * len(stage.events) + _CITY_WORK_PER_QUEUE * len(added)
        return self._ranked(trial, totals), fared

    def _ranked(self, trial: Trial, totals: list[Totals]) -> Trial:
        excess = 0.0
        lost_s = _STATION_TIE_S * np.count_nonzero(trial.opens < len(self.stages))
        for stage, terms, total in zip(self.stages, self.terms, totals, strict=True):
            lost_s += stage.weight * (total.unqueued_s + total.waiting_s)
            over = _over_target(terms, total, len(stage.events))
            excess += over if self.wait_first else max(over, 0)
        return replace(trial, rank=Rank(0, excess, lost_s))

    def per_queue(self, trial: Trial, values: Ints) -> Ints:
        """From values for the trial's open queues to values for all."""
        spread = np.zeros(len(self.queues), np.int64)
        spread[trial.open_queues] = values
        return spread

    def plans(self, trial: Trial) -> list[Ints]:
        """The new points at each site by the end of each phase."""
        added, plans = np.zeros(len(self.queues.sites), np.int64), []
        for phase, more in enumerate(np.diff(trial.added, axis=0, prepend=0)):
            added = added + self.queues.spread(
                trial.opens == phase, self.per_queue(trial, more), before=added
            )
            plans.append(added)
        return plans


def _guess(sharing: Sharing, queues: Ints, near: Trial | None) -> Ints:
    """Points in step with the load: those of `near`, corrected for what each catchment won or lost."""
    all_points = sharing.existing.sum() + np.array(sharing.totals)
    points_per_load = (all_points / np.maximum(sharing.load.sum(axis=1), 1e-9))[:, None]
    guess = sharing.load * points_per_load - sharing.existing
    if near is not None and not near.rank.broken:
        in_near = np.minimum(np.searchsorted(near.open_queues, queues), len(near.open_queues) - 1)
        load_won = sharing.load - near.load[:, in_near]
        corrected = near.added[:, in_near] + load_won * np.minimum(points_per_load, _MOST_POINTS_PER_LOAD)
        guess = np.where(near.open_queues[in_near] == queues, corrected, guess)
    return np.rint(np.clip(guess, 0, sharing.totals[-1])).astype(np.int64)


def _totals(curves: list[Curve | None], points: list[int]) -> Totals:
    unqueued_s, waiting_s, late = 0.0, 0.0, 0
    for curve, count in zip(curves, points, strict=True):
        if curve is not None:
            queue_s, queue_late = curve.at(count)
            unqueued_s += curve.unqueued_s
            waiting_s += queue_s
            late += queue_late
    return Totals(unqueued_s, waiting_s, late)


def _over_target(terms: Terms, total: Totals, events: int) -> float:
    """In seconds for a mean, and in late events for a quantile. Negative below the target."""
    if terms.max_wait_s is None:
        return 0.0
    if terms.wait_quantile is None:
        return total.waiting_s - terms.max_wait_s * events
    return total.late - terms.late_allowed(events)
