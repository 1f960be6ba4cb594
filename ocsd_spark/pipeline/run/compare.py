"""`DIR/index.html` and `DIR/cities.csv`, which compare the cities of one command."""

from ocsd_spark.errors import InputError
from ocsd_spark.report import cities_page, cities_table
from ocsd_spark.spreadsheet import csv_bytes
from ocsd_spark.store import Results


def comparison_files(cities: dict[str, Results], failures: dict[str, str]) -> dict[str, bytes]:
    """The files by name. A failed city shows its fault, and never the figures of an earlier run."""
    summaries, failures = {}, dict(failures)
    for name, results in cities.items():
        if name in failures:
            continue
        try:
            saved = "summary.json" if results.exists("summary.json") else "extract.json"
            summaries[name] = results.read_json(saved)
        except InputError as error:
            failures[name] = str(error)
    table = cities_table(summaries, failures)
    with_report = [name for name in summaries if cities[name].exists("report.html")]
    return {"index.html": cities_page(table, with_report).encode(), "cities.csv": csv_bytes(table)}
