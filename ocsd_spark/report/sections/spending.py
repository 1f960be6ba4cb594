"""From the evaluation: what more stations and points buy, and where they stop paying."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.model.wording import counted, duration, minutes
from ocsd_spark.report.contents import Evaluation, PlanSummary
from ocsd_spark.report.drawing import palette
from ocsd_spark.report.drawing.charts import Chart, axis, line
from ocsd_spark.report.privacy import public_texts

# Spending has stopped paying once the time lost is within this share of the least that was reached.
NEAR_BEST = 0.05

_SITES = {
    "joint": ("Joint search", palette.BLUE),
    "exact": ("Shortest drive", palette.GREEN),
    "lp-rounding": ("The 2015 paper’s sites", palette.VERMILION),
    "time-varying": ("Time-varying sites", palette.SKY),
    "top": ("Busiest squares", palette.ORANGE),
    "random": ("Random sites", palette.GREY),
}
_POINTS = {
    "replay": ("points by queue", "solid"),
    "proportional": ("points by load", "dash"),
    "rush-hour": ("points by peak load", "longdash"),
    "average": ("equal points", "dot"),
    "random": ("random points", "dashdot"),
}
_NOUNS = {"new_stations": "new station", "new_points": "new point"}
_MINUTE_TICKS = [step * 10**power for power in range(-1, 6) for step in (1, 2, 3, 5)]


@dataclass(frozen=True)
class Spending:
    findings: list[str]
    method: str
    grid: pd.DataFrame
    """Idle seconds under `method`, K down and M across: NaN if untried, infinite if overloaded."""
    charts: list[Chart]
    growth: float
    policy: str
    warnings: list[str]


def spending_of(evaluation: Evaluation, summary: PlanSummary) -> Spending:
    rows = evaluation.rows
    rows = rows[rows["side_deg"] == _nearest(rows["side_deg"], summary.grid.side_deg)]
    plan = summary.plan
    stations = _nearest(rows["new_stations"], plan.asked_stations or plan.new_stations)
    points = _nearest(rows.loc[rows["new_stations"] == stations, "new_points"], plan.new_points)
    methods = _best_first(rows)
    own = (plan.placement, plan.assignment)
    method = own if own in methods else methods[0]
    methods.sort(key=lambda other: other != method)
    chosen = _of_method(rows, method)
    chosen = chosen.assign(idle_s=chosen["idle_s"].mask(chosen["overloaded"], np.inf))
    cuts = (("new_points", "new_stations", stations), ("new_stations", "new_points", points))
    findings = [
        _finding(chosen[chosen[fixed] == at], varied, counted(at, _NOUNS[fixed]))
        for varied, fixed, at in cuts
    ]
    return Spending(
        [finding for finding in findings if finding],
        _name(method),
        chosen.pivot_table(index="new_stations", columns="new_points", values="idle_s", aggfunc="min"),
        [
            _chart(rows[rows[fixed] == at], methods, varied, counted(at, _NOUNS[fixed]))
            for varied, fixed, at in cuts
        ],
        evaluation.figures.growth,
        evaluation.figures.policy,
        public_texts(evaluation.figures.all_notices, summary.settings),
    )


def _nearest(values: pd.Series, wanted: float) -> Any:
    return values.iloc[int((values - wanted).abs().argmin())]


def _best_first(rows: pd.DataFrame) -> list[tuple[str, str]]:
    typical = np.log1p(rows["idle_s"]).groupby([rows["placement"], rows["assignment"]]).mean()
    return list(typical.sort_values().index)


def _of_method(rows: pd.DataFrame, method: tuple[str, str]) -> pd.DataFrame:
    return rows[(rows["placement"] == method[0]) & (rows["assignment"] == method[1])]


def _name(method: tuple[str, str]) -> str:
    return f"{_SITES[method[0]][0]}, {_POINTS[method[1]][0]}"


def _finding(rows: pd.DataFrame, varied: str, given: str) -> str:
    idle_s, noun = rows.set_index(varied)["idle_s"].sort_index(), _NOUNS[varied]
    if len(idle_s) < 2:
        return ""
    most = idle_s.index[-1]
    if np.isinf(idle_s.min()):
        return f"With {given}, the network is overloaded even at {counted(most, noun)}, the most tried."
    enough = idle_s.index[idle_s <= idle_s.min() * (1 + NEAR_BEST)][0]
    if enough == most:
        before, last_s = idle_s.index[-2], idle_s.iloc[-2] - idle_s.iloc[-1]
        gain = "ends the overload" if np.isinf(last_s) else f"saves {duration(last_s)} a charge"
        return (
            f"With {given}, more {noun}s still pay at {most:,}, the most tried: "
            f"the step up from {before:,} {gain}."
        )
    fewest = ", the fewest tried" if enough == idle_s.index[0] else ""
    return (
        f"With {given}, spending stops paying at {counted(enough, noun)}{fewest}. Drivers then lose "
        f"{minutes(idle_s[enough])} minutes a charge, and no number up to {most:,} cuts that by over "
        f"{NEAR_BEST:.0%}."
    )


def _chart(rows: pd.DataFrame, methods: list[tuple[str, str]], varied: str, given: str) -> Chart:
    traces = []
    for method in methods:
        own = _of_method(rows, method).sort_values(varied)
        colour, dash = _SITES[method[0]][1], _POINTS[method[1]][1]
        trace = line(_name(method), colour, own[varied].tolist(), own["idle_s"] / 60, " min", dash)
        trace["mode"] = "lines+markers"
        trace["marker"] |= {
            "size": 6,
            "symbol": np.where(own["overloaded"], "x-thin-open", "circle").tolist(),
        }
        is_featured = method == methods[0]
        trace["line"]["width"] = 4 if is_featured else 1.3
        traces.append(trace | {"zorder": int(is_featured)})
    x_axis = axis(f"{_NOUNS[varied].capitalize()}s (number)", tickvals=sorted(set(rows[varied].tolist())))
    y_axis = axis("Minutes lost per charge (log scale)", type="log", tickvals=_MINUTE_TICKS, tickformat=",~g")
    title = f"More {_NOUNS[varied].removeprefix('new ')}s, with {given}"
    return Chart(title, traces, x_axis, y_axis, layout={"hovermode": "closest"})
