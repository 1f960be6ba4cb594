"""Plan from a results folder alone, in memory, as the Python API does."""

from ocsd_spark import store
from ocsd_spark.config import City
from ocsd_spark.config.load import make_city
from ocsd_spark.pipeline.run.ledger import Ledger
from ocsd_spark.pipeline.run.sources import Sources, changes_notice, without_defaults
from ocsd_spark.progress import Progress


def saved_city(results: store.Results) -> City:
    """The configuration of the main plan, or with none that of the extraction."""
    summary = results.read_json("summary.json") if results.exists("summary.json") else {}
    if not summary.get("plan"):
        given = Sources.saved_in(results).given
    else:
        given = Ledger(results).entry("plan").get("given") or without_defaults(summary)
    return make_city(given, origin=f"The configuration saved in {results.folder}")


def sketch_plan(city: City, folder: str) -> store.Sketch:
    """The folder as it would be with this as its only plan."""
    from ocsd_spark.pipeline.plan import plan_city

    sketch, progress = store.Sketch(folder), Progress(city.name)
    if changes := Sources.saved_in(sketch).changes(city):
        progress.warn(changes_notice(changes))
    for name in (*store.PLAN_FILES, "scenarios"):
        sketch.remove(name)
    plan_city(city, sketch, progress)
    return sketch
