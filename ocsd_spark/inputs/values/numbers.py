"""Numbers as people and spreadsheets write them."""

import math
import re
import struct
import unicodedata
from collections.abc import Iterable

NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
# These three are written for both Python and Java. In the first, x comes first, and in the second latitude.
X_AND_Y = r"(?i)(?:POINT *Z?M? *\(|^\[|coordinates[\x22\x27: ]*\[) *([-+.\deE]+)[ ,]+([-+.\deE]+)"
_DEGREES = r"([-+]?\d{1,3}(?:[.,]\d+)?)°?"
LAT_AND_LON = rf"^(?=.*\.|.*,.*,)(?:geo:|\()? *{_DEGREES}[,;/| ]+{_DEGREES} *\)?$"


def _wkb_point() -> str:
    """A whole point as hex, in either byte order, with or without Z, M and PostGIS's SRID."""
    numbers_by_type = {1: 2, 1001: 3, 2001: 3, 3001: 4, 0x80000001: 3, 0x40000001: 3, 0xC0000001: 4}
    digits = {code: 16 * numbers for code, numbers in numbers_by_type.items()}
    digits |= {code | _HAS_SRID: count + 8 for code, count in digits.items() if code & 0xFFFF == 1}
    choices = [
        f"{start}{struct.pack(order, code).hex()}[0-9a-f]{{{count}}}"
        for start, order in (("01", "<I"), ("00", ">I"))
        for code, count in digits.items()
    ]
    return rf"(?i)^(?:\\x|0x)?({'|'.join(choices)})$"


_HAS_SRID = 0x20000000
HEX_POINT = _wkb_point()

BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "?", "unknown"}
# Nearly every sampled cell is such, and needs no more care.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}


def is_blank(text: str) -> bool:
    return text.strip().casefold() in BLANKS


def decimal_mark(texts: Iterable[str]) -> str:
    """The mark that most of these numbers are written with."""
    lead = sum(("," in text) - ("." in text) for text in texts if NUMBER.fullmatch(text))
    return "," if lead > 0 else "."


def parse_number(text: str, decimal: str | None = None) -> float:
    """NaN for what is not a finite number.

    With the file's `decimal` mark, the other mark may group thousands. Without, either is a decimal mark.
    """
    if decimal is None and _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").removesuffix("°")
    text = text.strip()
    if decimal and _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    value = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def split_point(text: str) -> tuple[str, str]:
    """The x and y of `POINT(x y)`, `[x, y]`, hex WKB or `latitude, longitude`. Blanks for anything else."""
    if match := re.search(X_AND_Y, text):
        return match[1], match[2]
    if match := re.match(LAT_AND_LON, text):
        return match[2], match[1]
    if match := re.match(HEX_POINT, text):
        x, y, _ = _from_wkb(bytes.fromhex(match[1]))
        return repr(x), repr(y)
    return "", ""


def declared_srid(text: str) -> int | None:
    """The EPSG code that PostGIS writes into a point."""
    if match := re.match(HEX_POINT, text):
        return _from_wkb(bytes.fromhex(match[1]))[2]
    match = re.match(r"(?i)SRID=(\d{1,6});", text)
    return int(match[1]) if match else None


def _from_wkb(stored: bytes) -> tuple[float, float, int | None]:
    order = "<" if stored[0] else ">"
    code, srid = struct.unpack_from(f"{order}II", stored, 1)
    x, y = struct.unpack_from(f"{order}dd", stored, 9 if code & _HAS_SRID else 5)
    return x, y, srid if code & _HAS_SRID else None
