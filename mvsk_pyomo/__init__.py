"""Mean-variance-skewness-kurtosis portfolios on Pyomo and IPOPT (arXiv:1906.01509)."""

from typing import TYPE_CHECKING

from mvsk_solvers.lazy import exports

if TYPE_CHECKING:
    from mvsk_pyomo.comoments import cokurtosis, coskewness
    from mvsk_pyomo.constraints.file import read_constraints
    from mvsk_pyomo.constraints.holdings import MaxAssets, MinHolding
    from mvsk_pyomo.constraints.linear import Exposure, Groups
    from mvsk_pyomo.constraints.moments import (
        ExcessKurtosis,
        FourthMoment,
        Mean,
        Skewness,
        ThirdMoment,
        TrackingError,
        Volatility,
    )
    from mvsk_pyomo.constraints.trading import TransactionCosts, Turnover
    from mvsk_pyomo.constraints.weights import Bounds, Budget, Shorting
    from mvsk_pyomo.data.example import example_returns
    from mvsk_pyomo.data.reader import read_returns
    from mvsk_pyomo.errors import (
        DataError,
        DataWarning,
        InfeasibleError,
        InputError,
        Interrupted,
        MVSKError,
        SolverError,
        UnboundedError,
    )
    from mvsk_pyomo.methods.settings import DCAOptions
    from mvsk_pyomo.methods.solve import solve
    from mvsk_pyomo.models.export import export_model
    from mvsk_pyomo.models.portfolio import build_model
    from mvsk_pyomo.moments import Moments
    from mvsk_pyomo.problem import Problem
    from mvsk_pyomo.reports.plots import plot
    from mvsk_pyomo.reports.records import load_result
    from mvsk_pyomo.reports.saving import save
    from mvsk_pyomo.result import Result, Status, TiltResult
    from mvsk_pyomo.studies.backtest import Backtest, backtest
    from mvsk_pyomo.studies.compare import compare
    from mvsk_pyomo.studies.frontier import Frontier, frontier
    from mvsk_pyomo.studies.tilt import tilt
    from mvsk_pyomo.weights_file import read_weights

__version__ = "0.1.0"

__all__ = [
    "Backtest",
    "Bounds",
    "Budget",
    "DCAOptions",
    "DataError",
    "DataWarning",
    "ExcessKurtosis",
    "Exposure",
    "FourthMoment",
    "Frontier",
    "Groups",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "MVSKError",
    "MaxAssets",
    "Mean",
    "MinHolding",
    "Moments",
    "Problem",
    "Result",
    "Shorting",
    "Skewness",
    "SolverError",
    "Status",
    "ThirdMoment",
    "TiltResult",
    "TrackingError",
    "TransactionCosts",
    "Turnover",
    "UnboundedError",
    "Volatility",
    "backtest",
    "build_model",
    "cokurtosis",
    "compare",
    "coskewness",
    "example_returns",
    "export_model",
    "frontier",
    "load_result",
    "plot",
    "read_constraints",
    "read_returns",
    "read_weights",
    "save",
    "solve",
    "tilt",
]

__getattr__, __dir__ = exports(
    __name__,
    {
        "comoments": ["cokurtosis", "coskewness"],
        "constraints.file": ["read_constraints"],
        "constraints.holdings": ["MaxAssets", "MinHolding"],
        "constraints.linear": ["Exposure", "Groups"],
        "constraints.moments": [
            "ExcessKurtosis",
            "FourthMoment",
            "Mean",
            "Skewness",
            "ThirdMoment",
            "TrackingError",
            "Volatility",
        ],
        "constraints.trading": ["TransactionCosts", "Turnover"],
        "constraints.weights": ["Bounds", "Budget", "Shorting"],
        "data.example": ["example_returns"],
        "data.reader": ["read_returns"],
        "errors": [
            "DataError",
            "DataWarning",
            "InfeasibleError",
            "InputError",
            "Interrupted",
            "MVSKError",
            "SolverError",
            "UnboundedError",
        ],
        "methods.settings": ["DCAOptions"],
        "methods.solve": ["solve"],
        "models.export": ["export_model"],
        "models.portfolio": ["build_model"],
        "moments": ["Moments"],
        "problem": ["Problem"],
        "reports.plots": ["plot"],
        "reports.records": ["load_result"],
        "reports.saving": ["save"],
        "result": ["Result", "Status", "TiltResult"],
        "studies.backtest": ["Backtest", "backtest"],
        "studies.compare": ["compare"],
        "studies.frontier": ["Frontier", "frontier"],
        "studies.tilt": ["tilt"],
        "weights_file": ["read_weights"],
    },
)
