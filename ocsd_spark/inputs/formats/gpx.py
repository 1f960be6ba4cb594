"""The track points of a GPX file, as CSV."""

import csv
import io
from collections.abc import Iterator
from xml.parsers import expat

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import open_content
from ocsd_spark.inputs.formats.text import MEND

HEADER = ("track", "time", "lon", "lat", "gps_fix")

_CHUNK_CHARACTERS = 1 << 18


class _Points:
    """Waypoints and planned routes are no record of driving, so they are passed over."""

    def __init__(self, path: str) -> None:
        self.rows: list[tuple[str, ...]] = [HEADER]
        self._path, self._tracks, self._track, self._text = path, 0, "", ""
        self._open: list[str] = []
        self._point: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag.rpartition(":")[2])
        self._text = ""
        if self._open[-1] == "trk":
            self._tracks += 1
            self._track = f"track {self._tracks}"
        elif self._open[-1] == "trkpt":
            self._point = attributes

    def text(self, text: str) -> None:
        self._text += text

    def end(self, _: str) -> None:
        place, text = self._open[-2:], " ".join(self._text.split())
        if place == ["trk", "name"] and text:
            self._track = text
        elif place in (["trkpt", "time"], ["trkpt", "fix"]):
            self._point[place[1]] = text
        elif place[-1] == "trkpt":
            time, lon, lat, fix = (self._point.get(name, "") for name in ("time", "lon", "lat", "fix"))
            # GPX's times are UTC, whether or not they say so.
            has_zone = time.endswith("Z") or "+" in time[10:] or "-" in time[10:]
            time += "Z" if time and not has_zone else ""
            self.rows.append((self._track, time, lon, lat, "no fix" if fix == "none" else fix))
        self._open.pop()

    def refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self._path} declares XML entities, which GPX has no use for. Export it again.")


def as_csv(path: str, encoding: str) -> Iterator[bytes]:
    points, parser = _Points(path), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = points.start, points.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = points.text, points.refuse_entity
    with open_content(path) as (_, stream):
        text = io.TextIOWrapper(stream, encoding, MEND)
        chunk = text.read(_CHUNK_CHARACTERS).lstrip("\ufeff \t\n")
        while chunk:
            following = text.read(_CHUNK_CHARACTERS)
            try:
                parser.Parse(chunk, not following)
            except expat.ExpatError as error:
                raise InputError(f"{path} is not valid GPX: {error}. Export it again.") from None
            lines = io.StringIO()
            csv.writer(lines).writerows(points.rows)
            points.rows.clear()
            yield lines.getvalue().encode()
            chunk = following
