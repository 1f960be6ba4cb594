"""A city's configuration: its keys, their defaults and their checks."""

from ocsd_spark.config.city import City
from ocsd_spark.config.load import parse_city

__all__ = ["City", "parse_city"]
