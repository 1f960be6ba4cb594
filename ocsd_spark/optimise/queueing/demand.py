"""The events that a plan is fitted to or scored on, and other fleets drawn from them."""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ocsd_spark.errors import InputError
from ocsd_spark.limits import MAX_EVENTS
from ocsd_spark.optimise.arrays import Flags, Floats, Ints

DAY_S = 86_400
JITTER_S = 900


@dataclass(frozen=True)
class Days:
    """Covered local days, in order. There may be gaps between them."""

    start_s: Floats
    hours: Ints
    """How many of the day's hours hold a fix."""
    weekend: Flags

    def __len__(self) -> int:
        return len(self.start_s)


@dataclass(frozen=True)
class Demand:
    """One entry per event, sorted by start."""

    start_s: Floats
    clock_s: Floats
    """The local time of day of the start."""
    cell: Ints
    """A row of C."""
    charge_s: Floats
    vehicle: Ints
    day: Ints
    """An index into `days`."""
    days: Days

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def duration_s(self) -> float:
        """What rates divide by."""
        return 3600.0 * max(int(self.days.hours.sum()), 1)

    def take(self, events: Ints | Flags) -> Self:
        return replace(self, **{name: getattr(self, name)[events] for name in _PER_EVENT})

    def in_order(self) -> Self:
        return self.take(np.argsort(self.start_s, kind="stable"))

    def day_runs(self, count: int = 3) -> list[Ints]:
        """The days cut into runs of equal length, as far as they divide."""
        return np.array_split(np.arange(len(self.days)), count)

    def on_days(self, days: ArrayLike) -> Self:
        kept = np.unique(np.asarray(days, dtype=np.int64))
        part = self.take(np.isin(self.day, kept))
        calendar = Days(self.days.start_s[kept], self.days.hours[kept], self.days.weekend[kept])
        return replace(part, day=np.searchsorted(kept, part.day), days=calendar)

    def grown(self, growth: float, seed: int = 0) -> "Demand":
        """A fleet of `growth` times the size: the observed vehicle-days, plus reshuffled copies of them."""
        if growth == 1 or not len(self):
            return self
        if growth * len(self) > MAX_EVENTS:
            raise InputError(
                f"A growth of {growth:g} makes {growth * len(self):,.0f} events, and the limit is "
                f"{MAX_EVENTS:,}.\n"
                f"Lower it to {math.floor(10 * MAX_EVENTS / len(self)) / 10:g}, or use fewer days."
            )
        # A generator per copy, so that a larger fleet contains every smaller one.
        copies = [self]
        copies += [self.reshuffled(np.random.default_rng([seed, n])) for n in range(1, math.ceil(growth))]
        if growth % 1:
            copies[-1] = copies[-1]._share(growth % 1, np.random.default_rng([seed, 0, len(copies)]))
        vehicles = max(int(self.vehicle.max()) + 1, len(self))
        copies = [replace(copy, vehicle=copy.vehicle + n * vehicles) for n, copy in enumerate(copies)]
        return _joined(copies, self.days)

    def reshuffled(self, random: np.random.Generator) -> Self:
        """Every vehicle-day once, on a random day like its own and a few minutes off, so peaks stay.

        The result isn't sorted. Weekends swap with weekends, and a day that is seen in part stays in place.
        """
        source, unit = self._vehicle_days()
        is_whole = self.days.hours >= min(22, self.days.hours.max())
        kind = np.where(is_whole, self.days.weekend, 2 + np.arange(len(self.days)))[source]
        target = np.empty_like(source)
        target[np.argsort(kind, kind="stable")] = source[np.lexsort((random.random(len(kind)), kind))]
        jitter_s = random.uniform(-JITTER_S, JITTER_S, len(source))[unit]
        moved_s = self.days.start_s[target[unit]] - self.days.start_s[self.day]
        return replace(
            self,
            start_s=self.start_s + moved_s + jitter_s,
            clock_s=(self.clock_s + jitter_s) % DAY_S,
            vehicle=unit,  # Two days of one vehicle may now fall on one date.
            day=target[unit],
        )

    def followed_by(self, others: "list[Demand]") -> "Demand":
        """Other versions of the same days, one after another, with time between for any queue to clear."""
        parts = [self, *others]
        step_s = DAY_S * math.ceil((np.ptp(self.days.start_s) + self.charge_s.sum()) / DAY_S + 7)
        days = Days(
            np.concatenate([self.days.start_s + n * step_s for n in range(len(parts))]),
            np.tile(self.days.hours, len(parts)),
            np.tile(self.days.weekend, len(parts)),
        )
        moved = [
            replace(part, start_s=part.start_s + n * step_s, day=part.day + n * len(self.days))
            for n, part in enumerate(parts)
        ]
        return _joined(moved, days)

    def _vehicle_days(self) -> tuple[Ints, Ints]:
        """The day of each vehicle-day, and the vehicle-day of each event."""
        units, unit = np.unique(self.vehicle * len(self.days) + self.day, return_inverse=True)
        return units % len(self.days), unit

    def _share(self, share: float, random: np.random.Generator) -> Self:
        source, unit = self._vehicle_days()
        return self.take(random.permutation(len(source))[unit] < max(1, round(share * len(source))))


_PER_EVENT = [field.name for field in fields(Demand) if field.name != "days"]


def _joined(parts: list[Demand], days: Days) -> Demand:
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _PER_EVENT}
    return Demand(**columns, days=days).in_order()
