"""What the plots of reports share. Their style is in `output`, since notebooks use it too."""

import textwrap
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvsk_pyomo.output.figures import Plot
from mvsk_pyomo.output.text import for_plot

FLOOR = 1e-13  # the bottom of a log axis: smaller differences between objectives are rounding


def row_of(panels: list[Callable[[Axes], None]], width: float, height: float) -> Figure:
    """A figure with axes for each function to draw on. The sizes are of one panel, in inches."""
    figure = Plot(width * len(panels), height)
    for draw, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(axes)
    return figure


def titled(figure: Figure, title: str | None) -> Figure:
    """The figure, with any title above all that it has, its own heading included."""
    if title:
        lines = map(for_plot, textwrap.wrap(title, int(7 * figure.get_figwidth())))
        figure.suptitle("\n".join([*lines, figure.get_suptitle()]).strip(), size=14, weight="bold")
    return figure
