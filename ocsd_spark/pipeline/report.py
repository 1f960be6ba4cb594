"""The `report` step: gather a folder's saved results and write `report.html`."""

import io

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.progress import Progress
from ocsd_spark.report import Contents, Evaluation, Ground, SavedPlan, report_page
from ocsd_spark.spreadsheet import unguard
from ocsd_spark.store import Draft, Results


def report_city(city: City, draft: Draft, progress: Progress) -> None:
    with progress.step("report"):
        contents = read_contents(draft)
        for note in contents.notes:
            progress.say(note)
        draft.write_bytes("report.html", report_page(contents, city.report).encode())


def read_contents(results: Results) -> Contents:
    """With no main plan, the first scenario takes its place."""
    extraction_id = results.read_json("extract.json")["extraction_id"]
    summaries = [
        name for name in ("summary.json", *results.names("scenarios")) if name.endswith("summary.json")
    ]
    folders, notes = [], []
    for name in filter(results.exists, summaries):
        summary = results.read_json(name)
        if summary["extraction_id"] == extraction_id:
            folders.append(name.removesuffix("summary.json"))
        else:
            what = f"The scenario “{summary['scenario']}”" if summary["scenario"] else "The main plan"
            notes.append(
                f"{what} is left out, since it was made from earlier data. Run `ocsd plan` for it again."
            )
    if not folders:
        raise InputError(
            f"{results.folder} holds no plan for its events.\nRun `ocsd plan` with the same --out first."
        )
    evaluation = _read_evaluation(results)
    if evaluation and evaluation.summary["extraction_id"] != extraction_id:
        notes.append(
            "The evaluation is left out, since it was made from earlier data. Run `ocsd evaluate` again."
        )
        evaluation = None
    plan, *scenarios = (_read_plan(results, folder) for folder in folders)
    graph = results.read_graph()
    ground = Ground(
        graph.grid, graph.cells, *(results.read_table(f"map_{name}.parquet") for name in ("roads", "traffic"))
    )
    return Contents(
        plan, results.read_table(folders[0] + "replay.parquet"), ground, scenarios, evaluation, notes
    )


def _read_plan(results: Results, folder: str) -> SavedPlan:
    summary = results.read_json(folder + "summary.json")
    # Not plan.csv, which users are invited to edit.
    features = results.read_json(folder + "plan.geojson")["features"]
    stations = pd.DataFrame([feature["properties"] for feature in features])
    phases = None
    if summary["phases"]:
        phases = _read_csv(results, folder + "phases.csv", converters={"id": unguard})
    return SavedPlan(summary, stations, results.read_table(folder + "catchments.parquet"), phases)


def _read_evaluation(results: Results) -> Evaluation | None:
    if not (results.exists("evaluation.json") and results.exists("evaluation.csv")):
        return None
    rows = _read_csv(results, "evaluation.csv")
    return Evaluation(results.read_json("evaluation.json"), rows) if len(rows) else None


def _read_csv(results: Results, name: str, **options: object) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(results.read_bytes(name)), encoding="utf-8-sig", **options)
