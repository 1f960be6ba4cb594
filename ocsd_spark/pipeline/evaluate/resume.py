"""Run an evaluation's tasks, and keep each result so that no rerun works it out again."""

import json
import time
from contextlib import closing, suppress
from dataclasses import asdict

from ocsd_spark.optimise.evaluation import Folds, Task, TaskResult, run_all, run_task
from ocsd_spark.pipeline.run import ledger
from ocsd_spark.progress import Progress
from ocsd_spark.store import Draft

# On an object store each save is a request, and many cores finish tasks faster than that.
_SAVE_EVERY_S = 2.0


class _Checkpoint:
    """Results by task, which holds every setting. Other data, or a new revision, start it afresh."""

    def __init__(self, draft: Draft, side_deg: float, folds: Folds) -> None:
        self._draft, self._name = draft, f"evaluation-{side_deg!r}.json"
        self._key = ledger.digest(ledger.REVISIONS.plan, folds.digest())
        self._results: dict[str, TaskResult] = {}
        self._unsaved, self._saved_at = False, -_SAVE_EVERY_S
        with suppress(ValueError):  # A damaged file costs only the time to work it out again.
            self._results = json.loads(draft.load_checkpoint(self._name) or b"{}").get(self._key, {})

    def get(self, task: Task) -> TaskResult | None:
        return self._results.get(ledger.digest(asdict(task)))

    def add(self, task: Task, result: TaskResult) -> None:
        self._results[ledger.digest(asdict(task))], self._unsaved = result, True
        if time.monotonic() >= self._saved_at + _SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        if self._unsaved:
            self._draft.save_checkpoint(self._name, json.dumps({self._key: self._results}).encode())
            self._unsaved, self._saved_at = False, time.monotonic()


def run_resuming(
    folds: Folds, tasks: list[Task], workers: int, side_deg: float, draft: Draft, progress: Progress
) -> list[TaskResult]:
    """The results in the order of the tasks, however they were come by."""
    checkpoint = _Checkpoint(draft, side_deg, folds)
    results = {task: result for task in tasks if (result := checkpoint.get(task))}
    left = [task for task in tasks if task not in results]
    if results:
        progress.say(f"Resuming: {len(results)} of {len(tasks)} tasks were done by an earlier command.")
    with (
        progress.step(
            f"Comparing the methods at {side_deg:g}°", lambda: f"({len(results)} of {len(tasks)} tasks done)"
        ),
        closing(run_all(run_task, folds, left, workers)) as finished,
    ):
        try:
            for task, result in finished:
                results[task] = result
                checkpoint.add(task, result)
        finally:
            checkpoint.save()
    return [results[task] for task in tasks]
