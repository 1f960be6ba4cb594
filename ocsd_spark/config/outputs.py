"""Keys that say what the results hold."""

import re

from pydantic import field_validator

from ocsd_spark.config.section import Section
from ocsd_spark.redact import redact


class Output(Section):
    fixes: bool = False
    """Also write `fixes.parquet`: every kept fix with its cell and label."""


class Report(Section):
    tiles: str | None = None
    """An online map's URL, with `{z}`, `{x}` and `{y}`. Opening the report tells that server the area."""
    tiles_credit: str | None = None
    """The credit that the online map's licence asks for, shown on the map."""

    @field_validator("tiles")
    @classmethod
    def _tiles_are_a_public_template(cls, url: str | None) -> str | None:
        if url is None:
            return None
        if redact(url) != url:
            raise ValueError(
                "holds a credential, which every reader of the report would get; use an open server"
            )
        has_host = re.match(r"https?://[A-Za-z0-9.-]+(:\d+)?/", url)
        if not (has_host and all(part in url for part in ("{z}", "{x}", "{y}"))):
            raise ValueError('must be a URL like "https://tiles.example.org/{z}/{x}/{y}.png"')
        return url
