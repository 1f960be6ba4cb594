"""OpenStreetMap's binary form, read by libosmium."""

import math
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import osmium

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.roads.osm import Step, Ways
from ocsd_spark.inputs.roads.road_map import Lines

# Some tens of MB of lines.
_WAYS_AT_ONCE = 50_000


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    with files.local_copy(path) as local:
        try:
            yield osmium.io.File(str(local), "pbf")
        except RuntimeError as error:
            raise InputError(
                f"roads.path is {path}, which is cut short, damaged or packed in an unusual way ({error}).\n"
                "Download it again."
            ) from None


def check_pbf(path: str) -> None:
    """Unpack every block, but decode only the few relations: a download that broke off has lost its ways."""
    if not files.is_uri(path):
        with _opened(path) as file, osmium.io.Reader(file, osmium.osm.RELATION) as reader:
            osmium.apply(reader, osmium.filter.KeyFilter("highway"))


def pbf_lines(path: str, unknown_classes: Counter[str]) -> Iterator[Lines]:
    """The nodes' positions are kept on disk, in 16 bytes each, so that a country fits."""
    with _opened(path) as file, tempfile.TemporaryDirectory() as folder:
        ways = _elements(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
        if not _has_locations_on_ways(file):
            index = osmium.index.create_map(f"sparse_file_array,{folder}/nodes")
            locations = osmium.NodeLocationsForWays(index)
            locations.ignore_errors()
            with osmium.io.Reader(file, osmium.osm.NODE) as reader:
                osmium.apply(reader, locations)
            ways.with_filter(locations)
        batch, drafts = Ways(unknown_classes), Ways(unknown_classes)
        for way in ways:
            steps = list(map(_step, way.nodes))
            # An editor gives new nodes negative ids, which libosmium doesn't index.
            is_draft = any(step.node < 0 for step in steps)
            (drafts if is_draft else batch).add_way(way.id, way.tags, steps)
            if len(batch) == _WAYS_AT_ONCE:
                yield batch.lines()
                batch = Ways(unknown_classes)
        yield batch.lines()
        if len(drafts):
            for node in _elements(file, osmium.osm.NODE):
                if node.id < 0:
                    drafts.add_node(node.id, node.lon, node.lat)
            yield drafts.lines()


def _elements(file: Any, kind: Any) -> Any:
    return osmium.FileProcessor(file, kind)


def _has_locations_on_ways(file: Any) -> bool:
    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        header = reader.header()
    # The format knows only a handful of optional features.
    return any(header.get(f"pbf_optional_feature_{number}") == "LocationsOnWays" for number in range(8))


def _step(node: Any) -> Step:
    place = node.location
    return Step(node.ref, place.lon, place.lat) if place.valid() else Step(node.ref, math.nan, math.nan)
