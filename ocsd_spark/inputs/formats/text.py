"""From bytes to text: byte-order marks, UTF-16 and the usual code pages."""

import codecs
import re

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.code_pages import guess_code_page, is_chinese

UTF8 = "utf-8"
# The error handler for UTF-8 that was edited under Windows, which leaves single bytes of its code page.
MEND = "ocsd-stray-bytes"

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: UTF8,
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1e]")


def _mend(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    stray = error.object[error.start : error.end]
    return stray.decode("cp1252", "replace") if error.encoding == UTF8 else "\ufffd", error.end


codecs.register_error(MEND, _mend)


def detect_encoding(data: bytes, code_page: str | None = None) -> str:
    """The encoding of a text's start. `code_page` is for text that isn't plainly Unicode."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return codecs.lookup(code_page or UTF8).name
    if _is_utf8(data, is_page_given=code_page is not None):
        return UTF8
    return codecs.lookup(code_page or guess_code_page(data)).name


def _is_utf8(data: bytes, is_page_given: bool) -> bool:
    """Valid UTF-8 is UTF-8, and so is what has only some stray bytes among sound characters."""
    text = codecs.getincrementaldecoder(UTF8)("replace").decode(data)
    faults = text.count("\ufffd") - data.count("\ufffd".encode())
    if not faults:
        # A word or two of a code page can be valid by chance. An accent on no letter gives that away.
        return not (is_page_given and re.search(r"(?<![^\W\d])(?<![\u0300-\u036f])[\u0300-\u036f]", text))
    if is_page_given:
        return False
    # A code page's bytes pair up as UTF-8 by chance, but hardly ever as its Chinese, Japanese or Korean.
    if len(re.findall(r"[\u3040-\ud7a3]", text)) > faults:
        return True
    sound = len(text) - len(text.encode("ascii", "ignore")) - faults
    accents = len(re.findall(r"[\xa0-\u017f\u2000-\u20cf]", text))
    return (accents >= faults or sound >= 4 * faults) and not is_chinese(data[: 1 << 20])


def is_code_page(encoding: str) -> bool:
    return not encoding.startswith("utf")


def decode(data: bytes, encoding: str) -> str:
    """Without the byte-order mark, or a last character that a sample cut in two."""
    return codecs.getincrementaldecoder(encoding)(MEND).decode(data).removeprefix("\ufeff")


def is_binary(text: str) -> bool:
    start = text[:2000].rstrip("\0")
    return (
        len(_CONTROLS.findall(start.replace("\0", ""))) > len(start) / 50
        or start.count("\0") > len(start) / 2
    )


def decode_text(data: bytes, origin: str) -> str:
    """A whole small file, with `\\n` as its line end. `origin` names it in the error."""
    text = data.decode(detect_encoding(data), MEND).removeprefix("\ufeff")
    if is_binary(text):
        raise InputError(f"{origin} is not a text file. Save it as plain text, in UTF-8.")
    return re.sub(r"\r\n?", "\n", text)
