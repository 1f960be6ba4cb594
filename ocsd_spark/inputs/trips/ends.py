"""Decide what places the trips' ends: their positions, or their zones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocsd_spark.config.trips import Trips, Zones
from ocsd_spark.coordinates import distance_m
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.trips.columns import NO_COLUMN
from ocsd_spark.inputs.trips.measures import are_centroids
from ocsd_spark.inputs.trips.names import publisher_of
from ocsd_spark.inputs.trips.sample import TripFile
from ocsd_spark.inputs.trips.zones import ZoneFile, ZoneMap, plain_id, read_zone_file
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.inputs.values.names import fold, listed
from ocsd_spark.model.trips import ENDS, Ends

# Of the ends that name a zone, a file must hold this share to be the right one.
_LEAST_KNOWN_SHARE = 0.5


class ZonesNeeded(InputError):
    """The trips name zones and have no positions, and no polygons are given."""


@dataclass(frozen=True)
class Placing:
    ends: Ends
    files: list[TripFile]
    """With the columns of their zones, where those are read."""
    zones: ZoneMap | None


def choose_placing(
    files: list[TripFile], sample: pd.DataFrame, section: Trips, zones: Zones | None, near: Box | None
) -> Placing:
    """Exact positions win over zones, and zones over centroids. Either stands in where the other is blank."""
    without_positions = [file for file in files if not file.columns.has_positions]
    has_positions = bool(sample["from_lon"].notna().any())
    asks_for_zones = section.columns.from_zone not in (None, NO_COLUMN)
    needs_zones = asks_for_zones or bool(without_positions)
    needs_zones |= not has_positions and any(file.columns.zone_choices for file in files)
    is_coarse = "centroid" in fold(files[0].name_of("from_lon") + files[0].name_of("from_position"))
    is_coarse |= are_centroids(sample)
    exact: Ends = "polyline" if "polyline" in files[0].columns.at else "positions"
    if zones is None:
        if needs_zones:
            raise _zones_needed((without_positions or files)[0])
        return Placing("centroids" if is_coarse else exact, files, None)

    zone_file = read_zone_file(zones, near)
    named = _with_zone_columns(files, zone_file)
    used = [
        one for file in named for end in ENDS for one in file.ids(file.columns.at.get(f"{end}zone")) if one
    ]
    if used and zone_file.share_known(used).max() >= _LEAST_KNOWN_SHARE:
        zone_map = zone_file.by(zone_file.field_for(used))
        is_zoned = is_coarse or not has_positions or asks_for_zones
        return Placing("zones" if is_zoned else exact, named, zone_map)
    if needs_zones:
        raise zone_file.mismatch(used)
    return Placing("zones" if is_coarse else exact, files, zone_file.by(None))


def _with_zone_columns(files: Sequence[TripFile], zone_file: ZoneFile) -> list[TripFile]:
    """Files with the same columns are read by the same zones, as the longest sample among them shows."""
    best: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}
    for file in sorted(files, key=lambda file: -len(file.table.rows)):
        choices = file.columns.zone_choices
        if choices and choices not in best:
            best[choices] = max(choices, key=lambda choice: _share_known(file, choice, zone_file))
    return [
        replace(file, columns=file.columns.with_zones(best[choices]))
        if (choices := file.columns.zone_choices)
        else file
        for file in files
    ]


def _share_known(file: TripFile, choice: tuple[int, int], zone_file: ZoneFile) -> float:
    known = zone_file.share_known([one for at in choice for one in file.ids(at)])
    return float(known.max()) if len(known) else 0.0


def _zones_needed(file: TripFile) -> ZonesNeeded:
    header, publisher = file.table.header, publisher_of(file.table.header)
    names = listed(header[at] if header else at + 1 for at in file.columns.zone_choices[0])
    which = f": {publisher.zones}" if publisher and publisher.zones else ""
    return ZonesNeeded(
        f"The ends of the trips in {file.table.path} are zones ({names}), and no polygons are given.\n"
        f"Set zones.path, or give `ocsd init` --zones, to a map file of them{which}."
    )


def locate(sample: pd.DataFrame, placing: Placing) -> pd.DataFrame:
    """Put each end that is placed by its zone at that zone's middle, and add `straight_m` and `slack_m`."""
    located = sample.assign(slack_m=0.0)
    zones = (
        placing.zones.table
        if placing.zones
        else pd.DataFrame(columns=["lon", "lat", "radius_m"], dtype=float)
    )
    for end in ENDS:
        ids = [plain_id(one) if one else "" for one in sample[f"{end}zone"]]
        zone = zones.reindex(ids).set_axis(sample.index)
        by_zone = zone["lon"].notna() & ((placing.ends == "zones") | sample[f"{end}lon"].isna())
        for axis in ("lon", "lat"):
            located[end + axis] = np.where(by_zone, zone[axis], sample[end + axis])
        # A typical end lies about half as far from the middle as the furthest corner does.
        located["slack_m"] += np.where(by_zone, zone["radius_m"] / 2, 0)
    return located.assign(
        straight_m=distance_m(*(located[end + axis] for end in ENDS for axis in ("lon", "lat")))
    )
