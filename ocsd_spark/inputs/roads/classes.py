"""The six levels of road, from the class names of OpenStreetMap, Geofabrik and TIGER."""

MINOR_LEVEL = 6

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
LEVELS = OSM_LEVELS | _TIGER_LEVELS | {str(level): level for level in range(1, MINOR_LEVEL + 1)}

# These fields always hold a class that is listed here, or no road for cars.
CLASS_FIELDS = ("highway", "fclass", "mtfcc")
# These do in some files only.
POSSIBLE_CLASS_FIELDS = ("road_level", "road_class", "class", "type", "road_type")
