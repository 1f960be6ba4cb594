"""How many points a station really has in use, where its list gives too few.

With too few points, cars that plugged in at once seem to have waited, and what is left of their stay is too
short. With the right number, how long a car charges doesn't depend on whether it waited.
"""

import math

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
# A shorter stay is as likely a driver who saw the queue and left, so it says nothing of the points.
_TELLING_STAY_S = 600.0
# Logs round their times, so sessions overlap by this much without needing another point.
_OVERLAP_S = 120.0
# A point that fewer of the sessions need is a fault of the log.
_STRAY_SHARE = 0.005


def points_in_use(cars: Cars, is_whole: Flags, listed: int, shortest_s: float) -> int:
    """The fewest points, from `listed` up, that the stays don't contradict.

    `is_whole` marks the stays that the data don't cut off, and `shortest_s` is the shortest charge.
    """
    fewest = points = max(listed, _plugged_at_once(cars))
    stay_s, telling_s = cars.end_s - cars.arrival_s, min(shortest_s, _TELLING_STAY_S)
    is_telling = is_whole & ~cars.is_known & (stay_s >= telling_s)
    if not is_telling.any():
        return points

    def are_too_few(count: int, tolerated: float) -> bool:
        start_s = turn_s(cars, count)[is_telling]
        charge_s, has_waited = cars.end_s[is_telling] - start_s, start_s > cars.arrival_s[is_telling]
        waited_s, direct_s = charge_s[has_waited], charge_s[~has_waited]
        # Those who didn't wait lack their briefest. The ones up to twice as long stand in for them.
        usually_short = np.sum(direct_s < shortest_s) + np.sum(direct_s < 2 * telling_s)
        return (
            _exceeds(waited_s <= 0, 0, len(direct_s))
            or _exceeds(waited_s < shortest_s, int(usually_short), len(direct_s))
            # Both groups are cut at the same length. The higher cut leaves out stops that are no charge.
            or any(
                _fall_short(waited_s[waited_s >= cut_s], direct_s[direct_s >= cut_s], tolerated)
                for cut_s in (telling_s, shortest_s)
            )
        )

    while are_too_few(points, _TOLERATED):
        points += 1
    # One point too few of c shortens a charge by only 1/c, which a large station hides within the tolerance.
    # Its list is known to be wrong by now, so the points that could be hidden get a closer look.
    most = points + math.ceil(_TOLERATED * points) if points > fewest else points
    while points < most and are_too_few(points, min(1 / points, _TOLERATED) / 2):
        points += 1
    return points


def _plugged_at_once(cars: Cars) -> int:
    is_long = cars.end_s - cars.start_s > _OVERLAP_S
    if not is_long.any():
        return 0
    at_once = present_on_arrival(cars.start_s[is_long], cars.end_s[is_long] - _OVERLAP_S)
    return int(np.quantile(at_once, 1 - _STRAY_SHARE, method="inverted_cdf"))


def _exceeds(is_short: Flags, short_others: int, others: int) -> bool:
    """Whether more of those who seem to wait come out too short than is usual among the others."""
    waiters, short, others = len(is_short), int(is_short.sum()), max(others, 1)
    usual = min(short_others / others, 1.0)
    if short <= waiters * (usual + _TOLERATED):
        return False
    at_most = min(max(usual + 2 * math.sqrt(usual * (1 - usual) / others), _USUAL_SHORT_SHARE), 1.0)
    return bool(special.bdtrc(short - 1, waiters, at_most) < _CHANCE)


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
