"""OpenStreetMap files on the driver: stream the XML, and check that a PBF is whole."""

import io
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import open_bytes, open_content
from ocsd_spark.inputs.roads.classes import OSM_LEVELS

_BATCH_ROWS = 100_000
# The format's own limit on the header of a block.
_MAX_HEADER_BYTES = 1 << 16
_DATA_SIZE_FIELD = 3


def xml_batches(path: str) -> Iterator[list[dict[str, Any]]]:
    """Nodes (`id`, `lon`, `lat`) and drivable ways (`id`, `level`, `refs`), in any order."""
    batch: list[dict[str, Any]] = []
    try:
        with open_content(path) as (_, stream):
            events = ElementTree.iterparse(stream, events=("start", "end"))
            _, root = next(events)
            for event, element in events:
                if event == "end" and element.tag in ("node", "way", "relation"):
                    batch += _rows(element)
                    root.clear()
                if len(batch) >= _BATCH_ROWS:
                    yield batch
                    batch = []
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not valid OpenStreetMap XML: {error}. Download it again.") from None
    yield batch


def _rows(element: ElementTree.Element) -> Iterator[dict[str, Any]]:
    if element.get("action") == "delete" or element.get("visible") == "false":
        return
    if element.tag == "node" and "lon" in element.attrib:
        yield _node(element, "id")
    elif element.tag == "way":
        tags = {tag.get("k"): tag.get("v", "") for tag in element.iter("tag")}
        if level := OSM_LEVELS.get(tags.get("highway", "")):
            steps = list(element.iter("nd"))
            yield {
                "id": int(element.attrib["id"]),
                "level": level,
                "refs": [int(one.attrib["ref"]) for one in steps],
            }
            # Overpass can put the positions in the way itself.
            yield from (_node(one, "ref") for one in steps if "lon" in one.attrib)


def _node(element: ElementTree.Element, id_name: str) -> dict[str, Any]:
    values = element.attrib
    return {"id": int(values[id_name]), "lon": float(values["lon"]), "lat": float(values["lat"])}


def check_pbf(path: str) -> None:
    """Step from block to block: a download that broke off would crash Spark, or lose every way."""
    if files.is_uri(path):
        return
    with open_bytes(path) as stream:
        size, start = stream.seek(0, io.SEEK_END), 0
        while start < size:
            stream.seek(start)
            length = int.from_bytes(stream.read(4), "big")
            if not 0 < length <= _MAX_HEADER_BYTES:
                break
            start += 4 + length + _data_size(io.BytesIO(stream.read(length)))
    if start != size:
        raise InputError(f"roads.path is {path}, which is cut short or damaged. Download it again.")


def _data_size(header: io.BytesIO) -> int:
    while tag := _varint(header):
        value = _varint(header)
        if tag >> 3 == _DATA_SIZE_FIELD:
            return value
        header.read(min(value, _MAX_HEADER_BYTES))
    return 0


def _varint(stream: io.BytesIO) -> int:
    value = shift = 0
    while byte := stream.read(1):
        value |= (byte[0] & 0x7F) << shift
        shift += 7
        if byte[0] < 0x80:
            break
    return value
