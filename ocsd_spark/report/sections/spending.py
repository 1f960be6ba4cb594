"""From the evaluation: what more stations and points buy, and where they stop paying."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.model.wording import counted, duration, minutes
from ocsd_spark.report.contents import Evaluation, PlanSummary
from ocsd_spark.report.drawing import palette
from ocsd_spark.report.drawing.charts import Chart, axis, line
from ocsd_spark.report.forecast import forecast_of
from ocsd_spark.report.privacy import public_texts

# Spending has stopped paying once the time lost is this share of the least drive and wait, or less, above the
# least that was reached. The charge is left out of that yardstick: most of it is there whatever is built.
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
# Beyond this, the worst method would squeeze the good ones into one line.
_LOG_SCALE_RATIO = 4
_MINUTE_TICKS = [step * 10**power for power in range(-1, 6) for step in (1, 2, 3, 5)]


@dataclass(frozen=True)
class Spending:
    findings: list[str]
    method: str
    grid: pd.DataFrame
    """Seconds lost under `method`, K down and M across: NaN if untried, infinite if overloaded."""
    charts: list[Chart]
    counts_charging: bool
    growth: float
    policy: str
    warnings: list[str]


def spending_of(evaluation: Evaluation, summary: PlanSummary) -> Spending:
    rows = evaluation.rows
    rows = rows[rows["side_deg"] == _nearest(rows["side_deg"], summary.grid.side_deg)]
    counts_charging = forecast_of(summary).counts_charging and "lost_s" in rows
    rows = rows.assign(total_s=rows["lost_s" if counts_charging else "idle_s"])
    plan = summary.plan
    stations = _nearest(rows["new_stations"], plan.asked_stations or plan.new_stations)
    points = _nearest(rows.loc[rows["new_stations"] == stations, "new_points"], plan.new_points)
    methods = _best_first(rows)
    own = (plan.placement, plan.assignment)
    method = own if own in methods else methods[0]
    methods.sort(key=lambda other: other != method)
    chosen = _of_method(rows, method)
    chosen = chosen.assign(total_s=chosen["total_s"].mask(chosen["overloaded"], np.inf))
    cuts = (("new_points", "new_stations", stations), ("new_stations", "new_points", points))
    findings = [
        _finding(chosen[chosen[fixed] == at], varied, counted(at, _NOUNS[fixed]))
        for varied, fixed, at in cuts
    ]
    return Spending(
        [finding for finding in findings if finding],
        _name(method),
        chosen.pivot_table(index="new_stations", columns="new_points", values="total_s", aggfunc="min"),
        [
            _chart(rows[rows[fixed] == at], methods, varied, counted(at, _NOUNS[fixed]))
            for varied, fixed, at in cuts
        ],
        counts_charging,
        evaluation.figures.growth,
        evaluation.figures.policy,
        public_texts(evaluation.figures.all_notices, summary.settings),
    )


def _nearest(values: pd.Series, wanted: float) -> Any:
    return values.iloc[int((values - wanted).abs().argmin())]


def _best_first(rows: pd.DataFrame) -> list[tuple[str, str]]:
    typical = np.log1p(rows["total_s"]).groupby([rows["placement"], rows["assignment"]]).mean()
    return list(typical.sort_values().index)


def _of_method(rows: pd.DataFrame, method: tuple[str, str]) -> pd.DataFrame:
    return rows[(rows["placement"] == method[0]) & (rows["assignment"] == method[1])]


def _name(method: tuple[str, str]) -> str:
    return f"{_SITES[method[0]][0]}, {_POINTS[method[1]][0]}"


def _finding(rows: pd.DataFrame, varied: str, given: str) -> str:
    total_s, noun = rows.set_index(varied)["total_s"].sort_index(), _NOUNS[varied]
    if len(total_s) < 2:
        return ""
    most = total_s.index[-1]
    if np.isinf(total_s.min()):
        return f"With {given}, the network is overloaded even at {counted(most, noun)}, the most tried."
    allowance_s = NEAR_BEST * rows["idle_s"].min()
    enough = total_s.index[total_s <= total_s.min() + allowance_s][0]
    if enough == most:
        before, last_s = total_s.index[-2], total_s.iloc[-2] - total_s.iloc[-1]
        gain = "ends the overload" if np.isinf(last_s) else f"saves {duration(last_s)} a charge"
        return (
            f"With {given}, more {noun}s still pay at {most:,}, the most tried: "
            f"the step up from {before:,} {gain}."
        )
    fewest = ", the fewest tried" if enough == total_s.index[0] else ""
    return (
        f"With {given}, spending stops paying at {counted(enough, noun)}{fewest}. Drivers then lose "
        f"{minutes(total_s[enough])} minutes a charge, and no number up to {most:,} cuts that by over "
        f"{NEAR_BEST:.0%}."
    )


def _chart(rows: pd.DataFrame, methods: list[tuple[str, str]], varied: str, given: str) -> Chart:
    traces = []
    for method in methods:
        own = _of_method(rows, method).sort_values(varied)
        colour, dash = _SITES[method[0]][1], _POINTS[method[1]][1]
        trace = line(_name(method), colour, own[varied].tolist(), own["total_s"] / 60, " min", dash)
        trace["mode"] = "lines+markers"
        trace["marker"] |= {
            "size": 6,
            "symbol": np.where(own["overloaded"], "x-thin-open", "circle").tolist(),
        }
        is_featured = method == methods[0]
        trace["line"]["width"] = 4 if is_featured else 1.3
        traces.append(trace | {"zorder": int(is_featured)})
    x_axis = axis(f"{_NOUNS[varied].capitalize()}s (number)", tickvals=sorted(set(rows[varied].tolist())))
    y_axis = axis("Minutes lost per charge")
    if rows["total_s"].max() > _LOG_SCALE_RATIO * rows["total_s"].min():
        y_axis = axis(
            "Minutes lost per charge (log scale)", type="log", tickvals=_MINUTE_TICKS, tickformat=",~g"
        )
    title = f"More {_NOUNS[varied].removeprefix('new ')}s, with {given}"
    return Chart(title, traces, x_axis, y_axis, layout={"hovermode": "closest"})
