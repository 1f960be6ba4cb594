"""Small made-up OpenStreetMap files. A map is its nodes by id, and its ways as their tags and nodes."""

import json
import zlib
from itertools import pairwise

NODES = {number: (number, 50) for number in range(1, 6)}
WAYS = [
    ({"highway": "trunk_link"}, [3, 1, 2]),
    ({"highway": "residential"}, [1, 2, 99, 4, 5]),
    ({"highway": "footway"}, [1, 2]),
    ({"highway": "boulevard"}, [1, 2]),
    ({"highway": "motorway"}, [1, 3]),
    ({"highway": "trunk", "motorroad": "yes"}, [1, 4]),
    ({"highway": "primary", "tunnel": "building_passage"}, [1, 5]),
    ({"highway": "primary", "bridge": "no", "access": "no", "motorcar": "destination"}, [2, 3]),
    ({"highway": "secondary", "bridge": "viaduct"}, [2, 4]),
    ({"highway": "service;tertiary", "access": "private"}, [2, 5]),
    ({"highway": "service", "access": "yes", "motor_vehicle": "no"}, [3, 4]),
]
# Level, whether a station can be built, and the longitudes along the line.
ROADS = [
    (1, False, [1, 3]),
    (2, False, [1, 4]),
    (2, True, [3, 1, 2]),
    (3, False, [1, 5]),
    (3, True, [2, 3]),
    (4, False, [2, 4]),
    (5, False, [2, 5]),
    (6, False, [3, 4]),
    (6, True, [1, 2]),
    (6, True, [4, 5]),
]


def as_xml(ending=""):
    """With the ways first, as Overpass gives them."""
    nodes = "".join(f'<node id="{number}" lon="{x}" lat="{y}"/>' for number, (x, y) in NODES.items())
    ways = ""
    for number, (tags, refs) in enumerate(WAYS):
        steps = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        ways += f'<way id="{number}">{steps}' + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
        ways += "</way>"
    return f'<?xml version="1.0"?>\n<osm>{ways}{nodes}{ending}</osm>'


def as_overpass(with_geometry=False, **more):
    places = {number: {"lon": x, "lat": y} for number, (x, y) in NODES.items()}
    elements = [] if with_geometry else [{"type": "node", "id": n, **place} for n, place in places.items()]
    for number, (tags, refs) in enumerate(WAYS):
        steps = {"geometry": list(map(places.get, refs))} if with_geometry else {"nodes": refs}
        elements.append({"type": "way", "id": number, "tags": tags, **steps})
    return json.dumps({"version": 0.6, "elements": elements, **more}, indent=1)


def _varint(number):
    low, high = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + _varint(high) if high else bytes([low])


def _field(number, value):
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    return _varint(number << 3 | 2) + _varint(len(value)) + value


def _deltas(numbers):
    steps = (after - before for before, after in pairwise([0, *numbers]))
    return b"".join(_varint(2 * step if step >= 0 else -2 * step - 1) for step in steps)


def _block(kind, data, packing):
    blob = _field(2, len(data)) + _field(packing, zlib.compress(data))
    header = _field(1, kind) + _field(3, len(blob))
    return len(header).to_bytes(4, "big") + header + blob


def as_pbf(feature=b"Sort.Type_then_ID", packing=3):
    """Field 3 of a blob is zlib's. Under another number, the same bytes claim another packing."""
    words = ["", *sorted({word for tags, _ in WAYS for pair in tags.items() for word in pair})]
    strings = _field(1, b"".join(_field(1, word.encode()) for word in words))
    lon, lat = ([10**7 * place[axis] for place in NODES.values()] for axis in (0, 1))
    places = _field(8, _deltas(lat)) + _field(9, _deltas(lon))
    nodes = _field(2, _field(1, _deltas(NODES)) + places + _field(10, bytes(len(NODES))))
    ways = b""
    for number, (tags, refs) in enumerate(WAYS, start=1):
        keys, values = (bytes(map(words.index, part)) for part in (tags, tags.values()))
        ways += _field(3, _field(1, number) + _field(2, keys) + _field(3, values) + _field(8, _deltas(refs)))
    header = _field(4, b"OsmSchema-V0.6") + _field(4, b"DenseNodes") + _field(5, feature)
    blocks = [_block(b"OSMData", strings + _field(2, group), packing) for group in (nodes, ways)]
    return _block(b"OSMHeader", header, packing) + b"".join(blocks)
