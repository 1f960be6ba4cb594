"""Stop on traces that can't be those of a fleet, and say which column is likely at fault."""

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.limits import MAX_VEHICLES
from ocsd_spark.model.wording import counted, number, percent

# A handful of ids with a fix or two each may be somebody's first trial.
_MANY_IDS = 20
# Under this, no id has a fix with a neighbour on each side.
_MIN_FIXES = 3
# Real fleets have well under 1% of impossible steps and jumps. Several cars under one id have most.
_MAX_IMPOSSIBLE_SHARE = 0.5
_MANY_FIXES = 100
# No taxi is hired for this much of its time, over as long as a shift.
_MAX_OCCUPIED_SHARE, _SHIFT_S = 0.98, 6 * 3600


def require_few_ids(ids: int, traces: TraceSource) -> None:
    if ids > MAX_VEHICLES:
        raise InputError(
            f"The traces have more than {number(MAX_VEHICLES)} vehicle ids, which is the limit.\n"
            f"{traces.vehicle_advice()}"
        )


def require_usable_rows(vehicles: pd.DataFrame, city: City, traces: TraceSource) -> None:
    read, unreadable, misplaced, invalid = (
        int(vehicles[name].sum()) for name in ("read", "unreadable", "bad_position", "invalid")
    )
    is_empty = not vehicles.fixes.sum()
    if is_empty and invalid > unreadable + misplaced:
        raise InputError(
            f"Of the {counted(read, 'row')} of the traces, {number(invalid)} are marked as having no GPS "
            "fix, and none is left.\nCheck that traces.columns.valid names a column that is 1 or true where "
            'the tracker had a fix, or set it to "@none".'
        )
    if is_empty or unreadable + misplaced > read * city.cleaning.max_unusable_share:
        raise InputError(
            f"Of the {counted(read, 'row')} of the traces, {number(unreadable)} are unreadable and "
            f"{number(misplaced)} have a bad position, which leaves too few to plan from.\n"
            f"{traces.explain_unusable()}"
        )


def require_a_fleet(vehicles: pd.DataFrame, traces: TraceSource) -> None:
    """Each test is of the fixes as a whole, so that a few odd trackers stop nothing."""
    tracks = vehicles[vehicles.fixes > 0]
    fixes = int(tracks.fixes.sum())
    in_stubs = int(tracks.fixes[tracks.fixes < _MIN_FIXES].sum())
    if len(tracks) >= _MANY_IDS and in_stubs > fixes / 2:
        raise InputError(
            f"The traces have {counted(len(tracks), 'vehicle id')} for {number(fixes)} fixes, and "
            f"{percent(in_stubs / fixes)} of those belong to an id with fewer than {_MIN_FIXES}. "
            f"That can't be a fleet.\n{traces.vehicle_advice()}"
        )
    distinct = fixes + int(tracks.jump.sum())
    impossible = int(tracks.impossible_steps.sum() + tracks.jump.sum())
    if distinct >= _MANY_FIXES and impossible > _MAX_IMPOSSIBLE_SHARE * distinct:
        raise InputError(
            f"No car could drive {percent(impossible / distinct)} of the steps from one fix of a vehicle to "
            "its next, so several vehicles seem to share an id. Or else the times or positions are in "
            f"another unit: see traces.time_format and traces.units_per_degree.\n{traces.vehicle_advice()}"
        )
    watched_s, occupied_s = int(tracks.watched_s.sum()), int(tracks.occupied_s.sum())
    if watched_s >= _SHIFT_S and occupied_s > _MAX_OCCUPIED_SHARE * watched_s:
        raise InputError(
            f"The vehicles have a passenger {percent(occupied_s / watched_s)} of the time, which leaves none "
            f"in which to charge. That can't be a fleet.\n{traces.flag_advice()}"
        )
