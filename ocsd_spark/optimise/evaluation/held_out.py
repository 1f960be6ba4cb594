"""How a way of planning does on days that it wasn't fitted to."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import Replayed, Spent, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method

FEWEST_DAYS = 6
_RESAMPLES = 4_000


@dataclass(frozen=True)
class HeldOut:
    """The lists have an entry for each run of days that has events. `today` is empty with no network."""

    plans: list[Ints]
    planned: list[Replayed]
    today: list[Replayed]
    day: Ints
    """Of each event, run after run."""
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
    problem: Problem, fit: Callable[[Events], Ints], method: Method, growth: float = 1
) -> HeldOut | None:
    """Fit to two of three runs of days and replay the third, in turn. None where the data are too short.

    `fit` gets the observed events. Each run is grown from its own days, so that no copy leaks across.
    """
    events, runs = problem.events, problem.events.day_runs(3)
    if len(events.days) < FEWEST_DAYS or sum(np.isin(events.day, run).any() for run in runs) < 2:
        return None
    plans, planned, today, day = [], [], [], []
    for run in runs:
        unseen = events.on_days(run).grown(growth, method.seed)
        if not len(unseen):
            continue
        added = fit(events.on_days(np.setdiff1d(np.arange(len(events.days)), run)))
        plans.append(added)
        planned.append(score(problem, added, unseen, method.policy))
        if problem.sites.serving.any():
            today.append(score(problem, None, unseen, method.policy))
        day.append(run[unseen.day])
    return HeldOut(plans, planned, today, np.concatenate(day), len(events.days))


def pooled(runs: list[Replayed]) -> Spent:
    """The events of all runs together."""
    return Spent(
        np.concatenate([run.seeking_s for run in runs]),
        np.concatenate([run.waiting_s for run in runs]),
        np.concatenate([run.charge_s for run in runs]),
    )
