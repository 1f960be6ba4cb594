"""The covered days, and the dates on which copies of a vehicle's day are put."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints

DAY_S = 86_400


@dataclass(frozen=True)
class Days:
    """Covered local days, in order. There may be gaps between them."""

    start_s: Floats
    weekend: Flags
    from_s: Floats
    """The time of day from which the day counts: 0, unless the data begin in its course."""
    until_s: Floats
    """DAY_S, unless the data end in its course."""

    @classmethod
    def seen_for(cls, start_s: Floats, weekend: Flags, hours: Ints, busy_hours: int = 1) -> Self:
        """`hours` counts each day's hours with a fix, and `busy_hours` the hours of the clock with an event.

        The first and the last day count by the share of a usual day's hours that was seen. So a fleet that
        works eight hours has whole days, and data that begin at noon have half a day.
        """
        from_s, until_s = np.zeros(len(hours)), np.full(len(hours), float(DAY_S))
        if len(hours) > 1:
            usual_hours = np.median(hours[1:-1]) if len(hours) > 2 else max(hours.max(), busy_hours)
            first_share, last_share = np.clip(hours[[0, -1]] / max(usual_hours, 1), 1 / 24, 1)
            from_s[0], until_s[-1] = DAY_S * (1 - first_share), DAY_S * last_share
        return cls(start_s, weekend, from_s, until_s)

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def duration_s(self) -> float:
        """Calendar time: what daily figures and loads divide by."""
        return float((self.until_s - self.from_s).sum())

    @property
    def spans_s(self) -> Floats:
        """A row per day: when the part that counts starts and ends."""
        return np.column_stack([self.start_s + self.from_s, self.start_s + self.until_s])

    @property
    def is_whole(self) -> Flags:
        return self.until_s - self.from_s == DAY_S

    def take(self, chosen: Ints) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    def circles(self, fewest_days: int = 1) -> "Circles":
        """Working days and weekends, or all whole days together where either has under `fewest_days`."""
        sizes = np.bincount(self.weekend[self.is_whole])
        keeps_kinds = bool((sizes[sizes > 0] >= fewest_days).all())
        kind = self.weekend.astype(np.int64) if keeps_kinds else np.zeros(len(self), np.int64)
        alone = 2 + np.arange(len(self))
        return Circles(np.where(self.is_whole, kind, alone))


class Circles:
    """Days that can stand in for each other, each kind in a circle. A day seen in part stands alone."""

    def __init__(self, label: Ints) -> None:
        self.label = label
        self.size: Ints = np.bincount(label)[label]
        """For each day, the days in its circle."""
        self._in_order = np.argsort(label, kind="stable")
        self._first: Ints = np.searchsorted(label[self._in_order], label)
        self._position: Ints = np.argsort(self._in_order) - self._first

    def after(self, day: Ints, steps: Ints) -> Ints:
        """The day so many steps further round its circle."""
        return self._in_order[self._first[day] + (self._position[day] + steps) % self.size[day]]

    def of_copy(self, day: Ints, turn: Ints, copy: int) -> Ints:
        """The day of a vehicle-day's copy, counted from 1.

        Its copies visit every other day of the circle before any day is used again. Where they start goes
        by `turn`, so the vehicle-days of one date are dealt evenly over the other dates.
        """
        size = self.size[day]
        in_lap = copy % size
        steps = 1 + (turn + in_lap) % np.maximum(size - 1, 1)
        return self.after(day, np.where(in_lap == 0, 0, steps))
