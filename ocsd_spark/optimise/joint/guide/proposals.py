"""A smooth estimate of lost time, a thousand times cheaper than a replay, that proposes networks and moves.

Each queue's wait is read from a table by its peak load. Points are not shared out but priced, at what the
last one saves, so that a move changes the cost of the queues around it and of no other.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.curves import Catchments
from ocsd_spark.optimise.joint.guide import annealing
from ocsd_spark.optimise.joint.guide.annealing import NO_SITE, Model, Scratch, Sketch
from ocsd_spark.optimise.joint.guide.wait_table import BINS, daily_profiles, peak_load, wait_table
from ocsd_spark.optimise.joint.offer import Offer
from ocsd_spark.optimise.joint.reach import Reach
from ocsd_spark.optimise.setup.terms import Terms

_ROUNDS = 24
# The mean rise that is allowed in the first round and in the last, as shares of one station's seeking time.
_HOT, _COLD = 0.1, 0.003
# The steps of one round, at an effort of 1.
_STEPS_PER_PLACE, _MOST_STEPS = 14, 30_000
# How often a step moves a station nearby, moves it anywhere, adds one, and drops one.
_KINDS_OF_STEP = (0.55, 0.2, 0.15, 0.1)
# A point is worth at least this much per event, or with points to spare there would be nothing to damp.
_LEAST_WORTH_S = 1e-5


class _Means(NamedTuple):
    """What there is to share among the queues: money where the budget binds, and otherwise points."""

    amount: float
    per_point: Floats
    """What a point takes of it at each queue. The dearest takes 1."""
    per_site: Floats


class Guide:
    def __init__(self, catchments: Catchments) -> None:
        queues, events, others = catchments.queues, catchments.events, catchments.events.others
        self._queues, self._catchments = queues, catchments
        charge_s = catchments.charge_s_at(catchments.slowest_power)
        self._weight = np.bincount(catchments.origin, events.pace).astype(np.float64)
        self._profile = daily_profiles(
            events.clock_s, charge_s, catchments.origin, catchments.origins, events.duration_s
        )
        self._other_load = daily_profiles(
            others.clock_s, others.charge_s, catchments.other_queue, len(queues), events.duration_s
        )
        usual_s = queues.powers.usual_s + 1e-9  # All zero for the paper's car.
        self._stretch = usual_s[queues.power] / usual_s[catchments.slowest_power]
        fleet_load = max(float(peak_load(self._profile.sum(axis=0))), 1e-6)
        top_load = fleet_load + float(peak_load(self._other_load).max())
        self._table = wait_table(events.start_s, charge_s, fleet_load, top_load)
        self._bins_per_root = (BINS - 1) / math.sqrt(top_load)
        # What each further point saves, made to fall, so that a price picks one number of points.
        savings_s = -np.diff(self._table[:, 1:], axis=1)
        self._savings_s = np.maximum.accumulate(savings_s[:, ::-1], axis=1)[:, ::-1].copy()
        self._scratch = Scratch(
            np.zeros_like(self._other_load), np.zeros(len(queues), bool), np.zeros(len(queues), np.int64)
        )

    def estimator(self, is_open: Flags, bought: Ints, terms: Terms, seeking_weight: float) -> "Estimator":
        """For a network with these new points at each queue."""
        sketch = self._sketch(is_open)
        if terms.budget is not None and bought.sum() != terms.new_points and self._queues.point_cost.any():
            means = self._money(float(bought @ self._queues.point_cost))
        else:
            means = self._points(int(bought.sum()))
        model = self._model(self._worth_s(sketch, means), means, seeking_weight)
        return Estimator(model, sketch, self._scratch)

    def anneal(
        self,
        offer: Offer,
        is_open: Flags,
        terms: Terms,
        seeking_weight: float,
        effort: float,
        random: np.random.Generator,
    ) -> Iterator[Flags]:
        """Simulated annealing from a network that meets the terms. Yields the open sites after each round."""
        sketch, chain = self._sketch(is_open), self._chain(is_open, terms)
        movables = int(np.count_nonzero(is_open & ~self._queues.sites.required))
        steps = max(1, round(min(_STEPS_PER_PLACE * offer.places, _MOST_STEPS) * effort))
        worth = _DampedWorth(_LEAST_WORTH_S * seeking_weight * len(self._catchments.events))
        for heat in np.geomspace(_HOT, _COLD, _ROUNDS):
            means = self._means(chain.is_open, sketch, terms)
            model = self._model(worth.toward(self._worth_s(sketch, means)), means, seeking_weight)
            drive_s = sketch.nearest_s[0] - self._queues.slower_s[sketch.nearest[0]]
            per_station_s = max(model.origins.weight @ drive_s, 0.0) / np.count_nonzero(sketch.stations)
            proposals = _proposals(offer, steps, heat * per_station_s, random)
            movables = annealing.anneal(model, sketch, self._scratch, chain, proposals, offer.near, movables)
            yield chain.is_open.copy()

    def _chain(self, is_open: Flags, terms: Terms) -> annealing.Chain:
        sites = self._queues.sites
        stations = sites.is_new.astype(float)
        # What each site uses, and how much may be used. A least number is a most with the signs changed.
        limits = [
            (stations, terms.most_stations),
            (-stations, -terms.fewest_stations),
            (np.ones(len(sites)), terms.point_limit),
            (sites.cost + sites.point_cost, terms.money_beside(0)),
            (-sites.room.astype(float), self._queues.existing_room.sum() - terms.fewest_points),
        ]
        return annealing.Chain(
            is_open=is_open.copy(),
            is_taken=np.bincount(sites.place, is_open) > 0,
            movable=np.argsort(~is_open | sites.required, kind="stable"),
            uses=np.column_stack([use for use, _ in limits]),
            slack=np.array([limit - use[is_open].sum() for use, limit in limits], float),
        )

    def _sketch(self, is_open: Flags) -> Sketch:
        queues, opened = self._queues, self._queues.total(is_open)
        stations = opened + np.minimum(queues.existing, 1)
        most_points = queues.total(is_open, queues.sites.room) + queues.existing + queues.existing_room
        nearest, nearest_s = _best_two(
            self._catchments.reach, np.flatnonzero((opened > 0) & (queues.existing == 0))
        )
        load = np.zeros_like(self._other_load)
        np.add.at(load, nearest[0], self._profile)
        return Sketch(stations, opened + queues.existing, most_points, load, nearest, nearest_s)

    def _points(self, count: int) -> _Means:
        return _Means(count, np.ones(len(self._queues)), np.zeros(len(self._queues.sites)))

    def _money(self, for_points: float) -> _Means:
        dearest = self._queues.point_cost.max()
        per_point = np.maximum(self._queues.point_cost / dearest, 1e-6)
        return _Means(for_points / dearest, per_point, self._queues.sites.cost / dearest)

    def _means(self, is_open: Flags, sketch: Sketch, terms: Terms) -> _Means:
        """The budget binds unless it buys all the points that are allowed, at the open queues' mean price."""
        money = terms.money_beside(float(self._queues.sites.cost[is_open].sum()))
        prices = self._queues.point_cost[sketch.most_points > self._queues.existing]
        mean_price = prices.mean() if len(prices) else self._queues.point_cost.max()
        if mean_price > 0 and money < mean_price * terms.point_limit:
            return self._money(money)
        return self._points(terms.point_limit)

    def _model(self, worth_s: float, means: _Means, seeking_weight: float) -> Model:
        queues, sites = self._queues, self._queues.sites
        prices, price_class = np.unique(means.per_point, return_inverse=True)
        best_points = [1 + np.count_nonzero(self._savings_s > worth_s * price, axis=1) for price in prices]
        waits = annealing.Waits(
            table=self._table,
            bins_per_root=self._bins_per_root,
            stretch=self._stretch,
            other_load=self._other_load,
            price_class=price_class,
            point_worth_s=worth_s * prices,
            best_points=np.array(best_points),
        )
        return Model(
            annealing.Catchable(self._catchments.reach, seeking_weight * self._weight, self._profile),
            waits,
            annealing.SiteTable(queues.of_site, sites.place, sites.room, worth_s * means.per_site),
        )

    def _worth_s(self, sketch: Sketch, means: _Means) -> float:
        """Of one unit of the means: between what the last point that they buy saves, and the first beyond."""
        among = np.flatnonzero(sketch.stations)
        fewest, most, per_point = (
            sketch.fewest_points[among],
            sketch.most_points[among],
            means.per_point[among],
        )
        load = sketch.load[among] * self._stretch[among, None] + self._other_load[among]
        bins = np.minimum(np.rint(np.sqrt(peak_load(load)) * self._bins_per_root), BINS - 1).astype(np.int64)
        points = 1 + np.arange(self._savings_s.shape[1])
        queue, column = np.nonzero((points >= fewest[:, None]) & (points < most[:, None]))
        rates_s = self._savings_s[bins[queue], column] / per_point[queue]
        best_first = np.argsort(-rates_s)
        spare = means.amount - (fewest - self._queues.existing[among]) @ per_point
        bought = int(np.searchsorted(np.cumsum(per_point[queue[best_first]]), spare, side="right"))
        if bought == len(rates_s):
            return 0.0
        return float(rates_s[best_first[max(bought - 1, 0) : bought + 1]].mean())


def _best_two(reach: Reach, rivals: Ints) -> tuple[Ints, Floats]:
    """`Sketch.nearest` and `nearest_s`, where these queues are open beside the homes."""
    rivals_s = reach.drive_s[np.ix_(reach.row[rivals], reach.column)] + reach.slower_s[rivals, None]
    # The home stands twice, and first, so that it wins ties and is also the next best after itself.
    reach_s = np.vstack([reach.home_s, reach.home_s, rivals_s])
    origins, rivals = np.arange(len(reach.home)), np.concatenate([[0, 0], rivals])
    nearest, nearest_s = np.empty((2, len(origins)), np.int64), np.empty((2, len(origins)))
    for rank in range(2):
        best = reach_s.argmin(axis=0)
        nearest[rank], nearest_s[rank] = np.where(best < 2, reach.home, rivals[best]), reach_s[best, origins]
        reach_s[best, origins] = np.inf
    return nearest, nearest_s


def _proposals(
    offer: Offer, steps: int, mean_rise_s: float, random: np.random.Generator
) -> annealing.Proposals:
    kind = random.choice(len(_KINDS_OF_STEP), steps, p=_KINDS_OF_STEP)
    is_nearby, only_adds, only_drops = kind == 0, kind == 2, kind == 3
    return annealing.Proposals(
        closes=~only_adds,
        pick=random.integers(2**31, size=steps),
        opened=np.where(only_drops, NO_SITE, random.choice(offer.sites, steps)),
        is_nearby=is_nearby,
        # Squared, so that the nearest neighbours come up most.
        neighbour=(random.random(steps) ** 2 * offer.near.shape[1]).astype(np.int64),
        allowed_rise_s=random.exponential(mean_rise_s, steps),
    )


class _DampedWorth:
    """Cheap points call for many stations, which make points dear. Undamped, their worth swings for ever.

    So its log moves only a share of the way to each new value. The share grows while the value stays on one
    side, and halves when it crosses over.
    """

    _FIRST_SHARE, _LEAST_SHARE, _MOST_SHARE, _GROWTH = 0.3, 0.08, 0.4, 1.3

    def __init__(self, least_s: float) -> None:
        self._least_s, self._log, self._share, self._was_rising = least_s, math.nan, self._FIRST_SHARE, False

    def toward(self, wanted_s: float) -> float:
        goal = math.log(max(wanted_s, self._least_s))
        if math.isnan(self._log):
            self._log = goal
        is_rising = goal > self._log
        if is_rising == self._was_rising:
            self._share = min(self._GROWTH * self._share, self._MOST_SHARE)
        else:
            self._share = max(self._share / 2, self._LEAST_SHARE)
        self._log, self._was_rising = self._log + self._share * (goal - self._log), is_rising
        return math.exp(self._log)


class Estimator:
    """The guide's view from one network."""

    def __init__(self, model: Model, sketch: Sketch, scratch: Scratch) -> None:
        self._model, self._sketch, self._scratch = model, sketch, scratch

    def changes(self, closed: Ints, opened: Ints) -> Floats:
        estimates = np.empty(len(closed))
        annealing.changes(self._model, self._sketch, self._scratch, closed, opened, estimates)
        return estimates
