"""Any outcome as a Matplotlib figure."""

from matplotlib.figure import Figure

from mvsk_pyomo.output.figures import styled
from mvsk_pyomo.reports.kinds.table import Reportable, report_on


def plot(outcome: Reportable) -> Figure:
    """A Matplotlib figure of a result, a comparison, a frontier or a backtest."""
    with styled():
        return report_on(outcome, "plotted").figure()
