"""Lines of a commented TOML file."""

import json
import textwrap

_WIDTH = 100


def value_text(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {value_text(one)}" for key, one in value.items()) + " }"
    # TOML's strings, numbers and arrays are JSON's, but that it forbids a bare DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def setting(key: str, value: object) -> list[str]:
    return [f"{key} = {value_text(value)}"]


def unset(key: str, value: object) -> list[str]:
    """A setting that takes effect once its `#` is removed."""
    return [f"# {key} = {value_text(value)}"]


def comment(text: str) -> list[str]:
    printable = "".join(one if one.isprintable() else " " for one in text)
    return [
        f"# {line}"
        for line in textwrap.wrap(printable, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    ]


def question(text: str) -> list[str]:
    return comment(f"QUESTION: {text}")
