"""Chooses the figure for each kind of result."""

import pandas as pd
from matplotlib.figure import Figure

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.reports.plots.backtest import backtest_figure
from mvsk_pyomo.reports.plots.comparison import comparison_figure
from mvsk_pyomo.reports.plots.figures import styled
from mvsk_pyomo.reports.plots.frontier import frontier_figure
from mvsk_pyomo.reports.plots.profiles import profiles_figure
from mvsk_pyomo.reports.plots.result import result_figure
from mvsk_pyomo.reports.records import Reportable
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import has_several


def plot(outcome: Reportable) -> Figure:
    """A Matplotlib figure of a result, a comparison, a frontier or a backtest."""
    with styled():
        if isinstance(outcome, Result):
            return result_figure(outcome)
        if isinstance(outcome, Frontier):
            return frontier_figure(outcome)
        if isinstance(outcome, Backtest):
            return backtest_figure(outcome)
        if isinstance(outcome, pd.DataFrame) and "curves" in outcome.attrs:
            return profiles_figure(outcome) if has_several(outcome) else comparison_figure(outcome)
    raise InputError(
        "Only the result of solve, tilt, compare, frontier or backtest can be plotted."
    )
