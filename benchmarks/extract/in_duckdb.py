"""The core of `extract` in DuckDB: clean, grid, transitions, stays, ranks, events and label counts.

It reads the simulator's layout only, chains a stay from short steps in place of following its centre, and has
no GSCC, roads, sites or check against fares. So it does somewhat less than `extract`.
"""

import sys
import tomllib
from pathlib import Path

import duckdb

QUERIES = """
CREATE MACRO metres(x1, y1, x2, y2) AS 111195 * sqrt(((x2 - x1) * cos(radians(y1))) ** 2 + (y2 - y1) ** 2);
CREATE MACRO impossible(m, s) AS m > 500 AND m > s * 200 / 3.6;

CREATE TABLE fixes AS
WITH parsed AS (
    SELECT hash(vehicle) AS vehicle, epoch(time) AS t, lon, lat, occupied = 1 AS occupied
    FROM read_csv(getvariable('traces'), header = true, ignore_errors = true, auto_detect = false, columns = {
        vehicle: 'VARCHAR', time: 'TIMESTAMP', lon: 'DOUBLE', lat: 'DOUBLE', occupied: 'TINYINT'})
    WHERE vehicle IS NOT NULL AND time IS NOT NULL AND abs(lon) <= 180 AND abs(lat) <= 90
        AND (lon <> 0 OR lat <> 0)
), single AS (
    FROM parsed QUALIFY lag(t) OVER (PARTITION BY vehicle ORDER BY t, lon, lat, occupied) IS DISTINCT FROM t
), kept AS (
    SELECT *, floor((lon - getvariable('west')) / 0.01)::INT AS col,
        floor((lat - getvariable('south')) / 0.01)::INT AS row
    FROM single WINDOW w AS (PARTITION BY vehicle ORDER BY t)
    QUALIFY (impossible(metres(lag(lon) OVER w, lag(lat) OVER w, lon, lat), t - lag(t) OVER w)
        AND impossible(metres(lon, lat, lead(lon) OVER w, lead(lat) OVER w), lead(t) OVER w - t)
        AND NOT impossible(metres(lag(lon) OVER w, lag(lat) OVER w, lead(lon) OVER w, lead(lat) OVER w),
            lead(t) OVER w - lag(t) OVER w)) IS NOT TRUE
)
SELECT *, row_number() OVER w AS n, t - lag(t) OVER w AS gap, lead(t) OVER w - t AS next_gap,
    metres(lag(lon) OVER w, lag(lat) OVER w, lon, lat) AS step,
    metres(lon, lat, lead(lon) OVER w, lead(lat) OVER w) AS next_step,
    col <> lag(col) OVER w OR row <> lag(row) OVER w AS enters,
    occupied AND (lag(occupied) OVER w OR lead(occupied) OVER w) AS has_fare,
    NOT occupied AND lag(occupied) OVER w AND lag(occupied, 2) OVER w AS drops_off,
    occupied AND NOT lag(occupied) OVER w AND lead(occupied) OVER w AS picks_up
FROM kept WINDOW w AS (PARTITION BY vehicle ORDER BY t);

CREATE TABLE transitions AS
WITH landmarks AS (
    SELECT *, gap IS NULL OR gap > 300 OR impossible(step, gap) AS broken FROM fixes WHERE enters OR broken
), visits AS (
    SELECT col, row, lead(col) OVER w AS to_col, lead(row) OVER w AS to_row, lead(t) OVER w - t AS seconds
    FROM landmarks WINDOW w AS (PARTITION BY vehicle ORDER BY t)
    QUALIFY NOT broken AND NOT lead(broken) OVER w
)
SELECT col, row, to_col, to_row, avg(seconds) AS mean_s, count(*) AS count FROM visits
WHERE seconds <= 1000 AND abs(to_col - col) <= 1 AND abs(to_row - row) <= 1 GROUP BY ALL;

CREATE TABLE events AS
WITH still AS (
    SELECT *, sum((step > 100)::INT) OVER (PARTITION BY vehicle ORDER BY t) AS stay FROM fixes
    WHERE has_fare IS NOT TRUE AND (step <= 100 OR next_step <= 100 OR next_gap > 300)
), stays AS (
    SELECT vehicle, min(t) AS arrived, min(n) AS first, max(n) AS last, avg(lon) AS x, avg(lat) AS y,
        max(t + if(next_gap > 300, greatest(next_gap - next_step * 3.6 / 25, 0), 0)) AS ended
    FROM still GROUP BY vehicle, stay HAVING ended - arrived BETWEEN 1800 AND 9000
), charges AS (
    SELECT stays.*, id FROM stays JOIN read_csv(getvariable('stations')) ON metres(x, y, lon, lat) <= 200
    QUALIFY row_number() OVER (PARTITION BY vehicle, arrived ORDER BY metres(x, y, lon, lat)) = 1
)
SELECT c.*, d.t AS started, d.n AS seeking, d.lon, d.lat FROM charges c
ASOF LEFT JOIN (FROM fixes WHERE drops_off) d ON c.vehicle = d.vehicle AND c.arrived >= d.t
ASOF LEFT JOIN (FROM fixes WHERE picks_up) p ON c.vehicle = p.vehicle AND c.arrived < p.t
WHERE (p.t - c.ended <= 600 AND metres(x, y, p.lon, p.lat) <= 500) IS NOT TRUE;
"""


def main(inputs: Path, out: Path) -> None:
    west, south, *_ = tomllib.loads((inputs / "city.toml").read_text())["bbox"]
    database = duckdb.connect(config={"temp_directory": str(out / "spill")})
    variables = {"traces": f"{inputs}/traces/*.csv", "stations": f"{inputs}/stations.csv"}
    for name, value in {**variables, "west": west, "south": south}.items():
        database.execute(f"SET VARIABLE {name} = ?", [value])
    database.execute(QUERIES)
    for table in ("events", "transitions"):
        database.table(table).write_parquet(str(out / f"duckdb-{table}.parquet"))
    print(
        database.sql("SELECT count(*), sum(first - seeking), sum(last - first + 1) FROM events").fetchall()[0]
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
