"""A city's results folder: read it, and change it all at once or not at all."""

from ocsd_spark.store.draft import Draft, update
from ocsd_spark.store.results import FORMAT_VERSION, Results

__all__ = ["FORMAT_VERSION", "Draft", "Results", "update"]
