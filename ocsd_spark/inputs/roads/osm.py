"""OpenStreetMap's text forms: XML, and the JSON of the Overpass API."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any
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


class Ways:
    """Gathers nodes and drivable ways in any order, in 24 bytes a node, and then joins them."""

    def __init__(self) -> None:
        self.unknown_classes: Counter[str] = Counter()
        self._node_ids, self._node_places = array("q"), array("d")
        self._step_ids, self._step_places = array("q"), array("d")
        self._lengths: list[int] = []
        self._levels: list[int] = []
        self._can_build: list[bool] = []
        self._seen: set[object] = set()

    def add_node(self, node: Mapping[str, Any]) -> None:
        if "lon" in node:
            self._node_ids.append(int(node["id"]))
            self._node_places.extend((float(node["lon"]), float(node["lat"])))

    def add_way(self, way_id: object, tags: Mapping[str, str], steps: Iterable[Mapping[str, Any]]) -> None:
        """A step has the `ref` of a node, or its own `lon` and `lat`, as Overpass can give them."""
        if not tags.get("highway") or way_id in self._seen:
            return
        self._seen.add(way_id)
        level = level_of(tags["highway"])
        if level is None:
            self.unknown_classes[tags["highway"]] += 1
        if not level:
            return
        before = len(self._step_ids)
        for step in steps:
            self._step_ids.append(int(step.get("ref", 0)))
            self._step_places.extend((float(step.get("lon", math.nan)), float(step.get("lat", math.nan))))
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


def from_xml(path: str) -> Ways:
    ways = Ways()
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
    return ways


def _add_element(ways: Ways, element: ElementTree.Element, path: str) -> None:
    if element.get("action") == "delete" or element.get("visible") == "false":
        return
    if element.tag == "node":
        ways.add_node(element.attrib)
    elif element.tag == "way":
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iter("tag")}
        ways.add_way(element.attrib["id"], tags, (step.attrib for step in element.iter("nd")))
    elif element.tag == "remark":
        refuse_remark(element.text, path)


def from_json(path: str) -> Ways:
    with open_content(path) as (_, stream):
        reply = parse_json(decode_text(stream.read(), path), path)
    ways = Ways()
    try:
        refuse_remark(reply.get("remark"), path)
        for element in reply["elements"]:
            if element["type"] == "node":
                ways.add_node(element)
            elif element["type"] == "way":
                steps = element.get("geometry") or [{"ref": ref} for ref in element.get("nodes", [])]
                ways.add_way(element["id"], element.get("tags", {}), (step or {} for step in steps))
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not a valid Overpass reply: {error!r}. Download it again.") from None
    return ways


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
