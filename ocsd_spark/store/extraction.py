"""Read the events of a results folder, and what goes with them."""

from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from ocsd_spark.model.energy import Car
from ocsd_spark.model.summary.demand import CarFigures
from ocsd_spark.model.tables import OTHER_USERS, UNLISTED, Extraction, empty

if TYPE_CHECKING:
    from ocsd_spark.store.results import Results


def read_extraction(results: "Results") -> Extraction:
    """As `extract` left it. Format 1 gets the columns that it lacked, with each stay all charge."""
    summary = results.read_json("extract.json")
    events, stations, days = (
        results.read_table(f"{name}.parquet") for name in ("events", "stations", "days")
    )
    car = None
    if saved_car := summary.get("events", {}).get("car"):
        figures = CarFigures.model_validate(saved_car)
        car = Car(figures.battery_kwh, figures.max_kw, figures.curve)
    return Extraction(
        results.read_graph(),
        events,
        stations,
        days,
        summary["timezone"],
        summary,
        other_users=read_optional(results, "other_users.parquet", OTHER_USERS),
        unlisted=read_optional(results, "unlisted.parquet", UNLISTED),
        car=car,
    )


def read_optional(results: "Results", name: str, schema: pa.Schema) -> pd.DataFrame:
    """With no rows where the folder lacks it."""
    return results.read_table(name) if results.exists(name) else empty(schema)
