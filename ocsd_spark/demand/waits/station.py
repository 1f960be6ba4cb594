"""One station's queue: the points in use, each stay's wait and charge, and the other users."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocsd_spark.demand.seconds import Floats, Spans, common_spans, is_within, length_s, time_within_s
from ocsd_spark.demand.waits.matching import unlogged_spans
from ocsd_spark.demand.waits.others import Habits, Seen, fit_among_others, habits_in_log, logged_arrivals_s
from ocsd_spark.demand.waits.points import points_in_use
from ocsd_spark.demand.waits.queue import Cars, replayed_waits_s, turn_s

OTHERS_COLUMNS = ["arrival_s", "wait_s", "charge_s", "kwh", "kind"]

# Parking and plugging in take up to this long. It is a wait only where no point was free.
_HANDLING_S = 120.0
# With fewer charges of the fleet to copy, other users get made-up ones.
_ENOUGH_CHARGES = 5
# Those vary about the usual charge by this much either way.
_MADE_UP_SPREAD = np.linspace(0.5, 1.5, 21)


@dataclass(frozen=True)
class Station:
    listed_points: int
    may_raise_points: bool
    shortest_s: float
    longest_s: float
    usual_charge_s: float
    other_use: float
    """The share of each point's time that others take, where no log says."""
    period: Spans
    """The days that the plan is made for."""
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Queue:
    points: int
    wait_s: Floats
    """For each stay, in the order given, as are the next two."""
    charge_s: Floats
    """How long it held a point; 0 for a car that parked beside the station."""
    plugged_s: Floats
    """How long it seemed plugged in before any scaling; 0 or less where it left before its turn."""
    others: pd.DataFrame
    """OTHERS_COLUMNS."""
    unlogged: Spans
    """The parts of the period that no log covers here."""
    scale: float = 1.0
    known_wait_s: float = 0.0
    """The sum of the waits that a log or telematics gave."""
    replayed_wait_s: float = 0.0
    """The sum of the same cars' waits in a replay."""


def read_queue(station: Station, stays: pd.DataFrame, sessions: pd.DataFrame) -> Queue:
    """`stays` has `arrival_s`, `start_s` (NaN if unknown), `end_s` and `is_cut`; `sessions` is the log's."""
    logged = sessions[~sessions["is_fleet"]]
    period = station.period
    is_in_period = np.diff(time_within_s(period, logged[["start_s", "end_s"]].to_numpy(float)))[:, 0] > 0
    queue = _as_seen(station, stays, logged[is_in_period])
    if len(sessions):
        queue = replace(queue, unlogged=common_spans(period, unlogged_spans(sessions)))
    if queue.points and (habits := _habits(station, queue, sessions)):
        queue = _with_assumed(station, stays, queue, habits)
    return _with_check(stays, queue)


def _as_seen(station: Station, stays: pd.DataFrame, logged: pd.DataFrame) -> Queue:
    """A station with no listed point serves nobody, so nobody queues there."""
    count = len(stays)
    cars = Cars(
        np.concatenate([stays["arrival_s"], logged["start_s"]]),
        np.concatenate([stays["start_s"], logged["start_s"]]),
        np.concatenate([stays["end_s"], logged["end_s"]]),
    )
    points, is_beside = station.listed_points, np.zeros(len(cars.end_s), bool)
    if points and station.may_raise_points:
        is_whole = np.concatenate([~stays["is_cut"], np.ones(len(logged), bool)])
        points, is_beside = points_in_use(cars, is_whole, points, station.shortest_s, station.longest_s)
    turns_s = cars.arrival_s.copy()
    if points:
        turns_s[~is_beside] = turn_s(Cars(*(times[~is_beside] for times in cars)), points)
    is_prompt = cars.start_s - cars.arrival_s <= _HANDLING_S
    start_s = np.where(is_prompt, np.minimum(turns_s, cars.start_s), cars.start_s)
    start_s = np.where(cars.is_known, np.maximum(start_s, cars.arrival_s), turns_s)
    wait_s, charge_s = start_s - cars.arrival_s, cars.end_s - start_s
    held_s = np.where(is_beside, 0.0, charge_s)[:count]
    has_plugged = np.flatnonzero(held_s > 0)
    arrival_s = logged_arrivals_s(start_s[count:], cars.arrival_s[has_plugged], start_s[has_plugged])
    others = pd.DataFrame(
        {
            "arrival_s": arrival_s,
            "wait_s": start_s[count:] - arrival_s,
            "charge_s": charge_s[count:],
            "kwh": logged["kwh"].to_numpy(),
            "kind": "logged",
        }
    )
    return Queue(points, wait_s[:count], held_s, charge_s[:count], others, station.period)


def _habits(station: Station, queue: Queue, sessions: pd.DataFrame) -> Habits | None:
    if not length_s(queue.unlogged):
        return None
    if len(sessions):
        others = sessions[~sessions["is_fleet"] & (sessions["end_s"] > sessions["start_s"])]
        # The spans between the gaps are those in which the log was kept.
        kept = unlogged_spans(sessions).ravel()[1:-1].reshape(-1, 2)
        return habits_in_log(others, kept, queue.unlogged) if len(others) else None
    if not station.other_use:
        return None
    charge_s = queue.charge_s[(queue.charge_s >= station.shortest_s) & (queue.charge_s <= station.longest_s)]
    if len(charge_s) < _ENOUGH_CHARGES:
        charge_s = station.usual_charge_s * _MADE_UP_SPREAD
    return Habits(queue.unlogged, station.other_use * queue.points, charge_s)


def _with_assumed(station: Station, stays: pd.DataFrame, queue: Queue, habits: Habits) -> Queue:
    arrival_s, has_plugged = stays["arrival_s"].to_numpy(), queue.charge_s > 0
    is_replayed = has_plugged & stays["start_s"].isna().to_numpy()
    if len(queue.others) or stays["start_s"].notna().any():
        is_replayed &= is_within(habits.spans, arrival_s)
    # Little of a night's parking is a wait, so that isn't scaled.
    is_scaled = is_replayed & (queue.charge_s <= 2 * station.longest_s)
    seen = Seen(
        np.concatenate([arrival_s[has_plugged], queue.others["arrival_s"]]),
        np.concatenate([queue.wait_s[has_plugged], queue.others["wait_s"]]),
        np.concatenate([queue.charge_s[has_plugged], queue.others["charge_s"]]),
        np.concatenate([is_scaled[has_plugged], np.zeros(len(queue.others), bool)]),
    )
    fitted = fit_among_others(seen, habits, queue.points, np.random.default_rng(station.seed))
    assumed, wait_s = fitted.assumed.assign(kwh=np.nan, kind="assumed"), queue.wait_s.copy()
    wait_s[is_replayed] = fitted.wait_s[: has_plugged.sum()][is_replayed[has_plugged]]
    return replace(
        queue,
        wait_s=wait_s,
        charge_s=np.where(is_scaled, queue.charge_s * fitted.scale, queue.charge_s),
        others=pd.concat([queue.others, assumed]) if len(queue.others) else assumed,
        scale=fitted.scale,
    )


def _with_check(stays: pd.DataFrame, queue: Queue) -> Queue:
    """Waits that were measured may have causes that the replay lacks, such as a broken point."""
    has_plugged = queue.charge_s > 0
    is_known = stays["start_s"].notna().to_numpy()[has_plugged]
    if not (queue.points and is_known.any()):
        return queue
    replayed_s = replayed_waits_s(
        np.concatenate([stays["arrival_s"][has_plugged], queue.others["arrival_s"]]),
        np.concatenate([queue.charge_s[has_plugged], queue.others["charge_s"]]),
        queue.points,
    )
    return replace(
        queue,
        known_wait_s=float(queue.wait_s[has_plugged][is_known].sum()),
        replayed_wait_s=float(replayed_s[: len(is_known)][is_known].sum()),
    )
