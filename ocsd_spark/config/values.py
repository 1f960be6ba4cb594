"""The kinds of value that several tables of a city's file take."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ocsd_spark.config.section import Section
from ocsd_spark.coordinates import canonical_crs
from ocsd_spark.timezones import zone_names


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError('is not an encoding; use a name such as "utf-8", "gbk" or "cp1252"') from None
    return name


def known_zone(name: str) -> str:
    if name not in zone_names():
        raise ValueError('is not a time zone; use an IANA name such as "Asia/Shanghai"')
    return name


def _one_character(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)
    if len(text) != 1 or text.isalnum() or text in '"\r\n':
        raise ValueError('must be one character, such as ",", ";", "\\t" or " "')
    return text


def _as_words(values: object) -> object:
    listed = values if isinstance(values, list | tuple) else [values]
    return [str(value) if isinstance(value, int | float) else value for value in listed]


def _column_name(value: object) -> object:
    is_position = isinstance(value, int) and not isinstance(value, bool) and value > 0
    if not is_position and not (isinstance(value, str) and value.strip()):
        raise ValueError("must be a header name, or a position counted from 1")
    return value


ColumnName = Annotated[str | int, BeforeValidator(_column_name)]
Crs = Annotated[str, BeforeValidator(lambda name: canonical_crs(str(name)))]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Separator = Annotated[str, AfterValidator(_one_character)]
Words = Annotated[tuple[str, ...], BeforeValidator(_as_words)]
Zone = Annotated[str, AfterValidator(known_zone)]


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a whole number")
    return value


Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0, le=1_000_000)]


class TextOptions(Section):
    """How delimited text is written. Each key is found from the file when it is left out."""

    encoding: Encoding | None = None
    """The encoding of text files that aren't UTF-8 and have no byte-order mark. Left out, it is detected."""
    separator: Separator | None = None
    """The character between fields; `" "` stands for any run of spaces. Left out, it is detected."""
    header: bool | None = None
    """Whether text files have a row of column names. Left out, it is detected."""
    skip_rows: int | None = Field(None, ge=0, le=1000)
    """The lines of titles above the header or the data. Left out, they are detected."""
