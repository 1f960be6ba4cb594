"""The stations as the tables, the map and the terminal name and order them."""

from dataclasses import dataclass, fields
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Station:
    """A row of `plan.geojson`. The fields with a default are those that format 1 lacks."""

    id: str
    name: str | None
    status: str
    lon: float
    lat: float
    cell: int
    existing_points: int
    new_points: int
    points: int
    charges_per_day: float
    utilisation: float | None
    mean_wait_s: float | None
    p95_wait_s: float | None
    busiest_hour: int | None
    overloaded: bool | None
    in_gscc: bool
    peak_kw: float
    phase: int | None
    tag: str
    """A new station's short name on the map: N1, N2, ..."""
    points_in_use: int | None = None
    kw: float | None = None
    kwh_per_day: float | None = None
    charger: str | None = None
    cost: float | None = None

    @property
    def is_new(self) -> bool:
        return self.status == "new"

    @property
    def kind(self) -> Literal["new", "enlarged", "existing"]:
        if self.is_new:
            return "new"
        return "enlarged" if self.new_points else "existing"

    @property
    def is_unnamed(self) -> bool:
        """A site that the planner chose, and not one of the user's candidates."""
        return self.is_new and self.id == f"new-{self.cell}"

    @property
    def unlisted_points(self) -> int:
        """Those that the stops show to be in use today, beyond the list's."""
        return max((self.points_in_use or 0) - self.existing_points, 0)

    @property
    def label(self) -> str:
        if self.is_unnamed:
            return f"New station {self.tag}"
        return f"{self.tag} {self.name or self.id}".lstrip()


def ordered_stations(table: pd.DataFrame) -> list[Station]:
    """New stations by phase, then those that grow, largest first."""
    table = table.assign(is_new=table["status"] == "new").sort_values(
        ["is_new", "phase", "new_points", "charges_per_day"], ascending=[False, True, False, False]
    )
    table["tag"] = [f"N{rank}" if is_new else "" for rank, is_new in enumerate(table["is_new"], 1)]
    table = table[[field.name for field in fields(Station) if field.name in table]]
    # A column of whole numbers that has a blank was read as floats.
    whole = [name for name in ("cell", "phase", "busiest_hour", "points_in_use") if name in table]
    table = table.astype(dict.fromkeys(whole, "Int64")).astype(object)
    return [Station(**row) for row in table.where(table.notna(), None).to_dict("records")]
