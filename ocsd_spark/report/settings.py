"""The settings that a result was made with, and whether two results are for the same fleet."""

import json
from collections.abc import Mapping
from typing import Any

from ocsd_spark.report.contents import EvaluationSummary, PlanSummary

Settings = Mapping[str, Any]
"""A configuration as a summary holds it. Another version of OCSD may have written it, with other keys."""

# Even a file's own name is left out: some fleets name each file after its vehicle.
LEFT_OUT = "[path left out]"

_PATH_KEYS = ("path", "from_file", "tiles")
# These decide which charges there are, how long each takes, and whom today's stations serve.
_FLEET_KEYS = ("demand.", "vehicle.", "stations.", "sessions.", "trips.empty_share", "grid.travel")
# Phases have a growth of their own, so the figures tell it and the key doesn't.
_GROWTH = "demand.growth"
_WAITS = "demand.waits"


def dotted(settings: Settings, prefix: str = "") -> dict[str, Any]:
    """Every key that has a value, by its dotted name."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat |= dotted(value, f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = value
    return flat


def is_path(key: str) -> bool:
    return key.rpartition(".")[2] in _PATH_KEYS


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(as_text, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_text(inner)}" for key, inner in dotted(value).items()) + "}"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def changed_keys(settings: Settings, base: Settings) -> list[str]:
    """The keys that differ and bear on a plan. One that only a later version knows is no change."""
    own, other = dotted(settings), dotted(base)
    keys = list(own | other)
    if _is_of_format_1(settings) != _is_of_format_1(base):
        keys = [
            key for key in keys if (key in own and key in other) or key.startswith(("vehicle.", "sessions."))
        ]
    changed = [key for key in keys if own.get(key) != other.get(key)]
    return [key for key in changed if not key.startswith(("report.", "evaluate.", "output."))]


def _is_of_format_1(settings: Settings) -> bool:
    return _WAITS not in dotted(settings)


def _fleet_keys(settings: Settings, plan: PlanSummary) -> list[str]:
    """The keys by which `settings` give other charges than the plan's, growth aside."""
    keys = [key for key in changed_keys(settings, plan.settings) if key.startswith(_FLEET_KEYS)]
    # Results may have been moved, so that the same file has another path. Having a file at all counts.
    own, other = dotted(settings), dotted(plan.settings)
    keys = [key for key in keys if not (is_path(key) and key in own and key in other)]
    # Format 1 took the whole stay as the charge.
    if plan.events.source == "stays" and own.get(_WAITS, "none") != other.get(_WAITS, "none"):
        keys.append(_WAITS)
    return [key for key in dict.fromkeys(keys) if key != _GROWTH]


def evaluation_differences(evaluation: EvaluationSummary, plan: PlanSummary) -> list[str]:
    """The keys by which the evaluation is of another fleet than the plan. With none, they belong together."""
    keys = [] if evaluation.growth == plan.demand.growth else [_GROWTH]
    # In format 1, any other change to the fleet needed a new extraction, which has another id.
    if _is_of_format_1(evaluation.settings) and _is_of_format_1(plan.settings):
        return keys
    # Other chargers are a fair what-if among scenarios, but an evaluation doesn't say what it built.
    if evaluation.settings.get("chargers", []) != plan.settings.get("chargers", []):
        keys.append("chargers")
    return keys + _fleet_keys(evaluation.settings, plan)


def share_a_baseline(one: PlanSummary, other: PlanSummary) -> bool:
    """Whether two plans are for the same charges, drivers and stations of today, so their times compare."""

    # An edited station list or log keeps its path, and shows only in what comes of it.
    def baseline(summary: PlanSummary) -> tuple[object, ...]:
        counts = summary.events.count, summary.stations.count, summary.stations.points
        today_s = round(summary.today.idle_s) if summary.today else None
        return summary.demand.growth, summary.plan.policy, today_s, *counts

    return baseline(one) == baseline(other) and not _fleet_keys(one.settings, other)
