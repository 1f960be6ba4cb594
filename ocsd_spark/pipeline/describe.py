"""The short results for the terminal, from a folder's saved files."""

import io

import pandas as pd

from ocsd_spark.report.terminal.evaluation import evaluation_text
from ocsd_spark.report.terminal.extraction import describe_extraction
from ocsd_spark.report.terminal.plan import plan_text
from ocsd_spark.store import Results
from ocsd_spark.store.results import plan_folder


def describe_events(results: Results) -> str:
    return describe_extraction(results.read_json("extract.json"))


def describe_plan(results: Results, scenario: str | None = None) -> str:
    summary = results.read_json(plan_folder(scenario) + "summary.json")
    features = results.read_json(plan_folder(scenario) + "plan.geojson")["features"]
    return plan_text(summary, [feature["properties"] for feature in features])


def describe_evaluation(results: Results) -> str:
    rows = pd.read_csv(io.BytesIO(results.read_bytes("evaluation.csv")), encoding="utf-8-sig")
    return evaluation_text(results.read_json("evaluation.json"), rows)
