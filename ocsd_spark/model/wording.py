"""Counts, money, durations and names, as a planner reads them."""

from collections.abc import Iterable, Sequence


def number(value: float, decimals: int = 0) -> str:
    rounded = round(value, decimals) + 0.0  # Adding zero drops the sign of -0.0.
    return f"{rounded:,.{decimals}f}".replace("-", "−")


def amount(value: float) -> str:
    """With more decimals the smaller it is."""
    return number(value, (abs(value) < 100) + (0 < abs(value) < 0.1))


def minutes(seconds: float) -> str:
    return number(seconds / 60, 1)


def duration(seconds: float) -> str:
    return f"{minutes(seconds)} minutes" if seconds >= 60 else counted(seconds, "second")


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
    return f"{int(hour):02d}:00–{int(hour) + 1:02d}:00"


def money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def printable(text: object) -> str:
    """A user's text on one line, with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def named(ids: Iterable[object]) -> str:
    shown = [printable(one) for one in ids]
    return ", ".join(shown[:8]) + (f" and {len(shown) - 8:,} more" if len(shown) > 8 else "")
