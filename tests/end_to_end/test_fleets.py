"""One command plans three simulated fleets and fails on a fourth city; then the folder is used again."""

import io
import json
import os
import shutil
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pandas as pd
import pytest

from benchmarks.backtest.matching import match_charges, read_true_events
from ocsd_spark.cli import main
from ocsd_spark.simulate import simulate_city
from tests.end_to_end.commands import BIN, ENVIRONMENT, run

FLEETS = {5: ("coast", 14, 5), 40: ("river", 24, 7), 120: ("bay", 50, 7)}


def ocsd(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(list(map(str, arguments)))
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fleets")


@pytest.fixture(scope="module")
def first_run(spark, folder):
    for interval_s, (layout, vehicles, days) in FLEETS.items():
        name, kind = f"every-{interval_s}", "parquet" if interval_s == 5 else "csv"
        simulate_city(
            folder / name,
            vehicles=vehicles,
            days=days,
            seed=11,
            interval_s=interval_s,
            layout=layout,
            name=name,
            format=kind,
        )
    unbounded = folder / "every-40/city.toml"
    unbounded.write_text(unbounded.read_text().replace("bbox =", "# bbox ="))
    (folder / "broken").mkdir()
    (folder / "broken/city.toml").write_text(
        'name = "broken"\ntraces.path = "gone"\nplan = { new_stations = 1, new_points = 2 }'
    )
    return ocsd("run", *sorted(folder.glob("*/city.toml")), "--out", folder / "out")


def summary(out, name):
    return json.loads((out / name / "summary.json").read_text())


def contents(folder):
    return {
        path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and ".ocsd" not in path.parts
    }


@pytest.fixture
def out(first_run, folder, tmp_path):
    """A copy of the first run's results for a test to change."""
    return shutil.copytree(folder / "out", tmp_path / "out")


def test_a_city_that_fails_is_named_and_stops_no_other(first_run, folder):
    assert first_run.status == 2, first_run.err
    closing = [line.split() for line in first_run.out.splitlines()[-4:]]
    assert {words[0]: words[2] for words in closing} == {
        "broken": "FAILED:",
        "every-120": "done",
        "every-40": "done",
        "every-5": "done",
    }
    assert len(pd.read_csv(folder / "out/cities.csv")) == 4
    assert "every-120/report.html" in (folder / "out/index.html").read_text()


@pytest.mark.parametrize("interval_s", FLEETS)
def test_the_true_charges_are_found(first_run, folder, interval_s):
    name = f"every-{interval_s}"
    true, found = read_true_events(folder / name), pd.read_parquet(folder / "out" / name / "events.parquet")
    pairs = match_charges(true, found)
    assert true.index[~true.cut_off].isin(pairs["true"]).mean() >= 0.99
    assert pairs["found"].nunique() >= 0.99 * len(found) > 100
    late = found.started_at[pairs["found"]].array - true.started_at[pairs["true"]].array
    assert abs(late).median() <= pd.Timedelta(seconds=interval_s)
    codes = {notice["code"] for notice in summary(folder / "out", name)["notices"]}
    assert not codes & {"not_electric", "events_estimated", "points_raised"}


def test_the_counts_add_up_and_the_plan_has_the_points_asked_for(first_run, folder):
    found = summary(folder / "out", "every-40")
    lines = sum(len(path.read_text().splitlines()) - 1 for path in (folder / "every-40/traces").iterdir())
    records = found["records"]
    assert records["read"] == lines == records["kept"] + sum(records["dropped"].values())
    assert sum(found["labels"].values()) == records["kept"]
    assert (
        pd.read_csv(folder / "out/every-40/plan.csv").new_points.sum()
        == found["settings"]["plan"]["new_points"]
    )
    assert found["held_out"]["plan"]["idle_s"] < found["held_out"]["today"]["idle_s"]


def test_a_rerun_skips_every_step_and_says_so(out, folder):
    before = contents(out / "every-40")
    again = ocsd("run", folder / "every-40/city.toml", "--out", out)
    assert [step for step in ("extract", "plan", "report") if f"Skipping {step}" in again.err] == [
        "extract",
        "plan",
        "report",
    ]
    assert contents(out / "every-40") == before


def test_a_new_k_needs_no_java_and_refreshes_the_report(out, folder):
    report = (out / "every-40/report.html").read_bytes()
    settings = ["--set", "plan.new_stations=2", "--set", "plan.placement=exact"]
    done = run(
        BIN / "ocsd",
        "run",
        folder / "every-40/city.toml",
        "--out",
        out,
        *settings,
        env=ENVIRONMENT | {"JAVA_HOME": "/none"},
    )
    assert "Skipping extract" in done.stderr
    assert summary(out, "every-40")["plan"]["new_stations"] == 2
    assert (out / "every-40/report.html").read_bytes() != report


def test_a_changed_file_is_never_missed_and_a_failed_run_leaves_the_earlier_results(out, folder):
    city, before = folder / "every-120/city.toml", contents(out / "every-120")
    read = summary(out, "every-120")["records"]
    trace = min((folder / "every-120/traces").iterdir())
    status, header_and_rows = trace.stat(), trace.read_text().split("\n", 2)
    # The same size and modification time, and one more unreadable row.
    header_and_rows[1] = header_and_rows[1].replace(":", "x")
    trace.write_text("\n".join(header_and_rows))
    os.utime(trace, ns=(status.st_atime_ns, status.st_mtime_ns))

    failed = ocsd(
        "run",
        city,
        "--out",
        out,
        "--set",
        "plan.new_stations=9000",
        "--set",
        "plan.new_points=9000",
        "--set",
        "plan.placement=exact",
    )
    assert (failed.status, "Skipping" in failed.err) == (2, False)
    assert contents(out / "every-120") == before

    mended = ocsd("run", city, "--out", out)
    assert (mended.status, "Skipping extract" in mended.err) == (0, True)
    assert summary(out, "every-120")["records"]["dropped"]["unreadable"] == read["dropped"]["unreadable"] + 1


def test_mostly_unreadable_rows_give_no_plan(spark, tmp_path):
    rows = [
        f"a,2024-01-01 10:{minute:02}:00,{'114.5,22.5' if minute < 20 else '0,0'}" for minute in range(60)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["vehicle,time,lon,lat", *rows]))
    (tmp_path / "city.toml").write_text('name = "town"\nbbox = [114, 22, 114.6, 22.6]\ntraces.path = "t.csv"')
    done = ocsd("extract", tmp_path / "city.toml", "--out", tmp_path)
    assert done.status == 2 and "40 have a bad position" in done.err and "10:59:00" in done.err
    assert not (tmp_path / "town/summary.json").exists()


def test_results_can_live_behind_a_hadoop_uri(out, folder):
    settings = ["--set", "plan.new_stations=1", "--set", "plan.placement=exact"]
    done = ocsd("plan", (folder / "every-40/city.toml").as_uri(), "--out", out.as_uri(), *settings)
    assert done.status == 0, done.err
    assert summary(out, "every-40")["plan"]["new_stations"] == 1
    assert not list((out / "every-40").glob("*.crc"))
