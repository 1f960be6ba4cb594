"""What the terms leave to be shared, once the sites are chosen."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.setup.terms import Terms

# Points beyond these would stand idle however much money there is: so many for each vehicle that charges
# at the city's peak, and so many for each queue, whose own peak falls at another time.
_USEFUL_PER_VEHICLE, _USEFUL_PER_QUEUE = 3, 12


@dataclass(frozen=True)
class Limits:
    """The arrays have a row per phase, and a column for each of `queues`."""

    queues: Ints
    """Those that are open in the end."""
    is_open: Flags
    need: Ints
    """The fewest points that each phase adds: one per site that it opens."""
    room: Ints
    """The most new points by the end of each phase."""
    prices: Floats
    prices_matter: bool
    """There is a budget, and points differ in price, so their number depends on where they go."""
    money: list[float]
    """What each phase has left for points."""
    most_points: list[int]
    """That each phase may add. Unless `prices_matter`, it adds exactly so many."""
    broken: int
    """By how many stations and points the hard limits are missed."""

    def likely_totals(self, load: Floats) -> list[int]:
        """The new points by the end of each phase. Where prices matter, if they were to follow the load."""
        if not self.prices_matter:
            return list(accumulate(self.most_points))
        weight = (load + 1e-9) * (self.room > 0)
        mean_prices = weight @ self.prices / np.maximum(weight.sum(axis=1), 1e-9)
        affordable = np.array(self.money) / np.maximum(mean_prices, 1e-9)
        return list(accumulate(int(count) for count in np.minimum(affordable, self.most_points)))


def limits_of(queues: Queues, opens: Ints, phases: list[Terms], peaks: list[int]) -> Limits:
    """`opens` is as in `Trial`. `peaks` has the most vehicles that charge at once in each phase."""
    sites = queues.sites
    opening = [np.flatnonzero(opens == phase) for phase in range(len(phases))]
    need = np.array([queues.total(opened) for opened in opening])
    room = np.cumsum([queues.total(opened, sites.room) for opened in opening], axis=0) + queues.existing_room
    is_open = (need.cumsum(axis=0) > 0) | (queues.existing > 0)
    kept = np.flatnonzero(is_open[-1])
    need, room, is_open, prices = need[:, kept], room[:, kept], is_open[:, kept], queues.point_cost[kept]
    on_sale = prices[room[-1] > 0]
    cheapest = float(on_sale.min()) if len(on_sale) else 0.0
    prices_matter = bool((on_sale > cheapest).any()) and any(terms.budget is not None for terms in phases)
    money, most_points, taken = [], [], 0
    broken = 0 if is_open[0].any() else 1
    for phase, (terms, opened) in enumerate(zip(phases, opening, strict=True)):
        stations_cost = float(sites.cost[opened].sum())
        # The first point of each new station may be dearer than the cheapest.
        surcharge = float(need[phase] @ (prices - cheapest))
        useful = _USEFUL_PER_VEHICLE * peaks[phase] + _USEFUL_PER_QUEUE * len(kept) + len(opened)
        points = min(
            terms.most_points(stations_cost + surcharge, cheapest),
            int(room[phase].sum()) - taken,
            max(useful, terms.fewest_points),
        )
        stations = int(sites.is_new[opened].sum())
        fewest_points = max(terms.fewest_points, len(opened))
        broken += max(stations - terms.most_stations, terms.fewest_stations - stations, 0)
        broken += max(fewest_points - points, 0)
        taken += fewest_points if prices_matter else points
        money.append(terms.money_beside(stations_cost))
        most_points.append(points)
    return Limits(kept, is_open, need, room, prices, prices_matter, money, most_points, broken)
