"""From what each row says to the points that count: each once, in service, for cars, with its power."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations import own_list
from ocsd_spark.inputs.stations.columns import StationTable
from ocsd_spark.inputs.stations.merging import SAME_ID_M, clusters
from ocsd_spark.inputs.stations.registers.layout import FAST_KW, Points, Register, rows_of
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted

_REPEATED = "naming points that another row has"
_LEVEL_WORDS = {"level1": "level 1", "level2": "level 2", "fast": "fast", "supercharger": "Supercharger"}


@dataclass
class Account:
    """What the user is told of a list: `notes` on what was done, and `notices` on what may be wrong."""

    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


@dataclass
class _Claims:
    """What the file says, row by row."""

    points: list[list[Points]]
    reasons: list[str]
    """Why the row is left out, or a blank."""
    updated: list[str]
    repeats_totals: bool = False


def has_counts(table: StationTable) -> bool:
    is_one_each = table.section.row in ("point", "connector")
    return bool(table.register or is_one_each or own_list.points_columns(table))


def count_points(table: StationTable, places: pd.DataFrame, account: Account) -> pd.DataFrame:
    """The rows of `places` that count, with `points`, their mean `kw`, and `rated`: how many have a power."""
    claims = _claims(table, places, account)
    reasons = pd.Series(claims.reasons, dtype=object)
    claimed = _as_table(claims, places)
    current = _newest(claimed)
    live = current[current.left_out == ""]
    points = _each_once(live, claims.repeats_totals)
    # A row with no point left says why by the first step that took its last one.
    is_claimed = reasons.index.isin(claimed.row[claimed["count"] > 0])
    is_emptied = is_claimed & ~reasons.index.isin(points.row[points["count"] > 0]) & (reasons == "")
    dead = current[(current.left_out != "") & ~current.row.isin(live.row[live["count"] > 0])]
    reasons[is_emptied] = dead.groupby("row").left_out.first().reindex(reasons.index).fillna(_REPEATED)
    if table.section.fast_only:
        points = points[_is_fast(points, table)]
        reasons[(reasons == "") & ~reasons.index.isin(points.row[points["count"] > 0])] = "with no fast point"
    _account_for(reasons, table, account)
    rows = places.join(_per_row(_with_assumed_power(points, table, account)))
    return rows.fillna({"points": 0, "rated": 0}).astype({"points": np.int64})[reasons == ""]


def _claims(table: StationTable, places: pd.DataFrame, account: Account) -> _Claims:
    """The user's keys win over what a register declares."""
    reasons, powers = (
        own_list.row_reasons(table, account.notices),
        own_list.row_powers(table, account.notices),
    )
    if table.register is None:
        return _Claims(_own_points(table, places, powers), reasons, [""] * len(places), _has_totals(table))
    claims = _declared(table, table.register, account)
    claims.reasons = [own or declared for own, declared in zip(reasons, claims.reasons, strict=True)]
    if table.section.columns.points is not None:
        claims.points = _own_points(table, places, powers)
    elif "kw" in table.at:
        claims.points = [
            [replace(one, kw=kw) if kw > 0 else one for one in row]
            for row, kw in zip(claims.points, powers, strict=True)
        ]
    return claims


def _declared(table: StationTable, register: Register, account: Account) -> _Claims:
    claims = _Claims([], [], [], register.repeats_totals)
    bad_counts, in_watts = [], []
    for line, row in zip(table.sheet.lines, rows_of(table.sheet), strict=True):
        reason = next((rule.reason for rule in register.rules if rule.leaves_out(row)), "")
        claims.points.append(register.points(row))
        claims.reasons.append(reason)
        claims.updated.append(row.text(*register.updated)[:10])
        if row.bad_counts and not reason:
            name, text = row.bad_counts[0]
            bad_counts.append(f"row {line} ({name} is {listed([text])})")
        in_watts += sorted(row.in_watts)[:1]
    if bad_counts:
        shown = ", ".join(bad_counts[:5]) + (", ..." if len(bad_counts) > 5 else "")
        text = (
            "A count of points that is no whole number was taken as blank in "
            f"{counted(len(bad_counts), 'row')} of the station list: {shown}."
        )
        account.notices.append(Notice("points_unreadable", text))
    if in_watts:
        columns = listed(sorted(set(in_watts)))
        account.notes.append(
            f"Read as watts, being too high for kW: {columns} in {counted(len(in_watts), 'row')}."
        )
    return claims


def _has_totals(table: StationTable) -> bool:
    """A count on the row of a point or a connector is that of its whole station."""
    is_part = table.register is not None or table.section.row in ("point", "connector")
    return is_part and table.section.columns.points is not None


def _own_points(table: StationTable, places: pd.DataFrame, powers: own_list.Numbers) -> list[list[Points]]:
    kind, has_totals = table.section.row, _has_totals(table)
    if kind == "connector" and "point_id" not in table.at and not has_totals:
        raise InputError(
            f'{table.key}.row is "connector", but nothing says which connectors belong to one point.\n'
            f'Set {table.key}.columns.point_id, or row = "point" if each charges a car of its own.'
        )
    is_one_each = kind in ("point", "connector") and not has_totals
    counts = np.ones(len(places)) if is_one_each else own_list.row_counts(table)
    if counts is None:
        counts = np.zeros(len(places))
    ids = [""] * len(places)
    if has_totals or "point_id" in table.at:
        sites = [one.id or f"{one.name} {one.lon} {one.lat}" for one in places.itertuples()]
        parts = ["all"] * len(places) if has_totals else table.text("point_id")
        ids = [part and f"{site} {part}" for site, part in zip(sites, parts, strict=True)]
    return [[Points(int(count), kw, id=one)] for count, kw, one in zip(counts, powers, ids, strict=True)]


def _as_table(claims: _Claims, places: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim. Those of the same points share a `group`."""
    found = pd.DataFrame(
        [
            (row, one.count, one.kw, one.level, one.id, reason or one.left_out, updated)
            for row, (points, reason, updated) in enumerate(
                zip(claims.points, claims.reasons, claims.updated, strict=True)
            )
            for one in points
            if one.count or one.kw > 0
        ],
        columns=["row", "count", "kw", "level", "id", "left_out", "updated"],
    ).astype({"row": np.int64, "count": np.int64, "kw": float})
    at = places.iloc[found.row]
    return found.assign(group=clusters(at.lon, at.lat, SAME_ID_M, found.id))


def _newest(claimed: pd.DataFrame) -> pd.DataFrame:
    age = pd.Series(pd.factorize(claimed.updated, sort=True)[0], claimed.index)
    return claimed[age == age.groupby(claimed.group).transform("max")]


def _each_once(live: pd.DataFrame, repeats_totals: bool) -> pd.DataFrame:
    """The rows of one point are its connectors, of which the best counts."""
    groups = live.groupby("group")
    kw = groups.kw.transform("mean" if repeats_totals else "max")
    return live.assign(kw=kw, count=groups["count"].transform("max")).drop_duplicates("group")


def _is_fast(points: pd.DataFrame, table: StationTable) -> pd.Series:
    is_named = table.section.columns.points is not None
    if not table.register and table.can_tell_fast:
        return pd.Series(True, points.index)
    if not (table.register or is_named or points.kw.notna().any()):
        raise InputError(
            f"{table.key}.fast_only is true, but {table.sheet.path} doesn't say which points are fast.\n"
            f"Name their column in {table.key}.columns.points or their power in {table.key}.columns.kw, "
            "or remove fast_only."
        )
    is_called_fast = points.level.isin(["fast", "supercharger"]) | (is_named and "kw" not in table.at)
    return (points.kw >= FAST_KW) | (points.kw.isna() & is_called_fast)


def _with_assumed_power(points: pd.DataFrame, table: StationTable, account: Account) -> pd.DataFrame:
    assumed_kw = table.section.assumed_kw.model_dump()
    guesses = points[points.kw.isna() & (points.level != "")].groupby("level")["count"].sum()
    if guesses.any():
        parts = [
            f"{assumed_kw[level]:g} kW for {counted(count, f'{_LEVEL_WORDS[str(level)]} point')}"
            for level, count in guesses.items()
        ]
        account.notes.append(
            f"Assumed where the list gives only a level: {', '.join(parts)} ({table.key}.assumed_kw)."
        )
    return points.assign(kw=points.kw.fillna(points.level.map(assumed_kw).astype(float)))


def _per_row(points: pd.DataFrame) -> pd.DataFrame:
    rated = points["count"].where(points.kw.notna(), 0)
    rows = points.assign(rated=rated, total_kw=rated * points.kw).groupby("row")
    totals = rows[["count", "rated", "total_kw"]].sum()
    # A candidate, or a plan's new station, has a power but no point yet.
    kw = (totals.total_kw / totals.rated).fillna(rows.kw.max()).round(3)
    return pd.DataFrame({"points": totals["count"], "kw": kw, "rated": totals.rated})


def _account_for(reasons: pd.Series, table: StationTable, account: Account) -> None:
    counts = reasons[reasons != ""].value_counts(sort=False)
    left_out = ", ".join(f"{counted(count, 'row')} {reason}" for reason, count in counts.items())
    if counts.sum() == len(reasons):
        raise InputError(
            f"No row of {table.sheet.path} is left: {left_out}.\n"
            f"Check the download, {table.key}.fast_only and {table.key}.in_service."
        )
    if left_out:
        account.notes.append(f"Left out: {left_out}.")
