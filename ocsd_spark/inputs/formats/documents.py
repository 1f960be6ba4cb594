"""The records inside a nested document: JSON, GeoJSON, KML, XML, or a reply of the Overpass API."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import shapely

from ocsd_spark.coordinates import WGS84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import cell_text
from ocsd_spark.inputs.formats.vectors import declared_crs
from ocsd_spark.inputs.values.names import fold, listed
from ocsd_spark.inputs.values.numbers import parse_number

Record = dict[str, Any]
Position = tuple[float, float]

NOWHERE = (math.nan, math.nan)
# The name of the column for a feature's own number, which is an id only where the list has no other.
FEATURE_ID = "feature id"
# Portals put each record's own fields under one of these.
_WRAPPERS = ("fields", "attributes", "properties", "tags", "poi")
# No register nests deeper, and a deeper document would exhaust the stack.
_MAX_DEPTH = 12


class Document(NamedTuple):
    records: list[Record]
    positions: list[Position] | None = None
    """The x and y of each record, where the format has a place for them."""
    crs: str = WGS84


def flat(record: Record) -> dict[str, str]:
    """Nested objects become dotted names. Lists stay JSON, and so do objects that number their members."""
    return dict(_cells(record, "", _MAX_DEPTH))


def _cells(record: Record, prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict) and value and all(map(str.isdigit, value)):
            yield prefix + name, json.dumps(list(value.values()), default=str)
        elif isinstance(value, dict) and depth:
            is_wrapper = not prefix and name.lower() in _WRAPPERS
            yield from _cells(value, "" if is_wrapper else f"{prefix}{name}.", depth - 1)
        elif isinstance(value, list):
            yield prefix + name, json.dumps(value, default=str)
        else:
            yield prefix + name, cell_text(value).strip()


def from_parquet(data: bytes, path: str) -> Document:
    import pyarrow.parquet as pq

    try:
        records = pq.read_table(pa.BufferReader(data)).to_pylist()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not valid Parquet: {error}. Export it again.") from None
    # Bytes are shapes, which are read from their hexadecimal form.
    return Document(
        [{name: one.hex() if isinstance(one, bytes) else one for name, one in row.items()} for row in records]
    )


def parse_json(text: str, path: str) -> Any:
    """One document, or the list of those on each line."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Download it again.") from None


def from_json(text: str, path: str, key: str) -> Document:
    document = parse_json(text, path)
    if isinstance(document, dict) and isinstance(document.get("elements"), list):
        refuse_remark(document.get("remark"), path)
        return _from_osm(_objects(document["elements"]))
    is_feature = isinstance(document, dict) and document.get("type") == "Feature"
    records = [document] if is_feature else _records(document)
    if not records and isinstance(document, dict) and [] not in document.values():
        raise InputError(
            f"{path} is JSON in an unknown layout, with no list of records under {listed(document)}.\n"
            "Download it as CSV or GeoJSON."
        )
    if any("geometry" in one and ("properties" in one or "attributes" in one) for one in records):
        return _from_features(records, _declared_system(document, key))
    return Document(records)


def refuse_remark(remark: object, path: str) -> None:
    """Overpass answers a query that it gave up on with what it had by then, and a remark."""
    if isinstance(remark, str) and "error" in remark.lower():
        raise InputError(
            f"{path} is incomplete, as the Overpass API ended it with {listed([remark.strip()])}.\n"
            "Download it again, with a longer timeout or a smaller area."
        )


def _objects(values: Any) -> list[Record]:
    return [one for one in values if isinstance(one, dict)]


def _records(document: Any, depth: int = _MAX_DEPTH) -> list[Record]:
    """The longest list of objects, however deep an API wraps it."""
    if not depth or not isinstance(document, list | dict):
        return []
    if isinstance(document, list):
        if document and all(isinstance(row, list) for row in document):
            return _under_header(document[0], document[1:])
        # OICP lists points operator by operator.
        inner = [one for item in _objects(document) for one in _member(item, "evsedatarecord")]
        return inner or _objects(document)
    if table := _table_of_arrays(document):
        return table
    if isinstance(document.get("features"), list):
        return _objects(document["features"])
    if len(document) > 1 and len(objects := _objects(document.values())) == len(document):
        is_keyed_by_id = all(len(one.keys() & objects[0].keys()) > 1 for one in objects)
        if is_keyed_by_id:
            return [{"id": name, **one} for name, one in document.items()]
    return max((_records(one, depth - 1) for one in document.values()), key=len, default=[])


def _member(item: Record, name: str) -> list[Record]:
    return [one for key, value in item.items() if fold(key) == name for one in _objects(value or [])]


def _table_of_arrays(document: Record) -> list[Record]:
    """Socrata, CKAN and pandas name the columns once, and give each row as an array."""
    view = document["meta"].get("view") if isinstance(document.get("meta"), dict) else None
    columns = (view if isinstance(view, dict) else document).get("columns") or document.get("fields")
    rows = document.get("data") or document.get("rows") or document.get("records")
    if not (isinstance(columns, list) and isinstance(rows, list) and isinstance(rows[0], list)):
        return []
    return _under_header([_column_name(one) for one in columns], rows)


def _column_name(column: Any) -> str:
    if not isinstance(column, dict):
        return str(column)
    # Socrata's own bookkeeping has an `id` too.
    prefix = "socrata " if column.get("dataTypeName") == "meta_data" else ""
    return prefix + str(column.get("name") or column.get("id"))


def _under_header(header: list[Any], rows: list[Any]) -> list[Record]:
    return [dict(zip(map(str, header), row, strict=False)) for row in rows if isinstance(row, list)]


def _declared_system(document: Any, key: str) -> str:
    about = flat({name: document.get(name) for name in ("crs", "spatialReference") if name in document})
    code = about.get("spatialReference.latestWkid") or about.get("spatialReference.wkid")
    # Esri numbers web Mercator in its own way.
    esri = code and f"EPSG:{code}".replace("102100", "3857")
    return declared_crs(about.get("crs.name") or about.get("crs.properties.name") or esri, key)


def _from_features(features: list[Record], crs: str) -> Document:
    records = []
    for feature in features:
        fields = feature.get("properties") or feature.get("attributes")
        record = dict(fields) if isinstance(fields, dict) else {}
        if (own := feature.get("id")) is not None:
            has_id = any(fold(name) == "id" for name in record)
            record["id" if isinstance(own, str) and not has_id else FEATURE_ID] = own
        records.append(record)
    return Document(records, [_inside(feature.get("geometry")) for feature in features], crs)


def _inside(geometry: Any) -> Position:
    """A plot drawn as a polygon stands at a point inside it."""
    try:
        if "x" in geometry:
            return float(geometry["x"]), float(geometry["y"])
        if geometry.get("type") == "Point":
            return float(geometry["coordinates"][0]), float(geometry["coordinates"][1])
        is_esri = "rings" in geometry
        shape = shapely.Polygon(geometry["rings"][0]) if is_esri else shapely.geometry.shape(geometry)
        x, y, *_ = shapely.bounds(shapely.point_on_surface(shape))
        return x, y
    except (TypeError, ValueError, LookupError, AttributeError, shapely.errors.ShapelyError):
        return NOWHERE


def _from_osm(elements: list[Record]) -> Document:
    """The elements that have tags. The bare nodes only give the ways their corners."""
    nodes = {str(one.get("id")): one for one in elements if one.get("type") == "node"}
    tagged = {f"{one.get('type')}/{one.get('id')}": one for one in elements if one.get("tags")}
    records = [{"@id": name, "tags": one["tags"]} for name, one in tagged.items()]
    return Document(records, [_osm_position(one, nodes) for one in tagged.values()])


def _osm_position(element: Record, nodes: dict[str, Record]) -> Position:
    box = element.get("bounds") or {}
    ways_to_tell = [
        [element],
        [element.get("center")],
        element.get("geometry") or [],
        [nodes.get(str(number)) for number in element.get("nodes") or []],
        [{"lon": box.get(f"{end}lon"), "lat": box.get(f"{end}lat")} for end in ("min", "max")],
    ]
    for corners in ways_to_tell:
        places = [(str(one["lon"]), str(one.get("lat"))) for one in _objects(corners) if one.get("lon")]
        if places:
            return _middle(places)
    return NOWHERE


def _middle(corners: list[tuple[str, str]]) -> Position:
    x, y = np.mean([(parse_number(x), parse_number(y)) for x, y in dict.fromkeys(corners)], axis=0)
    return x, y


def from_xml(text: str, path: str) -> Document:
    if "<!ENTITY" in text:
        raise InputError(f"{path} is XML that declares entities, which no list needs. Export it again.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}. Download it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "osm":
        refuse_remark(root.findtext("remark"), path)
        return _from_osm([_osm_element(one) for one in root])
    if root.tag in ("kml", "Document"):
        return _from_kml(root, path)
    return Document(_objects(_as_json(one, _MAX_DEPTH) for one in root))


def _osm_element(element: ElementTree.Element) -> Record:
    return {
        **{part.tag: part.attrib for part in element if part.tag in ("center", "bounds")},
        **element.attrib,
        "type": element.tag,
        "tags": {tag.get("k", ""): tag.get("v") for tag in element.findall("tag")},
        "nodes": [step.get("ref") for step in element.findall("nd")],
        "geometry": [step.attrib for step in element.findall("nd")],
    }


def _as_json(element: ElementTree.Element, depth: int) -> Any:
    if not depth or not (len(element) or element.attrib):
        return element.text
    tags = {child.tag for child in element}
    # `Connections` is a list even where it holds one `ConnectionInfo`.
    if len(tags) == 1 and (len(element) > 1 or element.tag.endswith("s")):
        return [_as_json(child, depth - 1) for child in element]
    return element.attrib | {child.tag: _as_json(child, depth - 1) for child in element}


def _from_kml(root: ElementTree.Element, path: str) -> Document:
    marks = list(root.iter("Placemark"))
    if not marks and root.find(".//NetworkLink") is not None:
        raise InputError(f"{path} only links to a map on the web. Export it with its places inside.")
    return Document([_kml_fields(mark) for mark in marks], [_kml_position(mark) for mark in marks])


def _kml_fields(mark: ElementTree.Element) -> Record:
    fields: Record = {FEATURE_ID: mark.get("id"), "name": mark.findtext("name")}
    # ArcGIS writes the fields only as an HTML table in the description.
    table = r"(?is)<tr[^>]*>\s*<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>"
    fields |= {name.strip(): value for name, value in re.findall(table, mark.findtext("description") or "")}
    fields |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    return fields | {data.get("name", ""): data.text for data in mark.iter("SimpleData")}


def _kml_position(mark: ElementTree.Element) -> Position:
    text = mark.findtext(".//Point/coordinates") or mark.findtext(".//coordinates") or ""
    corners = [corner.split(",") for corner in re.sub(r"\s*,\s*", ",", text).split()]
    places = [(corner[0], corner[1]) for corner in corners if len(corner) > 1]
    return _middle(places) if places else NOWHERE
