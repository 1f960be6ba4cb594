"""Runs the lines of docs/what-if.md as they stand, and checks what the page says of them."""

import re
from pathlib import Path

import pandas as pd
import pytest
import shapely

from tests.driver.towns import busy_town, plan, save, with_power

PAGE = (Path(__file__).parents[3] / "docs" / "what-if.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
OLD_TOWN = shapely.box(10.03, 50.0, 10.06, 50.03)


def new(rows):
    return rows[rows["status"] == "new"].set_index("id")


def plots(summary, rows, folder):
    assert "P1" in new(rows).index
    assert set(new(rows).index) <= {"P1", "P2", "P3", "P4"}
    assert new(rows).loc["P1", ["lon", "lat"]].tolist() == [10.015, 50.025]
    assert new(rows).loc["P1", "new_points"] <= 4


def off_limits(summary, rows, folder):
    built = rows[rows["new_points"] > 0]
    assert built["new_points"].sum() == 12
    assert not shapely.intersects_xy(OLD_TOWN, built["lon"], built["lat"]).any()


def capped(summary, rows, folder):
    assert (rows["existing_points"] + rows["new_points"]).max() == 4
    assert rows["peak_kw"].max() == 480


def budget(summary, rows, folder):
    assert (
        475_000
        < 60_000 * len(new(rows)) + 25_000 * rows["new_points"].sum()
        == summary["plan"]["cost"]
        <= 500_000
    )


def types(summary, rows, folder):
    built = rows[rows["new_points"] > 0]
    price = built["charger"].map({"standard": 45_000, "fast": 95_000}) + 110 * built["kw"]
    assert summary["plan"]["cost"] == pytest.approx(30_000 * len(new(rows)) + price @ built["new_points"])
    assert summary["plan"]["cost"] <= 600_000
    assert set(new(rows)["kw"]) <= {50, 150} and built["installed_kw"].max() <= 450


def mean_wait(summary, rows, folder):
    assert (len(new(rows)), summary["plan"]["waiting_s"] <= 120) == (3, True)


def tail_wait(summary, rows, folder):
    waits = pd.read_parquet(folder / "replay.parquet").query("network == 'plan'")["waiting_s"]
    assert (waits <= 300).mean() >= 0.95


def tripled(summary, rows, folder):
    assert summary["demand"]["events"] == 3 * summary["events"]["count"]


def own_plan(summary, rows, folder):
    assert new(rows)["new_points"].to_dict() == {"N1": 6, "N2": 4}


def phased(summary, rows, folder):
    points = pd.read_csv(folder / "phases.csv").pivot(index="id", columns="phase", values="points").fillna(0)
    assert points.sum().tolist()[:2] == [4 + 6, 4 + 6 + 8]
    assert (points.diff(axis=1).fillna(0) >= 0).all(axis=None)
    assert summary["phases"][2]["cost"] <= 400_000
    assert [phase["growth"] for phase in summary["phases"]] == [1, 1.5, 2]
    assert summary["roll_out"]["idle_hours"] <= summary["roll_out"]["myopic_idle_hours"] + 1e-9


CHECKS = [plots, off_limits, capped, budget, types, mean_wait, tail_wait, tripled, own_plan, phased]


@pytest.mark.parametrize(
    ("lines", "check"), list(zip(BLOCKS, CHECKS, strict=True)), ids=[c.__name__ for c in CHECKS]
)
def test_the_lines_answer_their_question(tmp_path, lines, check):
    for name, text in zip(
        ("plots.csv", "ours.csv"), re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL), strict=True
    ):
        (tmp_path / name).write_text(text)
    (tmp_path / "old-town.geojson").write_text(shapely.to_geojson(OLD_TOWN))
    town = busy_town(days=3, per_day=80)
    check(*plan(save(with_power(town, 50) if check is types else town, tmp_path), lines), tmp_path)
