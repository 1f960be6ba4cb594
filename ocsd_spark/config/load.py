"""From the text of a city's file and `--set` overrides to a checked City."""

import difflib
import os
import tomllib
import typing
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ocsd_spark.config.city import City
from ocsd_spark.config.section import Section
from ocsd_spark.errors import InputError
from ocsd_spark.redact import redact

S = typing.TypeVar("S", bound=Section)

Overrides = Mapping[str, Any] | Iterable[str]
"""Values by dotted key, where None takes a key out; or texts of the form `key=value`, as after `--set`."""


def parse_city(text: str, *, folder: str = "", overrides: Overrides = (), origin: str = "city") -> City:
    """Check the whole file and report all its faults at once. Relative paths start at `folder`."""
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}.\n"
            "Use straight quotes and plain spaces, not those of a word processor, and write a "
            "Windows path with / or in 'single quotes'."
        ) from None
    return make_city(settings, folder=folder, overrides=overrides, origin=origin)


def make_city(
    settings: dict[str, Any], *, folder: str = "", overrides: Overrides = (), origin: str = "city"
) -> City:
    """The same from tables that are parsed already, which are left as they are."""
    return make_section(City, settings, overrides, folder=folder, origin=origin)


def make_section(
    kind: type[S], settings: dict[str, Any], overrides: Overrides, *, folder: str = "", origin: str
) -> S:
    settings = _as_toml(settings)
    if isinstance(overrides, str):
        overrides = [overrides]
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_parse_override, overrides)
    for key, value in pairs:
        _set(settings, key, _as_toml(value))
    try:
        return kind.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        faults = {_key_of(fault, kind): _describe(fault, kind) for fault in reversed(error.errors())}
        raise InputError("\n  ".join([f"{origin} has faults:", *reversed(faults.values())])) from None


def section_of(annotation: Any) -> type[Section] | None:
    """The table that a key's type stands for, through any optional or list around it."""
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, Section) else None
    return next(filter(None, map(section_of, typing.get_args(annotation))), None)


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, text = override.partition("=")
    key = key.strip()
    if not equals or not key:
        raise InputError(f"--set {redact(override)} has no key=value. Write --set plan.new_stations=10.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text
    is_number_as_name = key == "name" and not isinstance(value, str)
    return key, text if is_number_as_name else value


def _as_toml(value: Any) -> Any:
    """A copy, with paths and NumPy's numbers as a city's file would hold them."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _set(settings: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for table in tables:
        if settings.get(table) is None:
            if value is None:
                return
            settings[table] = {}
        settings = settings[table]
        if not isinstance(settings, dict):
            raise InputError(f"{key} can't be set: {table} is a value, not a table. Set {table} itself.")
    if value is None and last in settings:
        del settings[last]
    else:
        # A None stays where there is nothing to take out, so that a misspelt key is refused.
        settings[last] = value


def _walk(fault: ErrorDetails, root: type[Section]) -> tuple[list[str], type[Section]]:
    """The user's own key, without the names that pydantic adds for the members of a union."""
    parts: list[str] = []
    section: type[Section] | None = root
    owner: type[Section] = root
    for part in fault["loc"]:
        if section is None:
            break
        if isinstance(part, int):
            parts[-1] += f"[{part + 1}]"
            continue
        parts.append(part)
        owner, field = section, section.model_fields.get(part)
        section = section_of(field.annotation) if field else None
    return parts, owner


def _key_of(fault: ErrorDetails, root: type[Section]) -> str:
    return ".".join(_walk(fault, root)[0])


def _describe(fault: ErrorDetails, root: type[Section]) -> str:
    parts, owner = _walk(fault, root)
    key, message = ".".join(parts), fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        near = difflib.get_close_matches(parts[-1], owner.model_fields, n=1)
        hint = f"Did you mean {near[0]}?" if near else f"The keys here are {', '.join(owner.model_fields)}."
        return f"{key} is not a known key. {hint}"
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return f"{key} is missing. Add it."
    if isinstance(fault["input"], dict):
        return f"{key}: {message}".removeprefix(": ")
    if key == "bbox":
        message = "must be [west, south, east, north] in degrees, with west < east and south < north"
    if fault["type"] == "model_type":
        message = f"it must be a table, written under [{key}]"
    return f"{key} is {redact(repr(fault['input']))}: {message}."
