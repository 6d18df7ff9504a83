"""SciPy's SLSQP: dense sequential quadratic programming with a quasi-Newton Hessian."""

import warnings

import numpy as np
import scipy
from scipy.optimize import Bounds, minimize

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Answer, Backend, OptionValue, Request, ScaledProblem
from mvsk_solvers.backends.options import require_kind
from mvsk_solvers.outcome import Status
from mvsk_solvers.threads import caught_warnings

_ENDINGS = {0: Status.CONVERGED, 8: Status.SMALL_STEP, 9: Status.ITERATION_LIMIT}
_OPTIONS = {"maxiter": int, "ftol": float, "disp": bool, "iprint": int, "eps": float}


class Slsqp(Backend):
    name = "slsqp"

    def version(self) -> str:
        return f"SLSQP (SciPy {scipy.__version__})"

    def check_option(self, name: str, value: OptionValue) -> None:
        require_kind(name, value, _OPTIONS)

    def solve(self, request: Request) -> Answer:
        scaled = ScaledProblem(request)
        equal = scaled.row_lower == scaled.row_upper
        sides = [
            ("eq", equal, 1.0, scaled.row_lower),
            ("ineq", np.isfinite(scaled.row_lower) & ~equal, 1.0, scaled.row_lower),
            ("ineq", np.isfinite(scaled.row_upper) & ~equal, -1.0, scaled.row_upper),
        ]
        constraints = [
            {
                "type": kind,
                "fun": lambda x, rows, sign, limit: sign * (scaled.constraints(x) - limit)[rows],
                "jac": lambda x, rows, sign, _: sign * scaled.jacobian_matrix(x).toarray()[rows],
                "args": (rows, sign, limit),
            }
            for kind, rows, sign, limit in sides
            if rows.any()
        ]

        def callback(x: Array) -> None:
            if not scaled.proceed(x):
                raise StopIteration

        ours = {"ftol": 1e-14, "maxiter": request.max_iterations, "disp": self.log, "iprint": 2}
        try:
            with caught_warnings():
                warnings.filterwarnings("ignore", "Values in x were outside bounds")
                found = minimize(
                    scaled.objective,
                    scaled.start,
                    method="SLSQP",
                    jac=scaled.gradient,
                    bounds=Bounds(request.nlp.lower, request.nlp.upper),
                    constraints=constraints,
                    callback=callback,
                    options={**ours, **self.options},
                )
        except StopIteration:  # older versions of SciPy let it through
            return scaled.answer(scaled.start, Status.FAILED, "SLSQP: stopped on request.")
        status = _ENDINGS.get(found.get("status", 0), Status.FAILED)
        return scaled.answer(found.x, status, f"SLSQP: {found.message}.")
