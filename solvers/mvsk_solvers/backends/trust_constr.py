"""SciPy's trust-constr: a trust-region interior-point method, as in MATLAB's fmincon."""

import warnings

import numpy as np
import scipy
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from mvsk_solvers.backends.base import Answer, Backend, OptionValue, Request, ScaledProblem
from mvsk_solvers.backends.options import require_kind
from mvsk_solvers.outcome import Status
from mvsk_solvers.threads import caught_warnings

_ENDINGS = {0: Status.ITERATION_LIMIT, 1: Status.CONVERGED, 2: Status.CONVERGED}
_REALS = ("gtol", "xtol", "barrier_tol", "initial_constr_penalty", "initial_tr_radius")
_OPTIONS: dict[str, type] = {
    **dict.fromkeys((*_REALS, "initial_barrier_parameter", "initial_barrier_tolerance"), float),
    **{"maxiter": int, "verbose": int, "disp": bool},
    **{"sparse_jacobian": bool, "factorization_method": str},
}


class TrustConstr(Backend):
    name = "trust-constr"

    def version(self) -> str:
        return f"trust-constr (SciPy {scipy.__version__})"

    def check_option(self, name: str, value: OptionValue) -> None:
        require_kind(name, value, _OPTIONS)

    def solve(self, request: Request) -> Answer:
        scaled = ScaledProblem(request)
        none = np.zeros(len(scaled.row_lower))
        rows = NonlinearConstraint(
            scaled.constraints,
            scaled.row_lower,
            scaled.row_upper,
            jac=scaled.jacobian_matrix,
            hess=lambda x, multipliers: scaled.hessian_matrix(x, multipliers, 0.0),
        )
        with caught_warnings():
            warnings.filterwarnings("ignore", "Singular Jacobian")
            found = minimize(
                scaled.objective,
                scaled.start,
                method="trust-constr",
                jac=scaled.gradient,
                hess=lambda x: scaled.hessian_matrix(x, none, 1.0),
                bounds=Bounds(request.nlp.lower, request.nlp.upper),
                constraints=[rows] if len(none) else [],
                callback=lambda x, state: not scaled.proceed(x, state.fun),
                # Its gradient test ignores the barrier, and would pass far from the bounds.
                options={
                    "gtol": 0.0,
                    "xtol": 1e-9,
                    "barrier_tol": 1e-10,
                    "maxiter": request.max_iterations,
                    "verbose": 2 * self.log,
                    **self.options,
                },
            )
        status = _ENDINGS.get(found.status, Status.SMALL_STEP)
        return scaled.answer(found.x, status, f"trust-constr: {found.message}")
