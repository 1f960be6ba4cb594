"""Assumptions changed after a real extraction, through the Python API."""

import shutil

import pandas as pd

import ocsd_spark as ocsd
from ocsd_spark.simulate import simulate_city


def test_a_run_that_changes_only_the_battery_reads_no_fix_and_needs_no_plots_file(spark, tmp_path):
    config = simulate_city(tmp_path / "in", vehicles=6, days=2).config
    plots = pd.read_csv(tmp_path / "in/true_events.csv")[["lon", "lat"]].head(5)
    plots.to_csv(tmp_path / "in/plots.csv", index=False)
    keys = {"demand.source": "battery", "candidates.path": "plots.csv", "plan.new_stations": 1}
    first = ocsd.extract(ocsd.load_city(config, keys), tmp_path, spark=spark)
    charges, parts = len(first.events), sorted((tmp_path / "demo/marks.parquet").iterdir())
    first_id = first.summary.extraction_id
    halved = ocsd.extract(ocsd.load_city(config, keys | {"demand.range_km": 100}), tmp_path)
    assert 1.6 < len(halved.events) / charges < 2.4
    assert halved.summary.extraction_id != first_id
    assert sorted((tmp_path / "demo/marks.parquet").iterdir()) == parts
    shutil.rmtree(tmp_path / "in")
    built = ocsd.plan(tmp_path / "demo", {"plan.build_all": True}).stations.query("status == 'new'")
    assert built["lon"].isin(plots["lon"]).tolist() == [True]
