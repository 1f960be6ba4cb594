"""CSV files that are safe to open in a spreadsheet."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _needs_guard(text: str) -> bool:
    # Text that looks guarded already is guarded again, so that `unguard` restores every cell exactly.
    return text.lstrip("'").startswith(_FORMULA_STARTS)


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _needs_guard(cell) else cell


def unguard(text: str) -> str:
    """The text of a cell as it was before `csv_bytes` wrote it."""
    return text[1:] if text.startswith("'") and _needs_guard(text) else text


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with the byte-order mark that Excel needs, and an apostrophe before text it would run."""
    guarded = frame.copy()
    for column in frame.select_dtypes(["object", "string", "category"]):
        guarded[column] = pd.Series(map(_guard, frame[column]), index=frame.index, dtype=object)
    # With both characters as the line end, a cell that holds either one is quoted.
    return guarded.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
