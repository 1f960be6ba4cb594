"""A route in one cell: `[[lon, lat], ...]`, GeoJSON, or `LINESTRING(lon lat, ...)`."""

import re

_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
# Both are written for Python and Java. A height or a time after a point's two numbers is passed over.
BETWEEN_AXES = r"[\s,]+"
POINT = rf"(?:\[\s*(?={_NUMBER}\s*,)|[(,]\s*(?={_NUMBER}\s+-?\d))({_NUMBER}{BETWEEN_AXES}{_NUMBER})"


def points_of(text: str) -> list[list[str]]:
    """The x and y of each point, as they are written."""
    return [re.split(BETWEEN_AXES, point) for point in re.findall(POINT, text)]
