"""The placement problem (the paper's eq. 1-6) with its arguments checked, and the answer to it."""

import operator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Floats, Ints

# Totals that agree to this share count as equal, since sums of floats differ with their order.
TOLERANCE = 1e-9


class PlacementError(InputError, ValueError):
    """An argument of `place_stations` is at fault."""


@dataclass(frozen=True)
class Placement:
    """The open sites, and how good they are."""

    sites: list[int]
    """Sorted column indices of all open sites, existing ones included."""
    new_sites: list[int]
    """Those of them that are new. `lp-rounding` often builds fewer than it was allowed."""
    mean_seeking_s: float
    """Eq. 1: the demand-weighted mean travel time to the nearest open site."""
    lower_bound_s: float
    """No choice of `new_stations` sites has a lower mean, whichever method was used."""
    timed_out: bool = False
    """The time limit cut the search short, so another run may give other sites."""
    lp_bound_s: float | None = None
    """`lp-rounding` only: the value of the LP that was rounded, which had half as many new stations."""

    @property
    def gap(self) -> float:
        """The largest share of `mean_seeking_s` that other sites could save."""
        return 1 - self.lower_bound_s / self.mean_seeking_s if self.mean_seeking_s else 0.0

    @property
    def proved(self) -> bool:
        """The bound shows that these sites are the optimum."""
        return self.gap <= 2 * TOLERANCE


@dataclass(frozen=True)
class PMedian:
    """Open `new_stations` of the `candidates`, beside the `existing` sites. Sites are columns."""

    travel_s: Floats
    demand: Floats
    new_stations: int
    existing: Ints
    candidates: Ints
    demand_sites: Ints | None

    @cached_property
    def rows(self) -> Ints:
        """The rows that have demand. No other row counts."""
        return np.flatnonzero(self.demand > 0)

    @cached_property
    def weight(self) -> Floats:
        """The demand of each of `rows`."""
        return self.demand[self.rows]

    def nearest_s(self, sites: Ints) -> Floats:
        """From each of `rows` to the nearest of the sites; infinite with none."""
        if len(sites) * 4 < self.travel_s.shape[1]:
            return self.travel_s[np.ix_(self.rows, sites)].min(axis=1, initial=np.inf)
        # With many sites, a mask saves a copy of the whole matrix.
        among = np.isin(np.arange(self.travel_s.shape[1]), sites)
        return self.travel_s.min(axis=1, initial=np.inf, where=among)[self.rows]

    def mean_s(self, seconds: Floats) -> float:
        return float((self.weight * seconds).sum() / self.weight.sum())

    @cached_property
    def floor_s(self) -> float:
        """The mean with every allowed site open, which no plan beats."""
        allowed = np.union1d(self.existing, self.candidates) if self.new_stations else self.existing
        return self.mean_s(self.nearest_s(allowed))

    def placement(self, new_sites: ArrayLike, bound_s: float = 0.0, **details: Any) -> Placement:
        """Score new sites on the caller's own numbers, whatever form a solver worked on."""
        new = np.unique(np.asarray(new_sites, dtype=np.int64))
        sites = np.union1d(self.existing, new)
        mean_s = self.mean_s(self.nearest_s(sites))
        if np.isinf(mean_s):
            raise PlacementError(
                f"The sites found for new_stations = {self.new_stations} leave demand that reaches none of "
                "them, as travel_s is infinite there.\nAllow more stations, or make those times finite."
            )
        bound_s = float(min(max(bound_s, self.floor_s), mean_s))
        return Placement(sites.tolist(), new.tolist(), mean_s, bound_s, **details)


def _numbers(name: str, values: ArrayLike, dimensions: int, shape: str) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise PlacementError(f"{name} must hold numbers only, with {shape}.") from None
    if array.ndim != dimensions or not array.size:
        raise PlacementError(f"{name} has the shape {array.shape}, but needs {shape}.")
    if not array.min() >= 0:
        raise PlacementError(f"{name} holds {array.min()}, but every value must be 0 or more.")
    return array


def _columns(name: str, values: Any, count: int) -> Ints:
    array = np.asarray(list(values) if np.iterable(values) else values)
    is_whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == array.round()).all())
    if array.ndim != 1 or not is_whole:
        raise PlacementError(f"{name} must be a list of whole numbers: column indices of travel_s.")
    outside = array[(array < 0) | (array >= count)]
    if outside.size:
        raise PlacementError(f"{name} holds {outside[0]}, but the columns of travel_s are 0 to {count - 1}.")
    return array.astype(np.int64)


def _eligible(values: ArrayLike | None, count: int) -> Ints:
    flags = np.ones(count, dtype=bool) if values is None else np.asarray(values)
    if flags.shape != (count,) or not np.isin(flags, (0, 1)).all():
        raise PlacementError(f"eligible must hold True or False for each of the {count} columns of travel_s.")
    return np.flatnonzero(flags)


def _station_count(value: Any, existing: Ints, candidates: Ints) -> int:
    try:
        count = operator.index(int(value) if isinstance(value, float) and value.is_integer() else value)
    except TypeError:
        count = -1
    if count < 0:
        raise PlacementError(f"new_stations is {value!r}, but must be a whole number, 0 or more.")
    if count > len(candidates):
        raise PlacementError(
            f"new_stations is {count}, but only {len(candidates)} sites can take a new station.\n"
            "Lower it, or allow more sites."
        )
    if not count and not len(existing):
        raise PlacementError("new_stations is 0 and no station exists, so nobody is served.\nRaise it.")
    return count


def checked_problem(
    travel_s: ArrayLike,
    demand: ArrayLike,
    new_stations: int,
    existing: Any,
    eligible: ArrayLike | None,
    demand_sites: ArrayLike | None,
) -> PMedian:
    """The arguments of `place_stations` as arrays, or a `PlacementError` that says what is wrong."""
    travel = _numbers("travel_s", travel_s, 2, "a row per demand cell and a column per site")
    weights = _numbers("demand", demand, 1, "one weight per row of travel_s")
    rows, columns = travel.shape
    own = None if demand_sites is None else _columns("demand_sites", demand_sites, columns)
    for name, values in (("demand", weights), ("demand_sites", own)):
        if values is not None and len(values) != rows:
            raise PlacementError(f"{name} has {len(values)} values, but travel_s has {rows} rows.")
    if not 0 < weights.sum() < np.inf:
        raise PlacementError(f"demand adds up to {weights.sum()}, but the sum must be finite and above 0.")
    fixed = np.unique(_columns("existing", () if existing is None else existing, columns))
    candidates = np.setdiff1d(_eligible(eligible, columns), fixed)
    problem = PMedian(
        travel, weights, _station_count(new_stations, fixed, candidates), fixed, candidates, own
    )
    if np.isinf(problem.floor_s):
        raise PlacementError(
            "A row of travel_s has demand, but an infinite time to every site that may be open.\n"
            "Set its demand to 0, or give it a finite time."
        )
    return problem
