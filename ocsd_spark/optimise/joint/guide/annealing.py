"""The compiled core of the guide: the change in estimated cost from closing one site and opening another.

The cost of a network, in seconds, is

    the sum over origins of weight * reach to the nearest open queue
    + the sum over open queues of the fleet's wait + the worth of their points
    + the sum over open sites of the worth of their price.

What a point or a price is worth is the waiting that it would save elsewhere.
"""

from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints, compiled_in_place
from ocsd_spark.optimise.joint.guide.wait_table import SLOTS
from ocsd_spark.optimise.joint.reach import Reach

NO_SITE = -1
_NO_QUEUE = -1


class Catchable(NamedTuple):
    """The origins of the events."""

    reach: Reach
    weight: Floats
    """Per origin, its events times the weight of seeking against waiting."""
    profile: Floats
    """Per origin, its load in each slot of the day at the table's power."""


class Waits(NamedTuple):
    """All that a queue's cost depends on, beside its catchment."""

    table: Floats
    bins_per_root: float
    """A peak load's row of the table is its square root times this."""
    stretch: Floats
    """Per queue, its charges' length against that at the table's power."""
    other_load: Floats
    """Per queue and slot."""
    price_class: Ints
    """Per queue, a row of the next two."""
    point_worth_s: Floats
    best_points: Ints
    """For each row of the table, the points beyond which one more saves less than it is worth."""


class SiteTable(NamedTuple):
    queue: Ints
    place: Ints
    room: Ints
    worth_s: Floats


class Model(NamedTuple):
    """What stays the same during a round."""

    origins: Catchable
    waits: Waits
    sites: SiteTable


class Sketch(NamedTuple):
    """A network as the guide sees it, which changes with each move. The first four are per queue."""

    stations: Ints
    """Its open sites, with today's stations counted as one. With none it is closed."""
    fewest_points: Ints
    most_points: Ints
    load: Floats
    nearest: Ints
    """Two rows: the best open queue of each origin, and the next. Neither is worse than its home."""
    nearest_s: Floats


class Scratch(NamedTuple):
    """Per queue, and all clear between calls."""

    load_won: Floats
    is_listed: Flags
    listed: Ints


class Chain(NamedTuple):
    """What annealing keeps track of, beside the sketch."""

    is_open: Flags
    is_taken: Flags
    """Per place."""
    movable: Ints
    """The open sites that may close come first."""
    uses: Floats
    """What each site takes of each limit."""
    slack: Floats
    """What is left of each limit."""


class Proposals(NamedTuple):
    """One entry per step of annealing."""

    closes: Flags
    pick: Ints
    """A random number that says which site closes."""
    opened: Ints
    """The site that opens, or NO_SITE."""
    is_nearby: Flags
    """A neighbour of the closed site opens instead."""
    neighbour: Ints
    allowed_rise_s: Floats


@compiled_in_place
def _queue_cost(waits: Waits, queue: int, load: Floats, fewest: int, most: int) -> float:
    """The fleet's wait plus the worth of the points, with the best number of them."""
    fourth_powers, fleet_load, all_load = 0.0, 0.0, 1e-12
    for slot in range(SLOTS):
        fleet = waits.stretch[queue] * load[slot]
        everyone = fleet + waits.other_load[queue, slot]
        fourth_powers += everyone**4
        fleet_load += fleet
        all_load += everyone
    peak_load = np.sqrt(np.sqrt(fourth_powers / SLOTS))
    # Between two rows of the table, and short of the last.
    position = min(np.sqrt(peak_load) * waits.bins_per_root, len(waits.table) - 1.001)
    price_class, cost_s = waits.price_class[queue], 0.0
    for row in range(int(position), int(position) + 2):
        points = max(min(waits.best_points[price_class, row], most), fewest)
        waiting_s = waits.table[row, min(points, waits.table.shape[1] - 1)] * fleet_load / all_load
        cost_s += (1 - abs(position - row)) * (waiting_s + waits.point_worth_s[price_class] * points)
    return cost_s


@compiled_in_place
def _shift_origins(
    origins: Catchable, sketch: Sketch, scratch: Scratch, gone: int, fresh: int, count: int
) -> tuple[float, int]:
    """Note in `scratch` the load that each queue wins when one goes and one is new.

    Returns the change in the cost of driving, and how many queues are now listed.
    """
    (drive_s, row, column, slower_s, _, _, bounds, winnable), weight, profile = origins
    nearest, nearest_s = sketch.nearest, sketch.nearest_s
    load_won, is_listed, listed = scratch
    change_s = 0.0
    # First the origins that lose their queue, and then the others that the new one may win.
    for changed, are_orphans in ((gone, True), (fresh, False)):
        if changed == _NO_QUEUE:
            continue
        rank = 1 if are_orphans else 0
        for entry in range(bounds[changed], bounds[changed + 1]):
            origin = winnable[entry]
            if (nearest[0, origin] == gone) != are_orphans:
                continue
            target, target_s = nearest[rank, origin], nearest_s[rank, origin]
            fresh_s = np.inf if fresh == _NO_QUEUE else drive_s[row[fresh], column[origin]] + slower_s[fresh]
            if fresh_s < target_s:
                target, target_s = fresh, fresh_s
            elif not are_orphans:
                continue
            change_s += weight[origin] * (target_s - nearest_s[0, origin])
            for queue, sign in ((nearest[0, origin], -1.0), (target, 1.0)):
                if queue == gone:
                    continue
                if not is_listed[queue]:
                    is_listed[queue], listed[count] = True, queue
                    count += 1
                for slot in range(SLOTS):
                    load_won[queue, slot] += sign * profile[origin, slot]
    return change_s, count


@compiled_in_place
def _change(model: Model, sketch: Sketch, scratch: Scratch, closed: int, opened: int) -> float:
    """Either site may be NO_SITE."""
    sites, (load_won, is_listed, listed) = model.sites, scratch
    left = sites.queue[closed] if closed != NO_SITE else _NO_QUEUE
    entered = sites.queue[opened] if opened != NO_SITE else _NO_QUEUE
    gone = left if left not in (_NO_QUEUE, entered) and sketch.stations[left] == 1 else _NO_QUEUE
    fresh = entered if entered != _NO_QUEUE and sketch.stations[entered] == 0 else _NO_QUEUE
    count = int(np.int64(0))  # With a literal 0, Numba would compile `_shift_origins` a second time.
    for queue in (left, entered):
        if queue != _NO_QUEUE and not is_listed[queue]:
            is_listed[queue], listed[count] = True, queue
            count += 1
    change_s, count = _shift_origins(model.origins, sketch, scratch, gone, fresh, count)
    for queue in listed[:count]:
        fewest, most, load, new_load = (
            sketch.fewest_points[queue],
            sketch.most_points[queue],
            sketch.load[queue],
            load_won[queue],
        )
        if sketch.stations[queue]:
            change_s -= _queue_cost(model.waits, queue, load, fewest, most)
        if queue == left:
            fewest, most = fewest - 1, most - sites.room[closed]
            change_s -= sites.worth_s[closed]
        if queue == entered:
            fewest, most = fewest + 1, most + sites.room[opened]
            change_s += sites.worth_s[opened]
        for slot in range(SLOTS):
            new_load[slot] += load[slot]
        if queue != gone:
            change_s += _queue_cost(model.waits, queue, new_load, fewest, most)
        for slot in range(SLOTS):
            new_load[slot] = 0.0
        is_listed[queue] = False
    return change_s


@compiled_in_place
def changes(model: Model, sketch: Sketch, scratch: Scratch, closed: Ints, opened: Ints, out: Floats) -> None:
    for move in range(len(out)):
        out[move] = _change(model, sketch, scratch, closed[move], opened[move])


@compiled_in_place
def _redraw(model: Model, sketch: Sketch, scratch: Scratch, closed: int, opened: int) -> None:
    """Carry a move out on the sketch."""
    sites, bounds = model.sites, model.origins.reach.bounds
    for site, sign in ((closed, -1), (opened, 1)):
        if site != NO_SITE:
            sketch.stations[sites.queue[site]] += sign
            sketch.fewest_points[sites.queue[site]] += sign
            sketch.most_points[sites.queue[site]] += sign * sites.room[site]
    count = 0
    for queue in range(len(sketch.stations)):
        if sketch.stations[queue] and bounds[queue + 1] > bounds[queue]:
            scratch.listed[count] = queue
            count += 1
    for site in (closed, opened):
        if site != NO_SITE:
            _rehouse(model.origins, sketch, sites.queue[site], scratch.listed[:count])


@compiled_in_place
def _rehouse(origins: Catchable, sketch: Sketch, changed: int, rivals: Ints) -> None:
    """Find the best two queues afresh wherever the changed one was or will be one of them.

    `rivals` are the open queues that can win an origin from its home.
    """
    (drive_s, row, column, slower_s, home, home_s, bounds, winnable), _, profile = origins
    load, nearest, nearest_s = sketch.load, sketch.nearest, sketch.nearest_s
    for entry in range(bounds[changed], bounds[changed + 1]):
        origin = winnable[entry]
        if drive_s[row[changed], column[origin]] + slower_s[changed] > nearest_s[1, origin]:
            continue
        first, second, first_s, second_s = home[origin], home[origin], home_s[origin], home_s[origin]
        for queue in rivals:
            reach_s = drive_s[row[queue], column[origin]] + slower_s[queue]
            if reach_s < first_s:
                first, second, first_s, second_s = queue, first, reach_s, first_s
            elif reach_s < second_s:
                second, second_s = queue, reach_s
        for slot in range(SLOTS):
            load[nearest[0, origin], slot] -= profile[origin, slot]
            load[first, slot] += profile[origin, slot]
        nearest[0, origin], nearest_s[0, origin] = first, first_s
        nearest[1, origin], nearest_s[1, origin] = second, second_s


@compiled_in_place
def _extra_use(uses: Floats, limit: int, closed: int, opened: int) -> float:
    taken = uses[opened, limit] if opened != NO_SITE else 0.0
    return taken - uses[closed, limit] if closed != NO_SITE else taken


@compiled_in_place
def _is_allowed(chain: Chain, place: Ints, closed: int, opened: int) -> bool:
    """A site may open where its place is free, or to change the type there. No limit is broken further."""
    if opened != NO_SITE and chain.is_taken[place[opened]]:
        changes_type = closed not in (NO_SITE, opened) and place[closed] == place[opened]
        if not changes_type:
            return False
    for limit in range(len(chain.slack)):
        if _extra_use(chain.uses, limit, closed, opened) > max(chain.slack[limit], 0.0):
            return False
    return True


@compiled_in_place
def anneal(
    model: Model,
    sketch: Sketch,
    scratch: Scratch,
    chain: Chain,
    proposals: Proposals,
    near: Ints,
    movables: int,
) -> int:
    """Try each proposal, and keep it if the cost rises by less than is allowed.

    `near` lists each queue's neighbouring sites. `movables` counts `chain.movable`, and is returned.
    """
    place, movable = model.sites.place, chain.movable
    for step in range(len(proposals.closes)):
        closed, opened, position = NO_SITE, proposals.opened[step], 0
        if proposals.closes[step]:
            if movables == 0:
                continue
            position = proposals.pick[step] % movables
            closed = movable[position]
            if proposals.is_nearby[step]:
                opened = near[model.sites.queue[closed], proposals.neighbour[step]]
        if not _is_allowed(chain, place, closed, opened):
            continue
        if not _change(model, sketch, scratch, closed, opened) < proposals.allowed_rise_s[step]:
            continue
        _redraw(model, sketch, scratch, closed, opened)
        for limit in range(len(chain.slack)):
            chain.slack[limit] -= _extra_use(chain.uses, limit, closed, opened)
        if closed != NO_SITE:
            chain.is_open[closed], chain.is_taken[place[closed]] = False, False
            movables -= 1
            movable[position] = movable[movables]
        if opened != NO_SITE:
            chain.is_open[opened], chain.is_taken[place[opened]] = True, True
            movable[movables] = opened
            movables += 1
    return movables
