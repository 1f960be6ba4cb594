"""Which column is the passenger flag. It has a fitting name or fitting words, or it behaves like fares."""

import re
from collections import Counter
from dataclasses import replace
from enum import Enum

import numpy as np

from ocsd_spark.config.traces import Traces
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.traces.columns import Roles
from ocsd_spark.inputs.traces.names import NO_COLUMN, TRACE_NAMES, VACANT, is_vague
from ocsd_spark.inputs.traces.tracks import Numbers, Steps, Tracks, tracks_of
from ocsd_spark.inputs.values.flags import NO, YES, FlagMeaning, count_words, given_meaning, words
from ocsd_spark.inputs.values.names import fold, listed
from ocsd_spark.model.notices import Notice

# Each list ends with Singapore's states: passenger on board, soon to clear, and so on.
_OCCUPIED = words(
    "occupied, busy, hired, loaded, on_trip, on trip, 载客, 重车, 重载, 有客, 載客, 重, besetzt, "
    "ocupado, 実車, pob, stc, payment"
)
_VACANT = words(
    "vacant, free, empty, available, unoccupied, for hire, 空车, 空载, 空驶, 无客, 空車, 空, frei, libre, "
    "oncall, arrived, noshow, break, offline, poweroff"
)
# A larger share of unknown values means that the column is not the flag that it seems to be.
_MAX_UNKNOWN_SHARE = 0.05
_ENOUGH = 30
_CODES_TO_TRY = 4
# A flag that changes more often is noise, and one that changes more rarely marks shifts or vehicles.
_SPELL_S = (150, 3 * 3600)
# Less than this share of the rows, or of a state's time spent moving, is as good as none.
_HARDLY = 0.03
# Taxis wait for fares, so they stand more when vacant. A lead of this much the other way is no accident.
_REVERSED_LEAD = 0.2
_LONG_RUN_BYTES = 1 << 22
_OTHER_NAME = re.compile(
    r"valid|fix|ign|acc|engine|motion|moving|door|alarm|brake|charg|plug|online|点火|定位"
)
_OTHER_ROLES = {name for role, names in TRACE_NAMES.items() if role != "occupied" for name in names}


class Behaviour(Enum):
    FARES = "behaves like fares"
    REVERSED = "behaves like fares the other way round"
    UNSEEN = "can't be judged from the sample"
    CONSTANT = "hardly ever changes"
    FLICKERS = "changes every minute or two"
    STANDS = "only tells driving from standing"

    @property
    def rules_out(self) -> bool:
        return self in (Behaviour.CONSTANT, Behaviour.FLICKERS, Behaviour.STANDS)


class UnknownFlagValues(InputError):
    """The flag's column holds codes whose meaning only the user knows."""


def behaviour(flags: Numbers, steps: Steps) -> Behaviour:
    """Fares come in spells of minutes, in which the taxi moves. It moves between them too."""
    known = flags[~np.isnan(flags)]
    if len(known) >= _ENOUGH and not 0 < known.mean() < 1 - _HARDLY:
        return Behaviour.CONSTANT
    steps = steps.within(~np.isnan(flags))
    if steps.count < _ENOUGH:
        return Behaviour.UNSEEN
    changes = int((flags[steps.before] != flags[steps.after]).sum())
    spell_s = steps.gap_s.sum() / max(1, changes)
    if spell_s < _SPELL_S[0]:
        return Behaviour.FLICKERS
    if spell_s > _SPELL_S[1] and steps.moving_share > 0.5:
        return Behaviour.CONSTANT
    set_moves, unset_moves = (steps.within(flags == state).moving_share for state in (1, 0))
    if not (set_moves + unset_moves > _HARDLY and changes):
        return Behaviour.UNSEEN
    if min(set_moves, unset_moves) < _HARDLY:
        return Behaviour.STANDS
    return Behaviour.REVERSED if unset_moves > set_moves + _REVERSED_LEAD else Behaviour.FARES


def settle_flag(tracks: Tracks, guess: bool) -> None:
    roles, section = tracks.parts[0].roles, tracks.parts[0].section
    if section.columns.occupied == NO_COLUMN:
        return
    if "occupied" not in roles.at:
        _find_named(tracks)
    wants_guess = guess or (not roles.header and not section.columns.model_dump(exclude_none=True))
    if "occupied" not in roles.at and wants_guess:
        _find_unnamed(tracks)
    if "occupied" not in roles.at:
        return
    at = roles.at["occupied"]
    if not any(count_words(part.table.cells(at)) for part in tracks.parts):
        del roles.at["occupied"]
        text = "The passenger flag is blank in every sampled row, so the traces are read without one."
        roles.doubts.append(Notice("flag_blank", text))
        return
    is_turned = roles.flag_is_reversed and "occupied" in roles.guessed and not _is_explained(section)
    roles.meanings["occupied"] = _meaning(tracks, at, is_turned)
    if _is_named_vacant(roles, at):
        roles.notes.append("By its column's name, the passenger flag is true when a taxi is vacant.")
    elif is_turned:
        roles.notes.append("By its behaviour, the passenger flag is true when a taxi is vacant.")


def _is_explained(section: Traces) -> bool:
    return bool(section.occupied_values or section.vacant_values or "invert_flag" in section.model_fields_set)


def _is_named_vacant(roles: Roles, at: int) -> bool:
    return fold(str(roles.key_of(at))) in VACANT


def _meaning(tracks: Tracks, at: int, is_turned: bool = False) -> FlagMeaning:
    roles, section = tracks.parts[0].roles, tracks.parts[0].section
    if section.occupied_values or section.vacant_values:
        return given_meaning(section.occupied_values, section.vacant_values)
    # Words that say what they mean are never turned round.
    yes, no = (NO, YES) if section.invert_flag or is_turned or _is_named_vacant(roles, at) else (YES, NO)
    if _busy_is_a_break(tracks, at):
        return FlagMeaning(yes + tuple(word for word in _OCCUPIED if word != "busy"), (*no, *_VACANT, "busy"))
    return FlagMeaning(yes + _OCCUPIED, no + _VACANT)


def _busy_is_a_break(tracks: Tracks, at: int) -> bool:
    """Beside a word that plainly means a fare, `busy` may mean that the driver takes none."""
    seen = count_words(tracks.cells(at))
    if "pob" in seen or "busy" not in seen or len(seen.keys() & set(_OCCUPIED)) < 2:
        return "pob" in seen
    return tracks.driving().within(tracks.flags(at, given_meaning(["busy"])) == 1).moving_share < 0.5


def _find_named(tracks: Tracks) -> None:
    roles, section = tracks.parts[0].roles, tracks.parts[0].section
    for at in roles.named("occupied"):
        seen = count_words(tracks.cells(at))
        is_trusted = not is_vague(roles.header[at], "occupied") or _says_so(seen)
        if is_trusted or section.occupied_values or section.vacant_values or section.invert_flag:
            roles.at["occupied"] = at
            return
        if _meaning(tracks, at).unknown_share(seen) <= _MAX_UNKNOWN_SHARE:
            found = behaviour(tracks.flags(at, _meaning(tracks, at)), tracks.driving())
        elif "charging" in roles.at:
            # Beside a state of charging it is GB/T 32960's: running, switched off or other.
            continue
        else:
            found = _of_unknown_codes(tracks, at)
        if not found.rules_out:
            roles.at["occupied"], roles.flag_is_reversed = at, found == Behaviour.REVERSED
            return
        roles.declined.append("occupied")
        text = (
            f"No passenger flag is read from {roles.shown(at)}, which {found.value}. "
            f"If it is the flag, set {roles.setting('occupied', at)}."
        )
        roles.doubts.append(Notice("flag_not_taken", text))


def _of_unknown_codes(tracks: Tracks, at: int) -> Behaviour:
    """Codes such as `moving` are ruled out if none is like fares. Others need the user's word."""
    steps, codes = tracks.driving(), count_words(tracks.cells(at)).most_common(_CODES_TO_TRY)
    found = [behaviour(tracks.flags(at, given_meaning([code])), steps) for code, _ in codes]
    return found[0] if all(one.rules_out for one in found) else Behaviour.UNSEEN


def _says_so(seen: Counter[str]) -> bool:
    return bool(seen.keys() & set(_OCCUPIED)) and bool(seen.keys() & set(_VACANT))


def _find_unnamed(tracks: Tracks) -> None:
    roles = tracks.parts[0].roles
    places = [at for at in range(tracks.parts[0].table.width) if _could_be_flag(tracks, at)]
    chosen = [at for at in places if _says_so(count_words(tracks.cells(at)))]
    if places and not chosen:
        found = _behaviours(tracks, places)
        for wanted in (Behaviour.FARES, Behaviour.REVERSED, *(() if roles.header else (Behaviour.UNSEEN,))):
            if chosen := [at for at in places if found[at] == wanted]:
                roles.flag_is_reversed = wanted == Behaviour.REVERSED
                break
    if len({tuple(tracks.cells(at)) for at in chosen}) == 1:
        roles.at["occupied"] = chosen[0]
        roles.guessed.append("occupied")
    elif chosen:
        text = (
            f"Both {roles.shown(chosen[0])} and {roles.shown(chosen[1])} could be the passenger flag, so "
            f"neither is read. Name the right one, as in {roles.setting('occupied', chosen[0])}."
        )
        roles.doubts.append(Notice("flag_ambiguous", text))


def _could_be_flag(tracks: Tracks, at: int) -> bool:
    roles = tracks.parts[0].roles
    name = fold(roles.header[at]) if at < len(roles.header) else ""
    if (
        at in roles.at.values()
        or at in roles.named("occupied")
        or name in _OTHER_ROLES
        or _OTHER_NAME.search(name)
    ):
        return False
    seen = count_words(tracks.cells(at))
    return len(seen) > 1 and seen.keys() <= {*YES, *NO, *_OCCUPIED, *_VACANT}


def _behaviours(tracks: Tracks, places: list[int]) -> dict[int, Behaviour]:
    """Where the sample seldom shows a vehicle twice in a row, a long run of the largest file does."""
    largest = max(tracks.parts, key=lambda part: part.table.estimated_rows)
    if tracks.driving().count < 10 * _ENOUGH and largest.table.estimated_rows > 2 * len(largest.table.rows):
        run = replace(largest.table, rows=largest.table.long_run(_LONG_RUN_BYTES))
        tracks = tracks_of([*tracks.parts, replace(largest, table=run)])
    steps = tracks.driving()
    return {at: behaviour(tracks.flags(at, _meaning(tracks, at)), steps) for at in places}


def check_flag_values(tracks: Tracks) -> list[Notice]:
    """Raises when many of the sampled values are unknown."""
    roles = tracks.parts[0].roles
    if "occupied" not in roles.at:
        return []
    at = roles.at["occupied"]
    seen = count_words(tracks.cells(at))
    unknown = roles.meanings["occupied"].unknown_share(seen)
    remedy = "Say what they mean in traces.occupied_values or traces.vacant_values"
    if unknown > _MAX_UNKNOWN_SHARE:
        likely = likely_occupied_value(tracks, at)
        hint = f' Rows with {likely!r} behave like fares: if so, set traces.occupied_values = ["{likely}"].'
        raise UnknownFlagValues(
            f"The passenger flag, {roles.shown(at)}, has the values "
            f"{listed((word for word, _ in seen.most_common()), 10)}, and not all are known.\n"
            f'{remedy}, name another column in traces.columns.occupied, or set that to "{NO_COLUMN}".'
            + (hint if likely else "")
        )
    if unknown:
        text = f"About {unknown:.1%} of the passenger flags have unknown values. {remedy}."
        return [Notice("flag_values_unknown", text)]
    return []


def likely_occupied_value(tracks: Tracks, at: int) -> str | None:
    """Of the commonest values that behave like fares, the one under which taxis move the most."""
    steps, moving = tracks.driving(), {}
    for word, _ in count_words(tracks.cells(at)).most_common(_CODES_TO_TRY):
        flags = tracks.flags(at, given_meaning([word]))
        if word.isalnum() and behaviour(flags, steps) == Behaviour.FARES:
            moving[word] = steps.within(flags == 1).moving_share
    return max(moving, key=lambda word: moving[word], default=None)


def flag_advice(roles: Roles) -> str:
    if "occupied" not in roles.at:
        return "No passenger flag is read. If the traces have one, name it in traces.columns.occupied."
    return (
        f"The passenger flag is read from {roles.shown(roles.at['occupied'])}. If that is something "
        f'else, name the right column in traces.columns.occupied, or set that to "{NO_COLUMN}". '
        "If it is set for a vacant taxi, set traces.invert_flag = true."
    )
