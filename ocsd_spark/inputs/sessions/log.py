"""A session log: read, matched to the station list, and accounted for row by row."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ocsd_spark import files
from ocsd_spark.config.sessions import Sessions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.sheets import read_sheets
from ocsd_spark.inputs.formats.streams import one_file
from ocsd_spark.inputs.sessions.columns import LogTable, find_columns, header_names
from ocsd_spark.inputs.sessions.matching import UNKNOWN, Directory, match_stations, station_labels
from ocsd_spark.inputs.sessions.values import read_kwh, read_times
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.sessions import SESSIONS, SessionCounts
from ocsd_spark.model.wording import counted, named
from ocsd_spark.timezones import to_local

# A session that was never closed would hold its point for the rest of the log.
MAX_SESSION_DAYS = 7

# Each reason for which a session is dropped, in the order in which they are tried.
_DROPPED = {
    "unknown_station": "at a station that the list lacks",
    "no_start": "with no readable start",
    "no_end": "with no readable end",
    "end_before_start": "with an end before the start",
    "no_duration": "of no duration",
    "too_long": f"of over {MAX_SESSION_DAYS} days",
    "duplicate": "repeating another row",
}


@dataclass(frozen=True)
class SessionLog:
    frame: pd.DataFrame
    """The columns of `model.sessions.SESSIONS`, in order of their start."""
    counts: SessionCounts
    notes: list[str]
    """What was read, and how."""
    notices: list[Notice]


def read_sessions(keys: Sessions, stations: pd.DataFrame, timezone: str) -> SessionLog:
    """`stations` is the frame of the whole station list. `timezone` is that of times without an offset."""
    if stations.empty:
        raise InputError("sessions.path needs the list of stations that it logs. Add [stations].")
    notes: list[str] = []
    directory = Directory(stations)
    parts = [_rows(table, stations, directory, timezone, notes) for table in log_tables(keys, notes)]
    rows = pd.concat(parts, ignore_index=True)
    rows["dropped"] = _reasons(rows)
    kept = rows[rows.dropped == ""].sort_values(["started_at", "ended_at", "station"], kind="stable")
    if kept.empty:
        faults = " ".join(notice.text for notice in _notices(rows, kept.assign(overlaps=False), stations))
        raise InputError(f"No session of {keys.path} can be used.\n{faults}")
    kept = kept.assign(overlaps=_overlaps(kept, stations))
    frame = kept.assign(station_id=stations["id"].to_numpy()[kept.station])[SESSIONS.names]
    counts = SessionCounts(
        read=len(rows),
        kept=len(kept),
        dropped={reason: int((rows.dropped == reason).sum()) for reason in _DROPPED},
        overlapping=int(kept.overlaps.sum()),
        without_energy=int(kept.kwh.isna().sum()),
        stations=kept.station.nunique(),
        unknown_stations=rows.label[rows.station == UNKNOWN].nunique(),
    )
    first, last = to_local(kept.started_at.iloc[[0, -1]], keys.timezone or timezone)
    outcome = (
        f"{counted(counts.read, 'row')} of the log gave {counted(counts.kept, 'session')} at "
        f"{counted(counts.stations, 'station')}, from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
    )
    if 0 < counts.without_energy < counts.kept:
        notes.append(f"Kept without an energy that can be read: {counted(counts.without_energy, 'session')}.")
    notes = [outcome, *dict.fromkeys(notes)]
    return SessionLog(frame.reset_index(drop=True), counts, notes, list(_notices(rows, kept, stations)))


def log_tables(keys: Sessions, notes: list[str]) -> list[LogTable]:
    """Every file and sheet that holds sessions. Among several, one that holds something else is named."""
    found = [one for one in files.expand(keys.path) if not one.name.startswith((".", "~$", "_"))]
    paths = [one.path for one in found] if len(found) > 1 else [one_file(keys.path, "sessions").path]
    tables, faults = [], {}
    for path in paths:
        name = path.rpartition("/")[2]
        if len(paths) > 1 and name.lower().startswith(("readme", "licen")):
            continue
        for title, sheet in read_sheets(path, keys, "sessions", header_names(keys)).items():
            try:
                tables += [find_columns(sheet, keys)] if sheet.rows else []
            except InputError as fault:
                # Another file of a log is not passed over: its sessions would be missing.
                if not title:
                    raise
                faults[title] = fault
            notes += sheet.notes
    if not tables:
        raise next(iter(faults.values()), InputError(f"sessions.path is {keys.path}, which has no rows."))
    if faults:
        notes.append(f"No sessions were found on these sheets: {listed(faults)}.")
    return tables


def _rows(
    table: LogTable, stations: pd.DataFrame, directory: Directory, timezone: str, notes: list[str]
) -> pd.DataFrame:
    started, ended = read_times(table, timezone)
    return pd.DataFrame(
        {
            "station": match_stations(table, stations, directory, notes),
            "label": station_labels(table),
            "started_at": started,
            "ended_at": ended,
            "kwh": read_kwh(table, notes),
            "line": table.sheet.lines,
            "file": table.sheet.path.rpartition("/")[2],
            "cells": ["\t".join(row) for row in table.sheet.rows],
        }
    )


def _reasons(rows: pd.DataFrame) -> pd.Series:
    length = rows.ended_at - rows.started_at
    applies = {
        "unknown_station": rows.station == UNKNOWN,
        "no_start": rows.started_at.isna(),
        "no_end": rows.ended_at.isna(),
        "end_before_start": length < pd.Timedelta(0),
        "no_duration": length == pd.Timedelta(0),
        "too_long": length > pd.Timedelta(days=MAX_SESSION_DAYS),
        # Two cars may start and end in the same minute, so only a row that is the same throughout is one.
        "duplicate": rows.cells.duplicated(),
    }
    return pd.Series(np.select([applies[reason] for reason in _DROPPED], list(_DROPPED), default=""))


def _overlaps(kept: pd.DataFrame, stations: pd.DataFrame) -> pd.Series:
    """Whether each session starts while earlier ones hold all of its station's points."""
    overlaps = pd.Series(False, kept.index)
    for place, sessions in kept.groupby("station"):
        ended_before = sessions.ended_at.sort_values().searchsorted(sessions.started_at, side="right")
        in_use = np.arange(len(sessions)) - ended_before
        overlaps[sessions.index] = in_use >= max(1, stations["points"].iloc[place])
    return overlaps


def _notices(rows: pd.DataFrame, kept: pd.DataFrame, stations: pd.DataFrame) -> Iterator[Notice]:
    unknown = rows.label[rows.dropped == "unknown_station"].replace("", "(blank)").value_counts()
    if len(unknown):
        busiest = [f"{listed([name])} ({count:,})" for name, count in unknown.items()]
        yield Notice(
            "sessions_unknown_station",
            f"Left out of the session log, as no one listed station has that id, name or position: "
            f"{unknown.sum():,} of {counted(len(rows), 'session')}, at {named(busiest)}. Add them to the "
            "station list, or give their ids in sessions.names.",
        )
    faults = [
        f"{counted(len(faulty), 'session')} {words} ({_first_row(faulty, rows)})"
        for reason, words in _DROPPED.items()
        if reason != "unknown_station" and len(faulty := rows[rows.dropped == reason])
    ]
    if faults:
        text = f"Left out of the log's {counted(len(rows), 'session')}: {'; '.join(faults)}."
        yield Notice("sessions_dropped", text)
    if kept.overlaps.any():
        crowded = stations["id"].to_numpy()[kept.station[kept.overlaps].value_counts().index]
        yield Notice(
            "sessions_overlap",
            f"The log has more sessions at once than the list has points: {kept.overlaps.sum():,} of "
            f"{counted(len(kept), 'session')} overlap in that way, at {named(crowded)}. They are kept. "
            "Either the list gives too few points, or the log repeats sessions or ends them late.",
        )


def _first_row(faulty: pd.DataFrame, rows: pd.DataFrame) -> str:
    first = faulty.iloc[0]
    where = f" of {listed([first.file])}" if rows.file.nunique() > 1 else ""
    return f"{'first in ' if len(faulty) > 1 else ''}row {first.line}{where}"
