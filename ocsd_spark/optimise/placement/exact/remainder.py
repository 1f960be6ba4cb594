"""Solve what the root's prices leave undecided as a mixed-integer programme, on HiGHS.

The columns are y, one per free site, and z, one per pair: the share of the row that this site and the nearer
ones leave unserved. So z + y >= the z before it, or 1 at first, and each z pays the rise to the row's next
cost. This is Elloumi's form, which has the bound of eq. 1-6 with fewer constraints.
"""

import highspy
import numpy as np
from scipy import sparse

from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.placement import highs
from ocsd_spark.optimise.placement.pairs import Pairs


def _matrix(pairs: Pairs, free: Ints, firsts: Ints) -> sparse.csc_array:
    size, column = len(pairs.site), np.searchsorted(free, pairs.site)
    opens = sparse.csr_array((np.ones(size), (np.arange(size), column)), shape=(size, len(free)))
    later = np.setdiff1d(np.arange(size), firsts)
    follows = sparse.csr_array((np.ones(len(later)), (later, later - 1)), shape=(size, size))
    counts = sparse.csr_array(np.ones((1, len(free))))
    return sparse.block_array([[opens, sparse.eye_array(size) - follows], [counts, None]], format="csc")


def _programme(pairs: Pairs, free: Ints, count: int, scale: float) -> highspy.HighsLp:
    start, _, cost, cap = pairs
    listed = np.flatnonzero(np.diff(start))
    firsts, lasts = start[listed], start[listed + 1] - 1
    next_cost, least, matrix = np.roll(cost, -1), cap.copy(), _matrix(pairs, free, firsts)
    next_cost[lasts], least[listed] = cap[listed], cost[firsts]
    model, kinds = highspy.HighsLp(), highspy.HighsVarType
    model.num_row_, model.num_col_ = matrix.shape
    model.offset_ = scale * least.sum()
    model.col_cost_ = np.r_[np.zeros(len(free)), scale * (next_cost - cost)]
    model.col_lower_, model.col_upper_ = np.zeros(model.num_col_), np.ones(model.num_col_)
    model.integrality_ = [kinds.kInteger] * len(free) + [kinds.kContinuous] * len(cost)
    model.row_lower_ = np.r_[np.isin(np.arange(len(cost)), firsts), count]
    model.row_upper_ = np.r_[np.full(len(cost), np.inf), count]
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    return model


def solve_remainder(
    pairs: Pairs, free: Ints, count: int, best: Ints, total: float, cutoff: float, deadline: float
) -> tuple[Ints | None, float]:
    """Open `count` of the `free` sites, which are the only ones in `pairs`, starting from the best plan.

    Returns those sites, if any were found, and a bound on their total.
    """
    model, scale = highs.new_model(), highs.SCALED_COST * len(pairs.cap) / total
    model.passModel(_programme(pairs, free, count, scale))
    model.setSolution(len(free), np.arange(len(free), dtype=np.int32), np.isin(free, best).astype(float))
    model.setOptionValue("mip_rel_gap", 0.0)
    model.setOptionValue("mip_abs_gap", 0.99 * (total - cutoff) * scale)
    if not highs.run(model, deadline):
        return None, 0.0
    solution, bound = model.getSolution(), model.getInfo().mip_dual_bound / scale
    if not solution.value_valid:
        return None, bound
    return free[np.argsort(solution.col_value[: len(free)])[-count:]], bound
