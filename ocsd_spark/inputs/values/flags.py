"""What the values of the passenger flag mean."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ocsd_spark.config.inputs import Traces
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import BLANKS

# Written for both Python and Java: 1.0 is 1.
ZERO_DECIMALS = r"(?<=\d)[.,]0+$"

_YES = ("1", "true", "t", "yes", "y", "on", "是", "wahr", "ja", "vrai", "oui")
_NO = ("0", "false", "f", "no", "n", "off", "否", "falsch", "nein", "faux", "non")
_OCCUPIED = (
    "occupied",
    "busy",
    "hired",
    "pob",
    "loaded",
    "载客",
    "重车",
    "重载",
    "有客",
    "載客",
    "重",
    "besetzt",
)
_VACANT = (
    "vacant",
    "free",
    "empty",
    "available",
    "unoccupied",
    "空车",
    "空载",
    "空驶",
    "无客",
    "空車",
    "空",
    "frei",
)
# A larger share of unknown values means that the column is not the flag that it seems to be.
_MAX_UNKNOWN_SHARE = 0.05


@dataclass(frozen=True)
class FlagMeaning:
    occupied: tuple[str, ...]
    vacant: tuple[str, ...]
    otherwise: bool | None = None
    """What any other value means, but for a blank."""

    def of(self, text: str) -> bool | None:
        word = flag_word(text)
        if word in self.occupied or word in self.vacant:
            return word in self.occupied
        return None if word in BLANKS else self.otherwise


def flag_word(text: str) -> str:
    return re.sub(ZERO_DECIMALS, "", text.strip().lower())


def flag_meaning(section: Traces, yes_means_vacant: bool) -> FlagMeaning:
    """`yes_means_vacant` is for a column with a name such as `vacant`."""
    occupied, vacant = (
        tuple(map(flag_word, one)) for one in (section.occupied_values, section.vacant_values)
    )
    if occupied or vacant:
        return FlagMeaning(occupied, vacant, None if occupied and vacant else not occupied)
    # Words that say what they mean are never turned round.
    yes, no = (_NO, _YES) if section.invert_flag or yes_means_vacant else (_YES, _NO)
    return FlagMeaning(yes + _OCCUPIED, no + _VACANT)


def looks_like_flag(texts: Iterable[str]) -> bool:
    words = set(map(flag_word, texts)) - BLANKS
    return bool(words) and words <= {*_YES, *_NO, *_OCCUPIED, *_VACANT}


def check_flags(texts: Sequence[str], meaning: FlagMeaning) -> list[str]:
    """Warnings about a sample of the flag's values. Raises when many of them are unknown."""
    words = Counter(word for word in map(flag_word, texts) if word not in BLANKS)
    unknown = sum(count for word, count in words.items() if meaning.of(word) is None)
    remedy = "Say what they mean in traces.occupied_values or traces.vacant_values"
    if unknown > _MAX_UNKNOWN_SHARE * words.total():
        raise InputError(
            f"The passenger flag has the values {listed((word for word, _ in words.most_common()), 10)}, "
            f"and not all are known.\n{remedy}, name another column in traces.columns.occupied, "
            'or set that to "@none".'
        )
    if unknown:
        return [f"About {unknown / words.total():.1%} of the passenger flags have unknown values. {remedy}."]
    return []
