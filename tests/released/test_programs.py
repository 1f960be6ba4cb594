"""Programs written against the release at 2d562ee keep working. The lists beside this file never shrink."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

from ocsd_spark.config import City
from ocsd_spark.config.load import section_of

HERE = Path(__file__).parent
NAMES = [line.split() for line in (HERE / "names.txt").read_text().splitlines() if not line.startswith("#")]
FLAGS = {
    "run": "--out --set --force",
    "extract": "--out --set --force",
    "plan": "--out --set --force --scenario",
    "evaluate": "--out --set --force",
    "report": "--out --set --force",
    "simulate": "--out --vehicles --days --seed --interval-s --layout --format --name",
    "init": "--stations --roads",
}


@pytest.mark.parametrize("line", NAMES, ids=lambda line: f"{line[0]}.{line[1]}")
def test_a_name_is_there_and_takes_the_calls_that_it_took(line):
    module, name, *parameters = line
    found = getattr(importlib.import_module(module), name)
    if not parameters:
        return
    signature = inspect.signature(found)
    positional = parameters[: parameters.index("*")] if "*" in parameters else parameters
    by_keyword = {each.rstrip("="): None for each in parameters if each != "*"}
    required = {each: None for each in parameters if each != "*" and not each.endswith("=")}
    signature.bind(**by_keyword)
    signature.bind(**required)
    assert list(signature.parameters)[: len(positional)] == [each.rstrip("=") for each in positional]


@pytest.mark.parametrize("key", (HERE / "keys.txt").read_text().split())
def test_a_key_is_still_known(key):
    *tables, last = key.split(".")
    section = City
    for table in tables:
        section = section_of(section.model_fields[table].annotation)
    assert last in section.model_fields


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command, capsys):
    from ocsd_spark.cli import main

    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("module", "printed"),
    [
        ("ocsd_spark --version", "ocsd "),
        ("ocsd_spark.config.reference", "# Configuration"),
        ("ocsd_spark.session.java", ""),
        ("ocsd_spark.session.jars", ".jar"),
        ("ocsd_spark.optimise.warm_up", ""),
    ],
)
def test_an_entry_point_runs(module, printed):
    done = subprocess.run([sys.executable, "-m", *module.split()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert printed in done.stdout
