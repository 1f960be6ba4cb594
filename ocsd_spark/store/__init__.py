"""A city's results folder: read it, and change it all at once or not at all."""

from ocsd_spark.store.draft import Draft, update
from ocsd_spark.store.results import EVALUATION_FILES, FORMAT_VERSION, PLAN_FILES, Results
from ocsd_spark.store.sketch import Sketch

__all__ = ["EVALUATION_FILES", "FORMAT_VERSION", "PLAN_FILES", "Draft", "Results", "Sketch", "update"]
