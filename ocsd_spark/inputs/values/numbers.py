"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
# Written for both Python and Java.
WKT_POINT = r"(?i)POINT *Z?M? *\( *([-+.\deE]+)[ ,]+([-+.\deE]+)"

BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "?", "unknown"}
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
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").removesuffix("°")
    text = text.strip()
    if decimal and _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    value = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def split_point(text: str) -> tuple[str, str]:
    """The x and y of `POINT(x y)`, or blanks."""
    match = re.search(WKT_POINT, text)
    return (match[1], match[2]) if match else ("", "")
