"""A number or a group for each asset, from a saved result or a file that lists them."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from mvsk_pyomo.data.cells.rows import Page, pages_of
from mvsk_pyomo.data.files.decoding import decode
from mvsk_pyomo.data.files.sources import File, files_in, is_parquet, is_workbook
from mvsk_pyomo.data.labels import UNLESS_ASSETS, folded
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import Number, decimal_mark, parse_number
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted, warn
from mvsk_pyomo.data.shapes.listing import (
    Entry,
    Listing,
    familiarity,
    listed_groups,
    listed_values,
)
from mvsk_pyomo.errors import DataError, InputError
from mvsk_pyomo.output.files import StrPath
from mvsk_pyomo.output.text import for_csv

# The headings that choose among several columns of numbers, best first.
_HEADINGS: dict[str, Sequence[Sequence[str]]] = {
    "weight": (vocabulary.WEIGHTS, vocabulary.MEANS, vocabulary.LOADINGS),
    "expected return": (vocabulary.MEANS,),
    "loading": (vocabulary.LOADINGS,),
    "market value": (vocabulary.MARKET_VALUES, vocabulary.AMOUNTS),
}
_IN_ONE_CURRENCY = re.compile(r"(?:[ (\[])[A-Z]{3}[)\]]?$|[$€£¥]|(?i:\bbase\b)")
_MEANS, _COUNTS = ("mean", "average", "avg"), ("count", "rows")
_SUMMARIES = (*vocabulary.SUMS, *_MEANS, *_COUNTS, "")


def read_weights(path: StrPath, *, market_values: bool = False) -> pd.Series:
    """Weights by asset, from a saved result, or from text or a workbook that lists them.

    With `market_values`, what each holding is worth instead, as `Problem` takes it.
    """
    return _numbers(Path(path), "market value" if market_values else "weight")


def read_expected_returns(path: StrPath) -> pd.Series:
    return _numbers(Path(path), "expected return")


def read_loadings(path: StrPath) -> pd.Series:
    return _numbers(Path(path), "loading")


def read_groups(path: StrPath, column: str | None = None) -> dict[str, list[str]]:
    """The members of each group, from a file that lists asset and group."""
    path = Path(path)
    with _about(path):
        listing = listed_groups(_page(_file(path), vocabulary.GROUPS).rows, column)
        groups: dict[str, list[str]] = {}
        firsts: dict[str, Entry] = {}
        for entry in listing.entries:
            first = firsts.setdefault(folded(entry.text).casefold().rstrip("."), entry)
            if folded(first.text) != folded(entry.text):
                raise DataError(
                    f"the groups {quoted(first.text)} ({first.place}) and {quoted(entry.text)} "
                    f"({entry.place}) differ only in case or a final stop. Spell them alike, or "
                    "rename one."
                )
            groups.setdefault(first.text, []).append(_named(entry))
        if not groups:
            raise DataError("it holds no groups. Write two columns, the asset and its group.")
    return groups


def read_text(path: Path) -> str:
    """A small file of text, in any usual encoding."""
    with _about(path):
        return decode(_file(path).content, None)[0]


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def _file(path: Path) -> File:
    try:
        files = files_in(path)
    except DataError as error:
        raise InputError(f"Cannot read {path}: {error}") from error.__cause__
    if len(files) > 1:
        raise DataError("the archive holds several files. Unpack the one that is meant.")
    return files[0]


def _page(file: File, headings: Sequence[str]) -> Page:
    """The first of the sheets that look most like the wanted list."""
    pages = list(pages_of(file)) or [Page([])]
    ranks = [familiarity(page.rows, headings) for page in pages]
    page = pages[ranks.index(max(ranks))]
    if ranks.count(max(ranks)) > 1 and any(max(ranks)):
        warn(f"{file.name}: read {page.name}. If another is meant, move it to the front.")
    return page


def _numbers(path: Path, kind: str) -> pd.Series:
    with _about(path):
        file = _file(path)
        entries = _saved(file, kind)
        if entries is None:
            page = _page(file, _HEADINGS[kind][0])
            listing = listed_values(page.rows, kind, _HEADINGS[kind])
        else:
            page, listing = Page([]), Listing(entries)
        if not listing.entries:
            raise DataError(f"it holds no {kind}s. Write two columns, the asset and its {kind}.")
        if kind == "market value" and entries is None:
            numbers = _in_money(listing, page.separator)
            if listing.heading and not _says_money(listing.heading):
                warn(
                    f"{path}: {quoted(listing.heading)} was read as what each holding is worth "
                    "now. If it is that, head it 'Market value'; quantities and costs will not do."
                )
        else:
            numbers = _parsed(listing.entries, _marks(listing.entries, page.separator))
        values = [n.value / 100 if n.unit == "%" else n.value for n in numbers]
        totals = _totals(listing.entries, values) if entries is None else []
        if vocabulary.says_percent(listing.heading) and not any(n.unit for n in numbers):
            rest = [value for n, value in enumerate(values) if n not in totals]
            if _bear_out_percent(rest, listing.heading, kind, path):
                values = [value / 100 for value in values]

        found: dict[str, float] = {}
        for number, entry in enumerate(listing.entries):
            if number not in totals:
                if _named(entry) in found:
                    raise DataError(
                        f"{entry.place} names {quoted(entry.asset)} twice. Keep one row for it: "
                        "if these are lots, add them up."
                    )
                found[entry.asset] = values[number]
    if listing.warning:
        warn(f"{path}: {listing.warning}")
    series = pd.Series(found, name="weight")
    if totals:
        series.attrs[UNLESS_ASSETS] = {listing.entries[n].asset: values[n] for n in totals}
    return series


def _saved(file: File, kind: str) -> list[Entry] | None:
    """The weights of a JSON file, if it is one."""
    if is_workbook(file.content) or is_parquet(file.content):
        return None
    text = decode(file.content, None)[0]
    if not text.lstrip().startswith("{"):
        return None
    try:
        document = json.loads(text)
    except ValueError as error:
        raise DataError(f"it holds no weights by asset: {error}.") from None
    weights = document.get("weights", document)
    if not isinstance(weights, dict) or ("kind" in document and weights is document):
        raise DataError("it holds no weights by asset. Give the saved result of a solve or a tilt.")
    items = weights.items()
    if kind == "market value" and weights is not document and document.get("capital"):
        items = {name: weight * document["capital"] for name, weight in items}.items()
    # A name that a spreadsheet would run as a formula was saved behind an apostrophe.
    return [Entry("the file", k[1:] if for_csv(k[1:]) == k else k, repr(v)) for k, v in items]


def _named(entry: Entry) -> str:
    if not entry.asset:
        raise DataError(f"{entry.place} has no asset. Name it, or remove the row.")
    return entry.asset


def _in_money(listing: Listing, separator: str) -> list[Number]:
    """Parse amounts of money. They are large, so a single mark may well separate thousands."""
    heading, texts = listing.heading, [entry.text for entry in listing.entries]
    others = (*vocabulary.QUANTITIES, *vocabulary.WEIGHTS, *vocabulary.PRICES)
    if key(heading) in others or vocabulary.says_percent(heading) or "%" in "".join(texts):
        raise DataError(
            f"{quoted(heading or texts[0])} is no market value. Give what each holding is worth, "
            "under the heading 'Market value'."
        )
    try:
        mark = decimal_mark(texts, separator)
    except DataError:
        mark = "" if separator == ";" else "."  # where commas part cells, 12,500 is in thousands
    if not mark:
        raise DataError(
            f"the marks in {listed(texts, 3)} could separate decimals or thousands. Write the "
            "amounts with two decimals, or with no separator."
        )
    numbers = _parsed(listing.entries, [mark] * len(texts))
    signs = {re.sub(r"[\d\s.,'()+-]", "", t) for t, n in zip(texts, numbers, strict=True) if n.unit}
    if len(units := sorted(signs)) > 1:
        raise DataError(f"the amounts are in {listed(units)}. Convert them to one currency.")
    if len(listing.currencies) > 1 and not (units or _IN_ONE_CURRENCY.search(heading)):
        raise DataError(
            f"the holdings are in {listed(listing.currencies)}. Convert the amounts to one "
            "currency, and name it in their heading, as in 'Market value (USD)'."
        )
    return numbers


def _says_money(heading: str) -> bool:
    return any(word in key(heading) for word in (*vocabulary.MARKET_VALUES, *vocabulary.AMOUNTS))


def _marks(entries: list[Entry], separator: str) -> list[str]:
    """Each entry's decimal mark.

    Weights and returns are small, so a single mark is taken as decimal unless other entries show
    otherwise.
    """
    texts = [entry.text for entry in entries]
    marks = ["," if "," in text else "." for text in texts]
    if any(re.search(r"[.,].*[.,]", text) for text in texts):
        marks = [decimal_mark(texts, "")] * len(texts)
    elif separator != ";" and any("," in text for text in texts):
        try:
            marks = [decimal_mark(texts, "")] * len(texts)
        except DataError:
            raise DataError(
                f"the comma in {quoted(texts[marks.index(',')])} could separate decimals or "
                "thousands. Write the numbers with a decimal point."
            ) from None
    return marks


def _parsed(entries: list[Entry], marks: list[str]) -> list[Number]:
    numbers = []
    for entry, mark in zip(entries, marks, strict=True):
        number = parse_number(entry.text, mark)
        with suppress(ValueError):
            number = number or (Number(float(entry.text)) if mark == "." else None)
        if number is None or math.isnan(number.value):
            given = quoted(entry.text) if entry.text else "no number"
            raise DataError(
                f"{entry.place} gives {given} for {quoted(entry.asset)}. Write a number such as "
                "0.25, with one decimal mark throughout, or remove the row."
            )
        numbers.append(number)
    return numbers


def _called_totals(entries: list[Entry], values: list[float]) -> list[bool]:
    """For each row, whether its name says that it is a total.

    A single word such as "Total" is enough. A phrase with such a word counts only if the row's
    value is the sum of the rows above.
    """
    called = [key(entry.asset) in _SUMMARIES for entry in entries]
    run: list[float] = []
    plain = 0.0
    for number, (entry, value) in enumerate(zip(entries, values, strict=True)):
        # "Total equities" sums the rows above it, and "Total Bond Fund" does not.
        if not called[number] and vocabulary.says_total(entry.asset):
            called[number] = _near(value, plain) or (len(run) > 1 and _near(value, sum(run)))
        plain += 0.0 if called[number] else value
        run = [] if called[number] else [*run, value]
    return called


def _totals(entries: list[Entry], values: list[float]) -> list[int]:
    """The rows that are named as totals and do add up. Total and SUM also name companies."""
    called = _called_totals(entries, values)
    rest = [value for value, total in zip(values, called, strict=True) if not total]
    if len(rest) < 2 or (_near(sum(values), 1) and not _near(sum(rest), 1) and sum(called) == 1):
        return []
    totals = []
    run: list[float] = []
    for number, (entry, value) in enumerate(zip(entries, values, strict=True)):
        if not called[number]:
            run.append(value)
            continue
        word, outer = key(entry.asset), all(called[number:]) or all(called[:number])
        figures = [sum(rest)] if outer else []
        if word in _MEANS:
            figures = [sum(rest) / len(rest)] * outer
        elif word in _COUNTS:
            figures = [len(rest)] * outer
        elif word == "subtotal" or word not in _SUMMARIES or sum(called) > 2:
            figures.append(sum(run))
        if any(_near(value, figure) for figure in figures):
            totals.append(number)
        run = []
    return totals


def _near(value: float, figure: float) -> bool:
    """Equal, but for the rounding of what was added up."""
    return math.isclose(value, figure, rel_tol=0.005, abs_tol=1e-4)


def _bear_out_percent(values: list[float], heading: str, kind: str, path: Path) -> bool:
    """Whether the values really are in percent, as their heading says.

    A spreadsheet stores a cell that shows 25% as 0.25, so the heading alone is not enough.

    Loadings stay as written, in the unit of the limits on them.
    """
    if kind == "loading" or key(heading) in vocabulary.LOADINGS:
        return False
    if kind == "expected return" or key(heading) in vocabulary.MEANS:
        percent, plainly_decimal = max(map(abs, values)) >= 0.1, False
    else:
        percent, plainly_decimal = sum(map(abs, values)) > 5, _near(sum(values), 1)
    if not (percent or plainly_decimal):
        warn(
            f"{path}: {quoted(heading)} says percent, but values such as "
            f"{listed(values[:3])} were read as decimals. If they are percent, write % "
            "after each."
        )
    return percent
