"""`extract` succeeds on data from which nothing can be planned."""

import json

from ocsd_spark.cli import main
from tests.spark.drives import Drive, extract


def test_one_fix_gives_empty_tables_and_only_plan_refuses(spark, tmp_path, capsys):
    results = extract(tmp_path, [Drive("alone", (0, 0)).rows()], {"A": (50, 0)})
    summary = results.read_json("summary.json")
    assert summary["labels"] == {"traveling": 1, "seeking": 0, "charging": 0}
    assert (summary["events"]["count"], summary["grid"]["gscc_cells"]) == (0, 0)
    assert results.read_table("transitions.parquet").empty

    city = tmp_path / "city.toml"
    city.write_text(
        'name = "town"\ntraces.path = "traces"\nstations.path = "stations.csv"\n'
        "plan = { new_stations = 1, new_points = 2 }"
    )
    assert main(["plan", str(city), "--out", str(tmp_path)]) == 2
    assert "battery" in capsys.readouterr().err
    assert main(["report", str(city), "--out", str(tmp_path)]) == 2


def test_a_polygon_file_bounds_the_area_and_a_steady_offset_is_noticed(spark, tmp_path):
    corners = [[113.98, 22.48], [114.04, 22.48], [113.98, 22.54], [113.98, 22.48]]
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    # In Shenzhen, GCJ-02 lies about 520 m east and 320 m south of WGS-84.
    stations = {"shifted": (520, -320), "beyond": (3500, 3500)}
    rows = Drive("taxi", (0, 0)).stand(40).reappear((3500, 3500), 4).stand(2).rows()
    results = extract(tmp_path, [rows], stations, 'area.path = "area.geojson"')
    summary = results.read_json("summary.json")
    assert (summary["records"]["outside_area"], summary["stations"]["outside_area"]) == (3, 1)
    assert results.read_table("cells.parquet").query("fixes > 0")[
        ["col", "row", "fixes"]
    ].to_numpy().tolist() == [[2, 2, 41]]
    assert any('stations.crs = "gcj02"' in warning for warning in summary["warnings"])
