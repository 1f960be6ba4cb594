"""Warnings that programs can tell apart without reading their English."""

from pydantic import BaseModel, ConfigDict

# The code of a warning that was saved as a text alone, as all were in format 1.
UNCODED = "uncoded"


class Notice(BaseModel):
    """`code` names the kind, such as `stays_too_short`, and stays the same when the wording changes.

    `text` is for the person who runs OCSD. The report is passed on, so where `text` holds something that
    shouldn't be, such as a position at which a vehicle stood, `public_text` says it without.
    """

    model_config = ConfigDict(frozen=True)

    code: str
    text: str
    public_text: str | None = None

    def __init__(self, code: str, text: str, public_text: str | None = None) -> None:
        super().__init__(code=code, text=text, public_text=public_text)

    def __str__(self) -> str:
        return self.text


def as_notice(warning: Notice | str) -> Notice:
    return warning if isinstance(warning, Notice) else Notice(UNCODED, warning)
