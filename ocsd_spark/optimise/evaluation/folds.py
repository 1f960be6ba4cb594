"""The three periods, and how a network fares on them."""

import hashlib
import itertools
from dataclasses import dataclass
from statistics import fmean
from typing import TypedDict

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem

FOLDS = 3


class Fared(TypedDict):
    seeking_s: float
    waiting_s: float
    idle_s: float
    lost_s: float
    overloaded: bool


@dataclass(frozen=True)
class Folds:
    problem: Problem
    periods: list[Events]

    def replay(self, added: Ints | None, policy: str, fitted_to: int | None = None) -> Fared:
        """The mean over the periods that the plan wasn't fitted to, each starting with empty queues."""
        others = [period for fold, period in enumerate(self.periods) if fold != fitted_to]
        replays = [score(self.problem, added, period, policy) for period in others]
        seeking_s = fmean(float(replayed.seeking_s.mean()) for replayed in replays)
        waiting_s = fmean(float(replayed.waiting_s.mean()) for replayed in replays)
        lost_s = fmean(float(replayed.lost_s.mean()) for replayed in replays)
        overloaded = any(replayed.overloaded.any() for replayed in replays)
        return Fared(
            seeking_s=seeking_s,
            waiting_s=waiting_s,
            idle_s=seeking_s + waiting_s,
            lost_s=lost_s,
            overloaded=overloaded,
        )

    def correlation(self) -> float | None:
        """How alike the periods are: the lowest Pearson correlation of their events per cell."""
        counts = [
            np.bincount(period.node, minlength=len(self.problem.travel.cells)) for period in self.periods
        ]
        if not all(np.ptp(count) for count in counts):
            return None
        return min(float(np.asarray(np.corrcoef(pair))[0, 1]) for pair in itertools.combinations(counts, 2))

    def digest(self) -> str:
        """Changes with anything in the data that a plan or its replay depends on."""
        content = hashlib.sha256()
        for array in itertools.chain(self.problem.arrays(), *(period.arrays() for period in self.periods)):
            content.update(repr(array.shape).encode())
            content.update(np.ascontiguousarray(array).data)
        return content.hexdigest()


def cut_into_folds(problem: Problem, growth: float = 1.0, seed: int = 0) -> Folds:
    """The fleet grows after the cut, so that no copy of a day reaches another period."""
    events = problem.events
    if len(events.days) < FOLDS:
        raise InputError(
            f"Cross-validation needs {FOLDS} covered days or more, and the traces cover {len(events.days)}.\n"
            "Give longer traces, or lower cleaning.covered_day_share."
        )
    periods = [events.on_days(days) for days in events.day_runs(FOLDS)]
    if not all(map(len, periods)):
        raise InputError(
            f"Cross-validation needs events in each third of the {len(events.days)} covered days, and has "
            f"{', '.join(str(len(period)) for period in periods)}.\nGive more vehicles or longer traces."
        )
    return Folds(problem, [period.grown(growth, seed) for period in periods])
