"""What the GPS trackers report of the vehicles' legs, faults and all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ocsd_spark.simulate.clock import DAY_S
from ocsd_spark.simulate.drivers import Doing, Leg
from ocsd_spark.simulate.fleet import vehicle_id
from ocsd_spark.simulate.folder import instants
from ocsd_spark.simulate.land import Points
from ocsd_spark.simulate.layouts import to_degrees
from ocsd_spark.simulate.town import Town

_JITTER_KM = 0.008
_ECHO_KM, _ECHO_SHARE = 0.025, 0.02
# The satellites' slow error: its size along each axis, and how long it keeps one direction.
_DRIFT_KM, _DRIFT_S = 0.01, 900
# Runs of fixes that are all off by the same few hundred metres, as among tall buildings.
_BAD_RUNS_PER_DAY = 0.5
_LOST_SHARE = 0.02
_FLIPPED_SHARE = 0.0005
_DIRTY_SHARE = 0.0002
_OUTAGES_PER_DAY = 0.25
# By Doing: the share of stays in which the tracker is switched off.
_SILENT_SHARE = np.array([0, 0, 0, 0.55, 0.5, 1, 0.2, 0])
# Each vehicle gets a stretch of one long time axis, so that one interpolation serves them all.
_STRETCH_S = 4 * DAY_S
_BATCH_FIXES = 1_200_000
_BATCH_VEHICLES = 1_000


@dataclass(frozen=True)
class Rows:
    """In order of time. A time or position that the tracker left out is NaN."""

    vehicle: NDArray[np.intp]
    at_s: NDArray[np.float64]
    lon_lat: NDArray[np.float64]
    occupied: NDArray[np.bool_]
    soc: NDArray[np.float64]
    charging: NDArray[np.bool_]


def report_day(
    fleet: list[list[Leg]], day: int, town: Town, interval_s: float, rng: np.random.Generator
) -> Iterator[list[pa.Array]]:
    """The day's columns, for so few vehicles at a time that memory doesn't grow with the fixes."""
    step = min(int(_BATCH_FIXES * interval_s / DAY_S), _BATCH_VEHICLES)
    for first in range(0, len(fleet), step):
        batch = fleet[first : first + step]
        rows = track(batch, day, town, interval_s, rng)
        yield [
            pa.array([vehicle_id(first + each) for each in range(len(batch))]).take(rows.vehicle),
            instants(rows.at_s),
            *(pa.array(degrees, from_pandas=True) for degrees in rows.lon_lat.T),
            *(
                pa.array(each.astype(np.int8))
                for each in (rows.occupied, np.round(100 * rows.soc), rows.charging)
            ),
        ]


def track(fleet: list[list[Leg]], day: int, town: Town, interval_s: float, rng: np.random.Generator) -> Rows:
    """One day's rows from each vehicle's legs on that day. Vehicles are numbered as in `fleet`."""
    legs = np.array([leg for own in fleet for leg in own])
    times_s = legs[:, :2]
    luck = (times_s * 1000 * np.pi) % 1
    owner = np.repeat(np.arange(len(fleet)), [len(own) for own in fleet])
    # A car can wait for days at a hopeless station, which must not reach into the next vehicle's stretch.
    start_s, end_s = (np.clip(times_s - day * DAY_S, -DAY_S, 2 * DAY_S) + owner[:, None] * _STRETCH_S).T
    origin, target, doing = legs[:, 2:5].astype(np.intp).T

    at_s = _report_times(len(fleet), interval_s, rng)
    at_s = at_s[~_is_within(at_s, *_switched_off(start_s, end_s, doing, luck, interval_s))]
    at_s = at_s[~_is_within(at_s, *_outages(len(fleet), rng))]
    passed_s, passed = _waypoints(start_s, end_s, origin, target, town)
    xy_km = np.column_stack([np.interp(at_s, passed_s, axis) for axis in town.roads.xy_km[passed].T])
    xy_km += _errors_km(at_s, len(fleet), rng)
    doing_then = doing[np.searchsorted(start_s, at_s, side="right") - 1]
    occupied = (doing_then == Doing.CARRYING) ^ (rng.random(len(at_s)) < _FLIPPED_SHARE)
    soc = np.interp(at_s, np.column_stack([start_s, end_s]).ravel(), legs[:, 5:].ravel())
    vehicle, of_day_s = np.divmod(at_s, _STRETCH_S)
    row, at_s, lon_lat = _spoil(of_day_s + day * DAY_S, xy_km, rng)
    charging = doing_then == Doing.CHARGING
    return Rows(vehicle[row].astype(np.intp), at_s, lon_lat, occupied[row], soc[row], charging[row])


def _errors_km(at_s: NDArray[np.float64], vehicles: int, rng: np.random.Generator) -> Points:
    """Jitter, drift and runs of bad fixes."""
    jitter_km = np.where(rng.random(len(at_s)) < _ECHO_SHARE, _ECHO_KM, _JITTER_KM)
    errors_km = jitter_km[:, None] * rng.standard_normal((len(at_s), 2))
    turns_s = np.arange(0, vehicles * _STRETCH_S, _DRIFT_S)
    for axis in errors_km.T:
        axis += np.interp(at_s, turns_s, rng.normal(0, _DRIFT_KM, len(turns_s)))
    for vehicle in np.flatnonzero(rng.random(vehicles) < _BAD_RUNS_PER_DAY):
        start_s = vehicle * _STRETCH_S + rng.uniform(0, DAY_S)
        first, last = np.searchsorted(at_s, [start_s, start_s + rng.uniform(60, 180)])
        errors_km[first:last] += rng.normal(0, 0.25, 2)
    return errors_km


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
    at_s: NDArray[np.float64], xy_km: Points, rng: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """Send some fixes twice, and damage others in each of the ways that cleaning counts.

    Returns each row's fix, time and position, in order of time.
    """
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
    return row, at_s, lon_lat
