"""Small made-up OpenStreetMap files. A map is its nodes by id, and its ways as their tags and nodes."""

import json

import osmium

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


def write_pbf(path, options="", sign=1):
    """`sign=-1` gives the nodes negative ids, as an editor does."""
    has_nodes = "locations_on_ways" not in options
    nodes = [f"n{sign * number} x{x} y{y}" for number, (x, y) in NODES.items() if has_nodes]
    ways = []
    for number, (tags, refs) in enumerate(WAYS, start=1):
        places = ["" if has_nodes or ref not in NODES else "x{}y{}".format(*NODES[ref]) for ref in refs]
        steps = ",".join(f"n{sign * ref}{place}" for ref, place in zip(refs, places, strict=True))
        ways.append(f"w{number} T{','.join(f'{key}={value}' for key, value in tags.items())} N{steps}")
    with osmium.SimpleWriter(osmium.io.File(str(path), f"pbf{options}")) as writer:
        for element in osmium.FileProcessor(osmium.io.FileBuffer("\n".join(nodes + ways).encode(), "opl")):
            writer.add(element)
    return path
