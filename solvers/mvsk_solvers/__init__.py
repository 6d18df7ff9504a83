"""Nonlinear and difference-of-convex programming on Pyomo models."""

from typing import TYPE_CHECKING

from mvsk_solvers.lazy import exports

if TYPE_CHECKING:
    from mvsk_solvers.dc_model import solve_dc, solve_model
    from mvsk_solvers.errors import ModelError, SolverUnavailableError
    from mvsk_solvers.line_search import Armijo
    from mvsk_solvers.outcome import Outcome, Status
    from mvsk_solvers.polynomial import DCSOS, decompose

__all__ = [
    "DCSOS",
    "Armijo",
    "ModelError",
    "Outcome",
    "SolverUnavailableError",
    "Status",
    "decompose",
    "solve_dc",
    "solve_model",
]

__getattr__, __dir__ = exports(
    __name__,
    {
        "dc_model": ["solve_dc", "solve_model"],
        "errors": ["ModelError", "SolverUnavailableError"],
        "line_search": ["Armijo"],
        "outcome": ["Outcome", "Status"],
        "polynomial": ["DCSOS", "decompose"],
    },
)
