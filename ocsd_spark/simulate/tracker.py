"""What the GPS trackers report of the vehicles' legs, faults and all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.simulate.drivers import DAY_S, Doing, Leg
from ocsd_spark.simulate.land import Points
from ocsd_spark.simulate.layouts import to_degrees
from ocsd_spark.simulate.town import Town

_JITTER_KM = 0.008
_ECHO_KM, _ECHO_SHARE = 0.025, 0.02
_LOST_SHARE = 0.02
_FLIPPED_SHARE = 0.0005
_DIRTY_SHARE = 0.0002
_OUTAGES_PER_DAY = 0.25
# By Doing: the share of stays in which the tracker is switched off.
_SILENT_SHARE = np.array([0, 0, 0, 0.55, 0.5, 1])
# Each vehicle gets a stretch of one long time axis, so that one interpolation serves them all.
_STRETCH_S = 4 * DAY_S


@dataclass(frozen=True)
class Rows:
    """In order of time. A time or position that the tracker left out is NaN."""

    vehicle: NDArray[np.intp]
    at_s: NDArray[np.float64]
    lon_lat: NDArray[np.float64]
    occupied: NDArray[np.bool_]


def track(fleet: list[list[Leg]], day: int, town: Town, interval_s: float, rng: np.random.Generator) -> Rows:
    """One day's rows from each vehicle's legs on that day. Vehicles are numbered as in `fleet`."""
    legs = np.array([leg for own in fleet for leg in own])
    times_s = legs[:, :2]
    luck = (times_s * 1000) % 1
    owner = np.repeat(np.arange(len(fleet)), [len(own) for own in fleet])
    start_s, end_s = (times_s - day * DAY_S + owner[:, None] * _STRETCH_S).T
    origin, target, doing = legs[:, 2:].astype(np.intp).T

    at_s = _report_times(len(fleet), interval_s, rng)
    at_s = at_s[~_is_within(at_s, *_switched_off(start_s, end_s, doing, luck, interval_s))]
    at_s = at_s[~_is_within(at_s, *_outages(len(fleet), rng))]
    passed_s, passed = _waypoints(start_s, end_s, origin, target, town)
    xy_km = np.column_stack([np.interp(at_s, passed_s, axis) for axis in town.roads.xy_km[passed].T])
    error_km = np.where(rng.random(len(at_s)) < _ECHO_SHARE, _ECHO_KM, _JITTER_KM)
    xy_km += error_km[:, None] * rng.standard_normal(xy_km.shape)
    occupied = doing[np.searchsorted(start_s, at_s, side="right") - 1] == Doing.CARRYING
    occupied ^= rng.random(len(at_s)) < _FLIPPED_SHARE
    vehicle, of_day_s = np.divmod(at_s, _STRETCH_S)
    return _spoil(vehicle.astype(np.intp), of_day_s + day * DAY_S, xy_km, occupied, rng)


def _report_times(vehicles: int, interval_s: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Whole seconds, unevenly spaced, with some reports lost."""
    gaps_s = interval_s * rng.uniform(0.8, 1.2, (vehicles, int(DAY_S / interval_s / 0.8) + 2))
    gaps_s[:, 0] *= rng.random(vehicles)
    of_day_s = np.floor(np.cumsum(gaps_s, axis=1))
    is_new = np.diff(of_day_s, axis=1, prepend=-1) > 0
    is_sent = is_new & (of_day_s < DAY_S) & (rng.random(gaps_s.shape) > _LOST_SHARE)
    return (of_day_s + np.arange(vehicles, dtype=float)[:, None] * _STRETCH_S)[is_sent]


def _switched_off(
    start_s: NDArray[np.float64],
    end_s: NDArray[np.float64],
    doing: NDArray[np.intp],
    luck: NDArray[np.float64],
    interval_s: float,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A tracker reports once or twice after the vehicle stops, and needs minutes to find itself again.

    `luck` comes from the digits of the leg's own times, so that a stay across midnight is treated
    alike on both days.
    """
    is_off = luck[:, 0] < _SILENT_SHARE[doing]
    return (start_s + 30 + 2.5 * interval_s)[is_off], (end_s + 300 * luck[:, 1] ** 2)[is_off]


def _outages(vehicles: int, rng: np.random.Generator) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    unlucky = np.flatnonzero(rng.random(vehicles) < _OUTAGES_PER_DAY)
    start_s = unlucky * _STRETCH_S + rng.uniform(0, DAY_S, len(unlucky))
    return start_s, start_s + rng.uniform(240, 900, len(unlucky))


def _is_within(
    at_s: NDArray[np.float64], start_s: NDArray[np.float64], end_s: NDArray[np.float64]
) -> NDArray[np.bool_]:
    is_real = start_s < end_s
    begun, ended = (np.searchsorted(np.sort(edge_s[is_real]), at_s) for edge_s in (start_s, end_s))
    return begun > ended


def _waypoints(
    start_s: NDArray[np.float64],
    end_s: NDArray[np.float64],
    origin: NDArray[np.intp],
    target: NDArray[np.intp],
    town: Town,
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """When each node of each leg is passed, in order of time. All legs advance one node at a time."""
    routes = town.routes
    times_s, nodes = [start_s, end_s - 1e-3], [origin, target]
    pace = (end_s - start_s) / np.maximum(routes.travel_s[target, origin], 1e-9)
    leg, node = np.arange(len(origin)), origin
    while len(leg):
        node = routes.next_node[target[leg], node].astype(np.intp)
        is_under_way = node != target[leg]
        leg, node = leg[is_under_way], node[is_under_way]
        times_s.append(end_s[leg] - pace[leg] * routes.travel_s[target[leg], node])
        nodes.append(node)
    passed_s = np.concatenate(times_s)
    order = np.argsort(passed_s, kind="stable")
    return passed_s[order], np.concatenate(nodes)[order]


def _spoil(
    vehicle: NDArray[np.intp],
    at_s: NDArray[np.float64],
    xy_km: Points,
    occupied: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Rows:
    """Send some rows twice, and damage others in each of the ways that cleaning counts."""
    copies = 1 + (rng.random(len(at_s)) < 5 * _DIRTY_SHARE)
    row = np.repeat(np.arange(len(at_s)), copies)
    row = row[np.argsort(at_s[row], kind="stable")]
    at_s, xy_km = at_s[row], xy_km[row]
    fault = (rng.random(len(row)) / _DIRTY_SHARE).astype(np.int64)
    jumps = np.flatnonzero(fault == 0)
    xy_km[jumps] += rng.uniform(20, 400, (len(jumps), 2)) * rng.choice([-1, 1], (len(jumps), 2))
    lon_lat = to_degrees(xy_km)
    lon_lat[fault == 1] = 0
    lon_lat[fault == 2] = np.nan
    at_s[fault == 3] = np.nan
    return Rows(vehicle[row], at_s, lon_lat, occupied[row])
