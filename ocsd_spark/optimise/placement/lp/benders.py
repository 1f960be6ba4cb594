"""Solve the LP relaxation of eq. 1-6 on HiGHS, without writing out its millions of pairs.

Given how far each site is open (y), a row pays the largest of `level - sum of max(0, level - cost) * y` over
all levels up to its cap. So the LP needs only one column per row and one per site. Cuts of that form, and
sites, are added until none is missing. Starting from Lagrangian prices, that takes a few rounds.
"""

import numpy as np
from scipy import sparse

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.placement import highs
from ocsd_spark.optimise.placement.pairs import Costs
from ocsd_spark.optimise.placement.problem import TOLERANCE


def fill_up(costs: Floats, opened: Floats) -> tuple[Floats, Floats]:
    """Each row takes what is open of its cheapest columns until it has one whole station.

    Returns what it pays, and the cost of the last column that it needs.
    """
    order = np.argsort(costs, axis=1, kind="stable")
    taken = np.diff(np.minimum(opened[order].cumsum(axis=1), 1), axis=1, prepend=0)
    used = np.where(taken > TOLERANCE, np.take_along_axis(costs, order, axis=1), 0)
    return (used * taken).sum(axis=1), used.max(axis=1)


class _Master:
    """Columns: what each row pays, then the sites. Constraints: the number of sites, then the cuts."""

    def __init__(self, costs: Costs, count: int, total: float) -> None:
        self._costs, self._count, self._total = costs, count, total
        self._rows = len(costs.pairs.cap)
        self._scale = highs.SCALED_COST * self._rows / total
        self._sites = self._cut_rows = np.zeros(0, dtype=np.int64)
        self._levels = np.zeros(0)
        self._known_cuts: set[tuple[int, float]] = set()
        self._least = costs.by_site.min(axis=0)
        self.model = highs.new_model()
        self.model.addVars(self._rows, self._scale * self._least, np.full(self._rows, np.inf))
        self.model.changeColsCost(self._rows, np.arange(self._rows, dtype=np.int32), np.ones(self._rows))
        self.model.addRow(count, count, 0, np.zeros(0, dtype=np.int32), np.zeros(0))

    def _savings(self, sites: Ints, rows: Ints, levels: Floats) -> sparse.csr_array:
        """The cuts' coefficients, with a row per site."""
        costs = self._costs.by_site[np.ix_(sites, rows)]
        return sparse.csr_array(self._scale * np.maximum(levels - costs, 0))

    def add_sites(self, sites: Ints) -> int:
        size = len(sites)
        counted = sparse.csr_array(np.ones((size, 1)))
        new = sparse.hstack([counted, self._savings(sites, self._cut_rows, self._levels)], format="csr")
        zeros = np.zeros(size)
        self.model.addCols(size, zeros, zeros, zeros + 1, new.nnz, new.indptr[:-1], new.indices, new.data)
        self._sites = np.r_[self._sites, sites]
        return size

    def add_cuts(self, rows: Ints, levels: Floats) -> int:
        """A cut that is there already can seem violated within HiGHS's tolerance, and isn't added again."""
        cuts = list(zip(rows.tolist(), levels.tolist(), strict=True))
        wanted = np.array([cut not in self._known_cuts for cut in cuts], dtype=bool)
        self._known_cuts.update(cuts)
        rows, levels, size = rows[wanted], levels[wanted], int(wanted.sum())
        paid = sparse.csr_array((np.ones(size), (np.arange(size), rows)), shape=(size, self._rows))
        new = sparse.hstack([paid, self._savings(self._sites, rows, levels).T], format="csr")
        upper = np.full(size, np.inf)
        self.model.addRows(size, self._scale * levels, upper, new.nnz, new.indptr[:-1], new.indices, new.data)
        self._cut_rows, self._levels = np.r_[self._cut_rows, rows], np.r_[self._levels, levels]
        return size

    @property
    def opened(self) -> Floats:
        opened = np.zeros(len(self._costs.by_site))
        opened[self._sites] = np.clip(self.model.getSolution().col_value[self._rows :], 0, 1)
        return opened

    def missing_cuts(self) -> tuple[Ints, Floats]:
        opened = self.opened
        pays, levels = fill_up(self._costs.by_site[opened > 0].T, opened[opened > 0])
        booked = np.array(self.model.getSolution().col_value[: self._rows]) / self._scale
        rows = np.flatnonzero(pays > booked + TOLERANCE * self._total / self._rows)
        return rows, levels[rows]

    def missing_sites(self) -> Ints:
        """Those that gain more, at the prices that the duals imply, than the weakest that would be chosen."""
        weights = np.array(self.model.getSolution().row_dual[1:])
        rises = weights * (self._levels - self._least[self._cut_rows])
        price = self._least + np.bincount(self._cut_rows, rises, minlength=self._rows)
        gain = np.array([np.maximum(price - costs, 0).sum() for costs in self._costs.by_site])
        weakest = np.sort(gain[self._sites])[-self._count]
        gain[self._sites] = 0
        best = np.argsort(-gain, kind="stable")[: self._count + 10]
        return best[gain[best] > weakest + TOLERANCE * self._total]


def solve_lp(
    costs: Costs, count: int, sites: Ints, price: Floats, total: float, deadline: float
) -> Floats | None:
    """How far each site is open at the optimum, or None if the deadline comes first.

    `sites` and `price` are where to start, and `total` is that of a good plan.
    """
    master, rows = _Master(costs, count, total), np.arange(len(price))
    master.add_sites(sites)
    master.add_cuts(rows, price)
    while highs.run(master.model, deadline) and highs.is_optimal(master.model):
        opened = master.opened
        rows, levels = master.missing_cuts()
        # Duals that lack cuts would call for many useless sites, so the cuts come first.
        added = len(rows) and master.add_cuts(rows, levels)
        if not added and not master.add_sites(master.missing_sites()):
            return opened
    return None
