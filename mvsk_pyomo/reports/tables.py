"""Tables as CSV, Markdown or LaTeX text. Names are escaped, so none is run or read as markup."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.output.text import for_csv, for_latex, for_markdown

_FORMATS = {
    "objective": "{:.8g}",
    "kkt_residual": "{:.1e}",
    "distance_from_best": "{:.1e}",
    "setup_seconds": "{:.3f}",
    "solve_seconds": "{:.3f}",
}


def is_blank(value: Any) -> bool:
    """Whether a table shows `value` as an empty cell: it is missing, or an infinite limit."""
    return pd.isna(value) or (isinstance(value, float) and np.isinf(value))


def cell(value: object, column: object = None) -> str:
    """A value for people to read; empty if there is none."""
    if is_blank(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _FORMATS.get(str(column), "{:.4g}").format(value)
    return str(value)


def by_asset(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with its index as a first column of text, named "asset"."""
    return table.set_axis(list(map(str, table.index))).rename_axis("asset").reset_index()


def _cells(table: pd.DataFrame, escape: Callable[[object], str]) -> list[list[str]]:
    rows = table.itertuples(index=False, name=None)
    body = [[escape(cell(*pair)) for pair in zip(row, table.columns, strict=True)] for row in rows]
    return [[escape(name) for name in table.columns], *body]


def _numeric(table: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]


def facts_line(facts: Mapping[str, str]) -> str:
    return "; ".join(f"{name}: {fact}" for name, fact in facts.items())


def to_csv(table: pd.DataFrame, facts: Mapping[str, str]) -> str:
    """At full precision. The facts become columns, so that the file stays one plain table."""
    safe = table.assign(**facts)
    for place, numeric in enumerate(_numeric(safe)):
        if not numeric:
            safe.isetitem(place, safe.iloc[:, place].map(for_csv, na_action="ignore").array)
    header = [for_csv(name) for name in safe.columns]
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def to_markdown(table: pd.DataFrame, facts: Mapping[str, str]) -> str:
    header, *body = _cells(table, for_markdown)
    rule = ["---:" if numeric else "---" for numeric in _numeric(table)]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
    return "\n".join([*lines, *(["", for_markdown(facts_line(facts))] if facts else []), ""])


def to_latex(table: pd.DataFrame, facts: Mapping[str, str]) -> str:
    header, *body = (" & ".join(row) + r" \\" for row in _cells(table, for_latex))
    columns = "".join("r" if numeric else "l" for numeric in _numeric(table))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    note = [rf"\par{{\footnotesize {for_latex(facts_line(facts))}}}"] if facts else []
    return "\n".join([*lines, r"\end{tabular}", *note, ""])


WRITERS = {".csv": to_csv, ".md": to_markdown, ".tex": to_latex}
