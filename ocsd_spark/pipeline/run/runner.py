"""Carry out one command for one city, as a single change to its results folder."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from importlib.resources.abc import Traversable
from typing import TYPE_CHECKING, Any, Literal

from ocsd_spark import __version__, store
from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.pipeline import describe
from ocsd_spark.pipeline.demand import demand_paths
from ocsd_spark.pipeline.run import extraction, fingerprints
from ocsd_spark.pipeline.run.ledger import REVISIONS, Ledger, digest
from ocsd_spark.pipeline.run.sources import SOURCES, Sources, changes_notice, given_settings
from ocsd_spark.progress import Progress

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Command = Literal["run", "extract", "plan", "evaluate", "report"]

# What format 1 wrote only on request. In later formats the ledger lists every file of an extraction.
_OPTIONAL_EXTRACTS = ("graphs", "fixes.parquet")


@dataclass(frozen=True)
class Request:
    command: Command
    out: str
    force: bool = False
    scenario: str | None = None
    spark: "SparkSession | None" = None
    """A notebook's own session."""

    def folder_of(self, name: str) -> str:
        return f"{self.out.rstrip('/')}/{name}"


def run_city(city: City, request: Request) -> str:
    """Returns the short result for the terminal. On an error, the folder is as it was."""
    command, folder = request.command, request.folder_of(city.name)
    if command in ("run", "plan"):
        from ocsd_spark.pipeline.plan import check_plan

        check_plan(city)
    if command not in ("run", "extract"):
        store.Results(folder).require_extraction()
    with store.update(folder) as draft:
        steps = _Steps(city, request, draft)
        if command in ("run", "extract"):
            steps.extract()
        if command in ("plan", "evaluate"):
            steps.take_up_held_extraction()
        if command in ("run", "plan"):
            steps.plan()
        if command == "evaluate":
            steps.evaluate()
        # A report that is there is kept up to date, so that nobody passes on yesterday's figures.
        if command in ("run", "report") or (command != "extract" and draft.exists("report.html")):
            steps.report()
        return steps.describe()


class _Steps:
    def __init__(self, city: City, request: Request, draft: store.Draft) -> None:
        self.city, self.request, self.draft = city, request, draft
        self.ledger = Ledger(draft)

    def _say(self, message: str) -> None:
        Progress(self.city.name).say(message)

    def _is_skipped(self, step: str, key: str) -> bool:
        is_skipped = not self.request.force and self.ledger.is_current(step, key)
        if is_skipped:
            self._say(f"Skipping {step}: its inputs and settings are unchanged (--force redoes it).")
        return is_skipped

    def _unless_current(self, step: str, key: str, work: Callable[[], None], **details: Any) -> None:
        if not self._is_skipped(step, key):
            with self.draft.noting_writes() as written:
                work()
            self.ledger.record(self.draft, step, key, written, **details)

    def _remove_results_of(self, step: str) -> None:
        """Spark's parts go with their folder."""
        for name in self.ledger.entry(step).get("files", []):
            self.draft.remove(name.partition(".parquet/")[0] + ".parquet" if ".parquet/" in name else name)

    def extract(self) -> None:
        city, draft = self.city, self.draft
        sources = Sources.of(city, self._earlier_sources())
        key = sources.key()
        if self._is_skipped("extract", key):
            draft.resume(None)  # Whatever a failed command holds was made from other inputs.
            return
        is_first = not draft.exists("extract.json")
        if draft.resume(None if self.request.force else key):
            self._say("Skipping extract: an earlier command finished it before it failed.")
        else:
            if not self._rework_without_spark(sources):
                self._extract_anew()
            draft.write_json(SOURCES, sources.model_dump(mode="json"))
            draft.hold(key)
        self._settle_extraction(key)
        if is_first:
            # There is nothing to keep whole, and if planning fails the user will want to look at these.
            draft.commit()

    def _extract_anew(self) -> None:
        self._remove_results_of("extract")
        for name in _OPTIONAL_EXTRACTS:
            self.draft.remove(name)
        extraction.extract_into(self.draft, self.city, self.request.spark)

    def _rework_without_spark(self, sources: Sources) -> bool:
        """Where only the likes of a battery setting have changed. False where the fixes are needed."""
        entry = self.ledger.entry("extract")
        is_whole = bool(entry) and self.ledger.is_current("extract", entry["key"])
        if self.request.force or not is_whole or entry.get("spark_key") != sources.spark_key():
            return False
        return extraction.rework_into(self.draft, self.city)

    def _earlier_sources(self) -> list[Sources]:
        """They only spare reading the files again, so a damaged one does no harm."""
        with suppress(InputError, ValueError):
            return [Sources.model_validate(self.draft.read_json(SOURCES))]
        return []

    def take_up_held_extraction(self) -> None:
        """A `run` that failed at its plan left newer events, which count unless the city has gone back."""
        key = self.draft.held_key()
        if key is None:
            return
        try:
            held = Sources.model_validate(self.draft.read_held(SOURCES))
        except FileNotFoundError:
            return  # Held by a release that wrote format 1.
        if held.changes(self.city) and not Sources.saved_in(self.draft).changes(self.city):
            return
        self.draft.resume(key)
        self._say("Using the new events, which an earlier command extracted before it failed.")
        self._settle_extraction(key)

    def _settle_extraction(self, key: str) -> None:
        """Take out what was made from the extraction that the draft replaces."""
        draft = self.draft
        summary = draft.read_json("extract.json")
        # Where the events were only worked out again, Spark's tables are those from before.
        written = draft.written | set(filter(draft.exists, self.ledger.entry("extract").get("files", [])))
        outdated = [*store.PLAN_FILES, "report.html"]
        if self.ledger.entry("extract").get("extraction_id") != summary["extraction_id"]:
            outdated += store.EVALUATION_FILES
        self._remove_results_of("plan")
        for name in outdated:
            draft.remove(name)
        draft.write_json("summary.json", summary)
        details = {
            "extraction_id": summary["extraction_id"],
            "spark_key": Sources.saved_in(draft).spark_key(),
        }
        self.ledger.record(draft, "extract", key, written, **details)

    def _after_extract(self, *unread: str) -> tuple[Progress, str]:
        """The progress and the key of a step that reads the saved events."""
        progress, city = Progress(self.city.name), self.city
        if changes := Sources.saved_in(self.draft).changes(city):
            progress.warn(changes_notice(changes))
        settings = {table: keys for table, keys in given_settings(city).items() if table not in unread}
        contents = fingerprints.identity(fingerprints.take(_planning_paths(city, self.draft)))
        return progress, digest(
            REVISIONS.plan, settings, contents, changes, self.draft.read_json("extract.json")
        )

    def plan(self) -> None:
        from ocsd_spark.pipeline.plan import plan_city

        city, scenario = self.city, self.request.scenario
        progress, key = self._after_extract("evaluate", "report")
        step = f"scenario {scenario}" if scenario else "plan"
        self._unless_current(
            step, key, lambda: plan_city(city, self.draft, progress, scenario), given=given_settings(city)
        )

    def evaluate(self) -> None:
        from ocsd_spark.pipeline.evaluate import evaluate_city

        if self.request.force:
            self.draft.clear_checkpoints()
        progress, key = self._after_extract("report")
        self._unless_current("evaluate", key, lambda: evaluate_city(self.city, self.draft, progress))

    def report(self) -> None:
        from ocsd_spark.pipeline.report import report_city

        city, draft = self.city, self.draft
        shown = ["summary.json", *store.EVALUATION_FILES, *draft.names("scenarios")]
        contents = {
            name: hashlib.sha256(draft.read_bytes(name)).hexdigest()
            for name in shown
            if draft.exists(name) and not name.endswith(".parquet")
        }
        key = digest(_report_code(), city.report.model_dump(mode="json"), contents)
        self._unless_current("report", key, lambda: report_city(city, draft, Progress(city.name)))

    def describe(self) -> str:
        draft, command = self.draft, self.request.command
        lines = []
        if command == "extract":
            lines.append(describe.describe_events(draft))
        if command == "evaluate":
            lines.append(describe.describe_evaluation(draft))
        if command in ("run", "plan"):
            lines.append(describe.describe_plan(draft, self.request.scenario))
        has_report = draft.exists("report.html")
        lines.append(f"Report: {draft.folder}/report.html" if has_report else f"Results: {draft.folder}")
        return "\n".join(line.rstrip() for line in lines)


def _planning_paths(city: City, results: store.Results) -> list[str]:
    """The files that `plan` reads itself."""
    paths = demand_paths(city, results) + [table.path for table in (city.candidates, city.excluded) if table]
    return [*paths, city.plan.from_file] if city.plan.from_file else paths


def _report_code() -> str:
    """A report takes a second to make, so any change to its code or its assets makes it again."""

    def contents(folder: Traversable) -> Iterator[bytes]:
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if entry.is_file():
                yield entry.read_bytes()
            elif entry.name != "__pycache__":
                yield from contents(entry)

    code = b"".join(contents(resources.files("ocsd_spark") / "report"))
    return hashlib.sha256(code + __version__.encode()).hexdigest()
