"""Power as lists write it: `22`, `7,4 kW`, `50kW; 43kW` or `11000 W`."""

import math
import re
import unicodedata
from collections.abc import Sequence

from ocsd_spark.inputs.values.numbers import is_blank, parse_number

# No car takes more, and no socket gives as little in watts.
MAX_POINT_KW = 1000

_KW_PER_UNIT = {"kw": 1.0, "kva": 1.0, "千瓦": 1.0, "w": 0.001, "watt": 0.001, "watts": 0.001, "mw": 1000.0}
_UNIT = r"(kw|kva|千瓦|watts?|mw|w)(?![a-z])"
_FIGURE = r"\d+(?:[.,]\d+)?"
# The ratings that chargers are sold with.
_USUAL_KW = (7, 11, 22, 43, 50, 60, 75, 100, 120, 150, 175, 180, 200, 250, 300, 350, 400)


def stated_kw(text: str, unit_kw: float = 1.0, decimal: str | None = None) -> float:
    """The highest power in a cell, or NaN. A figure without a unit is in `unit_kw`."""
    # 7.400 is 7.4 kW, but 7,400 W: only watts have thousands to group.
    if not math.isnan(number := parse_number(text, decimal if unit_kw < 1 else None)):
        return number * unit_kw
    plain = re.sub(r"(?<=\d) (?=\d{3}\b)", "", unicodedata.normalize("NFKC", text).lower())
    powers = [_in_kw(figure, unit) for figure, unit in re.findall(rf"({_FIGURE}) ?{_UNIT}", plain)]
    if not powers and re.fullmatch(rf"{_FIGURE}(?: ?[;/|,] ?{_FIGURE})+;?", plain):
        powers = [parse_number(figure) * unit_kw for figure in re.findall(_FIGURE, plain)]
    return max(powers, default=math.nan)


def _in_kw(figure: str, unit: str) -> float:
    if _KW_PER_UNIT[unit] < 1:
        figure = re.sub(r"[.,](?=\d{3}$)", "", figure)
    return parse_number(figure) * _KW_PER_UNIT[unit]


def unit_in(title: str) -> float | None:
    """The kW in one of the unit that a column's title names."""
    words = re.sub(r"(?<=[a-z])(?=[kK]W|W$)", " ", unicodedata.normalize("NFKC", title)).lower()
    found = re.search(rf"(?<![a-z]){_UNIT}", re.sub(r"\bk w\b", "kw", words))
    return _KW_PER_UNIT[found[1]] if found else None


def looks_like_power(cells: Sequence[str]) -> bool:
    """Most cells name a unit of power, or nearly all are the ratings of chargers."""
    filled = [cell for cell in cells if not is_blank(cell)]
    with_unit = sum(bool(re.search(rf"\d ?{_UNIT}", cell.lower())) for cell in filled)
    ratings = sum(parse_number(cell) in (*_USUAL_KW, 3.6, 3.7, 7.2, 7.4) for cell in filled)
    return with_unit > len(filled) / 2 or (len(filled) > 1 and ratings > 0.8 * len(filled))
