"""Read the events of a results folder, and what goes with them."""

from typing import TYPE_CHECKING

from ocsd_spark.model.tables import Extraction

if TYPE_CHECKING:
    from ocsd_spark.store.results import Results


def read_extraction(results: "Results") -> Extraction:
    summary = results.read_json("extract.json")
    events, stations, days = (
        results.read_table(f"{name}.parquet") for name in ("events", "stations", "days")
    )
    return Extraction(results.read_graph(), events, stations, days, summary["timezone"], summary)
