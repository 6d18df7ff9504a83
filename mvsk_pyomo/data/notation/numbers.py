"""Numbers as people write them: 1.234,5 and (2.1%) and $5,970.38."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import quoted
from mvsk_pyomo.errors import DataError

# Vendors' stand-ins for a missing value.
SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)

_MISSING = re.compile(
    r"|[-\u2013\u2014.?]{1,3}|-?nan|n[./]?[ad]\.?|<na>|nat|null|none|nil|missing|\\n|k\.a\."
    r"|#(?:n/a|na|nv|value!|div/0!|num!|ref!|name\?|null!|wert!).*",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪\uffe5元]|USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|kr|zł)"
_DRESSED = re.compile(
    rf"(?P<open>\()? ?(?P<lead>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+(])? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf"(?P<early>\))? ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))? ?(?P<close>[-)])?",
    re.ASCII,
)
_SPELLING = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-")
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | {"\u2019": "'", "\uff05": "%", "\uff0e": "."}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
# Whole part: plain, in groups of three, or in the Indian manner (12,34,567).
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?=\.|$))"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?inf(?:inity)?", re.I | re.A)


class Number(NamedTuple):
    value: float
    unit: str = ""  # "%", "$" for any currency, or nothing


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def parse_number(text: str, decimal: str) -> Number | None:
    """The number in a stripped cell: NaN for a missing marker, None for anything else."""
    if _PLAIN.fullmatch(text) and (decimal == "." or "." not in text):
        return Number(float(text))
    if is_missing(text):
        return Number(math.nan)
    match = _undressed(text)
    if not match or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    signs = "".join(match[part] or "" for part in ("open", "lead", "inner", "early", "close"))
    if signs not in ("", "+", "-", "()"):
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(digits + (match["exponent"] or ""))
    unit = "%" if match["percent"] else "$" if match["before"] or match["after"] else ""
    return Number(-value if signs in ("-", "()") else value, unit)


def as_number(text: str) -> float | None:
    """The value of a cell under either decimal mark, for telling numbers from names."""
    number = parse_number(text, ".") or parse_number(text, ",")
    return None if number is None or math.isnan(number.value) else number.value


def implied_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells imply. A cell such as 1,234 or 1.234 implies neither."""
    votes = [marks[0] for cell in cells if len(marks := _fitting_marks(cell)) == 1]
    return max(".,", key=votes.count) if votes else None


def decimal_mark(cells: Sequence[str], separator: str) -> str:
    """The `implied_mark`; or else the point, unless some cell could be read in two ways."""
    if mark := implied_mark(cells):
        return mark
    # Semicolons separate the columns in the very countries where 1.234 is over a thousand.
    for cell in cells:
        if ("," in cell or (separator == ";" and "." in cell)) and _fitting_marks(cell):
            raise DataError(
                f"the mark in {quoted(cell)} could separate decimals or thousands. Name the "
                f"decimal mark: {option('decimal', '.')} or {option('decimal', ',')}."
            )
    return "."


def _fitting_marks(cell: str) -> list[str]:
    match = _undressed(cell)
    return [mark for mark in ".," if match and _DIGITS[mark].fullmatch(match["digits"])]


def _undressed(text: str) -> re.Match[str] | None:
    return _DRESSED.fullmatch(text.translate(_SPELLING)) if len(text) < 80 else None
