from .account.file import read_holdings as read_holdings
from .account.holdings import Holdings as Holdings
from .constraints.file import read_constraints as read_constraints
from .constraints.holdings import MaxAssets as MaxAssets, MinHolding as MinHolding
from .constraints.linear import Exposure as Exposure, Groups as Groups
from .constraints.moments import (
    ExcessKurtosis as ExcessKurtosis,
    FourthMoment as FourthMoment,
    Mean as Mean,
    Skewness as Skewness,
    ThirdMoment as ThirdMoment,
    TrackingError as TrackingError,
    Volatility as Volatility,
)
from .constraints.tail import CVaR as CVaR
from .constraints.trading import TransactionCosts as TransactionCosts, Turnover as Turnover
from .constraints.weights import Bounds as Bounds, Budget as Budget, Shorting as Shorting
from .data.example import example_returns as example_returns
from .data.layout import Layout as Layout
from .data.reader import read_returns as read_returns
from .data.side_files import read_weights as read_weights
from .errors import (
    DataError as DataError,
    DataWarning as DataWarning,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    Interrupted as Interrupted,
    MVSKError as MVSKError,
    SolverError as SolverError,
    UnboundedError as UnboundedError,
    WorkersLostError as WorkersLostError,
)
from .estimates.comoments import cokurtosis as cokurtosis, coskewness as coskewness
from .estimates.given import CoMoments as CoMoments
from .estimates.moments import Moments as Moments
from .estimates.sample import Weighted as Weighted
from .estimates.shrinkage import Shrinkage as Shrinkage
from .estimates.skew_t import SkewT as SkewT
from .estimates.views import View as View
from .estimates.views_file import read_views as read_views
from .exports.model import build_model as build_model, export_model as export_model
from .exports.split import Split as Split, decomposition as decomposition
from .methods.dca_options import DCAOptions as DCAOptions
from .ordering.orders import Orders as Orders
from .ordering.rounding import orders as orders
from .problem import Problem as Problem
from .reports.loading import load_result as load_result
from .reports.plotting import plot as plot
from .reports.saving import save as save
from .result import Result as Result, Status as Status, TiltResult as TiltResult
from .solving.solve import solve as solve
from .studies.backtest import Backtest as Backtest, backtest as backtest
from .studies.compare import compare as compare
from .studies.frontier import Frontier as Frontier, frontier as frontier
from .studies.side_by_side.outcome import SideBySide as SideBySide
from .studies.side_by_side.study import side_by_side as side_by_side
from .studies.standings import performance_profile as performance_profile, standings as standings
from .studies.tilt import tilt as tilt

__version__: str
