"""Road files: a quick check on the driver, and their drivable roads on Spark."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats import vectors
from ocsd_spark.inputs.formats.streams import cell_text, one_file, open_content
from ocsd_spark.inputs.formats.text import decode, detect_encoding
from ocsd_spark.inputs.roads import osm
from ocsd_spark.inputs.roads.classes import CLASS_FIELDS, LEVELS, MINOR_LEVEL, POSSIBLE_CLASS_FIELDS
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.inputs.values.names import usual_column
from ocsd_spark.model.notices import Notice

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Lines = tuple[NDArray[np.int32], NDArray[Any]]


def road_file(section: Shapes) -> tuple[str, str]:
    """The file's path, and its format: `pbf`, `xml` or `map`."""
    path = one_file(section.path, "roads", (*vectors.SUFFIXES, ".pbf", ".osm", ".osm.gz", ".osm.bz2")).path
    with open_content(path) as (kind, stream):
        start = stream.read(4096)
    is_xml = re.search(r"^\s*<.*<osm[\s>]|^\s*<osm[\s>]", decode(start, detect_encoding(start)), re.DOTALL)
    return path, "pbf" if kind == "pbf" else "xml" if is_xml else "map"


def check_roads(section: Shapes, near: Box | None = None) -> list[Notice]:
    """Raise InputError for what the file's start shows to be wrong. Returns warnings."""
    path, form = road_file(section)
    if form == "pbf":
        osm.check_pbf(path)
    if form != "map":
        if section.crs not in (None, WGS84, *CHINESE_SYSTEMS):
            raise InputError(
                f"roads.crs is {section.crs}, but OpenStreetMap files are in WGS-84. Remove the key."
            )
        return []
    with vectors.open_layer(path, "roads", "LineString", section.layer) as layer:
        field = _class_field(layer)
        if not any(len(levels) for levels, _ in _drivable(layer, field, section, path, near)):
            raise no_roads(path)
    if field is None:
        text = (
            "The road file has no field of road classes, so every line counts as a minor road. "
            "To keep stations off motorways, add a field road_level, from 1 (motorway) to 6."
        )
        return [Notice("roads_without_classes", text)]
    return []


def read_roads(spark: "SparkSession", section: Shapes, scratch: str) -> "DataFrame":
    """The drivable roads: `level`, and `geometry`, a line in WGS-84. Working files go below `scratch`."""
    from ocsd_spark.inputs.spark import roads

    (path, form), folder = road_file(section), f"{scratch.rstrip('/')}/roads"
    if form == "map":
        return roads.from_lines(spark, _map_lines(path, section), folder)
    read = roads.from_pbf if form == "pbf" else roads.from_xml
    return read(spark, path, section.crs, folder)


def no_roads(path: str) -> InputError:
    return InputError(
        f"roads.path is {path}, which holds no road for cars. Give another file, or remove [roads]."
    )


def _map_lines(path: str, section: Shapes) -> Iterator[Lines]:
    with vectors.open_layer(path, "roads", "LineString", section.layer) as layer:
        yield from _drivable(layer, _class_field(layer), section, path, None)


def _levels(values: Any) -> NDArray[np.int32]:
    """0 for what is no road for cars."""
    return np.array(
        [LEVELS.get(cell_text(one).strip().lower(), 0) for one in values.to_pylist()], dtype=np.int32
    )


def _class_field(layer: vectors.Layer) -> str | None:
    if (index := usual_column(layer.fields, CLASS_FIELDS)) is not None:
        return layer.fields[index]
    for name in POSSIBLE_CLASS_FIELDS:
        if (index := usual_column(layer.fields, [name])) is not None:
            field = layer.fields[index]
            values = [
                cell_text(one).lower()
                for batch, _ in islice(layer.batches([field]), 1)
                for one in batch[0].to_pylist()
            ]
            # Another agency's class 1 may be anything.
            if any(one in LEVELS and (name == "road_level" or not one.isdigit()) for one in values):
                return field
    return None


def _drivable(
    layer: vectors.Layer, field: str | None, section: Shapes, path: str, near: Box | None
) -> Iterator[Lines]:
    crs = section.crs or layer.crs
    for batch, shapes in layer.batches([field] if field else []):
        lines, owners = vectors.simple_parts(shapes)
        levels = (_levels(batch[0]) if field else np.full(len(shapes), MINOR_LEVEL, dtype=np.int32))[owners]
        is_road = (levels > 0) & (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING)
        x, y = shapely.get_coordinates(lines[is_road]).T
        check_axes(x, y, crs, "roads", path, near)
        lines = vectors.shapes_to_wgs84(lines[is_road], crs)
        is_finite = np.isfinite(shapely.length(lines))
        yield levels[is_road][is_finite], lines[is_finite]
