"""Which column, or which name in the path, tells the vehicles apart. It must give tracks that cars drive."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ocsd_spark.inputs.traces.columns import MissingColumn, Roles, columns_seen, is_day, is_point, mostly
from ocsd_spark.inputs.traces.names import TRACE_NAMES, is_vague
from ocsd_spark.inputs.traces.path_ids import (
    FROM_FILE,
    FROM_PARTITION,
    FROM_SHEET,
    id_in_path,
    likeliest_source,
    partition_value,
)
from ocsd_spark.inputs.traces.tracks import Indexes, Tracks
from ocsd_spark.inputs.values.flags import NO, YES, count_words
from ocsd_spark.inputs.values.names import fold
from ocsd_spark.inputs.values.numbers import is_blank
from ocsd_spark.inputs.values.times import is_time, is_time_of_day
from ocsd_spark.model.notices import Notice

# Fewer rows or steps than this prove nothing.
_ENOUGH = 12
# Even in a sample of 100,000 vehicles, more ids than this come up again.
_MIN_REPEATED_SHARE = 0.01
# The worst real fleet seen has under 1% of such steps, and any mix of vehicles in a city has most.
_MAX_IMPOSSIBLE_SHARE = 0.3
_SAME_PLACE_M = 1000
_SNAPSHOT_S = 600
_VALUES_TO_JUDGE = 60
_ID_NAME = re.compile(r"(id|no|nr|num|number|code|name|号|码|牌)$")
_OTHER_NAME = re.compile(
    r"speed|head|course|bearing|angle|direc|alt|elev|odo|mile|dist|volt|curr|temp|sat|dop|accura|fuel|status"
    r"|state|addr|street|trip|order|event|messag|protocol|zone|速|里程|方向|电|状态|地址|订单"
)
_OTHER_ROLES = {name for role, names in TRACE_NAMES.items() if role != "vehicle" for name in names}


@dataclass(frozen=True)
class Candidate:
    source: int | str
    """A column's index, or `@file` or the like."""
    ids: Indexes
    fault: str | None
    """Why it can't be the vehicle."""
    rivals: list[int] = field(default_factory=list)
    """Other columns that pass, and that tell other vehicles apart."""


def settle_vehicle(tracks: Tracks, guess: bool) -> None:
    """Without `guess`, a file with a header is read only by a name that is given or usual."""
    first = tracks.parts[0]
    roles, table = first.roles, first.table
    if roles.vehicle_from or "vehicle" in roles.at:
        return
    named = [] if first.section.columns.vehicle else [_column(tracks, at) for at in roles.named("vehicle")]
    passing = next((one for one in named if not one.fault), None)
    is_partitioned = partition_value(table.piece.path, first.section) is not None
    if is_partitioned and (not passing or _is_vague(passing, roles)):
        roles.vehicle_from = FROM_PARTITION
    elif passing:
        _take(passing, roles)
        roles.notes += [f"{_sentence(one, roles)} It is not read." for one in named[: named.index(passing)]]
    else:
        _settle_unnamed(tracks, named, may_guess=guess or not table.header or table.piece.made_from == "gpx")


def _settle_unnamed(tracks: Tracks, failed: list[Candidate], may_guess: bool) -> None:
    roles, table, best = tracks.parts[0].roles, tracks.parts[0].table, _best_unnamed(tracks)
    if (
        failed
        and not _is_vague(failed[0], roles)
        and (best.fault or not may_guess or isinstance(best.source, str))
    ):
        # Its name leaves little doubt, so the fault may be the sample's. All rows are counted later.
        _take(failed[0], roles)
        text = f"{_sentence(failed[0], roles)} {_advice(best, roles)}"
        roles.doubts.append(Notice("vehicle_column_doubtful", text))
        return
    if best.fault or not may_guess:
        found = _sentence(failed[0], roles) if failed else columns_seen(table)
        raise MissingColumn(
            f"Can't tell which column of {table.path} is the vehicle. {found}\n{_advice(best, roles)}"
        )
    _take(best, roles)
    if table.piece.made_from != "gpx":
        roles.guessed.append("vehicle")
    for rival in best.rivals[:2]:
        text = (
            f"The vehicle is taken from {_shown(best, roles)}, but {roles.shown(rival)} gives tracks that "
            f"cars could drive too. If that is the vehicle, set {roles.setting('vehicle', rival)}."
        )
        roles.doubts.append(Notice("vehicle_column_ambiguous", text))


def vehicle_advice(tracks: Tracks) -> str:
    """For a result that can't be a fleet: where the ids came from, and where they more likely are."""
    roles = tracks.parts[0].roles
    used = Candidate(roles.at.get("vehicle", roles.vehicle_from or FROM_FILE), tracks.vehicles(), None)
    named = [_column(tracks, at) for at in roles.named("vehicle")]
    best = next((one for one in named if not one.fault), None) or _best_unnamed(tracks)
    advice = "Check the times and the positions." if best.source == used.source else _advice(best, roles)
    return f"The vehicle is read from {_shown(used, roles)}. {advice}"


def _take(candidate: Candidate, roles: Roles) -> None:
    if isinstance(candidate.source, int):
        roles.at["vehicle"] = candidate.source
    else:
        roles.vehicle_from = candidate.source


def _is_vague(candidate: Candidate, roles: Roles) -> bool:
    return is_vague(roles.header[int(candidate.source)], "vehicle")


def _shown(candidate: Candidate, roles: Roles) -> str:
    if isinstance(candidate.source, int):
        return roles.shown(candidate.source)
    kind = "sheet" if "sheet" in candidate.source else "file" if "file" in candidate.source else "folder"
    return f"each {kind}'s name"


def _sentence(candidate: Candidate, roles: Roles) -> str:
    return f"As the vehicle, {_shown(candidate, roles)} {candidate.fault}."


def _advice(best: Candidate, roles: Roles) -> str:
    if best.fault:
        return (
            "No other column, and no file's name, gives tracks that cars could drive. Name the vehicle's "
            f'column in traces.columns.vehicle, or set that to "{FROM_FILE}".'
        )
    if isinstance(best.source, int):
        setting = roles.setting("vehicle", best.source)
        return (
            f'The likely one is {_shown(best, roles)}: set {setting}. "{FROM_FILE}" takes the file\'s name.'
        )
    return f'It is likely {_shown(best, roles)}: set traces.columns.vehicle = "{best.source}".'


def _column(tracks: Tracks, at: int) -> Candidate:
    ids = tracks.ids(at)
    if (ids < 0).sum() > max(_ENOUGH, len(ids) / 2):
        return Candidate(at, ids, "is blank in most rows")
    fault = "gives each row an id of its own" if _numbers_rows(tracks, at, ids) else _mixing(tracks, ids)
    return Candidate(at, ids, fault)


def _numbers_rows(tracks: Tracks, at: int, ids: Indexes) -> bool:
    """Row numbers may start again in each file. So do the ids of a fleet's snapshots, but at one time."""
    rows = pd.DataFrame({"id": ids, "second": tracks.second, "file": tracks.part_at})
    fixes = rows.drop_duplicates(["id", "second"])
    if len(fixes) >= _ENOUGH and fixes.id.duplicated().mean() < _MIN_REPEATED_SHARE:
        return True
    by_file = rows.assign(value=pd.to_numeric(pd.Series(tracks.cells(at)), errors="coerce")).groupby("file")
    # A step to or from a value that is no number is no rise. Each file's first row has no step.
    rises = by_file.value.diff().gt(0).groupby(rows.file).sum().eq(by_file.size() - 1)
    is_numbered = (
        rises & by_file.size().ge(_ENOUGH) & (by_file.second.max() - by_file.second.min() > _SNAPSHOT_S)
    )
    return bool(by_file.size()[is_numbered].sum() > len(rows) / 2)


def _mixing(tracks: Tracks, ids: Indexes) -> str | None:
    steps = tracks.steps(ids).close()
    if steps.count >= _ENOUGH and (share := steps.is_impossible.mean()) > _MAX_IMPOSSIBLE_SHARE:
        return f"gives tracks in which {share:.0%} of the steps are too fast for a car"
    return None


def _best_unnamed(tracks: Tracks) -> Candidate:
    """The first column that passes, or else the names in the path, which may have a fault."""
    roles, path = tracks.parts[0].roles, _from_path(tracks)
    free = [at for at in range(tracks.parts[0].table.width) if at not in roles.at.values()]
    columns = [_column(tracks, at) for at in free if _could_be_ids(tracks, at, path)]
    passing = [one for one in columns if not one.fault and not _is_within_one_track(tracks, one, path)]
    # A trip's id passes too, but it only cuts up the vehicle's track.
    whole = [one for one in passing if not any(_is_part_of(tracks, one, other) for other in passing)]
    if not whole:
        return path
    best, *others = sorted(whole, key=lambda one: not _has_id_name(roles, int(one.source)))
    rivals = [int(one.source) for one in others if not np.array_equal(one.ids, best.ids)]
    return Candidate(best.source, best.ids, None, rivals)


def _from_path(tracks: Tracks) -> Candidate:
    """Sheets or files that cover the same hours are different vehicles, however little their names say."""
    pieces, section = [part.table.piece for part in tracks.parts], tracks.parts[0].section

    def candidate(source: str) -> Candidate:
        ids = tracks.ids_by_file([id_in_path(piece, source, section) for piece in pieces])
        return Candidate(source, ids, _mixing(tracks, ids))

    best = candidate(likeliest_source(pieces))
    for source in (FROM_FILE, FROM_SHEET) if all(piece.sheet for piece in pieces) else (FROM_FILE,):
        finer = candidate(source)
        if (
            finer.ids.max(initial=0) > best.ids.max(initial=0)
            and _overlap_share(tracks, finer.ids, best.ids) > 0.5
        ):
            best = finer
    return best


def _name(roles: Roles, at: int) -> str:
    return fold(roles.header[at]) if at < len(roles.header) else ""


def _has_id_name(roles: Roles, at: int) -> bool:
    return _ID_NAME.search(_name(roles, at)) is not None


def _is_favoured(tracks: Tracks, at: int) -> bool:
    return at == 0 or _has_id_name(tracks.parts[0].roles, at)


def _could_be_ids(tracks: Tracks, at: int, path: Candidate) -> bool:
    """By its name and the look of its values alone."""
    name, cells = _name(tracks.parts[0].roles, at), tracks.cells(at)
    texts = [text for text in cells[:: 1 + len(cells) // _VALUES_TO_JUDGE] if not is_blank(text)]
    if not texts or name in _OTHER_ROLES or _OTHER_NAME.search(name) or mostly(texts, _is_other_value):
        return False
    if _is_favoured(tracks, at):
        return True
    if count_words(texts).keys() <= {*YES, *NO}:
        return False
    # Further right, a small number is more likely a speed or a heading, unless it alone sorts out the tracks.
    if mostly(texts, lambda text: re.fullmatch(r"-?\d{1,3}([.,]0+)?", text) is not None):
        steps = tracks.steps(tracks.ids(at)).close()
        return bool(path.fault) and steps.count >= _ENOUGH and steps.is_impossible.mean() < 0.05
    return True


def _is_other_value(text: str) -> bool:
    """A long number may be a time or an id, and a time fails the test of the tracks."""
    if text.isdigit():
        return len(text) == 8 and is_day(text)
    is_measured = re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*|[-\d.,]+ ?(km/h|mph|kn|km|m|%|°|V)|[\[{].*", text)
    return bool(is_measured) or is_time(text) or is_time_of_day(text) or is_day(text) or is_point(text)


def _is_within_one_track(tracks: Tracks, column: Candidate, path: Candidate) -> bool:
    """Whether each file is one vehicle's, along whose track the column changes, or is the same for all."""
    if path.fault:
        return False
    steps = tracks.steps(path.ids)
    changes = steps.where(column.ids[steps.before] != column.ids[steps.after])
    is_favoured = _is_favoured(tracks, int(column.source))
    if column.ids.max(initial=0) == 0:
        return not is_favoured or _overlap_share(tracks, path.ids, column.ids) > 0
    if not changes.count:
        return False
    if _cuts_up(tracks, column.ids, path.ids) and (changes.length_m < _SAME_PLACE_M).mean() > 0.8:
        return True
    # Vehicles that report in turn change the id at nearly every row, and each has many rows.
    take_turns = changes.count > steps.count / 2 and len(column.ids) > _ENOUGH * column.ids.max()
    return not is_favoured and not take_turns and steps.close().count >= _ENOUGH


def _is_part_of(tracks: Tracks, fine: Candidate, coarse: Candidate) -> bool:
    return bool(fine.ids.max(initial=0) > coarse.ids.max(initial=0)) and _cuts_up(
        tracks, fine.ids, coarse.ids
    )


def _cuts_up(tracks: Tracks, fine: Indexes, coarse: Indexes) -> bool:
    """Whether, within each of the coarse ids, one fine id follows another and none runs alongside."""
    pairs = len(set(zip(fine.tolist(), coarse.tolist(), strict=True)))
    return pairs > len(set(coarse.tolist())) > 0 and _overlap_share(tracks, fine, coarse) < 0.1


def _overlap_share(tracks: Tracks, fine: Indexes, coarse: Indexes) -> float:
    """Of the fine ids that start before an earlier one of the same coarse id has ended."""
    rows = pd.DataFrame({"fine": fine, "coarse": coarse, "second": tracks.second})
    spans = rows.groupby(["coarse", "fine"]).second.agg(["min", "max"]).sort_values(["coarse", "min"])
    busy_until = spans["max"].groupby("coarse").cummax().groupby("coarse").shift().dropna()
    return float((spans["min"][busy_until.index] < busy_until).mean()) if len(busy_until) else 0.0
