"""The six levels of road, from the class names of several maps, and the roads that can take a station."""

import re
from collections import Counter
from collections.abc import Mapping

from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted

MINOR_LEVEL = 6
NO_ROAD = 0

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_MINOR = ("unclassified", "residential", "living_street", "service", "road")
_CLASSES = {name: level for level, name in enumerate(_MAIN, start=1)} | dict.fromkeys(_MINOR, MINOR_LEVEL)
OSM_LEVELS = {name + link: level for name, level in _CLASSES.items() for link in ("", "_link")}
# TIGER has only primary and secondary roads above local ones. Its ramps are those of motorways.
_TIGER_LEVELS = {
    "s1100": 1,
    "s1630": 1,
    "s1200": 3,
    **dict.fromkeys(["s1400", "s1640", "s1730", "s1740", "s1780"], MINOR_LEVEL),
}
_ORDNANCE_SURVEY_LEVELS = {
    "a_road": 3,
    "b_road": 4,
    "classified_unnumbered": 5,
    **dict.fromkeys(["not_classified", "minor_road", "local_road", "local_street"], MINOR_LEVEL),
}
LEVELS = (
    OSM_LEVELS
    | _TIGER_LEVELS
    | _ORDNANCE_SURVEY_LEVELS
    | {str(level): level for level in range(1, MINOR_LEVEL + 1)}
)
# The classes that are known to be no road for cars. Any other is reported.
NOT_FOR_CARS = (
    *("footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "elevator", "platform"),
    *("track", *(f"track_grade{grade}" for grade in range(1, 6)), "sidewalk", "crossing", "via_ferrata"),
    *("busway", "bus_guideway", "bus_stop", "raceway", "escape", "emergency_bay", "services", "rest_area"),
    *("construction", "proposed", "planned", "abandoned", "disused", "razed", "no", "traffic_island"),
    *("0", "s1500", "s1710", "s1720", "s1750", "s1810", "s1820", "s1830", "s2000"),
)

# These fields have a fixed vocabulary, so a class outside it is more likely a path than a road.
CLASS_FIELDS = ("highway", "fclass", "mtfcc")
# These hold known classes in some files only.
POSSIBLE_CLASS_FIELDS = ("road_class", "road_classification", "class", "type", "road_type")

# Where a road has one of these tags, and it doesn't say no, there is no kerb to build at.
NO_KERB_TAGS = ("bridge", "tunnel", "motorroad")
NO = ("", "no", "f", "false", "0", "n", "none", "nan")
# Who may drive there, from the most particular tag to the most general.
ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
CLOSED = ("no", "private", "military", "emergency", "agricultural", "forestry", "delivery", "permit")


def _values(text: str) -> list[str]:
    """OSMnx joins ways as `['primary', 'residential']`, and mappers as `primary;residential`."""
    parts = (part.strip(" '\"").lower() for part in re.split("[,;]", text.strip("[]{} ")))
    return [re.sub(r"[ -]", "_", part) for part in parts]


def level_of(road_class: str) -> int | None:
    """The highest of the classes named, `NO_ROAD` for what cars don't use, and None for an unknown one."""
    names = _values(road_class)
    if levels := [LEVELS[name] for name in names if name in LEVELS]:
        return min(levels)
    return NO_ROAD if all(name in NOT_FOR_CARS for name in names) else None


def is_open_kerb(tags: Mapping[str, str]) -> bool:
    """No bridge, tunnel or motor road, and open to cars."""
    if any(value not in NO for tag in NO_KERB_TAGS if tags.get(tag) for value in _values(tags[tag])):
        return False
    access = next(filter(None, map(tags.get, ACCESS_TAGS)), None)
    return access is None or not any(value in CLOSED for value in _values(access))


def unknown_classes(lines: Counter[str], field: str, are_kept: bool) -> list[Notice]:
    if not lines:
        return []
    classes = ", ".join(f"{listed([name])} ({count:,})" for name, count in lines.most_common(12))
    outcome = "count as minor roads" if are_kept else "are left out"
    text = (
        f"The road file has {counted(lines.total(), 'line')} of unknown classes in {listed([field])}, which "
        f"{outcome}: {classes}{', ...' if len(lines) > 12 else ''}. To class them yourself, give a map file "
        "with a field road_level, from 1 (motorway) to 6, and 0 for no road."
    )
    return [Notice("unknown_road_classes", text)]
