"""What a notebook or a program calls. Only `extract` needs Spark, or the traces."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ocsd_spark.api.results import Answer, CityResults
from ocsd_spark.config import City
from ocsd_spark.config.load import Overrides, make_city, make_section
from ocsd_spark.config.places import Stations
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations import lists
from ocsd_spark.model.energy import charge_time_s
from ocsd_spark.pipeline.run import cities
from ocsd_spark.pipeline.run.runner import Request, run_city
from ocsd_spark.pipeline.run.sketching import sketch_plan
from ocsd_spark.pipeline.run.sources import given_settings
from ocsd_spark.progress import Progress

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = [
    "Answer",
    "CityResults",
    "charge_time_s",
    "extract",
    "load_city",
    "open_results",
    "plan",
    "read_stations",
]

Location = str | os.PathLike[str]

_STATION_COLUMNS = ["id", "name", "lon", "lat", "points", "kw"]


def load_city(path: Location, overrides: Overrides | None = None) -> City:
    """Read and check a city's file. `overrides` has values by dotted key, and None takes a key out."""
    return cities.load_city(os.fspath(path), overrides or ())


def extract(
    city: City | Location,
    out: Location = "results",
    *,
    spark: "SparkSession | None" = None,
    force: bool = False,
) -> CityResults:
    """What `ocsd extract` does: write `out/<name>/`, unless it is up to date.

    `spark` is a session of your own that has Sedona's jar. Left out, the running one or a new one serves.
    """
    if not isinstance(city, City):
        city = load_city(city)
    request = Request("extract", os.fspath(out), force, spark=spark)
    if not request.out.strip():
        raise InputError("out is empty. Give a folder.")
    run_city(city, request)
    return CityResults(request.folder_of(city.name), city)


def open_results(folder: Location) -> CityResults:
    """One city's results, such as `results/shenzhen`, of this release or an earlier one."""
    return CityResults(folder)


def plan(results: CityResults | Location, overrides: Overrides | None = None) -> Answer:
    """What `ocsd plan` does, with the keys of `results.city` and these, but in memory: it writes nothing."""
    if not isinstance(results, CityResults):
        results = open_results(results)
    city = make_city(given_settings(results.city), overrides=overrides or (), origin="The configuration")
    return Answer(sketch_plan(city, results.folder), city)


def read_stations(path: Location, options: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """A station list or a register, one row per station. `options` are the keys of `[stations]`."""
    keys = make_section(Stations, {"path": path}, options or {}, origin="The options")
    listed = lists.read_stations(keys)
    progress = Progress(os.path.basename(keys.path))
    for warning in listed.warnings:
        progress.warn(warning)
    return listed.frame.reindex(columns=_STATION_COLUMNS).reset_index(drop=True)
