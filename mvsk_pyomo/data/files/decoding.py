"""Bytes to text."""

import codecs
import re

from mvsk_pyomo.data.notation.vocabulary import DATES, key
from mvsk_pyomo.data.options import option
from mvsk_pyomo.errors import DataError

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "gb18030", "big5", "cp932", "cp949", "mac_roman"]
_WORD = re.compile(rb"[\x40-\x7e ]{0,30}[\x80-\xff][\x40-\xff ]*")
_RUN = re.compile(rb"[\x80-\xff]{3}|(?:[\x80-\xff][\x40-\xff]){3}")
_FINALS = (0, 1, 4, 8, 16, 17, 19, 21)  # of the 28 ends of a Hangul syllable, those usual in names
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = re.compile("[\xa0-\u017f€]")
_NON_ASCII = re.compile(rb"[\x80-\xff]")


def decode(content: bytes, stated: str | None, likely: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that is a guess. `likely` is the first guess."""
    encoding = stated or _marked(content)
    if encoding:
        return _decoded(content, encoding), None
    try:
        return _checked(content.decode()), None
    except UnicodeDecodeError:
        _checked(content[:4096].decode("latin-1"))
        if mixed := _mostly_utf8(content):
            return _checked(mixed), "utf-8 with some cp1252"
        fits = likely and _fits(content, likely) and b"0".decode(likely, "ignore") == "0"
        guess = likely if likely and fits else _code_page(content)
        return _decoded(content, guess), guess


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # A table is mostly digits, so in UTF-16 nearly every other byte is zero.
    even, odd = content[0:8192:2], content[1:8192:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return None


def _mostly_utf8(content: bytes) -> str:
    """The text, if a few letters of a Western code page were pasted into UTF-8."""
    text = content.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(_WESTERN.findall(text)) < 2 * strays or re.search(_STRAY.pattern * 2, text):
        return ""
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)


def _code_page(content: bytes) -> str:
    """Guess a legacy encoding from the non-ASCII words, since digits tell a detector nothing."""
    from charset_normalizer import from_bytes

    first = _NON_ASCII.search(content)
    start = max(0, first.start() - 30) if first else 0
    sample = content[start : start + 200_000]
    words = b" ".join(dict.fromkeys(_WORD.findall(sample)))
    # On a few names detection is erratic, so the two commonest cases are settled by rule: Western
    # text has its accents among plain letters, and nearly all simplified Chinese fits GB2312.
    if not _RUN.search(words) and _fits(content, "cp1252"):
        return "cp1252"
    if _is_korean(words) and _fits(content, "cp949"):
        return "cp949"
    if _fits(words, "gb2312"):
        return "gb18030"
    for match in from_bytes(words, cp_isolation=_CODE_PAGES, threshold=0.5):
        if _fits(content, match.encoding):
            return match.encoding
    return "gb18030" if _fits(content, "gb18030") else "cp1252"


def _is_korean(words: bytes) -> bool:
    """Tell Korean from Chinese, since Korean bytes are valid GB2312 too.

    Chinese, when decoded as Korean, gives many Hanja and unusual syllables.
    """
    if not _fits(words, "euc_kr"):
        return False
    letters = {letter for letter in words.decode("euc_kr") if letter.isalpha() and letter > "\x7f"}
    finals = [(ord(letter) - ord("가")) % 28 for letter in letters if "가" <= letter <= "힣"]
    known = any(key(word) in DATES for word in words.decode("euc_kr").split() if word > "\x7f")
    return known or sum(final in _FINALS for final in finals) >= max(4, 0.93 * len(letters))


def _fits(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _decoded(content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DataError(
            f"line {line} is not valid {encoding} text. Save the file as UTF-8, "
            f"or name its encoding with {option('encoding')}."
        ) from error
    except (LookupError, ValueError) as error:
        raise DataError(
            f"{option('encoding', encoding)} is no known text encoding. "
            "Usual ones are utf-8, utf-16, cp1252 and gbk."
        ) from error
    return _checked(text)


def _checked(text: str) -> str:
    # DOS programs end a file with Ctrl-Z, and joining files leaves byte-order marks inside.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text or text.startswith("%PDF"):
        raise DataError("this is not text, a workbook or Parquet. Save the table as CSV.")
    return text
