"""What the saved events were worked out from, so that a later plan can tell whether they still hold."""

from typing import Any

from pydantic import BaseModel

from ocsd_spark.config import City
from ocsd_spark.config.section import Section
from ocsd_spark.model.notices import Notice

RECIPE_FILE = "demand.json"

_PLAIN_KEYS = ("waits", "max_seeking_s", "reserve")
# Left out, these follow from the car and the power, so a default differs from the same value given.
_DERIVED_KEYS = ("min_charge_s", "max_charge_s", "range_km", "full_charge_s")
# A log's rows that were dropped for these reasons take no session from the stations that count.
_NO_LOSS = ("duplicate", "no_duration", "unknown_station", "outside_area")

REWORKED_KEYS = frozenset(
    {
        *(f"demand.{key}" for key in ("source", *_PLAIN_KEYS, *_DERIVED_KEYS)),
        *("vehicle", "chargers", "stations", "sessions", "plan.point_kw", "seed", "grid.travel"),
    }
)
"""The keys and whole sections that a plan takes in with no new extract, or else warns of by itself."""


class Source(BaseModel):
    """A station list or a session log, as it was read."""

    name: str
    """The file's own name. Its folder differs from machine to machine."""
    options: dict[str, Any]
    digest: str | None

    def reads_as(self, other: "Source") -> bool:
        return self.digest is not None and (self.digest, self.options) == (other.digest, other.options)


class LogReading(BaseModel):
    read: int = 0
    dropped: dict[str, int] = {}
    notices: list[Notice] = []

    @property
    def lost_share(self) -> float:
        """Of the sessions at the stations that count, those that were dropped for their times."""
        lost = sum(count for reason, count in self.dropped.items() if reason not in _NO_LOSS)
        return lost / max(self.read, 1)


class Recipe(BaseModel):
    """`demand.json`."""

    settings: dict[str, Any]
    stations: Source | None = None
    sessions: Source | None = None
    log: LogReading = LogReading()
    area_wkb: str | None = None
    """The study area in hexadecimal, where it isn't the whole of the grid's box."""
    labels_digest: str = ""
    """Of the charges that the fixes were labelled by."""
    notices: list[Notice] = []
    """Those that new events make out of date."""


def needs_no_extract(key: str) -> bool:
    """For a flat key, such as `vehicle.battery_kwh`."""
    return key in REWORKED_KEYS or key.partition(".")[0] in REWORKED_KEYS


def demand_settings(city: City) -> dict[str, Any]:
    """The keys that events depend on, flat, beside those that shaped the reduced tables."""
    vehicle = city.vehicle.model_dump(mode="json") if city.vehicle else {}
    return {
        "demand.source": city.demand_source,
        **{f"demand.{key}": getattr(city.demand, key) for key in _PLAIN_KEYS},
        **{f"demand.{key}": _if_given(city.demand, key) for key in _DERIVED_KEYS},
        **{f"vehicle.{key}": value for key, value in vehicle.items()},
        "chargers": bool(city.chargers),
        "plan.point_kw": _if_given(city.plan, "point_kw"),
        "stations.other_use": city.stations.other_use if city.stations else None,
        "seed": city.seed,
    }


def _if_given(section: Section, key: str) -> Any:
    return getattr(section, key) if key in section.model_fields_set else None
