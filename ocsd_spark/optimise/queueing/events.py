"""The events that a plan is fitted to or scored on, and those who share the stations with them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocsd_spark.errors import InputError
from ocsd_spark.limits import MAX_EVENTS
from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.days import DAY_S, Circles, Days

NO_STATION = -1
# A copy of a vehicle's day starts up to this much earlier or later: too little to blunt a peak.
JITTER_S = 900
# Copies that have to share a date move by up to a charge's length, or each would queue behind its twin.
TWIN_JITTER_S = 3600


class _Table:
    """A dataclass whose arrays have one entry per row."""

    def _columns(self) -> dict[str, NDArray[Any]]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _with(self, columns: dict[str, NDArray[Any]]) -> Self:
        return replace(self, **columns)  # type: ignore[type-var]

    def take(self, rows: Ints | Flags) -> Self:
        return self._with({name: values[rows] for name, values in self._columns().items()})

    def joined(self, more: Sequence[Self]) -> Self:
        parts = [self, *more]
        return self._with(
            {name: np.concatenate([getattr(part, name) for part in parts]) for name in self._columns()}
        )


@dataclass(frozen=True)
class OtherUsers(_Table):
    """Charges that hold a point at their own station in every replay, and aren't scored. By arrival."""

    arrival_s: Floats
    clock_s: Floats
    charge_s: Floats
    site: Ints
    day: Ints
    record: Ints
    """A row of `Problem.records`."""

    @classmethod
    def none(cls) -> Self:
        times, indices = np.zeros(0), np.zeros(0, np.int64)
        return cls(times, times, times, indices, indices, indices)

    def __len__(self) -> int:
        return len(self.arrival_s)


@dataclass(frozen=True)
class Events(_Table):
    """One entry per search for a charger, sorted by start."""

    start_s: Floats
    clock_s: Floats
    """The local time of day of the start."""
    node: Ints
    """Where it starts: a row of C."""
    pace: Floats
    """The hour's factor. A drive takes this times C."""
    charge_s: Floats
    """At the power at which it was seen or modelled."""
    need: Ints
    """A row of `Powers.stretch`, which gives the charge's length at other powers."""
    used: Ints
    """The site that was really used, or NO_STATION."""
    detour_s: Floats
    """How much longer the real drive to that site was than C says. It may be negative."""
    misjudged: Floats
    """The driver takes C to that site for this many times what it is, beside a new one. 1 in a forecast."""
    vehicle_day: Ints
    """The observed day of one vehicle that the event is part of. Its copies keep the number."""
    day: Ints
    """An index into `days`."""
    record: Ints
    """A row of `Problem.records`."""
    days: Days
    others: OtherUsers

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def duration_s(self) -> float:
        return self.days.duration_s

    def arrays(self) -> Iterator[NDArray[Any]]:
        """All that a replay of these events depends on."""
        yield from self._columns().values()
        yield from self.others._columns().values()
        yield self.days.spans_s
        yield self.days.weekend

    def in_order(self) -> Self:
        return self.take(np.argsort(self.start_s, kind="stable"))

    def day_runs(self, count: int = 3) -> list[Ints]:
        """The days cut into runs of equal length, as far as they divide."""
        return np.array_split(np.arange(len(self.days)), count)

    def on_days(self, days: ArrayLike) -> Self:
        kept = np.unique(np.asarray(days, dtype=np.int64))
        part, others = self.take(np.isin(self.day, kept)), self.others.take(np.isin(self.others.day, kept))
        others = replace(others, day=np.searchsorted(kept, others.day))
        return replace(part, day=np.searchsorted(kept, part.day), days=self.days.take(kept), others=others)

    def has_room_for(self, growth: float) -> bool:
        """Whether each copy of a vehicle-day can have a date of its own."""
        return math.ceil(growth) <= max(int(self.days.is_whole.sum()), 1)

    def grown(self, growth: float, seed: int = 0) -> Self:
        """A fleet of `growth` times the size: the observed vehicle-days, and copies of them on other dates.

        Other users stay as they are.
        """
        if growth == 1 or not len(self):
            return self
        _check_size(growth, len(self))
        circles = self.days.circles(math.ceil(growth))
        turn = self._turns(np.random.default_rng([seed, 0]))
        # A generator per copy, so that the copies of a smaller fleet come back in a larger one.
        copies = [self] + [
            self._copy(number, circles, turn, np.random.default_rng([seed, number]))
            for number in range(1, math.ceil(growth))
        ]
        if growth % 1:
            copies[-1] = copies[-1]._share(growth % 1, np.random.default_rng([seed, 0, len(copies)]))
        return copies[0].joined(copies[1:]).in_order()

    def reshuffled(self, random: np.random.Generator) -> Self:
        """Every vehicle-day on a random day like its own and a few minutes off, so that peaks stay.

        The copies of one vehicle-day all move by as many days, and so stay on different dates.
        """
        return self._moved(self.days.circles().after(self.day, self._turns(random)), JITTER_S, random)

    def followed_by(self, versions: Sequence[Self]) -> Self:
        """Other versions of the same days, one after another, with time between for any queue to clear."""
        busy_s = self.charge_s.sum() + self.others.charge_s.sum()
        step_s = DAY_S * math.ceil((np.ptp(self.days.start_s) + busy_s) / DAY_S + 7)
        later = [part._delayed(n * step_s, n * len(self.days)) for n, part in enumerate(versions, 1)]
        days = self.days.take(np.tile(np.arange(len(self.days)), 1 + len(later)))
        days = replace(days, start_s=days.start_s + step_s * (np.arange(len(days)) // len(self.days)))
        others = self.others.joined([part.others for part in later])
        return replace(self.joined(later).in_order(), days=days, others=others)

    def _delayed(self, delay_s: float, days: int) -> Self:
        others = replace(self.others, arrival_s=self.others.arrival_s + delay_s, day=self.others.day + days)
        return replace(self, start_s=self.start_s + delay_s, day=self.day + days, others=others)

    def _turns(self, random: np.random.Generator) -> Ints:
        """For each event, its vehicle-day's place in a list that runs date by date, shuffled within each."""
        _, first, of_event = np.unique(self.vehicle_day, return_index=True, return_inverse=True)
        listed = np.lexsort((random.random(len(first)), self.day[first]))
        return (np.argsort(listed) + random.integers(2**20))[of_event]

    def _copy(self, number: int, circles: Circles, turn: Ints, random: np.random.Generator) -> Self:
        """One more fleet like the observed one. Days seen in part get theirs from the whole days."""
        is_whole = self.days.is_whole
        is_source = is_whole[self.day] if is_whole.any() else np.ones(len(self), bool)
        source, turn = self.take(is_source), turn[is_source]
        jitter_s = JITTER_S if self.has_room_for(number + 1) else TWIN_JITTER_S
        copy = source._moved(circles.of_copy(source.day, turn, number), jitter_s, random)
        in_part = np.flatnonzero(~is_whole).tolist() if is_whole.any() else []
        return copy.joined([source._for_part_of(day, circles, turn + number, random) for day in in_part])

    def _for_part_of(self, day: int, circles: Circles, turn: Ints, random: np.random.Generator) -> Self:
        """One day's worth of these whole days' events, put on `day` and cut to the part that was seen."""
        days = self.days
        alike = days.is_whole & (days.weekend == days.weekend[day])
        givers = np.isin(circles.label, circles.label[alike]) if alike.any() else days.is_whole
        drawn = self.take(givers[self.day] & (turn % givers.sum() == 0))
        moved = drawn._moved(np.full(len(drawn), day), JITTER_S, random)
        return moved.take((days.from_s[day] <= moved.clock_s) & (moved.clock_s < days.until_s[day]))

    def _moved(self, day: Ints, most_jitter_s: float, random: np.random.Generator) -> Self:
        """The result isn't sorted."""
        count, outing = self._outings()
        jitter_s = random.uniform(-most_jitter_s, most_jitter_s, count)[outing]
        moved_s = self.days.start_s[day] - self.days.start_s[self.day]
        clock_s = (self.clock_s + jitter_s) % DAY_S
        return replace(self, start_s=self.start_s + moved_s + jitter_s, clock_s=clock_s, day=day)

    def _outings(self) -> tuple[int, Ints]:
        """An outing is one copy of a vehicle-day, on its date. How many there are, and that of each event."""
        outings, of_event = np.unique(self.vehicle_day * len(self.days) + self.day, return_inverse=True)
        return len(outings), of_event

    def _share(self, share: float, random: np.random.Generator) -> Self:
        count, outing = self._outings()
        return self.take(random.permutation(count)[outing] < max(1, round(share * count)))


def _check_size(growth: float, events: int) -> None:
    if growth * events > MAX_EVENTS:
        raise InputError(
            f"A growth of {growth:g} makes {growth * events:,.0f} events, and the limit is {MAX_EVENTS:,}.\n"
            f"Lower it to {math.floor(10 * MAX_EVENTS / events) / 10:g}, or use fewer days."
        )
