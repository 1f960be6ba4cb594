"""Counts, money, durations and names, as a planner reads them."""

from collections.abc import Iterable, Sequence


def number(value: float, decimals: int = 0) -> str:
    rounded = round(value, decimals) + 0.0  # Adding zero drops the sign of -0.0.
    return f"{rounded:,.{decimals}f}".replace("-", "−")


def amount(value: float) -> str:
    """With more decimals the smaller it is."""
    if abs(value) >= 100:
        return number(value)
    return number(value, 2 if 0 < abs(value) < 0.1 else 1)


def minutes(seconds: float) -> str:
    return number(seconds / 60, 1)


def duration(seconds: float) -> str:
    """For a sentence."""
    return f"{minutes(seconds)} minutes" if abs(seconds) >= 59.5 else counted(seconds, "second")


def short_duration(seconds: float) -> str:
    """For a table, in the unit that suits it."""
    if abs(seconds) < 9.95:
        return f"{number(seconds, 1)} s"
    if abs(seconds) < 59.5:
        return f"{number(seconds)} s"
    if abs(seconds) < 2 * 3600:
        return f"{minutes(seconds)} min"
    return f"{number(seconds / 3600, 1)} h"


def fine_duration(seconds: float) -> str:
    """For times that may be only a second or two apart."""
    return f"{number(seconds, 1)} s"


def percent(share: float) -> str:
    """A share that isn't nothing or all never reads as 0% or 100%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return number(100 * share, 1 if 0 < abs(share) < 0.1 or 0.99 < share < 1 else 0) + "%"


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if round(count) == 1 else 's'}"


def listed(items: Sequence[str], most: int = 8) -> str:
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def hour_span(hour: float) -> str:
    return hour_spans([int(hour)])[0]


def hour_spans(hours: Iterable[int]) -> list[str]:
    """Hours that follow one another are one span."""
    runs: list[list[int]] = []
    for hour in sorted(hours):
        if runs and runs[-1][-1] == hour - 1:
            runs[-1].append(hour)
        else:
            runs.append([hour])
    return [f"{run[0]:02d}:00–{run[-1] + 1:02d}:00" for run in runs]


def money(amount: float) -> str:
    """In the user's own currency, which has no name here."""
    return number(amount, 2).removesuffix(".00")


def power(kw: float) -> str:
    return f"{number(kw, 1 if kw < 100 else 0).removesuffix('.0')} kW"


def printable(text: object) -> str:
    """A user's text on one line, with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def named(ids: Iterable[object]) -> str:
    """Users' ids or names, for a message."""
    shown = [printable(one) for one in ids]
    return ", ".join(shown[:8]) + (f" and {len(shown) - 8:,} more" if len(shown) > 8 else "")
