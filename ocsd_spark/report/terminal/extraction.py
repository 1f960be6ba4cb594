"""The short result of `extract`, for the terminal."""

from typing import Any


def describe_extraction(summary: dict[str, Any]) -> str:
    records, grid, events = summary["records"], summary["grid"], summary["events"]
    dropped = (
        ", ".join(f"{count:,} {reason}" for reason, count in records["dropped"].items() if count) or "none"
    )
    source = (
        "from a virtual battery"
        if events["source"] == "battery"
        else f"at {summary['stations']['count']:,} stations"
    )
    return "\n".join(
        [
            summary["name"] + (" (simulated)" if summary["simulated"] else ""),
            f"  Rows    {records['read']:,} read, {records['kept']:,} kept; dropped: {dropped}",
            f"  Fleet   {summary['traces']['vehicles']:,} vehicles over {summary['days']['covered']:,} days",
            f"  Cells   {grid['cells']:,}, of which {grid['gscc_cells']:,} are connected",
            f"  Events  {events['count']:,} {source}",
        ]
    )
