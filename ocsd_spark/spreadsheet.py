"""CSV files that are safe to open in a spreadsheet."""

import re

import pandas as pd

# Where the separator is a semicolon or a tab, a spreadsheet starts a cell after each one and after each line
# break, whatever the quotes. Text that looks guarded already is guarded again, so that it can be restored.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[-=+@\t\r])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(f"{_CELL_START}'{_FORMULA}")


def _guard(cell: object) -> object:
    return _UNGUARDED.sub("'", cell) if isinstance(cell, str) else cell


def unguard(text: str) -> str:
    """The text of a cell as it was before `csv_bytes` wrote it."""
    return _GUARDED.sub("", text) if "'" in text else text


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with the byte-order mark that Excel needs, and an apostrophe before text it would run."""
    guarded = frame.copy()
    for column in frame.select_dtypes(["object", "string", "category"]):
        guarded[column] = pd.Series(map(_guard, frame[column]), index=frame.index, dtype=object)
    # With both characters as the line end, a cell that holds either one is quoted.
    return guarded.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
