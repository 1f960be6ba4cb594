"""Simulate, extract, plan, build and compare, and do again only what a change has outdated."""

import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

import ocsd_spark
from benchmarks.backtest.cases import KINDS, Case
from benchmarks.backtest.questions import QUESTIONS, ocsd

Mapper = Callable[..., Iterable[object]]
_PACKAGE = Path(ocsd_spark.__file__).parent


def backtest(cases: list[Case], map_cases: Mapper = map) -> pd.DataFrame:
    """One row per case and measure: `kind`, `layout`, `seed`, `measure`, `said` and `true`."""
    code = _digest(_PACKAGE) + _digest(Path(__file__).parent)
    to_do = [case for case in cases if _saved(case).get("made_by") != [code, repr(case.size)]]
    extracted = list(dict.fromkeys(case.extracted for case in to_do))
    if to_do:
        list(map_cases(record, list(dict.fromkeys([*extracted, *to_do]))))
        ocsd("extract", *(case.folder / "city.toml" for case in extracted), "--out", to_do[0].results.parent)
        # Cases that share a results folder take turns at it.
        groups = [[case for case in to_do if case.extracted == shared] for shared in extracted]
        list(map_cases(compare, groups, [code] * len(groups)))
    return saved_pairs(cases)


def saved_pairs(cases: list[Case]) -> pd.DataFrame:
    rows = [(case.kind, case.layout, case.seed, *pair) for case in cases for pair in _saved(case)["pairs"]]
    return pd.DataFrame(rows, columns=["kind", "layout", "seed", "measure", "said", "true"])


def record(case: Case) -> None:
    """Files that are up to date stay untouched, so that `ocsd extract` can skip them too."""
    made_by = f"{_digest(_PACKAGE / 'simulate')} {_digest(Path(__file__).parent)} {case.size}"
    note = case.folder / "recorded.txt"
    if not note.exists() or note.read_text() != made_by:
        note.unlink(missing_ok=True)
        (case.folder / "pairs.json").unlink(missing_ok=True)
        case.record()
        note.write_text(made_by)


def compare(cases: list[Case], code: str) -> None:
    for case in cases:
        pairs = [pair for question in KINDS[case.kind].questions for pair in QUESTIONS[question](case)]
        draft = case.folder / "pairs.draft"
        draft.write_text(json.dumps({"made_by": [code, repr(case.size)], "pairs": pairs}))
        draft.replace(case.folder / "pairs.json")


def _saved(case: Case) -> dict:
    path = case.folder / "pairs.json"
    return json.loads(path.read_text()) if path.exists() else {}


def _digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))).hexdigest()
