"""Which code page a text is in, once it is known not to be Unicode.

charset-normalizer judges prose, and a table has only a few names. On those it takes German for Czech and
Chinese for Korean, so alphabets settle these two families, and it gets the other scripts.
"""

import re
from collections import Counter

WESTERN, CHINESE, KOREAN = "cp1252", "gb18030", "cp949"

# In order of preference, where charset-normalizer finds several equally good.
_OTHER_SCRIPTS = ["cp932", "cp950", CHINESE, KOREAN, "cp1251", "cp1253", "cp1256", "cp874", "cp1255"]
# The letters beyond ASCII of each language, or of a country with several.
_ALPHABETS = {
    WESTERN: "àâäæçéèêëîïôöœùûüÿß áéíñóúüàèòïç áàâãçéêíóôõú àèéìíòóùú æøåäöéü áðéíóúýþæö äöõüšž",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıİöşüâîû",
    "cp1257": "āčēģīķļņšūž ąčęėįšųūž",
}
# These stand beside letters in every one of those code pages.
_PUNCTUATION = "\xa0°ºª²€§©®«»–—‘’‚“”„…·•´µ×"
# Enough different words to tell a language, and few enough to judge in milliseconds.
_MOST_WORDS = 400
_SAMPLE_BYTES = 1 << 20
# One in three Chinese characters reads as an everyday Korean syllable, so it takes a few to tell.
_FEWEST_SYLLABLES = 5


def guess_code_page(data: bytes) -> str:
    words = _foreign_words(data)
    text = b" ".join(words)
    if _is_korean(text):
        return KOREAN
    if is_chinese(text):
        return CHINESE
    # Latin script has an accent here and there. In the others, whole words lie beyond ASCII.
    unbroken = [word for word in words if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\xc6].){3}", word)]
    latin = _latin_page(text)
    is_latin = 2 * len(unbroken) < len(words) or (
        _share_in_alphabet(text, latin) == 1 and bool(re.search(rb"[a-z]{2}", text))
    )
    return latin if is_latin else _other_script(text) or latin


def _foreign_words(data: bytes) -> list[bytes]:
    """The different words that hold a byte beyond ASCII. No code page has a second byte below `@`."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 100) if first else 0
    words = re.findall(rb"[@-\xff]+", data[start : start + _SAMPLE_BYTES])
    # A sample may end in the middle of a character.
    if len(words) > 1 and data[-1:] >= b"\x80":
        words[-1] = words[-1] if len(words[-1]) % 2 == 0 else words[-1][:-1]
    return [word for word in dict.fromkeys(words) if not word.isascii()][:_MOST_WORDS]


def _beyond_ascii(data: bytes, page: str) -> str:
    return re.sub(r"[\x00-\x7f]", "", data.decode(page, "replace"))


def is_chinese(data: bytes) -> bool:
    """Other scripts often decode as GBK too, but as rare characters, outside its GB 2312 core."""
    wide = _beyond_ascii(data, CHINESE)
    core = wide.encode("gb2312", "ignore")
    # The core's rows up to 0xD7 hold the everyday characters. Cyrillic and Greek fall in those above.
    everyday = sum(row <= 0xD7 for row in core[::2])
    # A pair of accents inside a Latin word, as in "Größe", is one common Chinese character.
    in_words = len(re.findall(r"[A-Za-z][\u4e00-\u9fff][a-z]", data.decode(CHINESE, "replace")))
    return (
        bool(wide)
        and len(core) // 2 - in_words >= 0.8 * len(wide)
        and everyday >= len(wide) / 2
        and wide.count("\ufffd") <= 0.01 * len(wide)
    )


def _is_korean(data: bytes) -> bool:
    letters = {letter for letter in _beyond_ascii(data, KOREAN) if letter.isalpha() or letter == "\ufffd"}
    everyday = sum(map(_is_everyday_syllable, letters))
    return everyday >= _FEWEST_SYLLABLES and everyday >= 0.85 * len(letters)


def _is_everyday_syllable(letter: str) -> bool:
    """Hangul of the national standard, with no doubled consonant and a plain one, if any, at its end."""
    if not "가" <= letter <= "힣" or min(letter.encode(KOREAN)) < 0xA1:
        return False
    # Unicode orders syllables by 19 first consonants, then 21 vowels, then 28 endings.
    first, ending = (ord(letter) - ord("가")) // (21 * 28), (ord(letter) - ord("가")) % 28
    return first not in (1, 4, 8, 10, 13) and ending in (0, 1, 4, 8, 16, 17, 19, 21)


def _latin_page(text: bytes) -> str:
    """Western, unless it gives no one language's letters and another page does."""
    shares = {page: _share_in_alphabet(text, page) for page in _ALPHABETS}
    best = max(shares, key=lambda page: shares[page])
    # "Tromsø, Genève" is good Czech too, so it takes a few such letters, or many words.
    telling = set(_beyond_ascii(text, best)) - set(_beyond_ascii(text, WESTERN))
    is_enough = len(telling) >= 3 or len(text.split()) >= 10
    return best if is_enough and shares[WESTERN] < 0.9 and shares[best] >= 0.97 else WESTERN


def _share_in_alphabet(text: bytes, page: str) -> float:
    # A sign that stands alone, such as £, is no misread letter.
    words = [word for word in text.split() if len(word) > 1]
    letters = Counter(one for one in _beyond_ascii(b"".join(words), page) if one not in _PUNCTUATION)
    fits = (
        sum(count for letter, count in letters.items() if letter in alphabet + alphabet.upper())
        for alphabet in _ALPHABETS[page].split()
    )
    return max(fits) / letters.total() if letters else 1.0


def _other_script(text: bytes) -> str | None:
    from charset_normalizer import from_bytes

    ranks = [
        (round(match.chaos, 2), -round(match.coherence, 1), _OTHER_SCRIPTS.index(page))
        for match in from_bytes(text, cp_isolation=_OTHER_SCRIPTS, preemptive_behaviour=False)
        for page in match.could_be_from_charset
        if page in _OTHER_SCRIPTS
    ]
    return _OTHER_SCRIPTS[min(ranks)[2]] if ranks else None
