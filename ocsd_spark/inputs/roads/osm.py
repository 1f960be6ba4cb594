"""OpenStreetMap's text forms: XML, and the JSON of the Overpass API."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.documents import parse_json, refuse_remark
from ocsd_spark.inputs.formats.streams import open_content
from ocsd_spark.inputs.formats.text import decode, decode_text
from ocsd_spark.inputs.roads.classes import is_open_kerb, level_of
from ocsd_spark.inputs.roads.road_map import Lines
from ocsd_spark.model.tables import MOTORWAY_LEVEL

# Overpass puts its remark last, in a line or two.
_TAIL_BYTES = 4096


class Step(NamedTuple):
    """A node of a way, with its position if the way itself gives that."""

    node: int
    lon: float
    lat: float


class Ways:
    """Gathers nodes and drivable ways in any order, in 24 bytes a node, and then joins them."""

    def __init__(self, unknown_classes: Counter[str]) -> None:
        self._unknown_classes = unknown_classes
        self._node_ids, self._node_places = array("q"), array("d")
        self._step_ids, self._step_places = array("q"), array("d")
        self._lengths: list[int] = []
        self._levels: list[int] = []
        self._can_build: list[bool] = []
        self._seen: set[object] = set()

    def __len__(self) -> int:
        return len(self._levels)

    def add_node(self, node_id: int, lon: float, lat: float) -> None:
        self._node_ids.append(node_id)
        self._node_places.extend((lon, lat))

    def add_way(self, way_id: object, tags: Mapping[str, str], steps: Iterable[Step]) -> None:
        if not tags.get("highway") or way_id in self._seen:
            return
        self._seen.add(way_id)
        level = level_of(tags["highway"])
        if level is None:
            self._unknown_classes[tags["highway"]] += 1
        if not level:
            return
        before = len(self._step_ids)
        for step in steps:
            self._step_ids.append(step.node)
            self._step_places.extend((step.lon, step.lat))
        self._lengths.append(len(self._step_ids) - before)
        self._levels.append(level)
        self._can_build.append(level > MOTORWAY_LEVEL and is_open_kerb(tags))

    def lines(self) -> Lines:
        """An extract lacks the nodes outside it. A way is cut there, and not bridged by a straight line."""
        places = self._places()
        way = np.repeat(np.arange(len(self._lengths)), self._lengths)
        is_placed = ~np.isnan(places).any(axis=1)
        run = np.cumsum(~is_placed | (np.diff(way, prepend=-1) > 0))
        is_drawn = is_placed & (np.bincount(run, is_placed)[run] > 1)
        _, first, line = np.unique(run[is_drawn], return_index=True, return_inverse=True)
        owner = way[is_drawn][first]
        lines = shapely.linestrings(places[is_drawn], indices=line) if len(line) else np.empty(0, object)
        return Lines(np.array(self._levels, np.int32)[owner], np.array(self._can_build, bool)[owner], lines)

    def _places(self) -> Any:
        places, wanted = np.array(self._step_places).reshape(-1, 2), np.array(self._step_ids)
        ids, first = np.unique(self._node_ids, return_index=True)
        if len(ids):
            at = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
            is_found = (ids[at] == wanted) & np.isnan(places[:, 0])
            places[is_found] = np.asarray(self._node_places).reshape(-1, 2)[first[at[is_found]]]
        return places


def _step(node_id: Any, place: Mapping[str, Any]) -> Step:
    return Step(int(node_id), float(place.get("lon", math.nan)), float(place.get("lat", math.nan)))


def xml_lines(path: str, unknown_classes: Counter[str]) -> Iterator[Lines]:
    ways = Ways(unknown_classes)
    try:
        with open_content(path) as (_, stream):
            events = ElementTree.iterparse(stream, events=("start", "end"))
            _, root = next(events)
            for event, element in events:
                if event == "end" and element.tag in ("node", "way", "relation", "remark"):
                    _add_element(ways, element, path)
                    root.clear()
    except (ElementTree.ParseError, KeyError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not valid OpenStreetMap XML: {error}. Download it again.") from None
    yield ways.lines()


def _add_element(ways: Ways, element: ElementTree.Element, path: str) -> None:
    if element.get("action") == "delete" or element.get("visible") == "false":
        return
    if element.tag == "node":
        ways.add_node(*_step(element.attrib["id"], element.attrib))
    elif element.tag == "way":
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iter("tag")}
        steps = (_step(step.get("ref", 0), step.attrib) for step in element.iter("nd"))
        ways.add_way(element.attrib["id"], tags, steps)
    elif element.tag == "remark":
        refuse_remark(element.text, path)


def overpass_lines(path: str, unknown_classes: Counter[str]) -> Iterator[Lines]:
    with open_content(path) as (_, stream):
        reply = parse_json(decode_text(stream.read(), path), path)
    ways = Ways(unknown_classes)
    try:
        refuse_remark(reply.get("remark"), path)
        for element in reply["elements"]:
            if element["type"] == "node":
                ways.add_node(*_step(element["id"], element))
            elif element["type"] == "way":
                placed = [_step(0, place or {}) for place in element.get("geometry") or []]
                steps = placed or [_step(node, {}) for node in element.get("nodes", [])]
                ways.add_way(element["id"], element.get("tags", {}), steps)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not a valid Overpass reply: {error!r}. Download it again.") from None
    yield ways.lines()


def check_ending(path: str) -> None:
    """Without parsing it: a download that broke off, or a query that timed out, lacks roads."""
    tail = b""
    with open_content(path) as (_, stream):
        while chunk := stream.read(1 << 22):
            tail = (tail + chunk)[-_TAIL_BYTES:]
    text = decode(tail, "utf-8").replace("\0", "")
    if remark := re.search(r'<remark>([^<]*)|"remark" *: *"(.*)"', text):
        refuse_remark(remark[1] or remark[2], path)
    if "</osm>" not in text and not text.rstrip().endswith("}"):
        raise InputError(f"roads.path is {path}, which is cut short. Download it again.")
