"""Change a results folder all at once, on stores with or without an atomic rename."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ocsd_spark.store.lock import hold
from ocsd_spark.store.results import DRAFT, JOURNAL, Change, Results, is_within

CHECKPOINTS = ".ocsd/checkpoints"
SCRATCH = ".ocsd/scratch"
HELD = ".ocsd/held.json"


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, as JSON takes them."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} can't be written as JSON")


def _json(value: Any) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False, default=_plain) + "\n").encode()


class Draft(Results):
    """The folder as it will be: reads see what was written here, and nobody else does until the commit."""

    _includes_held = False

    @property
    def written(self) -> frozenset[str]:
        return frozenset(self._change.written)

    @contextmanager
    def noting_writes(self) -> Iterator[set[str]]:
        """Yields a set that, after the block, holds the files first drafted in it."""
        before, noted = self.written, set[str]()
        yield noted
        noted.update(self.written - before)

    def write_bytes(self, name: str, content: bytes) -> None:
        self.remove(name)
        self._put(self._at(DRAFT, name), content)
        self._change.written.add(name)

    def write_json(self, name: str, value: Any) -> None:
        """NaN and infinity are refused, since JSON has neither: write None."""
        self.write_bytes(name, _json(value))

    def write_table(self, name: str, frame: pd.DataFrame, schema: pa.Schema | None = None) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(pa.Table.from_pandas(frame, schema, preserve_index=False), sink)
        self.write_bytes(name, sink.getvalue().to_pybytes())

    @contextmanager
    def spark_folder(self, name: str) -> Iterator[str]:
        """A path at which Spark writes the parts of `name`."""
        self.remove(name)
        path = self._at(DRAFT, name)
        yield self._system.spark_path(path)
        parts = [part for part in self._system.walk(path) if not part.startswith((".", "_"))]
        if not parts:
            raise OSError(
                f"Spark's executors wrote {name} where the driver can't see it. "
                "On a cluster, --out must be a shared store, such as s3a:// or hdfs://."
            )
        self._change.written.update(f"{name}/{part}" for part in parts)

    def remove(self, name: str) -> None:
        """Drop a file or a sub-folder, if it is there."""
        self._change.removed.add(name)
        drafted = {written for written in self._change.written if is_within(written, name)}
        if drafted:
            self._change.written -= drafted
            self._system.remove(self._at(DRAFT, name))

    @property
    def scratch(self) -> str:
        """A folder that executors can read too. It is emptied when the command ends."""
        return self._at(SCRATCH)

    def save_checkpoint(self, name: str, content: bytes) -> None:
        """Keep part of a long job at once, outside the commit, for a rerun to resume from."""
        path = self._at(CHECKPOINTS, name)
        self._put(path + ".partial", content)
        self._system.move(path + ".partial", path)

    def load_checkpoint(self, name: str) -> bytes | None:
        try:
            with self._system.open_read(self._at(CHECKPOINTS, name)) as stream:
                return stream.read()
        except FileNotFoundError:
            return None

    def clear_checkpoints(self, below: str = "") -> None:
        self._system.remove(self._at(CHECKPOINTS, below).rstrip("/"))

    def hold(self, key: str) -> None:
        """Keep what is drafted so far even if the command fails, for `resume` with the same key.

        It stays until a draft that holds it is committed, whatever else is committed meanwhile. Such other
        drafts share its folder, so they must not write the same files.
        """
        self._put(self._at(HELD), _json({"key": key, **self._journal()}))
        self._includes_held = True

    def held_key(self) -> str | None:
        """The key under which a failed command holds a draft, if one does."""
        return self._read_held().get("key")

    def read_held(self, name: str) -> Any:
        """A JSON file of the held draft, without taking that draft up."""
        with self._system.open_read(self._at(DRAFT, name)) as stream:
            return json.load(stream)

    def resume(self, key: str | None) -> bool:
        """Take up the draft that a failed command held under this key. Any other held draft is dropped."""
        held = self._read_held()
        self._includes_held = bool(held) and held["key"] == key
        if self._includes_held:
            self._change = Change(set(held["written"]), set(held["removed"]))
        else:
            self._discard()
        return self._includes_held

    def _read_held(self) -> dict[str, Any]:
        """Empty unless a draft is held, and all of it is there."""
        with suppress(FileNotFoundError, ValueError), self._system.open_read(self._at(HELD)) as stream:
            held: dict[str, Any] = json.load(stream)
            if set(held["written"]) <= set(self._system.walk(self._at(DRAFT))):
                return held
        return {}

    def commit(self) -> None:
        if self._change.written or self._change.removed:
            if self._includes_held:
                self._system.remove(self._at(HELD))
                self._includes_held = False
            self._put(self._at(JOURNAL), _json(self._journal()))
            self._apply()

    def _journal(self) -> dict[str, list[str]]:
        return {"written": sorted(self._change.written), "removed": sorted(self._change.removed)}

    def _put(self, path: str, content: bytes) -> None:
        with self._system.open_write(path) as stream:
            stream.write(content)

    def _apply(self) -> None:
        """Move the draft into place. Safe to repeat from any point at which it was killed."""
        written, drafted = self._change.written, set(self._system.walk(self._at(DRAFT)))
        # summary.json goes first and comes last, so that for other programs it marks a whole set.
        for entry in sorted(self._change.removed, key=lambda name: (name != "summary.json", name)):
            if any(is_within(name, entry) and name not in drafted for name in written):
                continue  # Part of it has arrived, so the old one has gone already.
            self._system.remove(self._at(entry))
        for name in sorted(written & drafted, key=lambda name: (name == "summary.json", name)):
            self._system.move(self._at(DRAFT, name), self._at(name))
        self._system.remove(self._at(JOURNAL))
        self._change = Change()
        if not self._system.exists(self._at(HELD)):
            self._discard()

    def _discard(self) -> None:
        self._change = Change()
        for entry in (HELD, DRAFT):
            self._system.remove(self._at(entry))

    def _recover(self) -> None:
        if self._change.written or self._change.removed:
            self._apply()
        self._system.remove(self._at(JOURNAL))
        self._tidy()

    def _tidy(self) -> None:
        self._system.remove(self.scratch)
        if not any(self._system.exists(self._at(name)) for name in (JOURNAL, HELD)):
            self._discard()


@contextmanager
def update(folder: str | os.PathLike[str]) -> Iterator[Draft]:
    """Lock the folder and draft a change to it, which is committed if the block ends without an error."""
    with hold(Results(folder).folder) as confirm_lock:
        draft = Draft(folder)
        draft._recover()
        try:
            yield draft
            confirm_lock()
            draft.commit()
        finally:
            with suppress(Exception):
                confirm_lock()
                draft._tidy()
