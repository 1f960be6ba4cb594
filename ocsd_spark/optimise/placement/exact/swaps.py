"""Improve a plan by swapping one open site for a closed one.

The profit of every swap is kept up to date from the rows that the last one touched, as in Resende and
Werneck's local search, so a swap costs about as much as the rows near it.
"""

import time
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints, compiled
from ocsd_spark.optimise.placement.pairs import CALL_WORK, Costs, Pairs
from ocsd_spark.optimise.placement.problem import TOLERANCE

NONE = -1


class _Ledger(NamedTuple):
    """Each open site has a slot, and one more slot stands for the rows' caps.

    Opening site j in slot r saves `gain[j] - loss[r] + overlap[j, r]`.
    """

    slot_of: Ints  # per site; NONE if closed
    slots: Ints  # per row, those of its nearest and second nearest open site
    costs: Floats  # per row, the costs of the same two
    gain: Floats
    loss: Floats
    overlap: Floats
    stale: Flags  # per site: its swaps have changed since they were found to save nothing


@compiled
def _book(pairs: Pairs, ledger: _Ledger, row: int, sign: float) -> int:
    """Add the row's part to every swap's profit, or take it out. Returns the pairs visited."""
    slot, first, second = ledger.slots[row, 0], ledger.costs[row, 0], ledger.costs[row, 1]
    ledger.loss[slot] += sign * (second - first)
    at, end = pairs.start[row], pairs.start[row + 1]
    while at < end and pairs.cost[at] < second:
        site, cost = pairs.site[at], pairs.cost[at]
        ledger.gain[site] += sign * max(first - cost, 0.0)
        ledger.overlap[site, slot] += sign * (second - max(cost, first))
        ledger.stale[site] = True
        at += 1
    return at - pairs.start[row]


@compiled
def _reseat(pairs: Pairs, ledger: _Ledger, slot: int, opened_cost: Floats) -> tuple[float, int]:
    """Update the rows that used the slot or are near its new site. Returns their total, and the work."""
    slots, costs = ledger.slots, ledger.costs
    total, work = 0.0, 0
    for row in range(len(opened_cost)):
        if slots[row, 0] == slot or slots[row, 1] == slot or opened_cost[row] < costs[row, 1]:
            work += _book(pairs, ledger, row, -1.0)
            at, end = pairs.start[row], pairs.start[row + 1]
            for rank in range(2):
                while at < end and ledger.slot_of[pairs.site[at]] == NONE:
                    at += 1
                slots[row, rank] = ledger.slot_of[pairs.site[at]] if at < end else len(ledger.loss) - 1
                costs[row, rank] = pairs.cost[at] if at < end else pairs.cap[row]
                at += 1
            work += _book(pairs, ledger, row, 1.0)
        total += costs[row, 0]
    return total, work


@compiled
def _best_swap(ledger: _Ledger, least: float, barred: int) -> tuple[int, int]:
    """The site and slot of the swap that saves most, if over `least`. The barred site stays closed."""
    gain, loss, count = ledger.gain, ledger.loss, len(ledger.loss) - 1
    cheapest = 0
    for slot in range(count):
        if loss[slot] < loss[cheapest]:
            cheapest = slot
    best_site, best_slot, best = NONE, NONE, least
    for site in range(len(gain)):
        if ledger.slot_of[site] != NONE or site == barred:
            continue
        chosen, net_loss = cheapest, loss[cheapest]
        if ledger.stale[site]:
            overlap = ledger.overlap[site]
            for slot in range(count):
                if loss[slot] - overlap[slot] < net_loss:
                    chosen, net_loss = slot, loss[slot] - overlap[slot]
            ledger.stale[site] = gain[site] - net_loss > least
        if gain[site] - net_loss > best:
            best_site, best_slot, best = site, chosen, gain[site] - net_loss
    return best_site, best_slot


class SwapSearch:
    """A plan that moves by swaps. Past the deadline a kick isn't undone, so copy the sites worth keeping."""

    def __init__(self, costs: Costs, sites: Ints, deadline: float) -> None:
        """Start from these sites and descend."""
        self._costs, self._deadline = costs, deadline
        self.sites = sites.astype(np.int64)
        site_count, row_count = costs.by_site.shape
        self._ledger = _Ledger(
            slot_of=np.full(site_count, NONE),
            slots=np.zeros((row_count, 2), dtype=np.int64),
            costs=np.zeros((row_count, 2)),
            gain=np.zeros(site_count),
            loss=np.zeros(len(sites) + 1),
            overlap=np.zeros((site_count, len(sites) + 1)),
            stale=np.ones(site_count, dtype=bool),
        )
        self._ledger.slot_of[self.sites] = np.arange(len(sites))
        self._history: list[tuple[int, int]] = []
        self.total, self.work = _reseat(costs.pairs, self._ledger, 0, costs.by_site[0])
        self._descend()

    @property
    def nearest_costs(self) -> Floats:
        """Per row, the costs of its nearest and second nearest open site."""
        return self._ledger.costs

    def _swap(self, site: int, slot: int) -> None:
        self._history.append((self.sites[slot], slot))
        self._ledger.slot_of[self.sites[slot]] = NONE
        self._ledger.slot_of[site] = slot
        self.sites[slot] = site
        opened_cost = self._costs.by_site[site]
        self.total, work = _reseat(self._costs.pairs, self._ledger, slot, opened_cost)
        self.work += 2 * work + 2 * sum(self._costs.by_site.shape) + CALL_WORK

    def _descend(self, barred: int = NONE) -> None:
        """Take the best swap until none saves anything."""
        while time.monotonic() < self._deadline:
            before = self.total
            site, slot = _best_swap(self._ledger, before * TOLERANCE, barred)
            if site == NONE:
                return
            self._swap(site, slot)
            if self.total >= before:
                return  # The profit was rounding error.

    def kick(self, site: int, random: np.random.Generator) -> None:
        """Force a closed site open and descend. Go back unless the plan is then at least as good."""
        self.work += CALL_WORK
        if self._ledger.slot_of[site] != NONE:
            return
        before, ledger = self.total, self._ledger
        self._history.clear()
        net_loss = (ledger.loss - ledger.overlap[site])[:-1]
        # Usually one of the sites that it replaces best, which lie nearby.
        rank = min(random.geometric(0.4), len(net_loss)) - 1
        slot = int(np.argsort(net_loss, kind="stable")[rank])
        closed = int(self.sites[slot])
        self._swap(site, slot)
        self._descend(barred=closed)
        self._descend()
        if self.total > before:
            for site, slot in self._history[::-1]:
                if time.monotonic() < self._deadline:
                    self._swap(site, slot)
            ledger.stale[:] = False
