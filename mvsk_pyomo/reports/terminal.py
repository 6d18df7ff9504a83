"""Prints the summary of any outcome."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from mvsk_pyomo.output.text import for_terminal, plain
from mvsk_pyomo.reports.kinds.base import Paragraph, Table
from mvsk_pyomo.reports.kinds.table import Reportable, report_on


def show(outcome: Reportable) -> None:
    for block in report_on(outcome).terminal():
        if isinstance(block, Table):
            _print_table(*block)
        elif isinstance(block, Paragraph):
            _print_paragraph(*block)
        else:
            print(block)


def _print_table(cells: pd.DataFrame, text_columns: int) -> None:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for place, name in enumerate(cells.columns):
        table.add_column(for_terminal(name), justify="left" if place < text_columns else "right")
    for row in cells.itertuples(index=False):
        table.add_row(*map(for_terminal, row))
    print()
    # Wider than any table: a long line may wrap in the terminal, but no digit is ever cut.
    Console(width=10_000, highlight=False, emoji=False).print(table)


def _print_paragraph(lines: list[str], most: int) -> None:
    if lines:
        more = [f"... and {len(lines) - most:,} more, in --json."] * (len(lines) > most)
        print("\n" + "\n".join(map(plain, lines[:most] + more)))
