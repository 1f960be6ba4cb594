"""Simulate, extract, plan, build and compare, and resume where an earlier run of the same code stopped."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

import ocsd_spark
from benchmarks.backtest.cases import KINDS, Case
from benchmarks.backtest.questions import QUESTIONS, ocsd

Mapper = Callable[..., Iterable[object]]
_PACKAGE = Path(ocsd_spark.__file__).parent
_PAIRS = "pairs.json"
_RECORDED_BY, _ANSWERED_BY = "recorded-by.txt", "answered-by.txt"
# A change to these leaves the simulated cities and their extracts as they are.
_AFTER_EXTRACT = ("optimise", "report", "plan", "evaluate", "questions.py", "matching.py", "table.py")


def backtest(cases: list[Case], map_cases: Mapper = map) -> pd.DataFrame:
    """One row per case and measure: `kind`, `layout`, `seed`, `measure`, `said` and `true`.

    With a pool's `map`, one city is planned while Spark extracts the next.
    """
    code, extracting_code = _digest(), _digest(without=_AFTER_EXTRACT)
    cities: dict[tuple[str, int], list[Case]] = {}
    for case in cases:
        if not _is_noted(case, _ANSWERED_BY, code):
            cities.setdefault((case.layout, case.seed), []).append(case)

    def start_recording(city: list[Case]) -> Iterable[object]:
        needed = list(dict.fromkeys([*(case.extracted for case in city), *city]))
        return map_cases(_record, needed, [extracting_code] * len(needed))

    to_do, comparisons = list(cities.values()), []
    recording = start_recording(to_do[0]) if to_do else ()
    for city, next_city in zip(to_do, [*to_do[1:], []], strict=False):
        list(recording)
        recording = start_recording(next_city)
        extracted = list(dict.fromkeys(case.extracted for case in city))
        ocsd("extract", *(case.folder / "city.toml" for case in extracted), "--out", city[0].results.parent)
        # Cases that share a results folder take turns at it.
        groups = [[case for case in city if case.extracted == shared] for shared in extracted]
        comparisons.append(map_cases(_compare, groups, [code] * len(groups)))
    for comparison in comparisons:
        list(comparison)
    return saved_pairs(cases)


def saved_pairs(cases: list[Case]) -> pd.DataFrame:
    rows = [
        (case.kind, case.layout, case.seed, *pair)
        for case in cases
        for pair in json.loads((case.folder / _PAIRS).read_text())
    ]
    return pd.DataFrame(rows, columns=["kind", "layout", "seed", "measure", "said", "true"])


def _record(case: Case, code: str) -> None:
    """Results of other code go, since `ocsd` itself redoes a step only for a release that changes it."""
    if _is_noted(case, _RECORDED_BY, code):
        return
    for note in (_RECORDED_BY, _ANSWERED_BY):
        (case.folder / note).unlink(missing_ok=True)
    if case == case.extracted and case.results.exists():
        shutil.rmtree(case.results)
    case.record()
    _note(case, _RECORDED_BY, code)


def _compare(cases: list[Case], code: str) -> None:
    for case in cases:
        (case.folder / _ANSWERED_BY).unlink(missing_ok=True)
        pairs = [pair for question in KINDS[case.kind].questions for pair in QUESTIONS[question](case)]
        (case.folder / _PAIRS).write_text(json.dumps(pairs))
        _note(case, _ANSWERED_BY, code)


def _note(case: Case, note: str, code: str) -> None:
    (case.folder / note).write_text(f"{code} {case.size}")


def _is_noted(case: Case, note: str, code: str) -> bool:
    path = case.folder / note
    return path.exists() and path.read_text() == f"{code} {case.size}"


def _digest(without: tuple[str, ...] = ()) -> str:
    """Of OCSD's code and the backtest's, but for the folders and files of these names."""
    digest = hashlib.sha256()
    for folder in (_PACKAGE, Path(__file__).parent):
        for path in sorted(folder.rglob("*.py")):
            if not set(without) & set(path.relative_to(folder).parts):
                digest.update(path.read_bytes())
    return digest.hexdigest()
