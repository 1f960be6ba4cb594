"""A smooth estimate of idle time, a thousand times cheaper than a replay, that proposes networks and moves.

Each queue's wait is read from a table by its peak load. Points are not shared out but priced, at what the
last one saves, so that a move changes the cost of the queues around it and of no other.
"""

import math
from collections.abc import Iterator

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.curves import Catchments
from ocsd_spark.optimise.joint.guide import annealing
from ocsd_spark.optimise.joint.guide.annealing import FEWEST, MOST, NONE, OPEN, Model, Network
from ocsd_spark.optimise.joint.guide.wait_table import BINS, daily_profiles, peak_load, wait_table
from ocsd_spark.optimise.joint.layout import Layout
from ocsd_spark.optimise.setup.terms import Terms

_ROUNDS = 24
# As shares of one station's seeking time.
_HOT, _COLD = 0.1, 0.003


class Guide:
    def __init__(self, layout: Layout, catchments: Catchments) -> None:
        self._layout, self._catchments = layout, catchments
        self._profile = daily_profiles(catchments.demand, catchments.row, len(catchments.events))
        top_load = max(float(peak_load(self._profile.sum(axis=0))), 1e-6)
        self._table = wait_table(catchments.demand, top_load)
        self._bins_per_root = (BINS - 1) / math.sqrt(top_load)
        # What each further point saves, made to fall, so that a price picks one number of points.
        savings = -np.diff(self._table[:, 1:], axis=1)
        self._savings = np.maximum.accumulate(savings[:, ::-1], axis=1)[:, ::-1].copy()

    def estimator(self, is_open: Flags, new_points: int, terms: Terms, seeking_weight: float) -> "Estimator":
        network = self._network(is_open)
        price = self._price(network, new_points)
        return Estimator(self._model(price, new_points, terms, seeking_weight), network)

    def anneal(
        self, is_open: Flags, terms: Terms, seeking_weight: float, effort: float, random: np.random.Generator
    ) -> Iterator[Flags]:
        """Simulated annealing from a network that meets the terms. Yields the open sites after each round."""
        layout, sites = self._layout, self._layout.sites
        network, status = self._network(is_open), is_open.astype(np.int64)
        free = np.flatnonzero(is_open & ~sites.required)
        movable = np.concatenate([[len(free)], free, np.zeros(len(sites), np.int64)])
        uses, slack = self._limits(is_open, terms)
        steps = max(1, round(min(14 * len(layout.optional), 30_000) * effort))
        price = _DampedPrice(1e-5 * seeking_weight * len(self._catchments.demand))
        for share in np.geomspace(_HOT, _COLD, _ROUNDS):
            new_points = terms.most_points(float(sites.cost[status > 0].sum()))
            model = self._model(
                price.toward(self._price(network, new_points)), new_points, terms, seeking_weight
            )
            per_station = (model.weight * network.nearest_s[0]).sum() / np.count_nonzero(
                network.queues[:, OPEN]
            )
            rises = random.exponential(share * per_station, steps)
            annealing.anneal(
                model, network, self._moves(steps, random), rises, layout.near, status, movable, uses, slack
            )
            yield status > 0

    def _moves(self, steps: int, random: np.random.Generator) -> Ints:
        kind = random.choice(4, steps, p=[0.55, 0.2, 0.15, 0.1])
        is_near, is_add, is_drop = kind == 0, kind == 2, kind == 3
        closed = np.where(is_add, NONE, random.integers(2**31, size=steps))
        opened = np.where(is_drop, NONE, random.choice(self._layout.optional, steps))
        neighbour = (random.random(steps) ** 2 * self._layout.near.shape[1]).astype(np.int64)
        return np.column_stack([closed, opened, np.where(is_near, neighbour, NONE)])

    def _limits(self, is_open: Flags, terms: Terms) -> tuple[Floats, Floats]:
        """What each site uses of every limit, and how much of each is left."""
        sites = self._layout.sites
        limits = [
            (sites.is_new * 1.0, terms.most_stations),
            (sites.is_new * -1.0, -terms.fewest_stations),
            (np.ones(len(sites)), terms.most_points(0)),
            (sites.cost + terms.point_cost, np.inf if terms.budget is None else terms.budget),
            (sites.room * -1.0, self._layout.existing_room.sum() - terms.fewest_points),
        ]
        uses = np.vstack([np.column_stack([use for use, _ in limits]), np.zeros(len(limits))])
        return uses, np.array([limit - use[is_open].sum() for use, limit in limits], float)

    def _network(self, is_open: Flags) -> Network:
        layout = self._layout
        queues = np.zeros((len(layout.cells), 4), np.int64)
        queues[:, OPEN] = layout.per_column(is_open) + (layout.existing > 0)
        queues[:, FEWEST] = layout.per_column(is_open) + layout.existing
        queues[:, MOST] = (
            layout.per_column(is_open, layout.sites.room) + layout.existing + layout.existing_room
        )
        columns = np.flatnonzero(queues[:, OPEN])
        reach_s, rows = self._catchments.reach_s[columns], np.arange(len(self._profile))
        nearest, nearest_s = np.empty((2, len(rows)), np.int64), np.empty((2, len(rows)))
        for rank in range(2):
            best = reach_s.argmin(axis=0)
            nearest[rank], nearest_s[rank] = columns[best], reach_s[best, rows]
            reach_s[best, rows] = np.inf
        load = np.zeros((len(queues), self._profile.shape[1]))
        np.add.at(load, nearest[0], self._profile)
        return Network(queues, load, nearest, nearest_s, np.zeros_like(load), np.zeros(len(queues), np.int64))

    def _model(self, price: float, new_points: int, terms: Terms, seeking_weight: float) -> Model:
        layout = self._layout
        best_points = 1 + np.count_nonzero(self._savings > price, axis=1)
        money_binds = terms.budget is not None and terms.point_cost > 0 and new_points != terms.new_points
        site_price = layout.sites.cost * (price / terms.point_cost if money_binds else 0.0)
        weight = seeking_weight * self._catchments.events
        fixed = self._catchments.reach_s, weight, self._profile, self._table, best_points, price
        return Model(*fixed, self._bins_per_root, layout.column, layout.sites.room, site_price)

    def _price(self, network: Network, new_points: int) -> float:
        """Between the savings of the last point that there is and of the first that there isn't."""
        is_open = network.queues[:, OPEN] > 0
        queues = network.queues[is_open]
        bins = np.rint(np.sqrt(peak_load(network.load[is_open])) * self._bins_per_root).astype(np.int64)
        points = 1 + np.arange(self._savings.shape[1])
        may_add = (points >= queues[:, FEWEST, None]) & (points < queues[:, MOST, None])
        savings = np.sort(self._savings[np.minimum(bins, BINS - 1)][may_add])[::-1]
        spare = max(new_points + int(self._layout.existing.sum() - queues[:, FEWEST].sum()), 0)
        return float(savings[max(spare - 1, 0) : spare + 1].mean()) if spare < len(savings) else 0.0


class _DampedPrice:
    """Cheap points call for many stations, which make points dear. Undamped, the price swings for ever."""

    def __init__(self, least: float) -> None:
        self._least, self._log, self._gain, self._was_rising = least, math.nan, 0.3, False

    def toward(self, wanted: float) -> float:
        goal = math.log(max(wanted, self._least))
        if math.isnan(self._log):
            self._log = goal
        is_rising = goal > self._log
        self._gain = (
            min(1.3 * self._gain, 0.4) if is_rising == self._was_rising else max(self._gain / 2, 0.08)
        )
        self._log, self._was_rising = self._log + self._gain * (goal - self._log), is_rising
        return math.exp(self._log)


class Estimator:
    """The guide's view from one network."""

    def __init__(self, model: Model, network: Network) -> None:
        self._model, self._network = model, network

    def changes(self, closed: Ints, opened: Ints) -> Floats:
        estimates = np.empty(len(closed))
        annealing.changes(self._model, self._network, closed, opened, estimates)
        return estimates
