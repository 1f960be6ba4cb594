"""The polygons of the zones, and the field of their file that holds the ids which the trips use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ocsd_spark.config.trips import Zones
from ocsd_spark.coordinates import EARTH_RADIUS_M, distance_m
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import one_file
from ocsd_spark.inputs.formats.vectors import SUFFIXES, open_layer, shapes_to_wgs84, simple_parts
from ocsd_spark.inputs.tables.fields import WHOLE_FLOAT
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.inputs.values.names import fold, listed

# Fields that count a file's rows. They hold 1, 2, 3... as the real ids often do, in another order.
_ROW_NUMBERS = ("objectid", "objectid1", "fid", "ogcfid", "gid", "oid", "cartodbid", "index", "rowid")
# Fields that match within this share of the best one's ends are its rivals.
_RIVAL_SHARE = 0.9


@dataclass(frozen=True)
class ZoneMap:
    """One valid polygon or multipolygon in WGS-84 for each id, sorted by id. Ids are `plain_id`s."""

    ids: list[str]
    shapes: NDArray[np.object_]
    field: str | None
    """None where the trips name no zone, and the features are only numbered."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """By id: the middle's `lon` and `lat`, `radius_m` from there to the furthest corner, `area_km2`."""
        lon, lat = shapely.get_coordinates(shapely.centroid(self.shapes)).T
        corners, zone = shapely.get_coordinates(self.shapes, return_index=True)
        radius_m = (
            pd.Series(distance_m(corners[:, 0], corners[:, 1], lon[zone], lat[zone])).groupby(zone).max()
        )
        km_per_degree = np.radians(EARTH_RADIUS_M) / 1000
        area_km2 = shapely.area(self.shapes) * km_per_degree**2 * np.cos(np.radians(lat))
        return pd.DataFrame(
            {"lon": lon, "lat": lat, "radius_m": radius_m.to_numpy(), "area_km2": area_km2}, index=self.ids
        )


def plain_id(value: object) -> str:
    """8, 8.0 and "08" are one zone. The stages trim the trips' ids of their zeros likewise."""
    return re.sub(WHOLE_FLOAT, r"\1", str(value).strip()).lstrip("0") or "0"


@dataclass(frozen=True)
class ZoneFile:
    section: Zones
    path: str
    shapes: NDArray[np.object_]
    fields: pd.DataFrame
    """A row for each shape, with each field's `plain_id`, or None."""

    def share_known(self, used: Sequence[str]) -> pd.Series:
        """For each field that may be the id, the share of the trips' ends that it holds."""
        ends = pd.Series([plain_id(one) if one else "" for one in used])
        names = [self.section.id] if self.section.id else self.fields.columns
        return pd.Series({name: ends.isin(self.fields[name].dropna()).mean() for name in names}, dtype=float)

    def field_for(self, used: Sequence[str]) -> str:
        """The field that matches the trips' ids. Of several that do and that disagree, none is guessed."""
        known = self.share_known(used)
        rivals = known[known >= _RIVAL_SHARE * known.max()].sort_values(ascending=False, kind="stable").index
        best, *others = [name for name in rivals if fold(name) not in _ROW_NUMBERS] or list(rivals)
        differing = [
            name for name in others if (self.fields[name] == self.fields[best]).mean() < _RIVAL_SHARE
        ]
        if differing:
            raise InputError(
                f"The fields {listed([best, *differing])} of {self.path} all hold the trips' zone ids, "
                "but for different zones.\nSet zones.id to the right one."
            )
        return str(best)

    def mismatch(self, used: Sequence[str]) -> InputError:
        examples = listed(pd.Series([one for one in used if one], dtype=object).unique(), 5)
        if self.section.id:
            fault = f"zones.id is {self.section.id!r}, but that field of {self.path} lacks"
        else:
            fault = f"Every field of {self.path} lacks"
        return InputError(
            f"{fault} most of the trips' zone ids, such as {examples}.\n"
            f"Check zones.path, zones.id and trips.columns.from_zone. The fields are {listed(self.fields)}."
        )

    def by(self, field: str | None) -> ZoneMap:
        """Features that share an id are one zone."""
        ids = self.fields[field] if field else pd.Series(map(plain_id, range(len(self.shapes))))
        features = ids.groupby(ids).indices
        names = sorted(map(str, features))
        shapes = np.array([shapely.union_all(self.shapes[features[name]]) for name in names], dtype=object)
        return ZoneMap(names, shapes, field)


def read_zone_file(section: Zones, near: Box | None) -> ZoneFile:
    path = one_file(section.path, "zones", SUFFIXES).path
    with open_layer(path, "zones", "Polygon", section.layer) as layer:
        batches = list(layer.batches(layer.fields))
    shapes = np.concatenate([np.empty(0, dtype=object), *(shapes for _, shapes in batches)])
    crs = section.crs or layer.crs
    x, y = shapely.get_coordinates(shapes).T
    check_axes(x, y, crs, "zones", path, near)
    # Outlines drawn by hand often cross themselves.
    parts, owners = simple_parts(shapely.make_valid(shapes_to_wgs84(shapes, crs)))
    is_polygon = shapely.area(parts) > 0
    if not is_polygon.any():
        raise InputError(f"zones.path is {path}, which holds no polygon. Give the zones' areas, not points.")
    fields = {
        name: [
            None if value in (None, "") else plain_id(value)
            for batch, _ in batches
            for value in batch[name].to_pylist()
        ]
        for name in layer.fields
    }
    table = pd.DataFrame(fields, index=range(len(shapes))).iloc[owners[is_polygon]].reset_index(drop=True)
    return ZoneFile(_with_field_as_spelt(section, layer.fields, path), path, parts[is_polygon], table)


def _with_field_as_spelt(section: Zones, fields: Sequence[str], path: str) -> Zones:
    if section.id is None or section.id in fields:
        return section
    alike = [name for name in fields if fold(name) == fold(section.id)]
    if len(alike) != 1:
        raise InputError(
            f"zones.id is {section.id!r}, but {path} has no such field. It has {listed(fields)}."
        )
    return section.model_copy(update={"id": alike[0]})
