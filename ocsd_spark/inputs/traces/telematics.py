"""The optional columns that a tracker or a car reports: a fix's validity, the state of charge, charging."""

from collections.abc import Callable

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.tables.fields import Share
from ocsd_spark.inputs.traces.names import NO_COLUMN, is_vague
from ocsd_spark.inputs.traces.tracks import Numbers, Tracks
from ocsd_spark.inputs.values.flags import NO, YES, FlagMeaning, count_words, given_meaning, words
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import is_blank, parse_number
from ocsd_spark.model.notices import Notice

# NMEA writes A for a fix and V for none, and numbers its kinds of fix from 1.
_VALID = FlagMeaning(
    (),
    NO + words("v, void, invalid, no fix, nofix, no_fix, lost, 无效, 无效定位, 未定位, 不定位, ungültig"),
    otherwise=True,
)
_WORDS_OF_VALIDITY = {"a", "v", "valid", "invalid", "有效", "无效", "定位", "已定位", "未定位"}
# In GB/T 32960 the lowest bit is set for a bad fix, and the next two for south and west.
_VALID_AT_ZERO = FlagMeaning((), words("1, 3, 5, 7"), otherwise=True)

# GB/T 32960: 1 parked and charging, 2 charging on the move, 3 not charging, 4 finished, 254 and 255 faults.
_CHARGING = YES + words(
    "01, 0x01, 停车充电, 充电中, 正在充电, 充电, 快充, 慢充, charging, in_progress, starting, "
    "parked charging, ac, dc, ac_charging, dc_charging, charging_ac, charging_dc, fast, slow, plugged, "
    "plugged_in, lädt"
)
_NOT_CHARGING = NO + words(
    "3, 4, 02, 03, 04, 0x02, 0x03, 0x04, 行驶充电, 行车充电, 未充电, 未充电状态, 充电完成, 充电结束, "
    "not charging, not_charging, notcharging, discharging, disconnected, unplugged, idle, stopped, nopower, "
    "complete, completed, charging complete, finished, full, fully_charged, connected, scheduled, "
    "driving, parked"
)
_FAULT_CODES = words("254, 255, fe, ff, 0xfe, 0xff, 异常, 无效, error, fault")
_SOC_FAULT_CODES = (254, 255)
_MAX_UNKNOWN_SHARE = 0.05
_ENOUGH = 12
# A charging car stands, but for the noise of its position and a late change of state.
_MAX_MOVING_SHARE = 0.3


class _Unfit(Exception):
    """The column's values don't suit its role. The text goes on from "the column"."""


def settle_telematics(tracks: Tracks) -> None:
    _settle(tracks, "valid", _read_validity, "traces.valid_values")
    _settle(tracks, "charging", _read_charging, "traces.charging_values")
    _settle(tracks, "soc", _read_soc, "traces.soc_full")


def _settle(tracks: Tracks, role: str, read: Callable[[Tracks, int], None], key: str) -> None:
    """A column that doesn't fit stops the run if the user named it, and is left out if only its name did."""
    roles, given = tracks.parts[0].roles, getattr(tracks.parts[0].section.columns, role)
    if given == NO_COLUMN:
        return
    for at in [roles.at.pop(role)] if given else _candidates(tracks, role):
        if all(is_blank(text) for part in tracks.parts for text in part.table.cells(at)) and not given:
            continue
        try:
            read(tracks, at)
        except _Unfit as fault:
            if given:
                raise InputError(
                    f"traces.columns.{role} is {roles.shown(at)}, which {fault}.\n"
                    f'Say what its values mean in {key}, name another column, or set it to "{NO_COLUMN}".'
                ) from None
            roles.declined.append(role)
            text = (
                f"Nothing is read from {roles.shown(at)}, which {fault}. To read it all the same, set "
                f"{roles.setting(role, at)} and {key}."
            )
            roles.doubts.append(Notice(f"{role}_not_taken", text))
        else:
            roles.at[role] = at
            return


def _candidates(tracks: Tracks, role: str) -> list[int]:
    """A column with a name such as `status` may show by its words that it is the validity."""
    roles = tracks.parts[0].roles
    if role != "valid":
        return roles.named(role)
    seen = {at: count_words(tracks.cells(at)).keys() for at in roles.named("occupied")}
    return roles.named(role) + [at for at, its in seen.items() if its and its <= _WORDS_OF_VALIDITY]


def _read_validity(tracks: Tracks, at: int) -> None:
    roles, given = tracks.parts[0].roles, tracks.parts[0].section.valid_values
    meaning = given_meaning(given) if given else _VALID
    flags = tracks.flags(at, meaning)
    # A tracker that has no fix repeats its last position, so rows that drive about have one.
    moving_share = tracks.driving().within(flags == 0).moving_share if (flags == 0).mean() > 0.5 else 0
    if not given and ((flags == 0).all() or moving_share > _MAX_MOVING_SHARE) and len(flags):
        if not all(word.isdigit() for word in count_words(tracks.cells(at))):
            raise _Unfit("says that most rows have no fix, though their positions move")
        meaning = _VALID_AT_ZERO
        roles.notes.append(f"In {roles.shown(at)}, 0 is taken for a good position, as in GB/T 32960.")
    roles.meanings["valid"] = meaning


def _read_charging(tracks: Tracks, at: int) -> None:
    roles, given = tracks.parts[0].roles, tracks.parts[0].section.charging_values
    if given:
        roles.meanings["charging"] = given_meaning(given)
        return
    seen, steps = count_words(tracks.cells(at)), tracks.driving()
    # Portals that count from 0 number the kinds of charging, such as 1 for AC and 2 for DC.
    stands_at_two = steps.within(tracks.flags(at, given_meaning(["2"])) == 1).moving_share < _MAX_MOVING_SHARE
    if "0" in seen and "3" not in seen and stands_at_two:
        meaning = FlagMeaning((*_CHARGING, "2"), _NOT_CHARGING)
    else:
        meaning = FlagMeaning(_CHARGING, (*_NOT_CHARGING, "2"))
    for code in _FAULT_CODES:
        del seen[code]
    if meaning.unknown_share(seen) > _MAX_UNKNOWN_SHARE:
        raise _Unfit(
            f"has the values {listed((word for word, _ in seen.most_common()), 8)}, not all of them known"
        )
    charges = steps.within(tracks.flags(at, meaning) == 1)
    if charges.count >= _ENOUGH and charges.moving_share > _MAX_MOVING_SHARE:
        raise _Unfit("says that cars are charging while they drive")
    roles.meanings["charging"] = meaning


def _read_soc(tracks: Tracks, at: int) -> None:
    roles, section = tracks.parts[0].roles, tracks.parts[0].section
    values = np.concatenate([_levels(part.table.cells(at)) for part in tracks.parts])
    texts = [text for part in tracks.parts for text in part.table.cells(at) if not is_blank(text)]
    full = section.soc_full or (1 if _are_shares(values) else 100)
    highest = section.soc_full or 100
    if ((values >= 0) & (values <= highest)).sum() < 0.5 * len(texts):
        raise _Unfit(
            f"has values such as {listed(sorted(set(texts))[-3:])}, and not a state of charge to {highest:g}"
        )
    if not section.columns.soc and is_vague(roles.header[at], "soc") and not _drains(tracks, Share(at, full)):
        raise _Unfit("doesn't fall as the vehicles drive, so it may be the tracker's own battery")
    roles.soc_full = full


def _levels(texts: list[str]) -> Numbers:
    values = np.array([parse_number(text.removesuffix("%")) for text in texts], dtype=float)
    return values[~np.isnan(values)]


def _are_shares(values: Numbers) -> bool:
    """A battery is seldom below 1%, so most values of up to 1 mean that 1 is full. Zero is a common blank."""
    levels = values[(values > 0) & ~np.isin(values, _SOC_FAULT_CODES)]
    return bool((levels <= 1).sum() > len(levels) / 2)


def _drains(tracks: Tracks, soc: Share) -> bool:
    steps, levels = tracks.driving(), np.array([soc.of(row) for row in tracks.rows])
    steps = steps.where(steps.is_moving)
    change = levels[steps.after] - levels[steps.before]
    return bool((change < 0).sum() > 2 * (change > 0).sum() + 2)


def check_soc_units(layouts: list[Tracks]) -> None:
    """One scale must hold for all files, and all through each."""
    as_shares, as_percent = [], []
    for part in (part for tracks in layouts for part in tracks.parts if "soc" in part.roles.at):
        values = _levels(part.table.cells(part.roles.at["soc"]))
        place = (part.roles.shown(part.roles.at["soc"]), part.table.path)
        # A car may stand at 1% or just below for a while, but not for a fifth of its time.
        shares = values[(values > 0) & (values < 1)]
        percentages = values[(values > 1) & (values <= 100)]
        if len(shares) and (not len(percentages) or len(shares) > len(percentages) / 4):
            as_shares.append(place)
        if len(percentages) > len(values) / 10:
            as_percent.append(place)
    if as_shares and as_percent:
        raise InputError(
            f"The state of charge, {as_shares[0][0]}, runs from 0 to 1 in {as_shares[0][1]} and from 0 "
            f"to 100 in {as_percent[0][1]}.\n"
            f'Export it in one unit, or set traces.columns.soc = "{NO_COLUMN}".'
        )
