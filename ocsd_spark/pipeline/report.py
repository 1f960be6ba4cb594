"""The `report` step: gather a folder's saved results and write `report.html`."""

import io
from typing import Any

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.outputs import Report
from ocsd_spark.errors import InputError
from ocsd_spark.model.summary import Summary
from ocsd_spark.model.wording import listed
from ocsd_spark.progress import Progress
from ocsd_spark.report import Contents, Evaluation, Ground, SavedPlan, report_page
from ocsd_spark.report.page import notes_of
from ocsd_spark.spreadsheet import unguard
from ocsd_spark.store import Draft, Results
from ocsd_spark.store.results import plan_folder


def report_city(city: City, draft: Draft, progress: Progress) -> None:
    with progress.step("Writing the report"):
        contents = read_contents(draft)
        for note in notes_of(contents):
            progress.say(note)
        draft.write_bytes("report.html", report_page(contents, city.report).encode())


def report_html(results: Results, options: Report | None = None, scenario: str | None = None) -> str:
    """The page as text. With `scenario`, that plan leads it, and the others stand beside it."""
    return report_page(read_contents(results, scenario), options or Report())


def read_contents(results: Results, scenario: str | None = None) -> Contents:
    """With no main plan, the first scenario takes its place."""
    results.require_extraction()
    extraction_id = Summary.model_validate(results.read_json("extract.json")).extraction_id
    summaries = plan_summaries(results)
    current = [name for name, summary in summaries.items() if summary.extraction_id == extraction_id]
    notes = [_outdated(name) for name in summaries if name not in current]
    _require_plan(results, current, scenario)
    current.sort(key=lambda name: name != scenario)
    plan, *others = (read_plan(results, name) for name in current)

    evaluation = read_evaluation(results)
    if evaluation and evaluation.figures.extraction_id != extraction_id:
        notes.append(
            "The evaluation is left out, since it was made from earlier data. Run `ocsd evaluate` again."
        )
        evaluation = None
    replay = results.read_table(plan_folder(current[0]) + "replay.parquet")
    return Contents(plan, replay, _read_ground(results), others, evaluation, notes)


def plan_summaries(results: Results) -> dict[str | None, Summary]:
    """By scenario, after the main plan under None. The `summary.json` that `extract` writes is no plan."""
    scenarios = [name.split("/")[1] for name in results.names("scenarios") if name.endswith("/summary.json")]
    summaries = {
        scenario: Summary.model_validate(results.read_json(plan_folder(scenario) + "summary.json"))
        for scenario in (None, *scenarios)
        if results.exists(plan_folder(scenario) + "summary.json")
    }
    return {scenario: summary for scenario, summary in summaries.items() if summary.plan}


def _outdated(scenario: str | None) -> str:
    what = f"The scenario “{scenario}”" if scenario else "The main plan"
    return f"{what} is left out, since it was made from earlier data. Run `ocsd plan` for it again."


def _require_plan(results: Results, current: list[str | None], scenario: str | None) -> None:
    if scenario is not None and scenario not in current:
        held = listed([name for name in current if name]) or "none"
        raise InputError(
            f"{results.folder} holds no scenario {scenario!r} for its events; it has {held}.\n"
            "Run `ocsd plan` with that --scenario first."
        )
    if not current:
        raise InputError(
            f"{results.folder} holds no plan for its events.\nRun `ocsd plan` with the same --out first."
        )


def read_stations(results: Results, scenario: str | None) -> pd.DataFrame:
    """A plan's rows, from `plan.geojson`: users are invited to edit `plan.csv`."""
    features = results.read_json(plan_folder(scenario) + "plan.geojson")["features"]
    return pd.DataFrame([feature["properties"] for feature in features])


def read_plan(results: Results, scenario: str | None) -> SavedPlan:
    folder = plan_folder(scenario)
    phases = None
    if results.exists(folder + "phases.csv"):
        phases = _read_csv(results, folder + "phases.csv", converters={"id": unguard})
    return SavedPlan(
        results.read_json(folder + "summary.json"),
        read_stations(results, scenario),
        results.read_table(folder + "catchments.parquet"),
        phases,
    )


def _read_ground(results: Results) -> Ground:
    graph = results.read_graph()
    layers = ("map_roads", "map_traffic", "map_zones", "unlisted")
    return Ground(graph.grid, graph.cells, *(_read_if_saved(results, f"{name}.parquet") for name in layers))


def read_evaluation(results: Results) -> Evaluation | None:
    if not (results.exists("evaluation.json") and results.exists("evaluation.csv")):
        return None
    rows = _read_csv(results, "evaluation.csv")
    return Evaluation(results.read_json("evaluation.json"), rows) if len(rows) else None


def _read_if_saved(results: Results, name: str) -> pd.DataFrame:
    return results.read_table(name) if results.exists(name) else pd.DataFrame()


def _read_csv(results: Results, name: str, **options: Any) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(results.read_bytes(name)), encoding="utf-8-sig", **options)
