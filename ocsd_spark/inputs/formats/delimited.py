"""How a delimited text is laid out: its separator, its title lines and its header."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ocsd_spark.config.inputs import TextOptions
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.names import fold, listed
from ocsd_spark.inputs.values.numbers import NUMBER, split_point
from ocsd_spark.limits import MAX_LINE_BYTES

# On a tie the earlier one wins, since a comma may be a decimal mark and a space may be part of a time.
SEPARATORS = "\t;|, "
# A line of nothing but these is blank. Ctrl-Z ends files from DOS.
FILLER = ' \t,;|"`\0\x1a\ufeff'

_ROWS_TO_JUDGE = 60

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: tuple[str, ...]
    """Empty when there is none."""
    preamble: tuple[str, ...]
    """The lines above the data: titles, the header and a row of units."""
    width: int
    """The number of columns."""


def split_lines(text: str) -> list[str]:
    """Unlike `str.splitlines`, only at the line ends that Spark knows."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def is_blank_line(line: str) -> bool:
    return not line.strip(FILLER)


def backslash_quotes(separator: str) -> str:
    """Finds a line whose quotes are escaped as Spark and MySQL write them. For both Python and Java.

    A backslash may also end a field, as in a Windows path, but then the separator follows its quote.
    """
    end = rf"(?:{re.escape(separator)}|$)"
    return rf'\\"(?!"|{end})|\\""{end}'


def with_doubled_quotes(line: str, separator: str) -> str:
    if '\\"' in line and re.search(backslash_quotes(separator), line):
        return line.replace('\\"', '""')
    return line


def _with_single_spaces(line: str) -> str:
    return (re.sub(r"[ \t]+", " ", line) if "  " in line or "\t" in line else line).strip()


def records(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """The trimmed cells of each row that has any, after the number of lines before the row."""
    tidy = map(_with_single_spaces, lines) if separator == " " else lines
    ended = (f"{with_doubled_quotes(line, separator)}\n" for line in tidy)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=separator != " ", strict=strict)
    start = 0
    for row in reader:
        cells = [cell.replace("\0", "").strip() for cell in row]
        if "".join(cells).strip(FILLER):
            yield start, cells
        start = reader.line_num


def sniff(lines: Sequence[str], options: TextOptions, names: Collection[str]) -> Dialect:
    """`names` are folded column names, which give the header away."""
    skipped = options.skip_rows or 0
    body = lines[skipped : skipped + 4 * _ROWS_TO_JUDGE]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0]) if lines else None
    separators = options.separator or (declared[1] if declared else SEPARATORS)
    text = "".join(body)
    splits = {one: list(islice(records(body, one), _ROWS_TO_JUDGE)) for one in separators if one in text}
    if not splits:
        return Dialect(separators[0], (), (), 1)
    separator = max(splits, key=lambda one: _fitness(one, [cells for _, cells in splits[one]], names))
    rows = [cells for _, cells in splits[separator]]
    at = None if options.header is False else _header_row(rows, names, options.header is True)
    first = _first_data_row(rows, at)
    end = splits[separator][first][0] if first < len(rows) else len(body)
    header = () if at is None else tuple(rows[at])
    return Dialect(
        separator, header, tuple(lines[: skipped + end]), len(header) or _usual_width(rows[first:])
    )


def check_width(dialect: Dialect, rows: Sequence[Sequence[str]], key: str, path: str) -> None:
    """Rows that are longer than their header would be read from the wrong columns."""
    too_long = [row for row in rows if any(row[dialect.width :])]
    if dialect.header and len(too_long) > len(rows) / 2:
        raise InputError(
            f"{path} has {dialect.width} column names, but longer rows: {listed(too_long[0])}.\n"
            "A decimal comma or a time may have been split in two. Export the file with another separator, "
            f"or set {key}.header = false and {key}.skip_rows, and give {key}.columns as positions."
        )


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows if is_data(row)) or Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _known(row: Sequence[str], names: Collection[str]) -> int:
    """How many column names the row holds. One alone may be a word in a title."""
    count = len({fold(cell) for cell in row if len(cell) < 80 and not cell[:1].isdigit()} & set(names))
    return count if count > 1 else 0


def _numbers(row: Sequence[str]) -> int:
    return sum(1 if NUMBER.fullmatch(cell) else 2 * bool(split_point(cell)[0]) for cell in row)


def is_data(row: Sequence[str]) -> bool:
    """A title or a header has at most one number."""
    return _numbers(row) >= 2


def _fitness(separator: str, rows: Sequence[Sequence[str]], names: Collection[str]) -> tuple[int, ...]:
    """The right separator cuts out whole names and whole numbers, in rows of one length."""
    width = _usual_width(rows)
    misfits = [abs(len(row) - width) for row in rows if _known(row, names)]
    numbers = [_numbers(row) for row in rows if len(row) == width > 1]
    # Spaces cut numbers out of names and addresses too, so they come after any separator that works.
    works = separator != " " and sum(count >= 2 for count in numbers) > len(rows) / 2
    return 0 in misfits, any(misfit <= width / 2 for misfit in misfits), works, sum(numbers)


def _header_row(rows: Sequence[Sequence[str]], names: Collection[str], is_certain: bool) -> int | None:
    known = [0 if is_data(row) else _known(row, names) for row in rows]
    if any(known):
        return known.index(max(known))
    width = _usual_width(rows)
    above = rows[: next((index for index, row in enumerate(rows) if is_data(row) and len(row) >= width), 1)]
    # A row with a number or a date in it is a row of data that lacks its position.
    filled = [0 if _has_values(row) else sum(map(bool, row)) for row in above]
    if filled and max(filled) > max(1, width / 2):
        return filled.index(max(filled))
    return 0 if is_certain and rows else None


def _has_values(row: Sequence[str]) -> bool:
    return any(re.match(r"[-+]?\d[-\d.,:/ TZ+]*$", cell) for cell in row)


def _starts_data(rows: Sequence[Sequence[str]], width: int) -> bool:
    """A line of settings among the titles has values too, but another width, and a title below it."""
    is_full = [_has_values(row) and sum(map(bool, row)) > 2 for row in rows]
    return is_full[0] and (len(rows[0]) == width or is_full[-1])


def _first_data_row(rows: Sequence[Sequence[str]], header_at: int | None) -> int:
    if header_at is None:
        width = _usual_width(rows)
        full = (at for at in range(len(rows)) if _starts_data(rows[at : at + 2], width))
        return next(full, 0) if width > 2 else next((at for at, row in enumerate(rows) if is_data(row)), 0)
    below = rows[header_at + 1 : header_at + 3]
    has_units = len(below) == 2 and not _has_values(below[0]) and is_data(below[1])
    return header_at + 1 + has_units
