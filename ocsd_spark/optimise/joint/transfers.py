"""Move points between queues where drivers avoid waits. Each queue then depends on all the others."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ocsd_spark.optimise.joint.limits import Limits
from ocsd_spark.optimise.joint.scorer import Scorer, Trial

# The queues at each end of the ranking that are paired. Their pairs are more than any bound on work allows.
_MOST_PAIRED = 40


def transfer_points(scorer: Scorer, trial: Trial, work: float, is_time_up: Callable[[], bool]) -> Trial:
    """For a plan of one phase. Each transfer is replayed in full, and those that failed before go last."""
    work_limit, limits, failed = scorer.work + work, scorer.limits(trial.opens), set()
    while True:
        for giver, taker in sorted(_transfers(scorer, trial, limits), key=lambda pair: pair in failed):
            if scorer.work > work_limit or is_time_up():
                return trial
            added = trial.added.copy()
            added[0, [giver, taker]] += (-1, 1)
            moved = scorer.replayed(replace(trial, added=added))[0]
            if moved.rank < trial.rank:
                trial = moved
                break
            failed.add((giver, taker))
        else:
            return trial


def _transfers(scorer: Scorer, trial: Trial, limits: Limits) -> list[tuple[int, int]]:
    """From queues whose own catchment loses the least time per point, to those where it loses most."""
    queues, fared = scorer.queues, scorer.replayed(trial)[1]
    own = queues.choose(fared.events, fared.points > 0)
    lost_s = fared.lost_s - queues.seeking_s(fared.events, own) - queues.charge_s(fared.events, own)
    by_queue_s = np.bincount(own, lost_s, len(queues))[trial.open_queues]
    order = np.argsort(by_queue_s / np.sqrt(fared.points[trial.open_queues]), kind="stable")
    added, prices = trial.added[0], limits.prices
    givers = order[(added > limits.need[0])[order]][:_MOST_PAIRED].tolist()
    takers = order[(added < limits.room[0])[order]][::-1][:_MOST_PAIRED].tolist()
    money = limits.money[0] - added @ prices
    ranks = sorted(np.ndindex(len(givers), len(takers)), key=lambda pair: (abs(pair[0] - pair[1]), pair[0]))
    pairs = [(givers[i], takers[j]) for i, j in ranks]
    return [
        (giver, taker) for giver, taker in pairs if giver != taker and prices[taker] - prices[giver] <= money
    ]
