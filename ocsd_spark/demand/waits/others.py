"""Cars outside the fleet at one station: those that a log shows, and those assumed where none does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ocsd_spark.demand.seconds import DAY_S, Flags, Floats, Spans, is_within, length_s
from ocsd_spark.demand.waits.queue import replayed_waits_s

# Keeps the order of plugging in among cars that are given the same arrival.
_TIE_S = 0.001
# The fleet's charges are never scaled below this.
LEAST_SCALE = 0.2
# A few random draws of other users are tried and the middle one is kept. A large station needs no more than
# one, as its own many days even chance out.
_MOST_DRAWS, _CARS_DRAWN = 9, 10_000


def logged_arrivals_s(start_s: Floats, fleet_arrival_s: Floats, fleet_start_s: Floats) -> Floats:
    """A logged car came no later than it plugged in, and before the next fleet car to plug in there."""
    by_start, order = np.argsort(fleet_start_s, kind="stable"), np.argsort(start_s, kind="stable")
    following = np.searchsorted(fleet_start_s[by_start], start_s[order], side="left")
    latest_s = np.minimum(start_s[order], np.append(fleet_arrival_s[by_start], np.inf)[following] - _TIE_S)
    steps_s = np.arange(len(order)) * _TIE_S
    arrival_s = np.empty(len(order))
    arrival_s[order] = np.minimum.accumulate((latest_s - steps_s)[::-1])[::-1] + steps_s
    return np.minimum(arrival_s, start_s)


@dataclass(frozen=True)
class Habits:
    """What other users are assumed to do at one station, during `spans`."""

    spans: Spans
    busy_points: float
    """The mean number of points that they hold."""
    charge_s: Floats
    """Charges to draw from."""
    time_of_day_s: Floats | None = None
    """In UTC, one for each charge, where a log shows it. With none, they arrive at any hour alike."""

    def draw(self, random: np.random.Generator, scale: float = 1.0) -> tuple[Floats, Floats]:
        """Arrivals and charges. Without a log, charges are as long as the fleet's, so they take its scale."""
        charge_s = self.charge_s * (scale if self.time_of_day_s is None else 1.0)
        days = np.unique(np.concatenate([np.arange(*span) for span in self._day_numbers()]))
        count = round(self.busy_points * len(days) * DAY_S / charge_s.mean())
        drawn = random.integers(len(charge_s), size=count)
        if self.time_of_day_s is None:
            clock_s = random.uniform(0, DAY_S, count)
        else:
            # Spread, so that a session which is drawn twice doesn't queue behind itself.
            clock_s = (self.time_of_day_s[drawn] + random.uniform(-0.5, 0.5, count) * charge_s.mean()) % DAY_S
        arrival_s = np.round(random.choice(days, count) * DAY_S + clock_s, 3)
        is_kept = is_within(self.spans, arrival_s)
        return arrival_s[is_kept], np.round(charge_s[drawn][is_kept], 1)

    def _day_numbers(self) -> Floats:
        return np.column_stack([self.spans[:, 0] // DAY_S, self.spans[:, 1] // DAY_S + 1])


def habits_in_log(others: pd.DataFrame, logged: Spans, unlogged: Spans) -> Habits:
    """Other users go on outside the log's time as they did in it."""
    start_s = others["start_s"].to_numpy()
    charge_s = others["end_s"].to_numpy() - start_s
    return Habits(unlogged, float(charge_s.sum()) / max(length_s(logged), DAY_S), charge_s, start_s % DAY_S)


class Seen(NamedTuple):
    """The cars that are known to have held a point at one station."""

    arrival_s: Floats
    wait_s: Floats
    charge_s: Floats
    is_scaled: Flags
    """Its charge still holds the time that it waited for cars which nobody saw."""


class Fitted(NamedTuple):
    scale: float
    """Of the charges that are scaled."""
    wait_s: Floats
    """Of the cars seen, replayed among the assumed ones."""
    assumed: pd.DataFrame
    """`arrival_s`, `wait_s` and `charge_s`."""


def fit_among_others(seen: Seen, habits: Habits, points: int, random: np.random.Generator) -> Fitted:
    """Add other users, and scale the fleet's charges until its replayed stays last as long as those seen."""
    first = _fit(seen, *habits.draw(random), points)
    cars = len(first.wait_s) + len(first.assumed)
    draws = int(np.clip(_CARS_DRAWN // max(cars, 1), 1, _MOST_DRAWS))
    fits = [_fit(seen, *habits.draw(random, first.scale), points) for _ in range(draws)]
    return sorted(fits, key=lambda fit: float(fit.wait_s.sum()))[len(fits) // 2]


def _fit(seen: Seen, other_arrival_s: Floats, other_charge_s: Floats, points: int) -> Fitted:
    arrival_s, count = np.concatenate([seen.arrival_s, other_arrival_s]), len(seen.arrival_s)

    def waits_s(scale: float) -> Floats:
        charge_s = np.where(seen.is_scaled, seen.charge_s * scale, seen.charge_s)
        return replayed_waits_s(arrival_s, np.concatenate([charge_s, other_charge_s]), points)

    def excess_s(scale: float) -> float:
        longer_s = waits_s(scale)[:count] - seen.wait_s + (scale - 1) * seen.charge_s
        return float(longer_s[seen.is_scaled].sum())

    if not seen.is_scaled.any() or excess_s(1.0) <= 0:
        scale = 1.0
    elif excess_s(LEAST_SCALE) >= 0:
        scale = LEAST_SCALE
    else:
        scale = brentq(excess_s, LEAST_SCALE, 1.0, xtol=1e-3)
    wait_s = waits_s(scale)
    assumed = {"arrival_s": other_arrival_s, "wait_s": wait_s[count:], "charge_s": other_charge_s}
    return Fitted(scale, wait_s[:count], pd.DataFrame(assumed))
