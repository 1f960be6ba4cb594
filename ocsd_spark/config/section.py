"""What every table of a city's file has in common."""

import os
import re
import typing
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator

from ocsd_spark.redact import redact


class Section(BaseModel):
    """Frozen, with no unknown key. The docstring under a key is its entry in the reference page."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        """Pydantic would read `new_stations = true` as 1."""
        expected = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and bool not in (expected, *typing.get_args(expected)):
            raise ValueError("this key doesn't take true or false")
        return value


def _resolve(path: str, info: ValidationInfo) -> str:
    if not path.strip():
        raise ValueError("is empty; give a path")
    if redact(path) != path:
        raise ValueError("has a credential in it; give that in the environment or in Hadoop's settings")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path):
        return path
    folder = (info.context or {}).get("folder", "")
    if ":/" in folder and not os.path.isabs(path):
        return f"{folder}/{path}"
    return os.path.abspath(os.path.join(folder, os.path.expanduser(path)))


Location = Annotated[str, AfterValidator(_resolve)]
"""A Hadoop URI, or a local path made absolute from the folder of the city's file."""
