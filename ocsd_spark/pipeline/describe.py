"""The short results for the terminal, from a folder's saved files."""

from ocsd_spark.errors import InputError
from ocsd_spark.pipeline.report import read_evaluation, read_stations
from ocsd_spark.report.terminal.evaluation import evaluation_text
from ocsd_spark.report.terminal.extraction import describe_extraction
from ocsd_spark.report.terminal.plan import plan_text
from ocsd_spark.store import Results
from ocsd_spark.store.results import plan_folder


def describe_events(results: Results) -> str:
    return describe_extraction(results.read_json("extract.json"))


def describe_plan(results: Results, scenario: str | None = None) -> str:
    summary = results.read_json(plan_folder(scenario) + "summary.json")
    return plan_text(summary, read_stations(results, scenario))


def describe_evaluation(results: Results) -> str:
    evaluation = read_evaluation(results)
    if evaluation is None:
        raise InputError(
            f"{results.folder} holds no evaluation.\nRun `ocsd evaluate` with the same --out first."
        )
    return evaluation_text(evaluation.figures, evaluation.rows)
