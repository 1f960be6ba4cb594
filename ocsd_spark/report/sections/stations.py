"""The stations as the table and the map name and order them."""

from typing import Any

import pandas as pd

from ocsd_spark.report.contents import SavedPlan


def station_rows(plan: SavedPlan) -> list[dict[str, Any]]:
    """New stations by phase, then those that grow, largest first. A new one gets a `tag` for the map."""
    table = plan.stations
    is_new = table["status"] == "new"
    kind = pd.Series("existing", table.index).mask(table["new_points"] > 0, "enlarged").mask(is_new, "new")
    table = table.assign(kind=kind, is_new=is_new).sort_values(
        ["is_new", "phase", "new_points", "charges_per_day"], ascending=[False, True, False, False]
    )
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    for rank, row in enumerate(rows, 1):
        row["tag"] = f"N{rank}" if row["is_new"] else ""
        is_unnamed = row["is_new"] and row["id"] == f"new-{row['cell']}"
        row["name"] = "New station" if is_unnamed else row["name"] or row["id"]
        row["label"] = f"{row['name']} {row['tag']}" if is_unnamed else f"{row['tag']} {row['name']}".lstrip()
    return rows
