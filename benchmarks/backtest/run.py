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
_MADE_BY = "made-by.txt"


def backtest(cases: list[Case], map_cases: Mapper = map) -> pd.DataFrame:
    """One row per case and measure: `kind`, `layout`, `seed`, `measure`, `said` and `true`.

    With a pool's `map`, one city is planned while Spark extracts the next.
    """
    code = _digest(_PACKAGE) + _digest(Path(__file__).parent)
    cities: dict[tuple[str, int], list[Case]] = {}
    for case in cases:
        if not (_is_recorded(case, code) and (case.folder / _PAIRS).exists()):
            cities.setdefault((case.layout, case.seed), []).append(case)

    def start_recording(city: list[Case]) -> Iterable[object]:
        needed = list(dict.fromkeys([*(case.extracted for case in city), *city]))
        return map_cases(_record, needed, [code] * len(needed))

    to_do, comparisons = list(cities.values()), []
    recording = start_recording(to_do[0]) if to_do else ()
    for city, next_city in zip(to_do, [*to_do[1:], []], strict=False):
        list(recording)
        recording = start_recording(next_city)
        extracted = list(dict.fromkeys(case.extracted for case in city))
        ocsd("extract", *(case.folder / "city.toml" for case in extracted), "--out", city[0].results.parent)
        # Cases that share a results folder take turns at it.
        groups = [[case for case in city if case.extracted == shared] for shared in extracted]
        comparisons.append(map_cases(compare, groups))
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


def compare(cases: list[Case]) -> None:
    for case in cases:
        pairs = [pair for question in KINDS[case.kind].questions for pair in QUESTIONS[question](case)]
        draft = case.folder / "pairs.draft"
        draft.write_text(json.dumps(pairs))
        draft.replace(case.folder / _PAIRS)


def _record(case: Case, code: str) -> None:
    """Results of other code go, since `ocsd` itself redoes a step only for a release that changes it."""
    if _is_recorded(case, code):
        return
    for name in (_MADE_BY, _PAIRS):
        (case.folder / name).unlink(missing_ok=True)
    if case == case.extracted and case.results.exists():
        shutil.rmtree(case.results)
    case.record()
    (case.folder / _MADE_BY).write_text(f"{code} {case.size}")


def _is_recorded(case: Case, code: str) -> bool:
    note = case.folder / _MADE_BY
    return note.exists() and note.read_text() == f"{code} {case.size}"


def _digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))).hexdigest()
