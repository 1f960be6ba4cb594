"""Best-first search over sites. It is bounded by work, so one seed gives one plan on any number of cores."""

import heapq
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.joint.moves import Move, ranked_moves
from ocsd_spark.optimise.joint.offer import Offer
from ocsd_spark.optimise.joint.scorer import Rank, Scorer, Trial
from ocsd_spark.optimise.joint.transfers import transfer_points

# At an effort of 1: the work of the descent and of moving points, in events replayed, which is a second or
# so each, and the networks tried in vain after which the descent gives up.
_WORK = 0.8e8
_TRANSFER_WORK = 0.4e8
_PATIENCE = 500
# The last rounds of annealing are all but settled, and the replay picks among them.
_HOT_ROUNDS = 14
# What ranking the moves from one network costs, in events replayed: to start, and then for each move.
_RANKING_WORK, _WORK_PER_MOVE = 100_000, 50


@dataclass
class Clock:
    """Cuts a search short, and remembers that it did."""

    limit_s: float
    started: float = field(default_factory=time.monotonic)
    timed_out: bool = False

    def is_up(self) -> bool:
        self.timed_out = self.timed_out or time.monotonic() - self.started > self.limit_s
        return self.timed_out


class JointSearch:
    """`due` is the last phase in which each site's place may open, by default the first for required ones."""

    def __init__(
        self, scorer: Scorer, offer: Offer, clock: Clock, seed: int, effort: float, due: Ints | None = None
    ) -> None:
        self._scorer, self._offer, self._clock, self._effort = scorer, offer, clock, effort
        self._random = np.random.default_rng([seed, 0, 0, 2])
        self._due = np.where(scorer.queues.sites.required, 0, len(scorer.stages)) if due is None else due
        self._seen: set[bytes] = set()
        self._failed: set[Move] = set()
        self._frontier: list[tuple[Rank, int, Trial, Iterator[Move]]] = []
        self._best: Trial | None = None
        self._ranking_work = 0

    def run(self, starts: Iterable[Ints]) -> Trial:
        """One of the starts must meet the hard limits. With few sites, every network is reached."""
        for opens in starts:
            self._try(opens, None)
        assert self._best is not None and not self._best.rank.broken, "no start meets the hard limits"
        is_one_phase = len(self._scorer.stages) == 1
        may_move = (self._due[self._offer.sites] > 0).any()
        has_types = self._offer.places < len(self._offer.sites)
        if may_move and is_one_phase:
            self._anneal(self._best)
        if may_move or has_types:
            self._descend()
        if self._scorer.policy == "soonest" and is_one_phase:
            return transfer_points(self._scorer, self._best, _TRANSFER_WORK * self._effort, self._clock.is_up)
        return self._best

    @property
    def _seeking_weights(self) -> tuple[float, ...]:
        """What a second of driving counts for in the guide, against one of waiting.

        The guide knows neither the wait target, for which waits count more, nor that drivers avoid queues,
        for which they count less. So it is asked for several views.
        """
        if self._scorer.wait_first:
            return (0.01, 0.1)
        if self._scorer.policy == "soonest":
            return (1.0, 4.0, 20.0)
        return (1.0,) if self._scorer.terms[0].max_wait_s is None else (1.0, 0.2, 0.02)

    def _try(self, opens: Ints, near: Trial | None) -> bool:
        """Score a network that is new, and say whether it was."""
        built = np.flatnonzero(opens < len(self._scorer.stages))
        key = built.tobytes() + opens[built].tobytes()
        if key in self._seen:
            return False
        self._seen.add(key)
        trial = self._scorer.score(opens, near)
        if self._best is None or trial.rank < self._best.rank:
            self._best = trial
        if not trial.rank.broken:
            heapq.heappush(self._frontier, (trial.rank, len(self._seen), trial, self._moves_from(trial)))
        return True

    def _anneal(self, start: Trial) -> None:
        """At least two chains, which share the effort."""
        guide, terms, weights = self._scorer.stages[0].guide, self._scorer.terms[0], self._seeking_weights
        chains = weights if len(weights) > 1 else weights * 2
        effort = 2 * self._effort / len(chains)
        for weight in chains:
            rounds = guide.anneal(self._offer, start.opens == 0, terms, weight, effort, self._random)
            for number, is_open in enumerate(rounds):
                if number >= _HOT_ROUNDS or self._clock.is_up():
                    self._try(np.where(is_open, 0, 1), None)
                if self._clock.is_up():
                    return

    def _moves_from(self, trial: Trial) -> Iterator[Move]:
        """Moves that failed from a network much like this one go last."""
        ranked = ranked_moves(self._scorer, self._offer, trial, self._due, self._seeking_weights)
        per_move = _WORK_PER_MOVE + self._scorer.stages[0].catchments.origins // 4
        self._ranking_work += (_RANKING_WORK + len(ranked) * per_move) * len(self._seeking_weights)
        postponed = []
        for row in ranked:
            move = Move(*row.tolist())
            if move in self._failed:
                postponed.append(move)
            else:
                yield move
        yield from postponed

    def _descend(self) -> None:
        work_limit, fruitless = self._scorer.work + _WORK * self._effort, 0
        while self._frontier and fruitless < _PATIENCE * self._effort:
            if self._scorer.work + self._ranking_work > work_limit or self._clock.is_up():
                return
            (_, _, trial, moves), best = self._frontier[0], self._best
            move = next(moves, None)
            if move is None:
                heapq.heappop(self._frontier)
            elif self._try(move.applied_to(trial.opens), trial):
                self._failed.add(move)
                fruitless = fruitless + 1 if self._best is best else 0
