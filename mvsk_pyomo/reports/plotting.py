"""Any outcome as a Matplotlib figure."""

from matplotlib.figure import Figure

from mvsk_pyomo.output.figures import styled
from mvsk_pyomo.reports.kinds.table import Reportable, report_on


def plot(outcome: Reportable) -> Figure:
    """Draw a result, orders or a study as a Matplotlib figure.

    The figure shows itself in a notebook, with no need for pyplot. It is not one of pyplot's
    figures, so `plt.show()` does not show it. In a script, write it to a file with
    `save(outcome, "plot.png")`, or with the figure's `savefig`.

    Parameters
    ----------
    outcome
        What `solve`, `tilt`, `orders`, `side_by_side`, `compare`, `frontier` or `backtest`
        returned. Orders are drawn as their result.

    Returns
    -------
    Figure
        A new figure, which is yours to change.

    Raises
    ------
    InputError
        If `outcome` is none of those.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> figure = mvsk.plot(mvsk.solve(mvsk.Problem(mvsk.example_returns())))
    >>> figure.axes[0].get_title("left")
    'Holdings'
    """
    with styled():
        return report_on(outcome, "plotted").figure()
