"""`ocsd init`: look at the user's files, and write a city's configuration with its open questions."""

from ocsd_spark.pipeline.init.city import ACCOUNT_HEADING, NothingRead, init_city

__all__ = ["ACCOUNT_HEADING", "NothingRead", "init_city"]
