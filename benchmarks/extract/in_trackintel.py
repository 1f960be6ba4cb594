"""trackintel's stay detection on the first day's fixes. Prints fixes a second, with reading left untimed."""

import sys
import time
from pathlib import Path

import geopandas as gpd
import pandas as pd
import trackintel


def main(inputs: Path) -> None:
    rows = pd.read_csv(min((inputs / "traces").iterdir()), dtype=str, on_bad_lines="skip")
    lon, lat = (pd.to_numeric(rows[axis], errors="coerce") for axis in ("lon", "lat"))
    tracked_at = pd.to_datetime(rows.time, errors="coerce", utc=True)
    fixes = gpd.GeoDataFrame(
        {"user_id": rows.vehicle, "tracked_at": tracked_at}, geometry=gpd.points_from_xy(lon, lat), crs=4326
    )
    is_usable = (lon.abs() <= 180) & (lat.abs() <= 90) & tracked_at.notna() & rows.vehicle.notna()
    fixes = trackintel.Positionfixes(fixes[is_usable].drop_duplicates(["user_id", "tracked_at"]))
    started = time.perf_counter()
    fixes.generate_staypoints(dist_threshold=100, time_threshold=30, gap_threshold=150)
    print(len(fixes) / (time.perf_counter() - started))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
