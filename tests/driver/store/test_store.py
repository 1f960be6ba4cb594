"""A results folder holds the old results or the new, whenever its writer dies."""

import itertools
import json
import shutil
from contextlib import contextmanager

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsd_spark import store
from ocsd_spark.errors import InputError
from ocsd_spark.files.local import LocalFiles
from ocsd_spark.store import lock

OLD = {"summary.json": b"{}", "plan.csv": b"old", "parts/a": b"old", "parts/b": b"old", "phases.csv": b"old"}
NEW = {"summary.json": b'{"new": 1}', "plan.csv": b"new", "parts/b": b"new", "parts/c": b"new"}


def write(folder, contents):
    with store.update(folder) as draft:
        draft.remove("parts")
        draft.remove("phases.csv")
        for name, content in contents.items():
            draft.write_bytes(name, content)


def seen(folder):
    results = store.Results(folder)
    names = [*filter(results.exists, ("summary.json", "plan.csv", "phases.csv")), *results.names("parts")]
    return {name: results.read_bytes(name) for name in names}


def on_disk(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and ".ocsd" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Killed(BaseException):
    pass


def die_after(patch, operations):
    """A store that renames by copying and deleting, whose user dies part-way and can do nothing more."""
    left, real_write, real_remove = itertools.count(operations, -1), LocalFiles.open_write, LocalFiles.remove

    def step():
        if next(left) <= 0:
            raise Killed

    @contextmanager
    def open_write(self, path):
        step()
        with real_write(self, path) as stream:
            step()
            yield stream

    def remove(self, path):
        step()
        real_remove(self, path)

    def move(self, source, target):
        remove(self, target)
        with open(source, "rb") as old, open_write(self, target) as new:
            shutil.copyfileobj(old, new)
        remove(self, source)

    for operation in (open_write, remove, move):
        patch.setattr(LocalFiles, operation.__name__, operation)


def test_a_death_at_any_step_leaves_a_whole_set_and_a_rerun_finishes(tmp_path):
    outcomes = []
    for operations in range(60):
        folder = tmp_path / str(operations)
        write(folder, OLD)
        with pytest.MonkeyPatch.context() as patch:
            die_after(patch, operations)
            try:
                write(folder, NEW)
            except Killed:
                outcomes.append(seen(folder))
        expected = seen(folder)
        assert expected in (OLD, NEW)
        if on_disk(folder).get("summary.json"):
            assert on_disk(folder) in (OLD, NEW)
        with store.update(folder):
            assert on_disk(folder) == expected
        write(folder, NEW)
        assert on_disk(folder) == NEW
    assert OLD in outcomes and NEW in outcomes and len(outcomes) < 60


def test_an_error_commits_nothing(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(OSError, match="No space"), store.update(tmp_path) as draft:
        draft.write_bytes("plan.csv", b"new")
        assert (draft.read_bytes("plan.csv"), seen(tmp_path)) == (b"new", OLD)
        raise OSError("No space left on device")
    assert on_disk(tmp_path) == OLD
    assert not (tmp_path / ".ocsd/draft").exists()


@pytest.mark.parametrize(("key", "expected"), [("same", b"held"), ("other", b"old")])
def test_a_held_draft_is_resumed_only_under_its_own_key(tmp_path, key, expected):
    write(tmp_path, OLD)
    with pytest.raises(InputError), store.update(tmp_path) as draft:
        draft.write_bytes("plan.csv", b"held")
        draft.hold("same")
        raise InputError
    assert seen(tmp_path) == OLD
    with store.update(tmp_path) as draft:
        draft.resume(key)
    assert seen(tmp_path)["plan.csv"] == expected


def test_a_second_writer_is_refused(tmp_path):
    with store.update(tmp_path), pytest.raises(InputError, match="Another OCSD command"):
        write(tmp_path, NEW)


def test_a_lease_keeps_a_second_writer_out_until_its_holder_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "RENEW_S", 0.02)
    with lock.hold_by_lease(str(tmp_path)) as confirm:
        with pytest.raises(InputError, match="Another OCSD command"), lock.hold_by_lease(str(tmp_path)):
            pass
        confirm()
    monkeypatch.setattr(lock, "STALE_S", 0.1)
    (tmp_path / ".ocsd/leases/dead").write_text("never renewed")
    with lock.hold_by_lease(str(tmp_path)):
        assert not (tmp_path / ".ocsd/leases/dead").exists()


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="format_version 3"):
        write(tmp_path, NEW)


def test_a_held_draft_outlives_a_commit_that_does_not_take_it_up(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(InputError), store.update(tmp_path) as draft:
        draft.write_bytes("plan.csv", b"held")
        draft.hold("key")
        raise InputError
    with store.update(tmp_path) as draft:
        draft.write_bytes("report.html", b"page")
    assert (tmp_path / "plan.csv").read_bytes() == b"old"
    with store.update(tmp_path) as draft:
        assert draft.resume(draft.held_key())
    assert [(tmp_path / name).read_bytes() for name in ("plan.csv", "report.html")] == [b"held", b"page"]
    assert not (tmp_path / ".ocsd/draft").exists()


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6), st.integers(1, 12))
def test_reading_by_vehicle_never_cuts_one_and_loses_no_row(tmp_path_factory, counts, batch_rows):
    folder = tmp_path_factory.mktemp("parts")
    vehicles = [f"v{number}" for number, count in enumerate(counts) for _ in range(count)]
    pd.DataFrame({"vehicle": vehicles, "row": range(len(vehicles))}).to_parquet(folder / "marks.parquet")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ocsd_spark.store.results._BATCH_ROWS", batch_rows)
        pieces = list(store.Results(folder).read_by_vehicle("marks.parquet"))
    assert pd.concat(pieces)["row"].tolist() == list(range(len(vehicles)))
    assert sum(piece["vehicle"].nunique() for piece in pieces) == len(counts)
    assert max(map(len, pieces)) <= batch_rows + max(counts)
