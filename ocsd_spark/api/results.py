"""A city's saved results, and a plan made from them, as a notebook sees them."""

import html
import io
import os
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ocsd_spark import files, store
from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.model.summary import Summary
from ocsd_spark.model.tables import Extraction
from ocsd_spark.pipeline.run.sketching import saved_city
from ocsd_spark.spreadsheet import unguard

# The columns of the plan's files that hold users' text, which must not be read as numbers or as missing.
_TEXT_COLUMNS = ("id", "name", "charger")
# A notebook shows the largest additions. `Answer.stations` has every row.
_SHOWN_ROWS = 20
_SHOWN_COLUMNS = ["id", "name", "status", "lon", "lat", "existing_points", "new_points", "kw"]


class CityResults:
    """What `extract` saved for one city. Tables are read when they are first asked for."""

    def __init__(self, folder: str | os.PathLike[str], city: City | None = None) -> None:
        self._saved = store.Results(folder)
        _require_city_folder(self._saved)
        self.folder: str = self._saved.folder
        self.city: City = city or saved_city(self._saved)
        """The configuration of the main plan, or else of the extraction."""

    @cached_property
    def summary(self) -> Summary:
        """`summary.json`. Its `plan` is None until `ocsd plan` has run."""
        name = "summary.json" if self._saved.exists("summary.json") else "extract.json"
        return Summary.model_validate(self._saved.read_json(name))

    @cached_property
    def events(self) -> pd.DataFrame:
        """One row per search for a charger."""
        return self._extraction.events

    @cached_property
    def stations(self) -> pd.DataFrame:
        """Today's stations in the study area."""
        return self._extraction.stations

    @cached_property
    def cells(self) -> pd.DataFrame:
        return self._extraction.graph.cells

    @cached_property
    def trips(self) -> pd.DataFrame:
        """One row per fare. Results of format 1 have none."""
        return self._saved.read_table("trips.parquet")

    def drive_s(
        self,
        from_lon: ArrayLike,
        from_lat: ArrayLike,
        to_lon: ArrayLike,
        to_lat: ArrayLike,
        at: object = None,
    ) -> NDArray[np.float64]:
        """The seconds that each drive takes when it starts `at`, and NaN outside the GSCC.

        A time with no zone is in the city's. With no time, no hour's factor applies.
        """
        from ocsd_spark.optimise.setup.travel import drive_s

        return drive_s(self._extraction.graph, from_lon, from_lat, to_lon, to_lat, at)

    @cached_property
    def _extraction(self) -> Extraction:
        return self._saved.read_extraction()

    def __repr__(self) -> str:
        return _text_of(self.summary)

    def _repr_html_(self) -> str:
        return _as_html(repr(self))


class Answer:
    """One plan, in memory."""

    def __init__(self, sketch: store.Sketch, city: City) -> None:
        self._sketch = sketch
        self.city: City = city
        """The configuration that it was made with."""
        self.summary: Summary = Summary.model_validate(sketch.read_json("summary.json"))

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The rows of `plan.csv`."""
        return self._read_csv("plan.csv")

    @cached_property
    def load(self) -> pd.DataFrame | None:
        """The rows of `load.csv`."""
        return self._read_csv("load.csv") if self._sketch.exists("load.csv") else None

    @cached_property
    def phases(self) -> pd.DataFrame | None:
        """The rows of `phases.csv`, and None with no `plan.phases`."""
        return self._read_csv("phases.csv") if self._sketch.exists("phases.csv") else None

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write this plan's HTML report to a local path or a Hadoop URI."""
        from ocsd_spark.pipeline.report import report_html

        page = report_html(self._sketch, self.city.report)
        target = os.fspath(path) if files.is_uri(os.fspath(path)) else os.path.abspath(path)
        with files.system_of(target).open_write(target) as stream:
            stream.write(page.encode())

    def _read_csv(self, name: str) -> pd.DataFrame:
        content = io.BytesIO(self._sketch.read_bytes(name))
        return pd.read_csv(content, encoding="utf-8-sig", converters=dict.fromkeys(_TEXT_COLUMNS, _as_text))

    def __repr__(self) -> str:
        return _text_of(self.summary)

    def _repr_html_(self) -> str:
        built = self.stations[self.stations["new_points"] > 0].nlargest(_SHOWN_ROWS, "new_points")
        table = built.filter(_SHOWN_COLUMNS).to_html(
            index=False, na_rep="", border=0, classes="tex2jax_ignore"
        )
        return _as_html(repr(self)) + table


def _require_city_folder(saved: store.Results) -> None:
    if saved.exists("extract.json"):
        return
    system = files.system_of(saved.folder)
    children = (
        system.children(saved.folder)
        if system.exists(saved.folder) and not os.path.isfile(saved.folder)
        else []
    )
    cities = sorted(name for name in children if saved.exists(f"{name}/extract.json"))
    remedy = f"Open one city's, such as {saved.folder}/{cities[0]}" if cities else "Run `ocsd extract` first"
    raise InputError(f"{saved.folder} is not the folder of a city's results.\n{remedy}.")


def _as_text(cell: str) -> str | float:
    return unguard(cell) if cell else np.nan


def _text_of(summary: Summary) -> str:
    from ocsd_spark.report import summary_text

    return summary_text(summary)


def _as_html(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"
