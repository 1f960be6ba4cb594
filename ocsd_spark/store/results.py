"""Read a results folder.

A change is first written whole to `.ocsd/draft/`. Writing `.ocsd/commit.json` makes it count, and its files
are then moved into place one by one. So while that journal exists, the folder is read through it.
"""

import io
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.store.extraction import read_extraction
from ocsd_spark.store.graph import graph_folder, read_graph

__all__ = ["FORMAT_VERSION", "Results", "graph_folder", "plan_folder"]

FORMAT_VERSION = 2
PLAN_FILES = ("plan.csv", "plan.geojson", "phases.csv", "load.csv", "catchments.parquet", "replay.parquet")
EVALUATION_FILES = ("evaluation.csv", "evaluation.json")
DRAFT = ".ocsd/draft"
JOURNAL = ".ocsd/commit.json"
# A few megabytes, and long enough that NumPy's work on a piece outweighs Python's.
_BATCH_ROWS = 65_536


def is_within(name: str, entry: str) -> bool:
    return name == entry or name.startswith(entry + "/")


def plan_folder(scenario: str | None) -> str:
    """Where a plan is kept: the main one at the top, and each what-if under its name."""
    return f"scenarios/{scenario}/" if scenario else ""


@dataclass
class Change:
    """Files that stand in the draft, and the entries of the folder that go or are replaced."""

    written: set[str] = field(default_factory=set)
    removed: set[str] = field(default_factory=set)

    def hides(self, name: str) -> bool:
        return any(is_within(name, entry) for entry in self.removed)


class Results:
    """`DIR/<name>/`. Names are relative to it, with forward slashes."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        folder = os.fspath(folder)
        self.folder = folder.rstrip("/") if files.is_uri(folder) else os.path.abspath(folder)
        self._system = files.system_of(self.folder)
        self._change = self._read_journal() or Change()
        self._refuse_newer_format()

    def _read_journal(self) -> Change | None:
        try:
            with self._system.open_read(self._at(JOURNAL)) as stream:
                journal = json.load(stream)
        except (FileNotFoundError, NotADirectoryError, ValueError):
            # A journal that was cut short never counted.
            return None
        return Change(set(journal["written"]), set(journal["removed"]))

    def _refuse_newer_format(self) -> None:
        for name in filter(self.exists, ("summary.json", "extract.json")):
            try:
                version = self.read_json(name).get("format_version", FORMAT_VERSION)
            except InputError:
                continue  # Writing the results again mends a damaged file, and reading it says so.
            if not isinstance(version, int) or version > FORMAT_VERSION:
                raise InputError(
                    f"{self.folder} holds results of format_version {version}, and this OCSD reads up to "
                    f"{FORMAT_VERSION}.\nUpgrade OCSD, or use another --out."
                )

    def _at(self, *names: str) -> str:
        return "/".join([self.folder, *names])

    def _locate(self, name: str) -> str | None:
        if name in self._change.written:
            drafted = self._at(DRAFT, name)
            return drafted if self._system.exists(drafted) else self._at(name)
        return None if self._change.hides(name) else self._at(name)

    def names(self, below: str) -> list[str]:
        """The files below a sub-folder."""
        saved = (f"{below}/{name}" for name in self._system.walk(self._at(below)))
        drafted = (name for name in self._change.written if name.startswith(below + "/"))
        return sorted({*(name for name in saved if not self._change.hides(name)), *drafted})

    def exists(self, name: str) -> bool:
        if any(is_within(written, name) for written in self._change.written):
            return True
        return not self._change.hides(name) and self._system.exists(self._at(name))

    def _open(self, name: str) -> BinaryIO:
        path = self._locate(name)
        if path is None or not self._system.exists(path):
            raise InputError(f"{self.folder} has no {name}.\nRun `ocsd run` with the same --out first.")
        return self._system.open_read(path)

    def read_bytes(self, name: str) -> bytes:
        with self._open(name) as stream:
            return stream.read()

    def read_json(self, name: str) -> Any:
        try:
            return json.loads(self.read_bytes(name))
        except ValueError as error:
            raise self._damaged(name, error) from None

    def read_table(self, name: str) -> pd.DataFrame:
        """A Parquet file, or a folder of parts."""
        parts = self._parts(name)
        try:
            table = pa.concat_tables(pq.read_table(io.BytesIO(self.read_bytes(part))) for part in parts)
        except pa.ArrowException as error:
            raise self._damaged(name, error) from None
        frame = table.to_pandas(ignore_metadata=True)
        for column, values in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_integer(values.type) and values.null_count:
                frame[column] = frame[column].astype("Int64")
        return frame

    def read_batches(self, name: str, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        """A table in pieces of bounded size."""
        for part in self._parts(name):
            yield from self._batches(part, columns)

    def read_by_vehicle(self, name: str, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        """A table of `model.reduced` in pieces of bounded size, each of which holds whole vehicles.

        Rows with no vehicle stand alone, and are cut anywhere.
        """
        for part in self._parts(name):
            unfinished: list[pd.DataFrame] = []
            for batch in self._batches(part, columns):
                last_vehicle = batch["vehicle"].iloc[-1]
                may_go_on = batch["vehicle"] == last_vehicle
                is_one_vehicle = may_go_on.all() and all(
                    held["vehicle"].iloc[0] == last_vehicle for held in unfinished
                )
                if not is_one_vehicle:
                    yield pd.concat([*unfinished, batch[~may_go_on]], ignore_index=True)
                    unfinished = []
                if may_go_on.any():
                    unfinished.append(batch[may_go_on])
            if unfinished:
                yield pd.concat(unfinished, ignore_index=True)

    def _parts(self, name: str) -> list[str]:
        return [part for part in self.names(name) if part.endswith(".parquet")] or [name]

    def _batches(self, part: str, columns: list[str] | None) -> Iterator[pd.DataFrame]:
        try:
            with self._open(part) as stream:
                source = stream if stream.seekable() else io.BytesIO(stream.read())
                for batch in pq.ParquetFile(source).iter_batches(_BATCH_ROWS, columns=columns):
                    yield batch.to_pandas(ignore_metadata=True)
        except pa.ArrowException as error:
            raise self._damaged(part, error) from None

    def _damaged(self, name: str, cause: Exception) -> InputError:
        return InputError(f"{self._at(name)} is damaged: {cause}\nRun `ocsd run` again with --force.")

    def read_graph(self, side_deg: float | None = None) -> TravelGraph:
        """The graph at one of the sides that `extract` saved; by default the city's own."""
        return read_graph(self, side_deg)

    def require_extraction(self) -> None:
        if not self.exists("extract.json"):
            raise InputError(
                f"{self.folder} holds no events yet.\nRun `ocsd extract` with the same --out first."
            )

    def read_extraction(self) -> Extraction:
        self.require_extraction()
        return read_extraction(self)
