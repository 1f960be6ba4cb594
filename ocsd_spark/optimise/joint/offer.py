"""The sites that one search may open."""

from functools import cached_property

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Ints
from ocsd_spark.optimise.queueing.network import Queues

# The places to which a station may move in one step: the two rings of cells around its own.
NEIGHBOURS = 24


class Offer:
    """All optional sites, or those of them that are `allowed`."""

    def __init__(self, queues: Queues, allowed: Flags | None = None) -> None:
        self._queues = queues
        self.allowed = queues.sites.optional if allowed is None else queues.sites.optional & allowed
        self.sites = np.flatnonzero(self.allowed)
        self.places = queues.sites.places_among(self.allowed)

    @cached_property
    def near(self) -> Ints:
        """For each queue, the sites that are the shortest drive away. Those of its own cell come first."""
        queues = self._queues
        count = NEIGHBOURS * int(np.bincount(queues.sites.place[self.sites]).max())
        targets = queues.sites.node[self.sites]
        nodes, of_queue = np.unique(queues.node, return_inverse=True)
        nearest = [np.argsort(queues.travel_s[node, targets], kind="stable")[:count].copy() for node in nodes]
        return self.sites[np.array(nearest)[of_queue]]
