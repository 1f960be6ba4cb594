"""Roads in a map file, such as a shapefile: which field has their class, and their drivable lines."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ocsd_spark.inputs.formats import vectors
from ocsd_spark.inputs.formats.streams import cell_text
from ocsd_spark.inputs.roads import classes
from ocsd_spark.inputs.roads.classes import MINOR_LEVEL, NO_ROAD, level_of
from ocsd_spark.inputs.roads.road_map import Lines
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.inputs.values.names import fold, usual_column
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.tables import MOTORWAY_LEVEL

# GDAL keeps the tags that have no field of their own in one text. Ordnance Survey names its tunnels in words.
_OTHER_TAGS, _STRUCTURE = "other_tags", "road_structure"


@dataclass(frozen=True)
class Classes:
    field: str | None
    """None where every line counts as a minor road."""
    lines: Counter[str]
    """How many lines have each class."""

    @property
    def keeps_unknown(self) -> bool:
        return fold(self.field or "") not in classes.CLASS_FIELDS

    @property
    def levels(self) -> dict[str, int]:
        otherwise = MINOR_LEVEL if self.keeps_unknown else NO_ROAD
        known = {name: level_of(name) for name in self.lines}
        return {name: otherwise if level is None else level for name, level in known.items()}

    def notices(self) -> list[Notice]:
        if self.field is None:
            text = (
                "The road file has no field of known road classes, so every line counts as a minor road. "
                "To keep stations off motorways, add a field road_level, from 1 (motorway) to 6."
            )
            return [Notice("roads_without_classes", text)]
        unknown = {name: count for name, count in self.lines.items() if name and level_of(name) is None}
        return classes.unknown_classes(Counter(unknown), self.field, self.keeps_unknown)


def find_classes(layer: vectors.Layer) -> Classes:
    """The user's own `road_level` comes first. Any field must hold a class that is known."""
    for name in ("road_level", *classes.CLASS_FIELDS, *classes.POSSIBLE_CLASS_FIELDS):
        if (index := usual_column(layer.fields, [name])) is not None:
            lines = Counter(text for values in layer.values(layer.fields[index]) for text in _texts(values))
            # Another agency's class 1 may be anything.
            telling = [one for one in lines if name == "road_level" or not one.isdigit()]
            is_fixed = name in classes.CLASS_FIELDS
            if any(level_of(one) is not None if is_fixed else level_of(one) for one in telling):
                return Classes(layer.fields[index], lines)
    return Classes(None, Counter())


def _texts(values: Any) -> list[str]:
    return [cell_text(one).strip() for one in values.to_pylist()]


def drivable(layer: vectors.Layer, found: Classes, crs: str, path: str, near: Box | None) -> Iterator[Lines]:
    tag_fields, class_levels = _tag_fields(layer), found.levels
    for batch, shapes in layer.batches([*tag_fields.values(), *filter(None, [found.field])]):
        levels = np.full(len(shapes), MINOR_LEVEL, dtype=np.int32)
        if found.field:
            levels[:] = [class_levels[name] for name in _texts(batch[found.field])]
        can_build = (levels > MOTORWAY_LEVEL) & _open_kerbs(batch, tag_fields)
        lines, owners = vectors.simple_parts(shapes)
        is_line = shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING
        roads = Lines(levels[owners], can_build[owners], lines).where(is_line & (levels[owners] > NO_ROAD))
        x, y = shapely.get_coordinates(roads.lines).T
        check_axes(x, y, crs, "roads", path, near)
        roads = roads._replace(lines=vectors.shapes_to_wgs84(roads.lines, crs))
        yield roads.where(np.isfinite(shapely.length(roads.lines)))


def _tag_fields(layer: vectors.Layer) -> dict[str, str]:
    """The field of each tag. A shapefile cuts names to ten characters."""
    tags = (*classes.NO_KERB_TAGS, *classes.ACCESS_TAGS, _OTHER_TAGS, _STRUCTURE)
    places = {tag: usual_column(layer.fields, [tag, tag[:10], tag.removeprefix("road_")]) for tag in tags}
    return {tag: layer.fields[index] for tag, index in places.items() if index is not None}


def _open_kerbs(batch: pa.RecordBatch, tag_fields: dict[str, str]) -> Any:
    if not tag_fields:
        return True
    rows = list(zip(*(_texts(batch[field]) for field in tag_fields.values()), strict=True))
    is_open = {row: classes.is_open_kerb(_tags(dict(zip(tag_fields, row, strict=True)))) for row in set(rows)}
    return np.array([is_open[row] for row in rows], dtype=bool)


def _tags(fields: dict[str, str]) -> dict[str, str]:
    tags = fields | dict(re.findall(r'"([^"]+)"=>"([^"]*)"', fields.get(_OTHER_TAGS, "")))
    return tags | dict.fromkeys(re.findall("bridge|tunnel", fields.get(_STRUCTURE, "").lower()), "yes")
