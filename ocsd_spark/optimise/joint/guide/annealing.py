"""The compiled core of the guide: the change in estimated cost from closing one site and opening another."""

from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints, compiled

NONE = -1
# The columns of `Network.queues`.
OPEN, FEWEST, MOST, TOUCHED = range(4)


class Model(NamedTuple):
    """What stays the same during a run."""

    reach_s: Floats
    weight: Floats
    """Per row, its events times the weight of seeking against waiting."""
    profile: Floats
    table: Floats
    best_points: Ints
    """For each bin of the table, at `price`."""
    price: float
    """The waiting that a point would save elsewhere."""
    bins_per_root: float
    column: Ints
    room: Ints
    site_price: Floats


class Network(NamedTuple):
    """What changes with each move."""

    queues: Ints
    """Per column: the sites open, the bounds on its points, and a mark for scratch work."""
    load: Floats
    nearest: Ints
    """The nearest and the next open column of each row."""
    nearest_s: Floats
    shifted: Floats
    """Scratch, like `load`."""
    listed: Ints
    """Scratch, with a place per column."""


@compiled
def _queue_cost(model: Model, quartic: float, fewest: int, most: int) -> float:
    """Wait plus the price of the points, with the best number of them. `quartic` is the mean of load**4."""
    place = min(np.sqrt(np.sqrt(np.sqrt(quartic))) * model.bins_per_root, len(model.table) - 1.001)
    total = 0.0
    for step in range(2):
        row = int(place) + step
        points = max(min(model.best_points[row], most), fewest)
        waiting_s = model.table[row, min(points, model.table.shape[1] - 1)]
        total += (1 - abs(place - row)) * (waiting_s + model.price * points)
    return total


@compiled
def change(model: Model, network: Network, closed: int, opened: int) -> float:
    """Either site may be NONE."""
    queues, shifted, listed, profile = network.queues, network.shifted, network.listed, model.profile
    nearest, nearest_s, load = network.nearest, network.nearest_s, network.load
    left = model.column[closed] if closed != NONE else NONE
    entered = model.column[opened] if opened != NONE else NONE
    gone = left if left != NONE and left != entered and queues[left, OPEN] == 1 else NONE
    is_new = entered != NONE and queues[entered, OPEN] == 0
    drive_s, total, count = model.reach_s[max(entered, 0)], 0.0, 0
    for column in (left, entered):
        if column != NONE and not queues[column, TOUCHED]:
            queues[column, TOUCHED], listed[count] = 1, column
            count += 1
    for row in range(len(drive_s)):
        rank = 1 if nearest[0, row] == gone else 0
        if is_new and drive_s[row] < nearest_s[rank, row]:
            target, seeking_s = entered, drive_s[row]
        elif rank:
            target, seeking_s = nearest[1, row], nearest_s[1, row]
        else:
            continue
        total += model.weight[row] * (seeking_s - nearest_s[0, row])
        for column, sign in ((nearest[0, row], -1.0), (target, 1.0)):
            if not queues[column, TOUCHED]:
                queues[column, TOUCHED], listed[count] = 1, column
                count += 1
            for slot in range(profile.shape[1]):
                shifted[column, slot] += sign * profile[row, slot]
    for place in range(count):
        column, before, after = listed[place], 0.0, 0.0
        for slot in range(profile.shape[1]):
            before += load[column, slot] ** 4 / profile.shape[1]
            after += (load[column, slot] + shifted[column, slot]) ** 4 / profile.shape[1]
            shifted[column, slot] = 0.0
        queues[column, TOUCHED] = 0
        fewest, most = queues[column, FEWEST], queues[column, MOST]
        if queues[column, OPEN]:
            total -= _queue_cost(model, before, fewest, most)
        if column == left:
            fewest, most, total = fewest - 1, most - model.room[closed], total - model.site_price[closed]
        if column == entered:
            fewest, most, total = fewest + 1, most + model.room[opened], total + model.site_price[opened]
        if column != gone:
            total += _queue_cost(model, after, fewest, most)
    return total


@compiled
def changes(model: Model, network: Network, closed: Ints, opened: Ints, out: Floats) -> None:
    for move in range(len(out)):
        out[move] = change(model, network, closed[move], opened[move])


@compiled
def _make(model: Model, network: Network, closed: int, opened: int) -> None:
    queues, nearest, nearest_s, listed = network.queues, network.nearest, network.nearest_s, network.listed
    reach_s, load, profile = model.reach_s, network.load, model.profile
    for site, sign in ((closed, -1), (opened, 1)):
        if site != NONE:
            queues[model.column[site], OPEN] += sign
            queues[model.column[site], FEWEST] += sign
            queues[model.column[site], MOST] += sign * model.room[site]
    count = 0
    for column in range(len(queues)):
        if queues[column, OPEN]:
            listed[count] = column
            count += 1
    left, entered = model.column[max(closed, 0)], model.column[max(opened, 0)]
    for row in range(nearest.shape[1]):
        if left != nearest[0, row] and left != nearest[1, row] and reach_s[entered, row] >= nearest_s[1, row]:
            continue
        before, first, second, first_s, second_s = nearest[0, row], listed[0], listed[0], np.inf, np.inf
        for place in range(count):
            drive_s = reach_s[listed[place], row]
            if drive_s < first_s:
                first, second, first_s, second_s = listed[place], first, drive_s, first_s
            elif drive_s < second_s:
                second, second_s = listed[place], drive_s
        nearest[0, row], nearest[1, row], nearest_s[0, row], nearest_s[1, row] = (
            first,
            second,
            first_s,
            second_s,
        )
        for slot in range(profile.shape[1]):
            load[before, slot] -= profile[row, slot]
            load[first, slot] += profile[row, slot]


@compiled
def anneal(
    model: Model,
    network: Network,
    moves: Ints,
    allowed_rise: Floats,
    near: Ints,
    status: Ints,
    movable: Ints,
    uses: Floats,
    slack: Floats,
) -> None:
    """Try each of `moves`, and keep it if the cost rises by less than is allowed and no limit is broken.

    A move is a random number that picks the site to close, or NONE; the site to open, or NONE; and a
    neighbour of the closed site to open instead, or NONE. `status` is 1 for open sites. `movable` counts and
    then lists those that may close. Opening a site takes its row of `uses` from `slack`.
    """
    for step in range(len(moves)):
        closed, opened, place = moves[step, 0], moves[step, 1], 0
        if closed != NONE:
            if not movable[0]:
                continue
            place = 1 + closed % movable[0]
            closed = movable[place]
            if moves[step, 2] != NONE:
                opened = near[model.column[closed], moves[step, 2]]
        fits = opened == NONE or not status[opened]
        for limit in range(len(slack)):
            # NONE picks the last row of `uses`, which is zero.
            fits = fits and uses[opened, limit] - uses[closed, limit] <= max(slack[limit], 0)
        if not (fits and change(model, network, closed, opened) < allowed_rise[step]):
            continue
        _make(model, network, closed, opened)
        for limit in range(len(slack)):
            slack[limit] -= uses[opened, limit] - uses[closed, limit]
        if closed != NONE:
            status[closed], movable[place] = 0, movable[movable[0]]
            movable[0] -= 1
        if opened != NONE:
            movable[0] += 1
            status[opened], movable[movable[0]] = 1, opened
