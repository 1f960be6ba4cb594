"""The tables that pass between steps, each declared once. Positions are WGS-84 and times are UTC."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ocsd_spark.model.energy import Car
from ocsd_spark.model.fixes import DROP_REASONS as DROP_REASONS
from ocsd_spark.model.fixes import LABELS as LABELS
from ocsd_spark.model.fixes import ROWS_DDL as ROWS_DDL
from ocsd_spark.model.summary import Summary
from ocsd_spark.model.travel import CELLS as CELLS
from ocsd_spark.model.travel import TRANSITIONS as TRANSITIONS
from ocsd_spark.model.travel import TravelGraph as TravelGraph

MOTORWAY_LEVEL = 1

_TIME = pa.timestamp("us", tz="UTC")
_POSITION = [("lon", pa.float64()), ("lat", pa.float64())]

# On Spark, with one more column: `geometry`, a Sedona line. Level 1 is a motorway, 6 a minor road.
ROADS_DDL = "level int"

EVENTS = pa.schema(
    [
        ("vehicle", pa.string()),  # null where trip records name none
        ("started_at", _TIME),
        *_POSITION,
        ("cell", pa.int64()),  # null outside the study area
        ("arrived_at", _TIME),  # null for battery demand, as are the next two
        ("wait_s", pa.float64()),
        ("charge_started_at", _TIME),
        ("charge_s", pa.float64()),  # plugged in, at a point of `kw`
        ("station_id", pa.string()),  # null for battery demand
        ("estimated", pa.bool_()),  # no drop-off showed where seeking began
        ("cut_off", pa.bool_()),  # the data start or end during the stay
        # The next four are never null where there is an `Extraction.car`. With none, only measured ones show.
        ("kw", pa.float64()),
        ("energy_kwh", pa.float64()),
        ("from_soc", pa.float64()),
        ("to_soc", pa.float64()),
        ("forced", pa.bool_()),  # a modelled charge that no pause had room for
    ]
)

# The existing stations inside the study area. Ids are unique; blank points are 0.
STATIONS = pa.schema(
    [
        ("id", pa.string()),
        ("name", pa.string()),
        *_POSITION,
        ("cell", pa.int64()),
        ("points", pa.int64()),
        ("points_in_use", pa.int64()),  # never below `points`
        ("kw", pa.float64()),  # of one point, as listed; null where the list doesn't say
        ("kw_in_use", pa.float64()),  # listed or assumed; null only where there is no `Extraction.car`
        ("max_points", pa.float64()),
        ("max_kw", pa.float64()),
    ]
)

# Whatever holds a point at today's stations and is no event, in order of arrival. None is scored.
OTHER_USERS = pa.schema(
    [
        ("station_id", pa.string()),
        ("arrived_at", _TIME),
        ("wait_s", pa.float64()),
        ("charge_s", pa.float64()),
        ("energy_kwh", pa.float64()),  # these three are null as in EVENTS
        ("from_soc", pa.float64()),
        ("to_soc", pa.float64()),
        # `logged`, `assumed` from stations.other_use, or `stay`: one of the fleet's, too short or too long
        ("kind", pa.string()),
    ]
)

# Places away from every listed station at which several vehicles charge. One driver's home is never here.
UNLISTED = pa.schema(
    [*_POSITION, ("charges", pa.int64()), ("vehicles", pa.int64()), ("energy_kwh", pa.float64())]
)

# Local days that hold a fix. `hours` counts those of its hours that hold one.
DAYS = pa.schema(
    [("day", pa.date32()), ("fixes", pa.int64()), ("hours", pa.int64()), ("covered", pa.bool_())]
)

# For the map: simplified roads inside the area, highest classes first, bounded in number.
MAP_ROADS = pa.schema(
    [("level", pa.int64()), ("lon", pa.list_(pa.float64())), ("lat", pa.list_(pa.float64()))]
)

# For the map: centres of small squares in which several vehicles drove, bounded in number.
MAP_TRAFFIC = pa.schema([*_POSITION, ("fixes", pa.int64())])


def empty(schema: pa.Schema) -> pd.DataFrame:
    return schema.empty_table().to_pandas()


def complete_events(events: pd.DataFrame) -> pd.DataFrame:
    """With the columns that format 1 lacked, where they are missing: each stay is all charge."""
    arrived_at = events["charge_started_at"]
    missing = {
        "arrived_at": arrived_at,
        "wait_s": np.where(arrived_at.notna(), 0.0, np.nan),
        **dict.fromkeys(("kw", "energy_kwh", "from_soc", "to_soc"), np.nan),
        "forced": False,
    }
    return events.assign(**{name: value for name, value in missing.items() if name not in events})


def complete_stations(stations: pd.DataFrame) -> pd.DataFrame:
    """With the columns that format 1 lacked, where they are missing: the listed points, and no power."""
    missing = {
        "points_in_use": stations["points"],
        **dict.fromkeys(("kw", "max_points", "max_kw"), np.nan),
        "kw_in_use": stations.get("kw", np.nan),
    }
    return stations.assign(**{name: value for name, value in missing.items() if name not in stations})


@dataclass(frozen=True)
class Extraction:
    """What `extract` leaves for the steps that need no Spark.

    `events.cell` and `stations.cell` are those of the city's own side. With the graph of another side,
    look the positions up with `graph.grid.cell_of`. Whole-number columns with nulls have dtype `Int64`.

    First come, first served at `points_in_use`, a station's events and other users get back their `wait_s`
    from their `arrived_at` and `charge_s`; nearly so, where a session log or telematics gave the waits.
    """

    graph: TravelGraph
    events: pd.DataFrame
    stations: pd.DataFrame
    days: pd.DataFrame
    timezone: str
    summary: dict[str, Any]
    other_users: pd.DataFrame = field(default_factory=lambda: empty(OTHER_USERS))
    unlisted: pd.DataFrame = field(default_factory=lambda: empty(UNLISTED))
    car: Car | None = None
    """None where power plays no part: the paper's car, and one kind of point."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", complete_events(self.events))
        object.__setattr__(self, "stations", complete_stations(self.stations))

    @property
    def figures(self) -> Summary:
        """`summary`, typed."""
        return Summary.model_validate(self.summary)
