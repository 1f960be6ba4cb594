"""From the text of a city's file and `--set` overrides to a checked City."""

import difflib
import tomllib
import typing
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ocsd_spark.config.city import City
from ocsd_spark.config.section import Section
from ocsd_spark.errors import InputError
from ocsd_spark.redact import redact


def parse_city(text: str, *, folder: str = "", overrides: Iterable[str] = (), origin: str = "city") -> City:
    """Check the whole file and report all its faults at once. Relative paths start at `folder`."""
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}.\n"
            "Use straight quotes and plain spaces, not those of a word processor, and write a "
            "Windows path with / or in 'single quotes'."
        ) from None
    for override in overrides:
        _apply(settings, override)
    try:
        return City.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        faults = {_key_of(fault): _describe(fault) for fault in reversed(error.errors())}
        raise InputError("\n  ".join([f"{origin} has faults:", *reversed(faults.values())])) from None


def section_of(annotation: Any) -> type[Section] | None:
    """The table that a key's type stands for, through any optional or list around it."""
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, Section) else None
    return next(filter(None, map(section_of, typing.get_args(annotation))), None)


def _apply(settings: dict[str, Any], override: str) -> None:
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {redact(override)} has no key=value. Write --set plan.new_stations=10.")
    *tables, last = path = key.strip().split(".")
    for table in tables:
        settings = settings.setdefault(table, {})
        if not isinstance(settings, dict):
            raise InputError(f"--set {key}: {table} is a value, not a table. Set {table} itself.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    is_number_as_name = path == ["name"] and not isinstance(value, str)
    settings[last] = text if is_number_as_name else value


def _walk(fault: ErrorDetails) -> tuple[list[str], type[Section]]:
    """The user's own key, without the names that pydantic adds for the members of a union."""
    parts: list[str] = []
    section: type[Section] | None = City
    owner: type[Section] = City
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


def _key_of(fault: ErrorDetails) -> str:
    return ".".join(_walk(fault)[0])


def _describe(fault: ErrorDetails) -> str:
    parts, owner = _walk(fault)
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
