"""Write the keys that the user gave with `--set` into the printed file, in place of what was guessed."""

import re
import tomllib
from typing import Any

from ocsd_spark.pipeline.init.toml_lines import setting


def with_given(lines: list[str], given: dict[str, Any]) -> list[str]:
    """`given` is a city's keys as TOML would have them. An array of tables is written as one key."""
    tables = _by_table(lines)
    for name, value in given.items():
        if isinstance(value, dict):
            table = tables.setdefault(f"[{name}]", [f"[{name}]", ""])
            for key, one in value.items():
                _put(table, key, one)
        else:
            _put(tables[""], name, value)
    return [line for table in tables.values() for line in table]


def _by_table(lines: list[str]) -> dict[str, list[str]]:
    """Each table's lines under its heading, and those above the first under the empty name."""
    tables: dict[str, list[str]] = {"": []}
    heading = ""
    for line in lines:
        heading = line if line.startswith("[") else heading
        tables.setdefault(heading, []).append(line)
    return tables


def _put(table: list[str], key: str, value: object) -> None:
    active = [at for at, line in enumerate(table) if line.startswith(f"{key} = ")]
    offered = [at for at, line in enumerate(table) if line.startswith(f"# {key} = ")]
    if not active and not offered:
        end = max(at for at, line in enumerate(table) if line) + 1
        table[end:end] = setting(key, value)
        return
    at = (active or offered)[0]
    if isinstance(value, dict):
        # The other columns may still be in question.
        table[at : at + 1] = setting(key, (tomllib.loads(table[at])[key] if active else {}) | value)
    else:
        table[_question_start(table, at) : at + 1] = setting(key, value)


def _question_start(table: list[str], at: int) -> int:
    """The first line of the question that the setting in line `at` answers, or else `at`."""
    for above in reversed(range(at)):
        if table[above].startswith("# QUESTION"):
            return above
        if not table[above].startswith("#") or re.match(r"# \w+ = ", table[above]):
            break
    return at
