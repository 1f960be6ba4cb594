"""Write the configuration's reference page from its classes, so that the two can't disagree."""

import json
import typing
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from ocsd_spark.config.city import City
from ocsd_spark.config.load import section_of
from ocsd_spark.config.section import Section

_INTRODUCTION = """\
# Configuration

A city is one TOML file, which `ocsd init` drafts. Only `name`, `traces.path` or `trips.path`, and the size of
the plan are required. An unknown key is an error. Relative paths start at the file's own folder, also in
`--set`.

`--set key=value` overrides any key. The value is TOML, or else plain text: `--set plan.new_stations=10`,
`--set plan.placement=exact`.

`make docs` writes this page from the classes in `ocsd_spark/config/`.
"""


def reference_page() -> str:
    return "\n".join([_INTRODUCTION, *_tables(City, "Top level", "", "")])


def _tables(section: type[Section], title: str, prefix: str, purpose: str) -> Iterator[str]:
    inner = {key: section_of(field.annotation) for key, field in section.model_fields.items()}
    rows = [_row(key, field) for key, field in section.model_fields.items() if inner[key] is None]
    yield "\n".join(
        [
            f"## {title}",
            "",
            *([purpose, ""] if purpose else []),
            "| Key | Default | Meaning |",
            "|---|---|---|",
            *rows,
            "",
        ]
    )
    for key, found in inner.items():
        if found is not None:
            yield from _tables(found, f"`{prefix}{key}`", f"{prefix}{key}.", _text(section.model_fields[key]))


def _row(key: str, field: FieldInfo) -> str:
    choices = _choices(field.annotation)
    listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
    return f"| `{key}` | {_default(field)} | {_text(field)}{listed} |"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "" if default in (None, [], (), {}) else f"`{json.dumps(default)}`"


def _choices(annotation: object) -> list[str]:
    """The words that a key may be, also where it may be left out."""
    if typing.get_origin(annotation) is typing.Literal:
        return [value for value in typing.get_args(annotation) if isinstance(value, str)]
    if typing.get_origin(annotation) is typing.Union:
        return [choice for member in typing.get_args(annotation) for choice in _choices(member)]
    return []


def _text(field: FieldInfo) -> str:
    return " ".join((field.description or "").split()).replace("|", "\\|")


if __name__ == "__main__":
    print(reference_page(), end="")
