"""Finds the rows of a list that add up other rows."""

import math
from itertools import accumulate

from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import as_number
from mvsk_pyomo.data.notation.vocabulary import key

_MEANS, _COUNTS = ("mean", "average", "avg"), ("count", "rows")
_SUMMARIES = (*vocabulary.SUMS, *_MEANS, *_COUNTS, "")


def _called_totals(names: list[str], values: list[float]) -> list[bool]:
    """For each row, whether its name says that it is a total.

    A single word such as "Total" is enough. A phrase with such a word counts only if the row's
    value is the sum of the rows above.
    """
    called = [key(name) in _SUMMARIES for name in names]
    run: list[float] = []
    plain = 0.0
    for number, (name, value) in enumerate(zip(names, values, strict=True)):
        # "Total equities" sums the rows above it, and "Total Bond Fund" does not.
        if not called[number] and vocabulary.says_total(name):
            several = len(run) > 1 or names.count(name) > 1
            called[number] = near(value, plain) or (several and near(value, sum(run)))
        plain += 0.0 if called[number] else value
        run = [] if called[number] else [*run, value]
    return called


def totals_among(names: list[str], values: list[float]) -> list[int]:
    """The rows that are named as totals and do add up. Total and SUM also name companies."""
    called = _called_totals(names, values)
    rest = [value for value, total in zip(values, called, strict=True) if not total]
    if len(rest) < 2 or (near(sum(values), 1) and not near(sum(rest), 1) and sum(called) == 1):
        return []
    totals = []
    run: list[float] = []
    for number, (name, value) in enumerate(zip(names, values, strict=True)):
        if not called[number]:
            run.append(value)
            continue
        word, outer = key(name), all(called[number:]) or all(called[:number])
        figures = [sum(rest)] if outer else []
        if word in _MEANS:
            figures = [sum(rest) / len(rest)] * outer
        elif word in _COUNTS:
            figures = [len(rest)] * outer
        elif word == "subtotal" or word not in _SUMMARIES or sum(called) > 2:
            figures.append(sum(run))
        if any(near(value, figure) for figure in figures):
            totals.append(number)
        run = []
    return totals


def rows_summed(value: float, parts: list[float], row: int) -> int:
    """How many rows just above or below `row` add up to `value`, to the cent; 0 if none do.

    `parts` is NaN for rows that may be totals themselves.
    """
    for side in (range(row - 1, -1, -1), range(row + 1, len(parts))):
        run = (parts[n] for n in side if not math.isnan(parts[n]))
        for count, figure in enumerate(accumulate(run), 1):
            if abs(figure - value) < 0.011 + 0.001 * count:
                return count
            if not figure < 2 * value:  # too far over for later short positions to bring it back
                break
    return 0


def adds_up(body: list[Row], column: int) -> bool:
    """Whether a column sums to 1 or 100, as weights do under any heading."""
    rows = (row for row in body if not any(map(vocabulary.says_total, row.filled)))
    total = sum(as_number(row.cell(column)) or 0.0 for row in rows)
    return near(total, 1) or near(total, 100)


def near(value: float, figure: float) -> bool:
    """Equal, but for the rounding of what was added up."""
    return math.isclose(value, figure, rel_tol=0.005, abs_tol=1e-4)
