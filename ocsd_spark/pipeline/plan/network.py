"""Today's network or a planned one, with how drivers fare on it and what it draws from the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ocsd_spark.demand.load import StationLoad, station_load
from ocsd_spark.model.tables import Extraction
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.queueing.network import NO_QUEUE, Queues
from ocsd_spark.optimise.queueing.scoring import Replayed
from ocsd_spark.optimise.setup.problem import Problem


@dataclass(frozen=True)
class ScoredNetwork:
    problem: Problem
    added: Ints
    """All zero for today's."""
    fared: Replayed

    @cached_property
    def lead_place(self) -> Ints:
        return lead_places(self.fared.queues, self.added)

    def grid_load(self, extraction: Extraction) -> StationLoad:
        """Of the fleet and other users. Its stations are the queues."""
        fared, events = self.fared, self.fared.events
        queue = np.concatenate([fared.queue, fared.others.queue])
        records = self.problem.records.iloc[np.concatenate([events.record, events.others.record])]
        plugged_s = [events.start_s + fared.idle_s, fared.others.arrival_s + fared.others_waiting_s]
        charges = pd.DataFrame(
            {
                "station": queue,
                "plugged_s": np.concatenate(plugged_s),
                "charge_s": np.concatenate([fared.charge_s, fared.others.charge_s]),
                "point_kw": fared.queues.kw[queue],
                **{name: records[name].to_numpy() for name in ("energy_kwh", "from_soc", "to_soc")},
            }
        )
        return station_load(charges, extraction.car, events.days.spans_s, extraction.timezone)


def lead_places(queues: Queues, added: Ints) -> Ints:
    """For each queue, the place of the largest station in it, which gives the queue its name."""
    sites = queues.sites
    by_size = np.argsort(-(sites.points + added), kind="stable")
    by_size = by_size[queues.of_site[by_size] != NO_QUEUE]
    return sites.place[by_size[np.unique(queues.of_site[by_size], return_index=True)[1]]]
