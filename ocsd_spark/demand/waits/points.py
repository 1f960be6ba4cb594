"""How many points a station really has in use, where its list gives too few.

With too few points, cars that plugged in at once seem to have waited, and what is left of their stay is too
short. With the right number, how long a car charges doesn't depend on whether it waited.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ocsd_spark.demand.seconds import Flags, Floats
from ocsd_spark.demand.waits.queue import Cars, present_on_arrival, turn_s

# A smaller difference between those who wait and those who don't is no reason to doubt the list.
_TOLERATED = 0.05
# The chance of lying two standard errors out on one side.
_CHANCE = 0.023
# This share of stays comes out too short with the right points too: two cars swap, or a driver gives up.
_USUAL_SHORT_SHARE = 0.02
# Fewer still seem never to plug in, so a few of those back up a shortfall that would prove nothing alone.
_USUAL_UNPLUGGED_SHARE = 0.005
# A stay of this many times the longest charge is parking, on a point or beside it.
_PARKING_IN_CHARGES = 2
# Where a log or telematics time this share of the cars, the few others are as likely to be no charges.
_MOSTLY_KNOWN = 0.8
# A shorter stay is as likely a driver who saw the queue and left, so it says nothing of the points.
_TELLING_STAY_S = 600.0
# Logs round their times, so sessions overlap by this much without needing another point.
_OVERLAP_S = 120.0
# A point that fewer of the sessions need is a fault of the log.
_STRAY_SHARE = 0.005


class InUse(NamedTuple):
    points: int
    is_beside: Flags
    """The cars that parked without holding a point."""


def points_in_use(cars: Cars, is_whole: Flags, listed: int, shortest_s: float, longest_s: float) -> InUse:
    """The fewest points, from `listed` up, that the stays don't contradict.

    `is_whole` marks the stays that the data don't cut off. Parked cars are taken to hold points, unless the
    others' stays fit better without them.
    """
    fewest, nobody = max(listed, _plugged_at_once(cars)), np.zeros(len(is_whole), bool)
    if not len(is_whole) or cars.is_known.mean() > _MOSTLY_KNOWN:
        return InUse(fewest, nobody)
    with_parked = _Evidence(cars, is_whole, shortest_s, longest_s)
    points = with_parked.fewest_points(fewest)
    is_parked = ~cars.is_known & (cars.end_s - turn_s(cars, points) > _PARKING_IN_CHARGES * longest_s)
    if not is_parked.any():
        return InUse(points, nobody)
    rest = Cars(*(times[~is_parked] for times in cars))
    without = _Evidence(rest, is_whole[~is_parked], shortest_s, longest_s)
    fewer = without.fewest_points(fewest)
    if fewer < points or without.never_plugged(points) + 1 < with_parked.never_plugged(points):
        return InUse(fewer, is_parked)
    return InUse(points, nobody)


@dataclass(frozen=True)
class _Evidence:
    cars: Cars
    is_whole: Flags
    shortest_s: float
    longest_s: float

    def fewest_points(self, at_least: int) -> int:
        """One point too few of c shortens a charge by about 1/c, and half of that is tolerated.

        Drivers do charge a little less at busy hours, so a smaller shortfall is no evidence by itself.
        """
        points = at_least
        while self._are_too_few(points, max(_TOLERATED, 0.5 / points)):
            points += 1
        # A large station can hide points within 5%. If its list has proved wrong, those get a closer look.
        most = points + math.ceil(_TOLERATED * points) if points > at_least else points
        while points < most and self._are_too_few(points, 0.5 / points):
            points += 1
        return points

    def never_plugged(self, points: int) -> int:
        return int(np.sum(self._charges_s(points)[0] <= 0))

    @property
    def _telling_s(self) -> float:
        return min(self.shortest_s, _TELLING_STAY_S)

    def _charges_s(self, points: int) -> tuple[Floats, Floats]:
        """Of those who seem to wait, and of the rest."""
        cars = self.cars
        start_s = turn_s(cars, points)
        charge_s, has_waited = cars.end_s - start_s, start_s > cars.arrival_s
        is_telling = self.is_whole & ~cars.is_known & (cars.end_s - cars.arrival_s >= self._telling_s)
        is_telling &= charge_s <= self.longest_s
        return charge_s[is_telling & has_waited], charge_s[is_telling & ~has_waited]

    def _are_too_few(self, points: int, tolerated: float) -> bool:
        waited_s, direct_s = self._charges_s(points)
        # Those who didn't wait lack their briefest. The ones up to twice as long stand in for them.
        usually_short = np.sum(direct_s < self.shortest_s) + np.sum(direct_s < 2 * self._telling_s)
        if _exceeds(waited_s <= 0, 0, len(direct_s)):
            return True
        if _exceeds(waited_s < self.shortest_s, int(usually_short), len(direct_s)):
            return True
        if _is_beyond_chance(waited_s <= 0, _USUAL_UNPLUGGED_SHARE):
            tolerated = min(tolerated, _TOLERATED / 2)
        # Both groups are cut at the same length. The higher cut leaves out stops that are no charge.
        return any(
            _fall_short(waited_s[waited_s >= cut_s], direct_s[direct_s >= cut_s], tolerated)
            for cut_s in (self._telling_s, self.shortest_s)
        )


def _plugged_at_once(cars: Cars) -> int:
    is_long = cars.end_s - cars.start_s > _OVERLAP_S
    if not is_long.any():
        return 0
    at_once = present_on_arrival(cars.start_s[is_long], cars.end_s[is_long] - _OVERLAP_S)
    return int(np.quantile(at_once, 1 - _STRAY_SHARE, method="inverted_cdf"))


def _exceeds(is_short: Flags, short_others: int, others: int) -> bool:
    """Whether more of those who seem to wait come out too short than is usual among the others."""
    usual = min(short_others / max(others, 1), 1.0)
    if is_short.sum() <= len(is_short) * (usual + _TOLERATED):
        return False
    at_most = usual + 2 * math.sqrt(usual * (1 - usual) / max(others, 1))
    return _is_beyond_chance(is_short, min(max(at_most, _USUAL_SHORT_SHARE), 1.0))


def _is_beyond_chance(happened: Flags, usual_share: float) -> bool:
    count = int(happened.sum())
    return count > 0 and bool(special.bdtrc(count - 1, len(happened), usual_share) < _CHANCE)


def _fall_short(waited_s: Floats, direct_s: Floats, tolerated: float) -> bool:
    """Whether those who seem to wait charge for less time than the rest, by Student's t-test."""
    freedom = len(waited_s) + len(direct_s) - 2
    if not len(waited_s) or not len(direct_s) or freedom < 1:
        return False
    variance = (waited_s.var() * len(waited_s) + direct_s.var() * len(direct_s)) / freedom
    error_s = math.sqrt(variance * (1 / len(waited_s) + 1 / len(direct_s)))
    shortfall_s = direct_s.mean() - waited_s.mean()
    allowed_s = max(tolerated * direct_s.mean(), special.stdtrit(freedom, 1 - _CHANCE) * error_s)
    return bool(shortfall_s > allowed_s)
