"""The manual's commands and examples, run as they stand."""

import doctest
import json
import re
import shlex
from pathlib import Path

import pandas as pd

from ocsd_spark.cli import main
from tests.driver.reports import visible_text

DOCS = Path(__file__).parents[2] / "docs"


def run_commands(page, capsys):
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    for line in "".join(blocks).splitlines():
        command, _, target = line.partition(" > ")
        program, *arguments = shlex.split(command)
        status = main(arguments)
        said = capsys.readouterr()
        assert (program, status) == ("ocsd", 0), f"{line}\n{said.err}"
        if target:
            Path(target).write_text(said.out, encoding="utf-8")


def test_the_tutorial_gives_a_plan_two_what_ifs_and_a_plan_from_trips(spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_commands("tutorial.md", capsys)
    for folder, points in [
        ("town", 4),
        ("town/scenarios/double", 8),
        ("town/scenarios/grown", 4),
        ("fares", 4),
    ]:
        assert pd.read_csv(f"results/{folder}/plan.csv")["new_points"].sum() == points
    report = visible_text(Path("results/town/report.html").read_text(encoding="utf-8"))
    assert "double" in report and "grown" in report
    sources = [
        json.loads(Path(f"results/{name}/summary.json").read_text())["events"] for name in ("town", "fares")
    ]
    assert [events["source"] for events in sources] == ["stays", "battery"]


def test_the_examples_of_the_python_page(spark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(DOCS / "api.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 20 and outcome.failed == 0
    assert "6 charging points" in visible_text(Path("report.html").read_text(encoding="utf-8"))
