"""What every table of a city's file has in common."""

import os
import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from ocsd_spark.redact import redact


class Section(BaseModel):
    """Frozen, with no unknown key. The docstring under a key is its entry in the reference page."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)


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
