"""One city's report, as a single HTML file."""

from typing import Any
from urllib.parse import urlsplit

from plotly.offline import get_plotlyjs

from ocsd_spark.config.outputs import Report
from ocsd_spark.report import privacy
from ocsd_spark.report.contents import Contents, SavedPlan
from ocsd_spark.report.drawing.charts import before_and_after
from ocsd_spark.report.drawing.map_data import map_data
from ocsd_spark.report.rendering import asset, render
from ocsd_spark.report.sections import answer, cautions, trust
from ocsd_spark.report.sections.spending import spending_of
from ocsd_spark.report.sections.stations import station_rows


def report_page(contents: Contents, options: Report) -> str:
    summary, stations = contents.plan.summary, station_rows(contents.plan)
    tiles = urlsplit(options.tiles or "")
    evaluation = contents.evaluation
    return render(
        "report.html",
        scripts=[get_plotlyjs(), *map(asset, ("tables.js", "charts.js", "map_traces.js", "map.js"))],
        image_origin=f"{tiles.scheme}://{tiles.netloc}" if options.tiles else "",
        summary=summary,
        headline=answer.headline(summary),
        outcome=answer.outcome_of(summary),
        sentences=answer.sentences(contents.plan),
        alarms=cautions.alarms(contents.plan),
        warnings=cautions.warnings(summary),
        map=map_data(contents) | {"tiles": options.tiles},
        tiles_host=tiles.hostname,
        tiles_credit=options.tiles_credit or tiles.hostname,
        stations=stations,
        charts=before_and_after(summary, contents.replay),
        plans=[_compared(plan, contents.plan) for plan in contents.plans],
        spending=evaluation and spending_of(evaluation, summary),
        evaluation_warnings=evaluation and [privacy.scrub(text) for text in evaluation.summary["warnings"]],
        notes=contents.notes,
        facts=trust.facts(summary),
        settings=privacy.shown_settings(summary["settings"]),
    )


def _compared(plan: SavedPlan, main: SavedPlan) -> dict[str, Any]:
    shared = cautions.warnings(main.summary)
    overloads = [" ".join(texts) for key, texts in cautions.overloads(plan).items() if key != "today"]
    warnings = [text for text in cautions.warnings(plan.summary) if text not in shared]
    return {
        "title": plan.title,
        "summary": plan.summary,
        "outcome": answer.outcome_of(plan.summary),
        "changes": privacy.changed_settings(plan.summary["settings"], main.summary["settings"]),
        "warnings": [] if plan is main else overloads + warnings,
    }
