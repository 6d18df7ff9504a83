"""What every kind of outcome provides to the writers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    import matplotlib.figure

Figure: TypeAlias = "matplotlib.figure.Figure"
"""Matplotlib's figure, for annotations that must not load Matplotlib."""

UNREPORTABLE = (
    "Only the result of solve, tilt, orders, side_by_side, compare, frontier or backtest can be {}."
)


class Table(NamedTuple):
    """A table for the terminal. Its first `text_columns` are aligned left, and the rest right."""

    cells: pd.DataFrame
    text_columns: int = 1


class Paragraph(NamedTuple):
    """Lines for the terminal, after a blank line. Those past the first `most` are only counted."""

    lines: list[str]
    most: int = 12


Block = Table | Paragraph | str
"""A piece of the terminal's text. A string is printed as it is, so names in it must be `plain`."""


class Report(ABC):
    """The content of the reports on one outcome. The writers put it into their formats."""

    template: str
    """The file in `templates/` that lays out the page."""
    notes: tuple[str, ...]
    """What data were used, and then any warnings."""
    mandate: tuple[str, ...] = ()
    """Lines that name the constraints, unless the notes do. The writers add them."""
    title: str | None = None
    """The user's own title, for the page, the plot and the workbook. The writers add it."""
    every_run = False
    """True if the main table should list the runs, even where it would sum them up."""

    @abstractmethod
    def statuses(self) -> set[str]:
        """How the outcome's solves ended. It is a success if any of them is "converged"."""

    @abstractmethod
    def record(self) -> Mapping[str, object]:
        """The fields of the JSON object, with its "kind". They may be pandas or NumPy values."""

    @abstractmethod
    def main_table(self, whole: bool) -> pd.DataFrame:
        """The one table of a text file: `whole` for CSV, and shortened for Markdown and LaTeX."""

    @abstractmethod
    def sheets(self) -> dict[str, pd.DataFrame]:
        """The workbook's tables, by the name of their sheet."""

    @abstractmethod
    def terminal(self) -> Iterator[Block]:
        """The summary to print, from top to bottom."""

    @abstractmethod
    def page(self) -> dict[str, object]:
        """The values that the template needs, besides those that `page.to_html` supplies."""

    @abstractmethod
    def figure(self) -> Figure:
        """The plot. Import from `plots` inside this method, because Matplotlib is slow to load."""

    def facts(self) -> Mapping[str, str]:
        """Facts to save with the main table, such as the machine that timings were taken on."""
        return {}

    def workbook_notes(self) -> list[str]:
        """The lines of the workbook's last sheet."""
        return list(self.notes)
