"""The backtest's figures as Markdown."""

import pandas as pd

from benchmarks.backtest.cases import KINDS

_SHARES = ("Charges found", "Found charges that are true")
_TARGET = "A wait target, s"


def tables(pairs: pd.DataFrame) -> str:
    """Times are means over the cities, and each range runs from the lowest city to the highest."""
    is_share, is_target = pairs["measure"].isin(_SHARES), pairs["measure"] == _TARGET
    parts = [
        _table(
            ["Measure", "Fleet", "OCSD", "True", "Error", "By city"], pairs[~is_share & ~is_target], _error
        ),
        _table(["Measure", "Fleet", "Asked", "Once built", "Over by", "By city"], pairs[is_target], _excess),
        _table(["Measure", "Fleet", "Count", "Of", "Share", "By city"], pairs[is_share], _share),
    ]
    return "\n\n".join(part for part in parts if part)


def _table(header: list[str], pairs: pd.DataFrame, figures) -> str:
    rows = []
    for measure, of_measure in pairs.groupby("measure", sort=False):
        for kind, cities in of_measure.groupby("kind", sort=False):
            rows.append([measure, KINDS[kind].title, *figures(cities["said"], cities["true"])])
            measure = ""
    if not rows:
        return ""
    lines = [header, ["---", "---", "--:", "--:", "--:", "---"], *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _error(said: pd.Series, true: pd.Series) -> list[str]:
    return [_amount(said.mean()), _amount(true.mean()), *_against(said, true)]


def _excess(asked: pd.Series, true: pd.Series) -> list[str]:
    return [_amount(asked.mean()), _amount(true.mean()), *_against(true, asked)]


def _share(count: pd.Series, total: pd.Series) -> list[str]:
    shares = count / total
    by_city = f"{shares.min():.1%} to {shares.max():.1%}"
    return [f"{count.sum():,.0f}", f"{total.sum():,.0f}", f"{count.sum() / total.sum():.1%}", by_city]


def _against(values: pd.Series, bases: pd.Series) -> list[str]:
    errors = values / bases - 1
    return [_signed(values.mean() / bases.mean() - 1), f"{_signed(errors.min())} to {_signed(errors.max())}"]


def _signed(share: float) -> str:
    return "0%" if abs(share) < 0.005 else f"{share:+.0%}".replace("-", "−")


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 50 else f"{value:.1f}"
