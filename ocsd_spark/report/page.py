"""One city's report, as a single HTML file."""

from urllib.parse import urlsplit

from plotly.offline import get_plotlyjs

from ocsd_spark.config.outputs import Report
from ocsd_spark.model.wording import listed
from ocsd_spark.report import privacy
from ocsd_spark.report.contents import Contents, vehicles_of
from ocsd_spark.report.drawing.charts import before_and_after
from ocsd_spark.report.drawing.map_data import map_data
from ocsd_spark.report.forecast import forecast_of
from ocsd_spark.report.rendering import asset, render
from ocsd_spark.report.sections import answer, cautions, policies, trust
from ocsd_spark.report.sections.scenarios import compared_plans
from ocsd_spark.report.sections.shopping import shopping_list
from ocsd_spark.report.sections.spending import Spending, spending_of
from ocsd_spark.report.sections.stations import ordered_stations
from ocsd_spark.report.sections.today import today_of
from ocsd_spark.report.settings import evaluation_differences


def report_page(contents: Contents, options: Report) -> str:
    summary = contents.plan.figures
    forecast = forecast_of(summary)
    stations = ordered_stations(contents.plan.stations)
    tiles = urlsplit(options.tiles or "")
    return render(
        "report.html",
        scripts=[get_plotlyjs(), *map(asset, ("tables.js", "charts.js", "map_traces.js", "map.js"))],
        image_origin=f"{tiles.scheme}://{tiles.netloc}" if options.tiles else "",
        summary=summary,
        vehicles=vehicles_of(summary),
        forecast=forecast,
        headline=answer.headline(summary),
        lead=answer.lead(forecast),
        paragraphs=answer.paragraphs(summary),
        alarms=cautions.alarms(contents.plan),
        warnings=cautions.warnings(summary),
        map=map_data(contents) | {"tiles": options.tiles},
        tiles_host=tiles.hostname,
        tiles_credit=options.tiles_credit or tiles.hostname,
        stations=stations,
        shopping=shopping_list(summary, stations),
        charts=before_and_after(summary, contents.replay),
        plans=compared_plans(contents),
        spending=_spending(contents),
        drivers=policies.DRIVERS,
        policies=policies.under_each_policy(summary),
        verdicts=[policies.verdict_text(verdict) for verdict in summary.plan.split_verdicts],
        today=today_of(summary, contents.replay, stations),
        notes=notes_of(contents),
        facts=trust.facts(summary),
        settings=privacy.shown_settings(summary.settings),
    )


def notes_of(contents: Contents) -> list[str]:
    """The saved results that the page leaves out, and why."""
    differences = _evaluation_differences(contents)
    if not differences:
        return contents.notes
    note = (
        f"The evaluation is left out, since it was made on other assumptions: it differs from this plan in "
        f"{listed(differences)}. Run `ocsd evaluate` with the plan’s settings."
    )
    return [*contents.notes, note]


def _evaluation_differences(contents: Contents) -> list[str]:
    if contents.evaluation is None:
        return []
    return evaluation_differences(contents.evaluation.figures, contents.plan.figures)


def _spending(contents: Contents) -> Spending | None:
    if contents.evaluation is None or _evaluation_differences(contents):
        return None
    return spending_of(contents.evaluation, contents.plan.figures)
