"""How a way of planning does on days that it wasn't fitted to."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import Replayed, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method

FEWEST_DAYS = 6
_RESAMPLES = 4_000


@dataclass(frozen=True)
class Times:
    """Per event, over the three runs of days."""

    seeking_s: Floats
    waiting_s: Floats

    @property
    def idle_s(self) -> Floats:
        return self.seeking_s + self.waiting_s


@dataclass(frozen=True)
class HeldOut:
    plan: Times
    today: Times | None
    day: Ints
    days: int

    def saving(self, saved_s: Floats, seed: int) -> tuple[float, list[float]]:
        """The mean of a saving per event, and its 95% interval from resampling whole days.

        The percentiles are widened by Student's t, since a bootstrap of a few days is too narrow.
        """
        saved, events = np.bincount(self.day, saved_s, self.days), np.bincount(self.day, minlength=self.days)
        drawn = np.random.default_rng([seed, 0, 0, 4]).integers(self.days, size=(_RESAMPLES, self.days))
        drawn = drawn[events[drawn].sum(axis=1) > 0]
        tail = ndtr(stdtrit(self.days - 1, 0.025) * math.sqrt(self.days / (self.days - 1)))
        means_s = saved[drawn].sum(axis=1) / events[drawn].sum(axis=1)
        return float(saved_s.mean()), np.quantile(means_s, [tail, 1 - tail]).tolist()


def hold_out(
    problem: Problem, fit: Callable[[Demand], Ints], method: Method, growth: float = 1
) -> HeldOut | None:
    """Fit to two of three runs of days and replay the third, in turn. None where the data are too short.

    `fit` gets the observed events. Each run is grown from its own days, so that no copy leaks across.
    """
    demand, runs = problem.demand, problem.demand.day_runs(3)
    if len(demand.days) < FEWEST_DAYS or sum(np.isin(demand.day, run).any() for run in runs) < 2:
        return None
    planned, today, day = [], [], []
    for run in runs:
        unseen = demand.on_days(run).grown(growth, method.seed)
        if not len(unseen):
            continue
        added = fit(demand.on_days(np.setdiff1d(np.arange(len(demand.days)), run)))
        planned.append(score(problem, added, unseen, method.policy))
        if problem.sites.serving.any():
            today.append(score(problem, None, unseen, method.policy))
        day.append(run[unseen.day])
    return HeldOut(_times(planned), _times(today) if today else None, np.concatenate(day), len(demand.days))


def _times(runs: list[Replayed]) -> Times:
    return Times(
        np.concatenate([run.seeking_s for run in runs]), np.concatenate([run.waiting_s for run in runs])
    )
