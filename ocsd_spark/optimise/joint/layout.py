"""The sites and events that one search works on."""

import math
from functools import cached_property

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Method

NEIGHBOURS = 24
FEWEST_EVENTS_TO_RESAMPLE = 300
_SAMPLE_EVENTS = 220_000
_MOST_COPIES = 9
_MOST_SEARCHED_EVENTS = 500_000


def training_sample(demand: Demand, method: Method) -> Demand:
    """The observed days, then reshuffled copies, so that no plan profits from who happened to meet whom."""
    if not (copies := _copies(demand, method)):
        return demand
    random = np.random.default_rng([method.seed, 0, 0, 1])
    return demand.followed_by([demand.reshuffled(random) for _ in range(copies)])


def other_periods(demand: Demand, method: Method) -> list[Demand]:
    """Days that the search hasn't seen. Vehicle-days repeat or drop out, so the loads vary too."""
    seeds = range(method.seed + 1, method.seed + 1 + _copies(demand, method))
    return [demand.grown(4, seed).grown(0.25, seed) for seed in seeds]


def _copies(demand: Demand, method: Method) -> int:
    if not method.resample or len(demand) < FEWEST_EVENTS_TO_RESAMPLE:
        return 0
    # Drivers who avoid queues leave less to chance, and each of their replays is of the whole city.
    events = _SAMPLE_EVENTS if method.policy == "nearest" else _SAMPLE_EVENTS // 4
    return min(math.ceil(events / len(demand)) - 1, _MOST_COPIES)


def searched_part(sample: Demand) -> Demand:
    """All of a sample, or of a huge one the run of days whose events a day are nearest the mean."""
    if len(sample) <= _MOST_SEARCHED_EVENTS:
        return sample
    length = max(1, len(sample.days) * _MOST_SEARCHED_EVENTS // len(sample))
    per_run = np.convolve(np.bincount(sample.day, minlength=len(sample.days)), np.ones(length), "valid")
    first = int(np.where(per_run > 0, abs(per_run - per_run.mean()), np.inf).argmin())
    return sample.on_days(np.arange(first, first + length))


class Layout:
    """Sites by column, where a column is a cell that has or may get a queue."""

    def __init__(self, travel_s: Floats, sites: Sites) -> None:
        self.travel_s, self.sites = travel_s, sites
        in_play = sites.serving | sites.optional
        self.cells = np.unique(sites.cell[in_play])
        self.column = np.where(in_play, np.searchsorted(self.cells, sites.cell), 0)
        self.existing = self.per_column(sites.serving, sites.points)
        self.existing_room = self.per_column(sites.serving, sites.room)
        self.optional = np.flatnonzero(sites.optional)

    def per_column(self, chosen: Flags | Ints, values: Ints | None = None) -> Ints:
        weights = None if values is None else values[chosen]
        return np.bincount(self.column[chosen], weights, len(self.cells)).astype(np.int64)

    @cached_property
    def near(self) -> Ints:
        """For each column, the optional sites that are the shortest drive away."""
        cells = self.sites.cell[self.optional]
        nearest = [
            np.argsort(self.travel_s[cell, cells], kind="stable")[:NEIGHBOURS].copy() for cell in self.cells
        ]
        return self.optional[np.array(nearest)]
