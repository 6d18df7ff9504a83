from .dc.line_search import Armijo as Armijo, ExactSearch as ExactSearch
from .dc.model import solve_dc as solve_dc
from .dc.polynomial import DCSOS as DCSOS, decompose as decompose
from .errors import (
    ModelError as ModelError,
    OptionError as OptionError,
    SolverUnavailableError as SolverUnavailableError,
)
from .model import solve_model as solve_model
from .outcome import Outcome as Outcome, Status as Status
