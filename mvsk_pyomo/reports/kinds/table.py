"""Picks the class that reports on an outcome."""

from collections.abc import Callable
from typing import Any, TypeAlias

import pandas as pd

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.ordering.orders import Orders
from mvsk_pyomo.reports.kinds.backtest import BacktestReport
from mvsk_pyomo.reports.kinds.base import UNREPORTABLE, Report
from mvsk_pyomo.reports.kinds.comparison import ComparisonReport
from mvsk_pyomo.reports.kinds.frontier import FrontierReport
from mvsk_pyomo.reports.kinds.joint_backtest import JointBacktestReport
from mvsk_pyomo.reports.kinds.orders import OrdersReport, ResultWithOrders, ResultWithOrdersReport
from mvsk_pyomo.reports.kinds.side_by_side import SideBySideReport
from mvsk_pyomo.reports.kinds.solve import SolveReport
from mvsk_pyomo.reports.kinds.tilt import TiltReport
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.side_by_side.outcome import JointBacktest, SideBySide

Reportable: TypeAlias = (
    Result | Orders | ResultWithOrders | Frontier | Backtest | SideBySide | pd.DataFrame
)
"""What the package's functions return. The DataFrame is a comparison."""

# The first match wins, so a subclass comes before its base.
_REPORTS: dict[type, Callable[[Any], Report]] = {
    TiltResult: TiltReport,
    Result: SolveReport,
    Orders: lambda orders: OrdersReport(orders, report_on(orders.result)),
    ResultWithOrders: lambda it: ResultWithOrdersReport(it.orders, report_on(it.orders.result)),
    Frontier: FrontierReport,
    SideBySide: SideBySideReport,
    JointBacktest: JointBacktestReport,
    Backtest: BacktestReport,
    pd.DataFrame: ComparisonReport,
}


def report_on(outcome: object, action: str = "shown") -> Report:
    """The report on `outcome`. `action`, such as "saved", goes into the error if there is none."""
    for kind, report in _REPORTS.items():
        if isinstance(outcome, kind):
            return report(outcome)
    raise InputError(UNREPORTABLE.format(action))
