"""Branch and bound on which sites are open, depth first, with Lagrangian bounds."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.optimise.arrays import Floats, Ints, compiled
from ocsd_spark.optimise.placement.exact.lagrangian import Ascent, first_prices
from ocsd_spark.optimise.placement.pairs import CALL_WORK, Costs, Pairs

CLOSED, OPEN, FREE = 0, 1, 2
Status = NDArray[np.int8]

STEPS_PER_VISIT = 200
# The root's bound decides how much is left, so it is worked out more finely.
LEAST_ROOT_PACE = 1e-4
LEAST_PACE = 5e-3


@compiled
def _copy_pairs(pairs: Pairs, status: Status, kept: Pairs) -> None:
    size = 0
    for row in range(len(kept.cap)):
        for at in range(pairs.start[row], pairs.start[row + 1]):
            if pairs.cost[at] >= kept.cap[row]:
                break
            if status[pairs.site[at]] == OPEN:
                kept.cap[row] = pairs.cost[at]
            elif status[pairs.site[at]] == FREE:
                kept.site[size], kept.cost[size] = pairs.site[at], pairs.cost[at]
                size += 1
        kept.start[row + 1] = size


def restrict(pairs: Pairs, status: Status, cap: Floats) -> Pairs:
    """The pairs of free sites, up to the cap or the row's nearest open site, which becomes its cap."""
    cap = np.minimum(cap, pairs.cap)
    kept = Pairs(np.zeros_like(pairs.start), np.empty_like(pairs.site), np.empty_like(pairs.cost), cap)
    _copy_pairs(pairs, status, kept)
    size = kept.start[-1]
    return kept._replace(site=kept.site[:size], cost=kept.cost[:size])


@dataclass(frozen=True)
class Node:
    """The plans that agree with `status`. In one that beats the best known, no row pays more than `cap`."""

    status: Status
    pairs: Pairs
    cap: Floats
    price: Floats
    bound: float
    depth: int = 0
    branch: tuple[int, float] | None = None
    """The site that was just decided, and how far that moved it from the parent's LP solution."""

    def sites(self, status: int) -> Ints:
        return np.flatnonzero(self.status == status)


class _BranchRecord:
    """How much closing or opening each site has raised the bound so far (pseudo-costs)."""

    def __init__(self, sites: int) -> None:
        self._rises, self._trials = np.zeros((2, sites)), np.zeros((2, sites))

    def note(self, node: Node, bound: float) -> None:
        if node.branch:
            site, distance = node.branch
            self._rises[node.status[site], site] += max(bound - node.bound, 0) / max(distance, 0.05)
            self._trials[node.status[site], site] += 1

    def promise(self, sites: Ints, opened: Floats) -> Floats:
        """High for a site that raises the bound on both branches. An untried one counts as average."""
        usual = (self._rises.sum(axis=1) / np.maximum(self._trials.sum(axis=1), 1))[:, None]
        rises = (self._rises[:, sites] + 0.3 * np.where(usual > 0, usual, 1)) / (self._trials[:, sites] + 0.3)
        return opened * rises[CLOSED] * (1 - opened) * rises[OPEN]


def _settle(node: Node, ascent: Ascent, cutoff: float) -> Node:
    """Decide every site whose other status would lift the bound to the cutoff, and likewise the caps."""
    gap, free, status = cutoff - ascent.bound, node.sites(FREE), node.status.copy()
    if_closed, if_open = ascent.penalties()
    status[free[if_closed >= gap]] = OPEN
    status[free[if_open >= gap]] = CLOSED
    # Paying x over its price adds x to the bound. The margin keeps the cap from weakening later bounds.
    cap = np.minimum(node.cap, ascent.price + 1.5 * gap)
    return Node(status, node.pairs, cap, ascent.price, max(node.bound, ascent.bound), node.depth)


class Tree:
    """What remains to be searched for a plan of `count` sites that beats the best known."""

    def __init__(self, costs: Costs, count: int, nearest_costs: Floats, deadline: float) -> None:
        self._costs, self._count, self._deadline = costs, count, deadline
        price, self._scale = first_prices(nearest_costs)
        status = np.full(len(costs.by_site), FREE, dtype=np.int8)
        self._nodes = [Node(status, costs.pairs, costs.pairs.cap, price, costs.floor)]
        self._record = _BranchRecord(len(status))
        self._root: tuple[Node, Ascent] | None = None
        self.promising = np.arange(len(status))
        """The undecided sites that the root's prices favour most."""
        self.work = 0

    @property
    def bound(self) -> float:
        """No plan that beats the best known has a lower total. Infinite when there is none."""
        return min((node.bound for node in self._nodes), default=np.inf)

    @property
    def finished(self) -> bool:
        return not self._nodes

    @property
    def branched(self) -> bool:
        return bool(self._nodes) and self._nodes[-1].depth > 0

    def remainder(self, total: float) -> Node:
        """Once `branched`: the whole problem, less what the root's prices rule out against this total."""
        assert self._root is not None
        node = _settle(*self._root, self._costs.cutoff(total))
        return replace(node, pairs=restrict(node.pairs, node.status, node.cap))

    def advance(self, total: float) -> Ints | None:
        """Visit one node, given the best known total. Returns a plan from it, which the caller must score."""
        node, cutoff = self._nodes.pop(), self._costs.cutoff(total)
        opened, free = node.sites(OPEN), node.sites(FREE)
        count = self._count - len(opened)
        if node.bound >= cutoff:
            return None
        if count in (0, len(free)):
            return np.concatenate([opened, free[:count]])
        all_free = len(free) == len(node.status)
        pairs = node.pairs if all_free else restrict(node.pairs, node.status, node.cap)
        ascent = Ascent(pairs, free, count, node.price, self._scale)
        least_pace = LEAST_PACE if node.depth else LEAST_ROOT_PACE
        rising = ascent.climb(total, cutoff, self._deadline, STEPS_PER_VISIT, least_pace)
        self.work += ascent.work + len(node.pairs.site) + 40 * CALL_WORK
        self._record.note(node, min(ascent.bound, cutoff))
        if ascent.bound < cutoff:
            # Nodes share their ancestors' pairs until those shrink well, so memory doesn't grow with depth.
            shrunk = len(pairs.site) < 0.7 * len(node.pairs.site)
            self._split(replace(node, pairs=pairs) if shrunk else node, ascent, cutoff, rising)
        return np.concatenate([opened, ascent.likeliest])

    def _split(self, node: Node, ascent: Ascent, cutoff: float, rising: bool) -> None:
        """Put the node back if another visit should pay, and otherwise its two halves."""
        free, settled = node.sites(FREE), _settle(node, ascent, cutoff)
        undecided = settled.status[free] == FREE
        if not node.depth:
            self._root = node, ascent
            doubtful_first = np.argsort(np.add(*ascent.penalties())[undecided], kind="stable")
            self.promising = free[undecided][doubtful_first[: 4 * self._count + 20]]
        has_risen = ascent.bound - node.bound > 0.01 * (cutoff - node.bound)
        root_is_rising = not node.depth and rising and has_risen
        if root_is_rising or undecided.mean() < 0.7 or len(settled.sites(OPEN)) == self._count:
            self._nodes.append(settled)
            return
        place = np.where(undecided, self._record.promise(free, ascent.opened), -1).argmax()
        for value in (CLOSED, OPEN):
            status = settled.status.copy()
            status[free[place]] = value
            if (status == OPEN).sum() <= self._count <= (status != CLOSED).sum():
                branch = free[place], abs(value - ascent.opened[place])
                self._nodes.append(replace(settled, status=status, depth=node.depth + 1, branch=branch))
