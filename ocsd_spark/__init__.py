"""Plan charging stations and points from taxi GPS traces."""

from ocsd_spark.moved import forward_old_names

__version__ = "0.1.0"

forward_old_names()
