"""Share points among queues for the least replayed wait, over one phase or several."""

from dataclasses import dataclass

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.curves import Curve

# In seconds. A move that gains less is rounding, and might be undone for ever.
SMALLEST_GAIN_S = 1e-6
# Every split of this many points can be tried in about the time of one exchange.
EXACT_UP_TO_POINTS = 16
# Scaling a guess to its total may overshoot, where bounds stop some queues. A few rounds bring it near.
_SCALING_ROUNDS = 8


@dataclass(frozen=True)
class Sharing:
    """The arrays have a row per phase and a column per queue. New points are counted from the start."""

    curves: list[list[Curve | None]]
    """None while a queue is not open."""
    existing: Ints
    need: Ints
    """The fewest points that each phase adds: one per site that it opens."""
    room: Ints
    totals: list[int]
    """The new points that stand by the end of each phase."""
    load: Floats

    def cost(self, phase: int, queue: int, added: int, late_weight: float) -> float:
        curve = self.curves[phase][queue]
        return 0.0 if curve is None else curve.cost(int(self.existing[queue]) + added, late_weight)


def allocate(sharing: Sharing, guess: Ints, late_weight: float = 0.0, *, is_small: bool = False) -> Ints:
    """Move single points from `guess` until no move helps: optimal if each point saves less than the last.

    A handful of events needn't behave so, and `is_small` has every split of a few points tried.
    """
    if is_small and len(sharing.totals) == 1 and sharing.totals[0] - sharing.need.sum() <= EXACT_UP_TO_POINTS:
        return _best_split(sharing, late_weight)
    exchange = Exchange(sharing, late_weight)
    for phase, total in enumerate(sharing.totals):
        exchange.fill(phase, guess[phase], total)
    exchange.settle()
    return exchange.added


def _best_split(sharing: Sharing, late_weight: float) -> Ints:
    need, room = sharing.need[0].tolist(), sharing.room[0].tolist()
    spare = sharing.totals[0] - sum(need)
    used, extra = np.ogrid[: spare + 1, : spare + 1]
    least = np.where(np.arange(spare + 1) == 0, 0.0, np.inf)
    choices = []
    for queue in range(len(need)):
        counts = range(need[queue], need[queue] + spare + 1)
        costs = [sharing.cost(0, queue, n, late_weight) if n <= room[queue] else np.inf for n in counts]
        options = np.where(extra <= used, least[used - extra] + costs, np.inf)
        choices.append(options.argmin(axis=1))
        least = options.min(axis=1)
    for queue in reversed(range(len(need))):
        need[queue] += choices[queue][spare]
        spare -= choices[queue][spare]
    return np.array([need], np.int64)


class Exchange:
    """Keeps what one more point would save, and one fewer would cost, at every queue and phase."""

    def __init__(self, sharing: Sharing, late_weight: float) -> None:
        self._sharing, self._late_weight = sharing, late_weight
        self.added = np.zeros_like(sharing.need)
        self.gain, self.loss = np.zeros(sharing.need.shape), np.zeros(sharing.need.shape)
        self._floor = sharing.need.cumsum(axis=0)
        self._bounds = self._floor.tolist(), sharing.room.tolist(), sharing.existing.tolist()

    def _set(self, phase: int, queue: int, count: int) -> None:
        floor, room, existing = self._bounds
        curve, points, weight = self._sharing.curves[phase][queue], existing[queue] + count, self._late_weight
        gain, loss = -np.inf, np.inf
        if curve is not None:
            now = curve.cost(points, weight)
            if count < room[phase][queue]:
                gain = now - curve.cost(points + 1, weight)
            if count > floor[phase][queue]:
                loss = curve.cost(points - 1, weight) - now
        self.added[phase, queue], self.gain[phase, queue], self.loss[phase, queue] = count, gain, loss

    def step(self, phase: int, queue: int, change: int) -> None:
        self._set(phase, queue, int(self.added[phase, queue]) + change)

    def least(self, phase: int) -> Ints:
        """The fewest new points that each queue may have by the end of a phase."""
        return self._sharing.need[phase] + (self.added[phase - 1] if phase else 0)

    def fill(self, phase: int, guess: Ints, total: int) -> None:
        """Bring a phase to a total, on top of the phase before."""
        least, room = self.least(phase), self._sharing.room[phase]
        counts = np.minimum(np.maximum(guess, least), room)
        for _ in range(_SCALING_ROUNDS):
            short = total - int(counts.sum())
            if abs(short) <= len(counts) // 2:
                break
            weight = (self._sharing.load[phase] + 1e-3) * (counts < room if short > 0 else counts > least)
            counts = np.clip(counts + np.rint(short * weight / weight.sum()).astype(np.int64), least, room)
        for queue, count in enumerate(counts.tolist()):
            self._set(phase, queue, count)
        short = total - int(counts.sum())
        for _ in range(short):
            self.step(phase, int(self.gain[phase].argmax()), 1)
        for _ in range(-short):
            self.step(phase, int(np.where(self.added[phase] > least, self.loss[phase], np.inf).argmin()), -1)

    def settle(self, among: Flags | None = None) -> None:
        """Move points between these queues, by default all, until no move helps."""
        spans = [(first, last) for last in range(len(self.added)) for first in range(last + 1)]
        has_moved = True
        while has_moved:
            moves = [self._move_one(first, last, among) for first, last in spans]
            has_moved = any(moves)

    def _move_one(self, first: int, last: int, among: Flags | None) -> bool:
        """Make the best move of one point that lasts from phase `first` to `last`, if it helps."""
        span = slice(first, last + 1)
        gain, loss = self.gain[span].sum(axis=0), self.loss[span].sum(axis=0)
        if among is not None:
            gain[~among], loss[~among] = -np.inf, np.inf
        if first:
            loss[self.added[first] <= self.least(first)] = np.inf
        if last + 1 < len(self.added):
            gain[self.added[last + 1] <= self.least(last + 1)] = -np.inf
        taker, giver = int(gain.argmax()), int(loss.argmin())
        if taker == giver:
            own_gain, own_loss = gain[taker], loss[giver]
            gain[taker], loss[giver] = -np.inf, np.inf
            if own_gain - loss.min() >= gain.max() - own_loss:
                giver, gain[taker] = int(loss.argmin()), own_gain
            else:
                taker, loss[giver] = int(gain.argmax()), own_loss
        if not gain[taker] - loss[giver] > SMALLEST_GAIN_S + 1e-12 * abs(loss[giver]):
            return False
        for phase in range(first, last + 1):
            self.step(phase, taker, 1)
            self.step(phase, giver, -1)
        return True
