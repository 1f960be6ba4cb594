"""Remember what each step was run on, so that a rerun can skip the steps that would compute the same."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from ocsd_spark.errors import InputError
from ocsd_spark.store import Draft, Results

_LEDGER = ".ocsd/steps.json"


class Revisions(NamedTuple):
    extract: int
    plan: int
    """Of `evaluate` too."""


# Raise one in any release whose step gives other results from the same files and keys, as after a corrected
# fault or a new default. No other change to OCSD makes a user repeat hours of work.
REVISIONS = Revisions(extract=2, plan=2)


class Ledger:
    """Kept in the draft, so that it is committed with the results that it describes."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._steps: dict[str, dict[str, Any]] = {}
        with suppress(InputError):
            self._steps = results.read_json(_LEDGER)

    def entry(self, step: str) -> dict[str, Any]:
        return self._steps.get(step, {})

    def is_current(self, step: str, key: str) -> bool:
        entry = self.entry(step)
        return entry.get("key") == key and all(map(self._results.exists, entry["files"]))

    def record(self, draft: Draft, step: str, key: str, written: Iterable[str], **details: Any) -> None:
        self._steps[step] = {"key": key, "files": sorted(set(written) - {_LEDGER}), **details}
        draft.write_json(_LEDGER, self._steps)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]
