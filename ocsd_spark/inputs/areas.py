"""Polygon files: the study area, and areas where nothing may be built."""

from collections.abc import Callable

import numpy as np
import shapely

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.coordinates import ballpark_notice
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import one_file
from ocsd_spark.inputs.formats.vectors import SUFFIXES, open_layer, shapes_to_wgs84, simple_parts
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.model.notices import Notice


def read_polygons(
    section: Shapes, key: str, near: Box | None = None, warn: Callable[[Notice], None] | None = None
) -> shapely.Geometry:
    """The union of the file's polygons: valid, flat and in WGS-84. `near` helps to catch swapped axes."""
    path = one_file(section.path, key, SUFFIXES).path
    with open_layer(path, key, "Polygon", section.layer) as layer:
        shapes = np.concatenate([np.empty(0, dtype=object), *(shapes for _, shapes in layer.batches([]))])
    crs = section.crs or layer.crs
    polygons = _polygons(shapes)
    x, y = shapely.get_coordinates(polygons).T
    check_axes(x, y, crs, key, path, near)
    # Outlines drawn by hand often cross themselves, and a union needs them valid.
    polygons = _polygons(shapely.make_valid(shapes_to_wgs84(polygons, crs)))
    if not len(polygons):
        raise InputError(f"{key}.path is {path}, which holds no polygon. Draw areas, not points or lines.")
    if warn and (text := ballpark_notice(crs, key, *shapely.get_coordinates(polygons[0])[0])):
        warn(Notice("ballpark_datum", text))
    return shapely.union_all(polygons)


def _polygons(shapes: np.ndarray) -> np.ndarray:
    parts, _ = simple_parts(shapes)
    return parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
