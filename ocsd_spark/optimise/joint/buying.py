"""Share a budget among queues whose points differ in price, for the least replayed wait."""

from dataclasses import dataclass

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.joint.allocation import EXACT_UP_TO_POINTS, SMALLEST_GAIN_S, Exchange, Sharing

# Stands in for a price of nothing, so that a gain for the money can be worked out.
_NEXT_TO_FREE = 1e-9
_NOBODY = -1


@dataclass(frozen=True)
class Purse:
    """What each phase may spend on points, and how many it may add."""

    prices: Floats
    """Of one point at each queue."""
    money: list[float]
    most_points: list[int]


def buy(sharing: Sharing, purse: Purse, guess: Ints, late_weight: float = 0.0, *, is_small: bool) -> Ints:
    """The new points by the end of each phase. `sharing.totals` plays no part.

    Each phase spends its money in turn. Points of one price are then moved between queues for the good of
    all phases, which leaves every phase's bill as it was.
    """
    if is_small and len(purse.money) == 1 and _spare_points(sharing, purse) <= EXACT_UP_TO_POINTS:
        return _best_purchase(sharing, purse, late_weight)
    exchange = Exchange(sharing, late_weight)
    for phase in range(len(purse.money)):
        _Buyer(exchange, sharing, purse, phase).spend(guess[phase])
    if len(purse.money) > 1:
        for price in np.unique(purse.prices):
            exchange.settle(among=purse.prices == price)
    return exchange.added


def _spare_points(sharing: Sharing, purse: Purse) -> int:
    """The most that can be had beyond the one that each new station needs."""
    need, has_room = sharing.need[0], sharing.room[0] > sharing.need[0]
    cheapest = max(purse.prices[has_room].min(initial=np.inf), _NEXT_TO_FREE)
    return int(min(purse.most_points[0] - need.sum(), (purse.money[0] - need @ purse.prices) / cheapest))


def _best_purchase(sharing: Sharing, purse: Purse, late_weight: float) -> Ints:
    """Exact. Queue by queue, keep each basket that no other of as many points beats on price and wait."""
    need, room, spare = sharing.need[0], sharing.room[0], _spare_points(sharing, purse)
    baskets, spent, waiting_s = np.zeros((1, 0), np.int64), np.array([need @ purse.prices]), np.zeros(1)
    for queue, price in enumerate(purse.prices.tolist()):
        extra = np.arange(min(spare, room[queue] - need[queue]) + 1)
        costs_s = np.array(
            [sharing.cost(0, queue, int(need[queue]) + n, late_weight) for n in extra.tolist()]
        )
        before, more = (index.ravel() for index in np.indices((len(baskets), len(extra))))
        baskets = np.column_stack([baskets[before], more])
        spent, waiting_s, count = (
            spent[before] + more * price,
            waiting_s[before] + costs_s[more],
            baskets.sum(1),
        )
        order = np.lexsort((waiting_s, spent, count))
        order = order[((count <= spare) & (spent <= max(purse.money[0], spent[0])))[order]]
        groups = np.split(order, np.flatnonzero(np.diff(count[order])) + 1)
        kept = np.concatenate([group[_is_new_low(waiting_s[group])] for group in groups])
        baskets, spent, waiting_s = baskets[kept], spent[kept], waiting_s[kept]
    return np.array([need + baskets[waiting_s.argmin()]], np.int64)


def _is_new_low(values: Floats) -> np.ndarray:
    return values < np.minimum.accumulate(np.concatenate([[np.inf], values[:-1]]))


class _Buyer:
    """Spends one phase's money: greedily by gain for the money, and then by trading points in."""

    def __init__(self, exchange: Exchange, sharing: Sharing, purse: Purse, phase: int) -> None:
        self._exchange, self._phase, self._room = exchange, phase, sharing.room[phase]
        self._prices = purse.prices
        self._divisors = np.maximum(purse.prices, _NEXT_TO_FREE)
        self._least = exchange.least(phase)
        self._before = self._least - sharing.need[phase]
        self._money, self._points = purse.money[phase], purse.most_points[phase]
        self._steps: list[tuple[int, int]] = []

    def spend(self, guess: Ints) -> None:
        self._start_from(guess)
        self._give_back()
        self._top_up()
        while any(self._trade(queue, change) for queue, change in self._trades()):
            pass

    def _start_from(self, guess: Ints) -> None:
        """The guess, scaled to what can be had."""
        bought = np.clip(guess, self._least, self._room) - self._before
        affordable = bought.sum() * min(self._money / max(bought @ self._prices, _NEXT_TO_FREE), 2.0)
        total = self._before.sum() + int(min(affordable, self._points))
        self._exchange.fill(self._phase, guess, int(np.clip(total, self._least.sum(), self._room.sum())))
        bought = self._exchange.added[self._phase] - self._before
        self._money -= float(bought @ self._prices)
        self._points -= int(bought.sum())

    def _step(self, queue: int, change: int) -> float:
        """Add a point or take one away, and return the wait that this saves."""
        exchange, phase = self._exchange, self._phase
        saved_s = exchange.gain[phase, queue] if change > 0 else -exchange.loss[phase, queue]
        exchange.step(phase, queue, change)
        self._money -= change * self._prices[queue]
        self._points -= change
        self._steps.append((queue, change))
        return float(saved_s)

    def _losses_s(self) -> Floats:
        has_spare = self._exchange.added[self._phase] > self._least
        return np.where(has_spare, self._exchange.loss[self._phase], np.inf)

    def _give_back(self, but: int = _NOBODY) -> float:
        """Return the points that are missed least until the limits hold. Minus infinity if they can't."""
        saved_s = 0.0
        while self._money < 0 or self._points < 0:
            missed = self._losses_s()
            if self._money < 0:
                missed /= np.minimum(self._divisors, -self._money)
            if but != _NOBODY:
                missed[but] = np.inf
            if missed.min() == np.inf:
                return -np.inf
            saved_s += self._step(int(missed.argmin()), -1)
        return saved_s

    def _top_up(self, but: int = _NOBODY) -> float:
        saved_s = 0.0
        while self._points > 0:
            worth = np.where(self._prices <= self._money, self._exchange.gain[self._phase], -np.inf)
            if self._money < self._points * self._prices.max():
                worth /= self._divisors
            if but != _NOBODY:
                worth[but] = -np.inf
            if worth.max() == -np.inf:
                break
            saved_s += self._step(int(worth.argmax()), 1)
        return saved_s

    def _trades(self) -> list[tuple[int, int]]:
        """For each price, one more point where it gains most, and one fewer where it is missed least.

        Those are left out that couldn't pay even if money changed hands at the best rate there is.
        """
        gains_s, losses_s = self._exchange.gain[self._phase], self._losses_s()
        best_rate, cheapest_rate = (gains_s / self._divisors).max(), (losses_s / self._divisors).min()
        for_a_point_s = losses_s.min() if self._points == 0 else 0.0
        trades = []
        for price in np.unique(self._prices).tolist():
            alike = np.flatnonzero(self._prices == price)
            taker, giver = int(alike[gains_s[alike].argmax()]), int(alike[losses_s[alike].argmin()])
            for_the_money_s = (price - self._money) * cheapest_rate if price > self._money else 0.0
            if gains_s[taker] > max(for_a_point_s, for_the_money_s):
                trades.append((taker, 1))
            if best_rate > 0 and losses_s[giver] < (self._money + price) * best_rate:
                trades.append((giver, -1))
        return trades

    def _trade(self, queue: int, change: int) -> bool:
        """Change one queue's points and make up for it at the others, or if that is no better undo it all."""
        self._steps, money = [], self._money
        saved_s = self._step(queue, change) + self._give_back(but=queue)
        if saved_s > -np.inf:
            saved_s += self._top_up(but=queue)
        keeps_its_points = sum(step for _, step in self._steps) >= 0 or money < np.inf
        if saved_s > SMALLEST_GAIN_S and keeps_its_points:
            return True
        for undone, step in self._steps[::-1]:
            self._step(undone, -step)
        self._money = money
        return False
