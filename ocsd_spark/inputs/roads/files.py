"""Road files: a quick check, a city's roads on the driver, or all of them on Spark."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import shapely

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84, ballpark_notice
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats import vectors
from ocsd_spark.inputs.formats.streams import file_kind, one_file, open_content
from ocsd_spark.inputs.formats.text import decode, detect_encoding
from ocsd_spark.inputs.roads import layers, osm
from ocsd_spark.inputs.roads.classes import unknown_classes
from ocsd_spark.inputs.roads.pbf import check_pbf, pbf_lines
from ocsd_spark.inputs.roads.road_map import Lines, RoadMap
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.model.notices import Notice

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def road_file(section: Shapes) -> tuple[str, str]:
    """The file's path, and its format: `pbf`, `xml`, `overpass` or `map`."""
    path = one_file(section.path, "roads", (*vectors.SUFFIXES, ".pbf", ".osm", ".osm.gz", ".osm.bz2")).path
    kind = file_kind(path)
    if kind == "pbf" or kind in vectors.BINARY_KINDS:
        return path, "pbf" if kind == "pbf" else "map"
    with open_content(path) as (_, stream):
        start = stream.read(4096)
    text = decode(start, detect_encoding(start))
    if re.search(r"^\s*<.*<osm[\s>]|^\s*<osm[\s>]", text, re.DOTALL):
        return path, "xml"
    return path, "overpass" if re.search(r'"elements"\s*:\s*\[', text.partition('"features"')[0]) else "map"


def check_roads(section: Shapes, near: Box | None = None) -> list[Notice]:
    """Raise InputError for what can be seen to be wrong without reading every road. Returns warnings."""
    path, form = road_file(section)
    if form == "map":
        return _check_map(path, section, near)
    if form == "pbf":
        check_pbf(path)
    else:
        osm.check_ending(path)
    if section.crs not in (None, WGS84, *CHINESE_SYSTEMS):
        raise InputError(
            f"roads.crs is {section.crs}, but OpenStreetMap files are in WGS-84. Remove the key."
        )
    return []


def _check_map(path: str, section: Shapes, near: Box | None) -> list[Notice]:
    with vectors.open_layer(path, "roads", "LineString", section.layer) as layer:
        found, crs = layers.find_classes(layer), section.crs or layer.crs
        batches = layers.drivable(layer, found, crs, path, near)
        first = next((batch.lines[0] for batch in batches if len(batch.lines)), None)
    if first is None:
        raise no_roads(path)
    ballpark = ballpark_notice(crs, "roads", *shapely.get_coordinates(first)[0])
    return found.notices() + ([Notice("ballpark_datum", ballpark)] if ballpark else [])


def roads_in(section: Shapes, box: Box) -> RoadMap:
    """The roads that reach into `box`. Its notices are those that `check_roads` can't give in advance."""
    unknown: Counter[str] = Counter()
    roads = RoadMap.within(box, _lines(section, unknown))
    return replace(roads, notices=unknown_classes(unknown, "highway", are_kept=False))


def read_roads(spark: "SparkSession", section: Shapes, scratch: str) -> "DataFrame":
    """Every drivable road: `level`, `can_build`, and `geometry` in WGS-84. A file goes below `scratch`."""
    from ocsd_spark.inputs.spark.roads import from_lines

    return from_lines(spark, _lines(section, Counter()), f"{scratch.rstrip('/')}/roads")


def no_roads(path: str) -> InputError:
    return InputError(
        f"roads.path is {path}, which holds no road for cars. Give another file, or remove [roads]."
    )


def _lines(section: Shapes, unknown_osm_classes: Counter[str]) -> Iterator[Lines]:
    path, form = road_file(section)
    if form == "map":
        with vectors.open_layer(path, "roads", "LineString", section.layer) as layer:
            yield from layers.drivable(
                layer, layers.find_classes(layer), section.crs or layer.crs, path, None
            )
        return
    read = {"pbf": pbf_lines, "xml": osm.xml_lines, "overpass": osm.overpass_lines}[form]
    for roads in read(path, unknown_osm_classes):
        yield roads._replace(lines=vectors.shapes_to_wgs84(roads.lines, section.crs or WGS84))
