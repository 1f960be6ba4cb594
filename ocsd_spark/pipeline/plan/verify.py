"""Put a plan before the checker."""

import numpy as np
import pandas as pd

from ocsd_spark.config.planning import Plan
from ocsd_spark.model.notices import Notice
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.evaluation import checker
from ocsd_spark.optimise.queueing.scoring import Replayed
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.pipeline.plan.tables import station_rows
from ocsd_spark.progress import Progress

_MOST_FAULTS_SHOWN = 10


def verify(
    keys: Plan,
    problem: Problem,
    givens: checker.Givens,
    plans: list[Ints],
    replays: list[Replayed],
    progress: Progress,
) -> None:
    """The user's own plan is scored whatever it breaks. One of ours that breaks a term is never written.

    `plans` and `replays` have an entry per phase.
    """
    tables = [station_rows(problem, added) for added in plans]
    if keys.from_file:
        faults = checker.broken_site_terms(tables[0], keys, givens)
        faults += checker.overspending(tables[0][:0], tables[0], keys.budget, keys, givens)
    else:
        faults = checker.broken_terms(tables, keys, givens)
    if keys.max_wait_s is not None:
        for fared in replays:
            faults += checker.missed_wait(_arrivals(fared), keys)
    if not faults:
        return
    shown = "; ".join(faults[:_MOST_FAULTS_SHOWN])
    if len(faults) > _MOST_FAULTS_SHOWN:
        shown += f"; and {len(faults) - _MOST_FAULTS_SHOWN} more"
    if not keys.from_file:
        raise RuntimeError(f"The plan breaks its terms, which is a fault in OCSD: {shown}.")
    progress.warn(Notice("own_plan_breaks_terms", f"The plan in plan.from_file breaks the terms: {shown}."))


def _arrivals(fared: Replayed) -> pd.DataFrame:
    queue = np.concatenate([fared.others.queue, fared.queue])
    return pd.DataFrame(
        {
            "queue": queue,
            "points": fared.points[queue],
            "arrival_s": np.concatenate([fared.others.arrival_s, fared.events.start_s + fared.seeking_s]),
            "charge_s": np.concatenate([fared.others.charge_s, fared.charge_s]),
            "is_fleet": np.arange(len(queue)) >= len(fared.others.queue),
        }
    )
