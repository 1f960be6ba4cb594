"""The short result that the terminal ends with."""

from typing import Any

from ocsd_spark.model.wording import counted, money, printable

_MOST_ROWS = 30


def plan_text(summary: dict[str, Any], stations: list[dict[str, Any]]) -> str:
    parts = [
        _headline(summary),
        _times(summary),
        _verdict(summary),
        _phases(summary),
        _stations(stations),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _duration(seconds: float) -> str:
    if abs(seconds) < 59.5:
        return f"{seconds:.1f} s" if abs(seconds) < 9.95 else f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if abs(seconds) < 7200 else f"{seconds / 3600:,.1f} h"


def _finely(seconds: float) -> str:
    """An interval may be only a second or two wide."""
    return f"{seconds:.1f} s" if abs(seconds) < 300 else _duration(seconds)


def _headline(summary: dict[str, Any]) -> list[str]:
    plan, demand = summary["plan"], summary["demand"]
    title = summary["name"] + (f", scenario {summary['scenario']}" if summary["scenario"] else "")
    title += " (simulated)" if summary["simulated"] else ""
    cost = "" if plan["cost"] is None else f", at a cost of {money(plan['cost'])}"
    method = (
        "your own plan" if plan["placement"] == "from_file" else f"{plan['placement']} + {plan['assignment']}"
    )
    growth = "" if demand["growth"] == 1 else f", for {demand['growth']:g} times the observed fleet"
    return [
        f"{title}: build {counted(plan['new_stations'], 'station')} and "
        f"{counted(plan['new_points'], 'point')}{cost}",
        f"{counted(demand['events'], 'charge')} in {counted(demand['days'], 'day')}{growth}; {method}; "
        f"drivers take the {plan['policy']} station",
    ]


def _times(summary: dict[str, Any]) -> list[str]:
    networks = [(name.title(), summary[name], summary[name]) for name in ("today", "plan") if summary[name]]
    if summary["held_out"]:
        networks.append(("Plan, on held-out days", summary["held_out"]["plan"], summary["plan"]))
    lines = [f"{'Mean per charge':<24}{'seeking':>12}{'waiting':>12}{'idle':>12}"]
    for label, times, network in networks:
        waiting, idle = (_duration(times[key]) for key in ("waiting_s", "idle_s"))
        waiting, idle = ("overloaded", "-") if network["overloaded"] else (waiting, idle)
        lines.append(f"{label:<24}{_duration(times['seeking_s']):>12}{waiting:>12}{idle:>12}")
    return lines


def _verdict(summary: dict[str, Any]) -> list[str]:
    plan, lines = summary["plan"], [_saving(summary)]
    for name, label in (("today", "Today's network"), ("plan", "The plan")):
        if summary[name] and summary[name]["overloaded"]:
            lines.append(overload_statement(label, summary[name]))
    if plan["all_stations"]:
        lines.append(
            f"Fewer stations serve drivers better: all {plan['asked_stations']} would add "
            f"{_duration(plan['all_stations']['extra_idle_s'])} of idle time per charge. plan.build_all = "
            "true builds them."
        )
    elif plan["asked_stations"] is not None and plan["new_stations"] < plan["asked_stations"]:
        lines.append(f"{plan['new_stations']} of the {plan['asked_stations']} stations allowed are built.")
    if target := plan["wait_target"]:
        which = "mean wait" if target["quantile"] is None else f"{target['quantile']:g} quantile of the wait"
        unseen = (
            "" if target["held_out_s"] is None else f", and {target['held_out_s']:,.1f} s on held-out days"
        )
        lines.append(
            f"The {which} is {target['reached_s']:,.1f} s{unseen}; the target is {target['max_wait_s']:g} s."
        )
    solver = plan["solver"]
    if solver["proved"]:
        lines.append("No other sites give less seeking time: that is proved.")
    elif solver["gap"] is not None:
        lines.append(f"Other sites could cut the seeking time by at most {solver['gap']:.2%} (the gap).")
    if solver["timed_out"]:
        lines.append("The time limit cut a search short; this is the best plan found by then.")
    return lines


def _saving(summary: dict[str, Any]) -> str:
    today, plan, held = summary["today"], summary["plan"], summary["held_out"]
    if not today:
        return "No station serves the area today, so there is no saving to state."
    is_overloaded = today["overloaded"] or plan["overloaded"]
    kind, prefix = ("seeking", "seeking_") if is_overloaded else ("idle", "")
    saved_s = held[f"{prefix}gain_s"] if held else today[f"{kind}_s"] - plan[f"{kind}_s"]
    hours = abs(saved_s) * summary["demand"]["events_per_day"] / 3600
    saving = (
        f"The plan {'saves' if saved_s >= 0 else 'adds'} {_finely(abs(saved_s))} of {kind} time per "
        f"charge, or {hours:,.1f} driver-hours a day"
    )
    if not held:
        return f"{saving}, on the days that it was made from. There are too few days to test it on others."
    low, high = (_finely(end_s if saved_s >= 0 else -end_s) for end_s in held[f"{prefix}gain_interval_s"])
    low, high = (low, high) if saved_s >= 0 else (high, low)
    return f"{saving}, on held-out days (95% interval {low} to {high})."


def overload_statement(label: str, network: dict[str, Any]) -> str:
    queues = network["overloaded"]
    listed = [
        f"{printable(queue['name'] or queue['id'])} (load {queue['load']:.1f} on "
        f"{counted(queue['points'], 'point')})"
        for queue in queues[:10]
    ]
    more = f" and {len(queues) - 10} more, which summary.json names" if len(queues) > 10 else ""
    return (
        f"{label} is overloaded at {', '.join(listed)}{more}. Such a queue grows without end, so its wait "
        "is no forecast. These sites need at least "
        f"{counted(network['smallest_stable_points'], 'new point')} to be stable."
    )


def _phases(summary: dict[str, Any]) -> list[str]:
    if not summary["phases"]:
        return []
    lines = [
        ""
        f"{'Phase':<6}{'fleet':>7}{'stations':>10}{'points':>8}{'idle':>12}{'regret':>9}"
        f"{'with no look-ahead':>20}"
    ]
    for phase in summary["phases"]:
        idle = "overloaded" if phase["overloaded"] else _duration(phase["idle_s"])
        lines.append(
            f"{phase['phase']:<6}{phase['growth']:>6g}x{phase['new_stations']:>+10}{phase['new_points']:>+8}"
            f"{idle:>12}{phase['regret']:>9.1%}{phase['myopic_regret']:>20.1%}"
        )
    return lines


def _stations(rows: list[dict[str, Any]]) -> list[str]:
    new = sorted((row for row in rows if row["status"] == "new"), key=lambda row: -row["new_points"])
    lines = [f"{'points':>6}{'lon':>12}{'lat':>11}{'charges a day':>15}  new station"] if new else []
    for row in new[:_MOST_ROWS]:
        is_named = row["name"] and row["name"] != row["id"] and row["id"] != f"new-{row['cell']}"
        label = printable(f"{row['id']} {row['name']}" if is_named else row["id"])
        label += f" (phase {row['phase']})" if row["phase"] else ""
        lines.append(
            f"{row['new_points']:>6}{row['lon']:>12.5f}{row['lat']:>11.5f}{row['charges_per_day']:>15.1f}  "
            f"{label}"
        )
    if len(new) > _MOST_ROWS:
        lines.append(f"and {len(new) - _MOST_ROWS} smaller ones, in plan.csv")
    if grown := [row["new_points"] for row in rows if row["status"] == "existing" and row["new_points"]]:
        lines.append(
            f"Add {counted(sum(grown), 'point')} at {counted(len(grown), 'existing station')}; see plan.csv."
        )
    return lines
