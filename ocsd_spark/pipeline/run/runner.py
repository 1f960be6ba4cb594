"""Carry out one command for one city, as a single change to its results folder."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, Literal

from ocsd_spark import store
from ocsd_spark.config import City
from ocsd_spark.pipeline.run import ledger
from ocsd_spark.pipeline.run.ledger import Ledger
from ocsd_spark.progress import Progress

Command = Literal["run", "extract", "plan", "evaluate", "report"]

# Cities with more bytes of traces than this fill the cores alone, so they take turns.
_LARGE_BYTES = 300_000_000
_large_city = threading.Lock()

_PLANNED_FROM = ("events.parquet", "stations.parquet", "days.parquet", "cells.parquet", "transitions.parquet")
_OPTIONAL_EXTRACTS = ("graphs", "fixes.parquet")
_PLAN_RESULTS = (
    "plan.csv",
    "plan.geojson",
    "phases.csv",
    "catchments.parquet",
    "replay.parquet",
    "report.html",
)
_EVALUATION_RESULTS = ("evaluation.csv", "evaluation.json")


@dataclass(frozen=True)
class Request:
    command: Command
    out: str
    force: bool = False
    scenario: str | None = None

    def folder_of(self, name: str) -> str:
        return f"{self.out.rstrip('/')}/{name}"


def run_city(city: City, request: Request) -> str:
    """Returns the short result for the terminal. On an error, the folder is as it was."""
    from ocsd_spark.pipeline.plan import check_plan

    if request.command in ("run", "plan"):
        check_plan(city)
    if request.command not in ("run", "extract"):
        store.Results(request.folder_of(city.name)).require_extraction()
    with store.update(request.folder_of(city.name)) as draft:
        steps = _Steps(city, request, draft)
        if request.command in ("run", "extract"):
            steps.extract()
        if request.command in ("run", "plan"):
            steps.plan()
        if request.command == "evaluate":
            steps.evaluate()
        # A report that is there is kept up to date, so that nobody passes on yesterday's figures.
        if request.command in ("run", "report") or (
            request.command != "extract" and draft.exists("report.html")
        ):
            steps.report()
        return steps.describe()


class _Steps:
    def __init__(self, city: City, request: Request, draft: store.Draft) -> None:
        self.city, self.request, self.draft = city, request, draft
        self.ledger = Ledger(draft)

    def _is_skipped(self, step: str, key: str) -> bool:
        is_skipped = not self.request.force and self.ledger.is_current(step, key)
        if is_skipped:
            Progress(self.city.name).say(
                f"Skipping {step}: its inputs and settings are unchanged (--force redoes it)."
            )
        return is_skipped

    def _unless_current(self, step: str, key: str, work: Callable[[], None]) -> None:
        if not self._is_skipped(step, key):
            with self.draft.noting_writes() as written:
                work()
            self.ledger.record(step, key, written)

    def extract(self) -> None:
        city, draft = self.city, self.draft
        settings = ledger.extract_settings(city)
        key = ledger.step_key(settings, ledger.extract_paths(city))
        if self._is_skipped("extract", key):
            return
        had_results = draft.exists("extract.json")
        if draft.resume(None if self.request.force else key):
            Progress(city.name).say("Skipping extract: an earlier command finished it before it failed.")
        else:
            self._extract_anew()
            draft.hold(key)
        written, summary = set(draft.written), draft.read_json("extract.json")
        is_same = self.ledger.entry("extract").get("extraction_id") == summary["extraction_id"]
        for outdated in _PLAN_RESULTS + (() if is_same else _EVALUATION_RESULTS):
            draft.remove(outdated)
        draft.write_json("summary.json", summary)
        details = {"extraction_id": summary["extraction_id"], "stations": ledger.stations_digest(city)}
        self.ledger.record("extract", key, written, settings=settings, **details)
        if not had_results:
            # There is nothing to keep whole, and if planning fails the user will want to look at these.
            draft.commit()

    def _extract_anew(self) -> None:
        from ocsd_spark.pipeline.extract.prepare import prepare

        city, draft, progress = self.city, self.draft, Progress(self.city.name)
        with progress.step("Checking the files"):
            prepared = prepare(city)
        with progress.step("Starting Spark"):
            from ocsd_spark.pipeline.extract.city import extract_city
            from ocsd_spark.session.spark import get_session

            spark = get_session()
        for optional in _OPTIONAL_EXTRACTS:
            draft.remove(optional)
        with (
            _large_city if sum(file.size for file in prepared.traces.files) > _LARGE_BYTES else nullcontext()
        ):
            summary = extract_city(spark, city, prepared, draft, progress)
        content = hashlib.sha256(b"".join(map(draft.read_bytes, _PLANNED_FROM)) + city.timezone.encode())
        summary |= {
            "extraction_id": content.hexdigest()[:20],
            "warnings": progress.warnings,
            "notices": [notice.model_dump() for notice in progress.notices],
            "seconds": progress.seconds,
        }
        draft.write_json("extract.json", summary | {"settings": city.model_dump(mode="json")})

    def _after_extract(self, *unread: str) -> tuple[Progress, str]:
        """The progress and the key of a step that reads the saved events."""
        progress, city = Progress(self.city.name), self.city
        if changed := self._changed_since_extract():
            progress.warn(
                f"{', '.join(changed)} changed after the events were extracted, and that has no effect here. "
                "`ocsd run` takes it in."
            )
        settings = city.model_dump(mode="json", exclude=set(unread))
        extracted = self.draft.read_json("extract.json")
        return progress, ledger.step_key([settings, extracted, changed], ledger.plan_paths(city))

    def _changed_since_extract(self) -> list[str]:
        entry, now = self.ledger.entry("extract"), ledger.extract_settings(self.city)
        then: dict[str, Any] = entry.get("settings", now)
        # Results may have been made on another machine, where the same files had other paths.
        compared = {key for key in now.keys() & then.keys() if not key.endswith("path")}
        changed = sorted(
            key for key in compared - {"evaluate.side_deg", "output.fixes"} if now[key] != then[key]
        )
        changed += [name for name in ("stations", "roads", "area") if (name in now) != (name in then)]
        digests = {entry.get("stations"), ledger.stations_digest(self.city)}
        return changed + ["The station list"] * (len(digests - {None}) == 2)

    def plan(self) -> None:
        from ocsd_spark.pipeline.plan import plan_city

        scenario = self.request.scenario
        progress, key = self._after_extract("evaluate", "report")
        step = f"scenario {scenario}" if scenario else "plan"
        self._unless_current(step, key, lambda: plan_city(self.city, self.draft, progress, scenario))

    def evaluate(self) -> None:
        from ocsd_spark.pipeline.evaluate import evaluate_city

        if self.request.force:
            self.draft.clear_checkpoints()
        progress, key = self._after_extract("report")
        self._unless_current("evaluate", key, lambda: evaluate_city(self.city, self.draft, progress))

    def report(self) -> None:
        from ocsd_spark.pipeline.report import report_city

        city, draft = self.city, self.draft
        shown = [
            name
            for name in ("summary.json", "evaluation.csv", *draft.names("scenarios"))
            if draft.exists(name)
        ]
        contents = [
            hashlib.sha256(draft.read_bytes(name)).hexdigest()
            for name in shown
            if not name.endswith(".parquet")
        ]
        key = ledger.step_key([city.report.model_dump(mode="json"), shown, contents])
        self._unless_current("report", key, lambda: report_city(city, draft, Progress(city.name)))

    def describe(self) -> str:
        draft, command = self.draft, self.request.command
        if command == "extract":
            from ocsd_spark.pipeline.describe import describe_events

            text = describe_events(draft)
        elif command == "evaluate":
            from ocsd_spark.pipeline.evaluate import describe_evaluation

            text = describe_evaluation(draft)
        elif command == "report":
            text = ""
        else:
            from ocsd_spark.pipeline.plan import describe_plan

            text = describe_plan(draft, self.request.scenario)
        where = (
            f"Report: {draft.folder}/report.html"
            if draft.exists("report.html")
            else f"Results: {draft.folder}"
        )
        return f"{text.rstrip()}\n{where}".lstrip()
