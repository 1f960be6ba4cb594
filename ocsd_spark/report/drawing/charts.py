"""Before and after. A chart is plain Plotly data; the page's script adds the look that all share."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.model.summary.plan import HourlyLoad
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.drawing import palette

HOURS = list(range(24))

_NETWORKS = {"today": ("Today", palette.TODAY), "plan": ("With the plan", palette.PLAN)}
_DRIVE_EDGES_MIN = (0, 2, 5, 10, 15, 20)
_WAIT_EDGES_MIN = (0, 5, 15, 30, 60)


@dataclass(frozen=True)
class Chart:
    title: str
    traces: list[dict[str, Any]]
    x_axis: dict[str, Any]
    y_axis: dict[str, Any]
    caption: str = ""
    layout: dict[str, Any] = field(default_factory=dict)

    @property
    def figure(self) -> dict[str, Any]:
        return {"data": self.traces, "layout": {"xaxis": self.x_axis, "yaxis": self.y_axis, **self.layout}}

    @property
    def legend(self) -> list[dict[str, Any]]:
        """The page sets it as text, since on a phone Plotly's own legend would cover the chart."""
        return [
            {
                "name": trace["name"],
                "line": trace.get("line"),
                "colour": trace.get("line", trace["marker"])["color"],
            }
            for trace in self.traces
        ]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def bars(name: str, colour: str, x: list[Any], y: Any, unit: str) -> dict[str, Any]:
    return {"type": "bar", "name": name, "x": x, "y": _rounded(y), "marker": {"color": colour}} | _hover(unit)


def line(name: str, colour: str, x: list[Any], y: Any, unit: str, dash: str = "solid") -> dict[str, Any]:
    look = {"mode": "lines", "line": {"color": colour, "dash": dash, "width": 2}, "marker": {"color": colour}}
    return {"type": "scatter", "name": name, "x": x, "y": _rounded(y)} | look | _hover(unit)


def _rounded(values: Any) -> list[float | None]:
    return [None if np.isnan(value) else round(float(value), 3) for value in values]


def _hover(unit: str) -> dict[str, str]:
    return {"hovertemplate": f"%{{fullData.name}}: %{{y:,.1f}}{unit}<extra></extra>"}


def before_and_after(summary: PlanSummary, replay: pd.DataFrame) -> list[Chart]:
    figures = {"today": summary.today, "plan": summary.plan}
    is_overloaded = {name: bool(network.overloaded) for name, network in figures.items() if network}
    networks = {name: replay[replay["network"] == name] for name in is_overloaded}
    steady = {name: events for name, events in networks.items() if not is_overloaded[name]}
    unsteady = (
        " An overloaded network is left out: its waits only grow." if len(steady) < len(networks) else ""
    )
    load = _load(summary, networks["plan"])
    if summary.demand.has_power and summary.plan.load:
        load = _power(summary, summary.plan.load)
    charts = [_drives(networks), _waits(steady, unsteady), load, _waits_by_hour(summary, steady, unsteady)]
    return [chart for chart in charts if chart.traces]


def _shares(seconds: pd.Series, edges_min: tuple[int, ...]) -> Any:
    """Per cent at or under the first edge, in each range up to and including its end, and over the last."""
    ranges = np.searchsorted(np.array(edges_min) * 60, seconds)
    return 100 * np.bincount(ranges, minlength=len(edges_min) + 1) / len(seconds)


def _range_labels(edges_min: tuple[int, ...]) -> list[str]:
    return [*(f"{low}–{high}" for low, high in pairwise(edges_min)), f"over {edges_min[-1]}"]


def _drives(networks: dict[str, pd.DataFrame]) -> Chart:
    labels = _range_labels(_DRIVE_EDGES_MIN)
    traces = [
        bars(*_NETWORKS[name], labels, _shares(events["seeking_s"], _DRIVE_EDGES_MIN[1:]), "%")
        for name, events in networks.items()
    ]
    x_axis = axis("Drive to the station (minutes)", type="category")
    return Chart("How far drivers go", traces, x_axis, axis("Share of charges (%)"))


def _waits(networks: dict[str, pd.DataFrame], caption: str) -> Chart:
    labels = ["none", *_range_labels(_WAIT_EDGES_MIN)]
    traces = [
        bars(*_NETWORKS[name], labels, _shares(events["waiting_s"], _WAIT_EDGES_MIN), "%")
        for name, events in networks.items()
    ]
    x_axis = axis("Wait for a free point (minutes)", type="category")
    return Chart("How long they wait", traces, x_axis, axis("Share of charges (%)"), caption)


def hour_axis(summary: PlanSummary, title: str = "Hour of arrival") -> dict[str, Any]:
    return axis(f"{title} ({summary.timezone} time)", dtick=3, tick0=0, range=[-0.6, 23.6])


def _load(summary: PlanSummary, events: pd.DataFrame) -> Chart:
    days = summary.calendar_days
    load = np.bincount(events["hour"], events["charge_s"], minlength=24) / 3600 / days
    traces = [bars("Load", palette.SKY, HOURS, load, " points")]
    for network, label, colour, dash in (
        (summary.today, "Points today", palette.INK, "dot"),
        (summary.plan, "Points with the plan", palette.PLAN, "solid"),
    ):
        if network:
            traces.append(line(label, colour, HOURS, [network.points] * 24, "", dash))
    caption = (
        "Load is the number of points that the fleet’s arrivals would keep busy, over all stations on an "
        "average day. Single stations fill up well before the total does."
    )
    return Chart("Load through the day", traces, hour_axis(summary), axis("Charging points"), caption)


def _power(summary: PlanSummary, load: HourlyLoad) -> Chart:
    traces = [
        bars("With the plan", palette.SKY, HOURS, load.mean_kw, " kW"),
        line("On a busy day", palette.PLAN, HOURS, load.p95_kw, " kW"),
    ]
    if summary.today and summary.today.load:
        traces.append(line("Today", palette.INK, HOURS, summary.today.load.mean_kw, " kW", "dot"))
    others = summary.events.other_users
    whose = ", other users included" if others and others.source != "none" else ""
    caption = (
        f"The mean power of all stations together{whose}. A busy day is 1 in 20. load.csv "
        "has both for each station."
    )
    y_axis = axis("Power drawn (kW)", tickformat=",~f", rangemode="tozero")
    return Chart("Load through the day", traces, hour_axis(summary, "Hour"), y_axis, caption)


def _waits_by_hour(summary: PlanSummary, networks: dict[str, pd.DataFrame], caption: str) -> Chart:
    traces = [
        line(*_NETWORKS[name], HOURS, events.groupby("hour")["waiting_s"].mean().reindex(HOURS) / 60, " min")
        for name, events in networks.items()
    ]
    y_axis = axis("Mean wait (minutes)", rangemode="tozero")
    return Chart("Waiting through the day", traces, hour_axis(summary), y_axis, caption)
