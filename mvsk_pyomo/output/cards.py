"""The short summary that a notebook shows: a heading, a table, a small chart and a few lines."""

from collections.abc import Callable, Iterable
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from mvsk_pyomo.output.text import plain
from mvsk_pyomo.output.yearly import annual_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 10
_MOST_LINES, _LONGEST_LINE = 6, 400
_ROW = "display:flex;flex-wrap:wrap;gap:1em 2em;align-items:flex-start"


def card(
    heading: str,
    tables: Iterable[pd.DataFrame],
    lines: Iterable[str],
    draw: "Callable[[Axes], None] | None" = None,
) -> str:
    """HTML in which every name is plain text. The tables hold text, and empty ones are left out."""
    parts = [_table(table) for table in tables if not table.empty]
    if draw:
        parts.append(_image(draw, heading))
    said = [line for line in lines if line]
    if (more := len(said) - _MOST_LINES) > 0:
        said[_MOST_LINES:] = [f"... and {more:,} more, in .notes."]
    cut = (line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + "..." for line in said)
    # The classes keep MathJax from reading the text between two dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_text(heading)}</b></p>'
        f'<div style="{_ROW}">{"".join(f"<div>{part}</div>" for part in parts)}</div>'
        f'<p style="font-size:.9em">{"<br>".join(map(_text, cut))}</p></div>'
    )


def moment_rows(moments: pd.DataFrame, per_year: float | None) -> pd.DataFrame:
    """Turn a row of moments for each portfolio into a column of text for each, annualized."""
    cells = [annual_cells(row, per_year) for _, row in moments.iterrows()]
    return pd.DataFrame(cells, moments.index).T.rename_axis(columns=None)


def _text(value: object) -> str:
    return escape(plain(value))


def _table(cells: pd.DataFrame) -> str:
    rows = [[cells.index.name or "", *cells.columns], *cells.itertuples(name=None)]
    head, *body = (
        f'<tr><th style="text-align:left">{_text(name)}</th>'
        + "".join(f'<{tag} style="text-align:right">{_text(text)}</{tag}>' for text in texts)
        + "</tr>"
        for tag, (name, *texts) in zip(["th"] + ["td"] * len(cells), rows, strict=True)
    )
    return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"


def _image(draw: "Callable[[Axes], None]", label: str) -> str:
    from mvsk_pyomo.output.figures import Plot, in_base64  # Matplotlib is slow to load

    def figure() -> Plot:
        plot = Plot(4.8, 3.0)
        draw(plot.subplots())
        return plot

    data = in_base64(figure, "png", dpi=100)
    return f'<img alt="{_text(label)}" src="data:image/png;base64,{data}" style="max-width:100%">'
