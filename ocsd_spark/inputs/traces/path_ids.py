"""Vehicle ids that stand in the name of a file, a folder or a sheet, and not in a column."""

import re
from collections import Counter
from collections.abc import Sequence
from urllib.parse import unquote

from ocsd_spark.config.traces import Traces
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.tables.pieces import Piece
from ocsd_spark.inputs.traces.names import TRACE_NAMES
from ocsd_spark.inputs.values.names import fold

FROM_FILE = "@file"
FROM_UNDATED_FILE = "@file_without_date"
FROM_SHEET = "@sheet"
FROM_FOLDER = "@folder"
# Not a value of the key: a folder such as `vehicle=7` is found as a column is, by its name.
FROM_PARTITION = "="

_FOLDER_LEVELS = 9
_EXTENSIONS = re.compile(
    r"(?i)(?<=.)(\.(gz|bz2|xz|zip|snappy|zstd?|lz4|csv|tsv|txt|dat|log|xlsx|parquet|pq|gpx|plt|(nd|geo)?jsonl?))+$"
)
# A year-first day, perhaps with a time of day.
_DATE = re.compile(
    r"[-_. ]*(?<!\d)(19|20)\d\d([-_.]?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])"
    r"([-_T ]?\d\d[-_.:]?\d\d([-_.:]?\d\d)?Z?)?(?!\d)"
)
# What programs call the pieces of their output.
_PIECE_NAME = re.compile(r"(?i)(part|chunk|sheet|tabelle|feuil|hoja)[-_ ]?\d.*|\w+=.*|")


def is_path_source(name: object) -> bool:
    is_folder = re.fullmatch(rf"{FROM_FOLDER}[1-{_FOLDER_LEVELS}]?", str(name)) is not None
    return is_folder or name in (FROM_FILE, FROM_UNDATED_FILE, FROM_SHEET)


def partition_value(path: str, section: Traces) -> str | None:
    """The id in a folder such as `vehicle=7`, where partitioned exports keep it."""
    names = [fold(str(section.columns.vehicle))] if section.columns.vehicle else TRACE_NAMES["vehicle"]
    folders = {fold(name): value for name, value in re.findall(r"/([^/=]+)=([^/]+)(?=/)", path)}
    return next((unquote(folders[name]) for name in names if name in folders), None)


def id_in_path(piece: Piece, source: str, section: Traces) -> str:
    found = partition_value(piece.path, section) if source == FROM_PARTITION else _named(piece, source)
    if not found:
        raise InputError(
            f"The vehicles' ids are taken from the names of files, folders or sheets, but {piece.label} has "
            f'none there.\nMove it, or set traces.columns.vehicle to a column or to "{FROM_FILE}".'
        )
    return found


def _named(piece: Piece, source: str) -> str | None:
    stem = _EXTENSIONS.sub("", piece.name)
    if source == FROM_FILE:
        return stem
    if source == FROM_UNDATED_FILE:
        return _undated(stem)
    if source == FROM_SHEET:
        return piece.sheet
    folders, level = piece.path.split("/")[:-1], int(source.removeprefix(FROM_FOLDER) or 1)
    return folders[-level] if level <= len(folders) else None


def _undated(name: str) -> str:
    return _DATE.sub("", name).strip("-_. ")


def likeliest_source(pieces: Sequence[Piece]) -> str:
    """The nearest name that differs between the files, and by more than a date or a running number."""

    def names(source: str) -> set[str]:
        return {_named(piece, source) or "" for piece in pieces}

    def tells_apart(source: str) -> bool:
        undated = set(map(_undated, names(source)))
        return len(undated) > 1 and not any(map(_PIECE_NAME.fullmatch, undated))

    has_sheets = max(Counter(piece.path for piece in pieces).values()) > 1
    if has_sheets and tells_apart(FROM_SHEET):
        return FROM_SHEET
    if tells_apart(FROM_FILE):
        return FROM_UNDATED_FILE if len(names(FROM_UNDATED_FILE)) < len(names(FROM_FILE)) else FROM_FILE
    for level in range(1, _FOLDER_LEVELS + 1):
        if tells_apart(source := FROM_FOLDER + (str(level) if level > 1 else "")):
            return source
    are_one_vehicle_s_days = len(names(FROM_FILE)) > len(names(FROM_UNDATED_FILE)) == 1
    return FROM_FOLDER if are_one_vehicle_s_days and len(names(FROM_FOLDER)) == 1 else FROM_FILE
