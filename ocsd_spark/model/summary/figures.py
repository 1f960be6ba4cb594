"""What every part of the summary has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Figures(BaseModel):
    """One object of `summary.json`. A field that format 1 lacks has a default, so that its files load."""

    model_config = ConfigDict(frozen=True, extra="allow", use_attribute_docstrings=True)

    def as_json(self) -> dict[str, Any]:
        """Only the fields that were given, so that a summary that is read and written again is unchanged."""
        return self.model_dump(mode="json", exclude_unset=True)
