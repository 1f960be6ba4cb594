import io

import pandas as pd
import pytest

from ocsd_spark.pipeline.run.compare import comparison_files
from ocsd_spark.store import Results
from tests.driver import reports


def table_of(files):
    return pd.read_csv(io.BytesIO(files["cities.csv"]), encoding="utf-8-sig", index_col="name")


@pytest.fixture(scope="module")
def cities(tmp_path_factory):
    out = tmp_path_factory.mktemp("cities")
    reports.report(reports.planned(out / "São Paulo"))
    reports.planned(out / "crowded", stations=[("A", 0, 1)])
    reports.planned(out / "new", stations=(), source="battery", days=2)
    reports.extract(out / "unplanned")
    return {folder.name: Results(folder) for folder in out.iterdir()}


def test_each_city_has_a_row_with_the_figures_that_may_be_quoted(cities):
    table = table_of(comparison_files(cities, {}))
    held = cities["São Paulo"].read_json("summary.json")["held_out"]
    quoted = table.loc["São Paulo", ["gain_s", "gain_low_s", "gain_high_s", "hours_saved_per_day"]]
    expected = [held["gain_s"], *held["gain_interval_s"], held["hours_saved_per_day"]]
    assert quoted.tolist() == pytest.approx(expected, abs=0.01)
    assert table.today_overloaded["crowded"]
    assert table.loc[["crowded", "new", "unplanned"], ["today_idle_s", "gain_s"]].isna().all(axis=None)
    assert not table.held_out["new"]
    assert table.status["unplanned"] == "extracted"


def test_only_reports_that_exist_are_linked(cities):
    page = comparison_files(cities, {})["index.html"].decode()
    assert page.count("/report.html") == 1
    assert 'href="./S%C3%A3o%20Paulo/report.html"' in page


def test_a_failed_city_shows_its_fault_and_no_earlier_figures(cities):
    files = comparison_files(cities, {"São Paulo": "=<b>No file at /home/jo/x.csv.\nPLATE-1,0,0"})
    row, page = table_of(files).loc["São Paulo"], files["index.html"].decode()
    assert row.dropna().to_dict() == {"status": "failed", "error": "'=<b>No file at [path left out]."}
    assert "São Paulo failed. =<b>No file" in reports.visible_text(page)
    assert "/report.html" not in page
    assert "PLATE-1" not in page


def test_every_city_may_fail():
    assert (
        table_of(comparison_files({}, {"a": "No rows.", "b": "No rows."})).status.tolist() == ["failed"] * 2
    )
