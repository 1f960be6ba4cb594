"""Keys that say what the results hold."""

from ocsd_spark.config.section import Section


class Output(Section):
    fixes: bool = False
    """Also write `fixes.parquet`: every kept fix with its cell and label."""


class Report(Section):
    tiles: str | None = None
    """The URL template of an online map. Opening the report then reveals the area to that server."""
