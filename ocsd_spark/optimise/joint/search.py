"""Best-first search over sites. It is bounded by work, so one seed gives one plan on any number of cores."""

import heapq
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.joint.moves import Move, apply, ranked_moves
from ocsd_spark.optimise.joint.scorer import Outcome, Rank, Scorer

# Each at an effort of 1.
_WORK = 0.8e8
_PATIENCE = 500
_TRANSFER_WORK = 0.4e8
# The last rounds of annealing are all but settled, and the replay picks among them.
_HOT_ROUNDS = 14


@dataclass
class Clock:
    """Cuts a search short, and remembers that it did."""

    limit_s: float
    started: float = field(default_factory=time.monotonic)
    timed_out: bool = False

    def is_up(self) -> bool:
        self.timed_out = self.timed_out or time.monotonic() - self.started > self.limit_s
        return self.timed_out


class Search:
    """`due` is the last phase in which each site may open, by default the first for required ones."""

    def __init__(
        self, scorer: Scorer, clock: Clock, seed: int, effort: float, due: Ints | None = None
    ) -> None:
        self._scorer, self._clock, self._effort = scorer, clock, effort
        self._random = np.random.default_rng([seed, 0, 0, 2])
        self._due = np.where(scorer.layout.sites.required, 0, len(scorer.stages)) if due is None else due
        self._seen: set[bytes] = set()
        self._failed: set[Move] = set()
        self._frontier: list[tuple[Rank, int, Outcome, Iterator[Move]]] = []
        self._best: Outcome | None = None
        self._ranking_work = 0

    def run(self, starts: Iterable[Ints]) -> Outcome:
        """One of the starts must meet the hard limits. With few sites, every network is reached."""
        for opens in starts:
            self._try(opens, None)
        assert self._best is not None and not self._best.rank.broken, "no start meets the hard limits"
        sites = self._scorer.layout.sites
        if (sites.optional & (self._due > 0)).any():
            if len(self._scorer.stages) == 1:
                self._anneal(self._best)
            self._descend()
        if self._scorer.policy != "nearest" and len(self._scorer.stages) == 1:
            return self._transfer_points(self._best)
        return self._best

    @property
    def _seeking_weights(self) -> tuple[float, ...]:
        """The guide knows neither the wait target nor that drivers avoid queues, so its views vary."""
        if self._scorer.wait_first:
            return (0.01, 0.1)
        if self._scorer.policy != "nearest":
            return (1.0, 4.0, 20.0)
        return (1.0,) if self._scorer.terms[0].max_wait_s is None else (1.0, 0.2, 0.02)

    def _try(self, opens: Ints, near: Outcome | None) -> bool:
        """Score a network that is new, and say whether it was."""
        built = np.flatnonzero(opens < len(self._scorer.stages))
        key = built.tobytes() + opens[built].tobytes()
        if key in self._seen:
            return False
        self._seen.add(key)
        outcome = self._scorer.score(opens, near)
        if self._best is None or outcome.rank < self._best.rank:
            self._best = outcome
        if not outcome.rank.broken:
            heapq.heappush(
                self._frontier, (outcome.rank, len(self._seen), outcome, self._moves_from(outcome))
            )
        return True

    def _anneal(self, start: Outcome) -> None:
        guide, terms, weights = self._scorer.stages[0].guide, self._scorer.terms[0], self._seeking_weights
        chains = weights if len(weights) > 1 else weights * 2
        for weight in chains:
            rounds = guide.anneal(
                start.opens == 0, terms, weight, 2 * self._effort / len(chains), self._random
            )
            for number, is_open in enumerate(rounds):
                if number >= _HOT_ROUNDS or self._clock.is_up():
                    self._try(np.where(is_open, 0, 1), None)
                if self._clock.is_up():
                    return

    def _moves_from(self, outcome: Outcome) -> Iterator[Move]:
        """Moves that failed from a network much like this one go last."""
        ranked = ranked_moves(self._scorer, outcome, self._due, self._seeking_weights)
        rows = len(self._scorer.stages[0].catchments.events)
        self._ranking_work += (100_000 + len(ranked) * (50 + rows // 4)) * len(self._seeking_weights)
        postponed = []
        for row in ranked:
            move = tuple(row.tolist())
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
            (_, _, outcome, moves), best = self._frontier[0], self._best
            move = next(moves, None)
            if move is None:
                heapq.heappop(self._frontier)
            elif self._try(apply(outcome.opens, move), outcome):
                self._failed.add(move)
                fruitless = fruitless + 1 if self._best is best else 0

    def _transfer_points(self, outcome: Outcome) -> Outcome:
        """Where drivers avoid queues, each depends on all others, so each move is replayed in full."""
        work_limit, tried = self._scorer.work + _TRANSFER_WORK * self._effort, set()
        while True:
            for giver, taker in sorted(self._transfers(outcome), key=lambda pair: pair in tried):
                if self._scorer.work > work_limit or self._clock.is_up():
                    return outcome
                added = outcome.added.copy()
                added[0, [giver, taker]] += (-1, 1)
                trial = self._scorer.replayed(replace(outcome, added=added))[0]
                if trial.rank < outcome.rank:
                    outcome = trial
                    break
                tried.add((giver, taker))
            else:
                return outcome

    def _transfers(self, outcome: Outcome) -> list[tuple[int, int]]:
        """From queues whose own catchment loses the least time per point, to those where it loses most."""
        layout, fared = self._scorer.layout, self._scorer.replayed(outcome)[1]
        to_queues_s = layout.travel_s[:, fared.cells]
        lost_s = fared.idle_s - to_queues_s.min(axis=1)[fared.demand.cell]
        nearest = to_queues_s.argmin(axis=1)[fared.demand.cell]
        order = np.argsort(
            np.bincount(nearest, lost_s, len(fared.cells)) / np.sqrt(fared.points), kind="stable"
        )
        is_open, added = outcome.opens == 0, outcome.added[0]
        room = layout.per_column(is_open, layout.sites.room) + layout.existing_room
        givers = order[(added > layout.per_column(is_open)[outcome.columns])[order]][:40].tolist()
        takers = order[(added < room[outcome.columns])[order]][::-1][:40].tolist()
        places = sorted(
            np.ndindex(len(givers), len(takers)), key=lambda pair: (abs(pair[0] - pair[1]), pair[0])
        )
        return [(givers[i], takers[j]) for i, j in places if givers[i] != takers[j]]
