"""What the values of a column of yes and no mean: the passenger flag, a fix's validity, and charging."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ocsd_spark.inputs.values.numbers import BLANKS

# Written for both Python and Java: 1.0 is 1.
ZERO_DECIMALS = r"(?<=\d)[.,]0+$"


def words(text: str) -> tuple[str, ...]:
    """Of words with commas between them."""
    return tuple(text.split(", "))


YES = words("1, true, t, yes, y, on, 是, wahr, ja, vrai, oui, sí, si, sim, verdadero")
NO = words("0, false, f, no, n, off, 否, falsch, nein, faux, non, não, falso")


@dataclass(frozen=True)
class FlagMeaning:
    yes: tuple[str, ...]
    no: tuple[str, ...]
    otherwise: bool | None = None
    """What any other value means, but for a blank."""

    def of(self, text: str) -> bool | None:
        word = flag_word(text)
        if word in self.yes or word in self.no:
            return word in self.yes
        return None if word in BLANKS else self.otherwise

    def unknown_share(self, counts: Counter[str]) -> float:
        return sum(count for word, count in counts.items() if self.of(word) is None) / max(1, counts.total())


def flag_word(text: str) -> str:
    return re.sub(ZERO_DECIMALS, "", text.strip().lower())


def count_words(texts: Iterable[str]) -> Counter[str]:
    """Without the blanks."""
    counts: Counter[str] = Counter()
    for text, count in Counter(texts).items():
        if (word := flag_word(text)) not in BLANKS:
            counts[word] += count
    return counts


def given_meaning(yes: Iterable[str], no: Iterable[str] = ()) -> FlagMeaning:
    """From the user's lists. Where one is given alone, every other value means the opposite."""
    yes, no = tuple(map(flag_word, yes)), tuple(map(flag_word, no))
    return FlagMeaning(yes, no, None if yes and no else not yes)
