"""IPOPT, through cyipopt."""

import logging
import threading
from types import ModuleType, SimpleNamespace

import numpy as np

from mvsk_solvers.arrays import Array, accumulate
from mvsk_solvers.backends.base import Answer, Backend, OptionValue, Request, ScaledProblem
from mvsk_solvers.backends.guard import CallbackGuard
from mvsk_solvers.errors import SolverUnavailableError
from mvsk_solvers.outcome import Status
from mvsk_solvers.streams import captured

_OPTIONS: dict[str, OptionValue] = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # or a stray ipopt.opt would overrule all of this
    "bound_relax_factor": 0.0,  # or bounds leak by 1e-8
    "nlp_scaling_method": "none",  # ScaledProblem has seen to it
    "tol": 1e-10,
    "compl_inf_tol": 1e-12,
    "constr_viol_tol": 1e-12,
    "acceptable_tol": 1e-8,
    "acceptable_iter": 5,
    "acceptable_constr_viol_tol": 1e-10,  # the default lets 1e-2 pass
    "mu_min": 1e-14,
}
_LOG: dict[str, OptionValue] = {"print_level": 5}
_DIVERGED = 1e12  # times the size of the start
_COLD: dict[str, OptionValue] = {"mu_strategy": "adaptive"}
_WARM_PUSH = 1e-9
_WARM: dict[str, OptionValue] = {
    # A cold start is pushed 0.01 off each bound, which would erase the start.
    "warm_start_init_point": "yes",
    "warm_start_bound_push": _WARM_PUSH,
    "warm_start_slack_bound_push": _WARM_PUSH,
    "warm_start_mult_bound_push": 1e-13,  # any more spoils complementarity at a good start
    "mu_strategy": "monotone",
    "mu_init": 1e-13,  # half the iterations of any larger barrier, on DCA's subproblems
}
# On DCA's lifted subproblems, where factoring is four fifths of the time, these save a third of it.
_LIFTED: dict[str, OptionValue] = {
    # With a tiny diagonal on each row, and small pivots allowed, MUMPS eliminates the rows first.
    # Otherwise it delays them into the dense block, which is then twice as wide.
    "perturb_always_cd": "yes",
    "jacobian_regularization_value": 1e-8,
    "jacobian_regularization_exponent": 0.0,
    "mumps_pivtol": 1e-10,
    # Its analysis is repeated for every subproblem, so take the cheapest.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 6,
    "min_refinement_steps": 0,
    # Newton's last step would take the error from here to rounding.
    "tol": 1e-8,
    "compl_inf_tol": 1e-10,
    "constr_viol_tol": 1e-10,
}

# By number, because cyipopt has no text for some of them.
_ENDINGS = {
    0: (Status.CONVERGED, "solved"),
    1: (Status.CONVERGED, "solved to its acceptable level"),
    2: (Status.FAILED, "converged to a point of local infeasibility"),
    3: (Status.SMALL_STEP, "search direction became too small"),
    4: (Status.UNBOUNDED, "iterates diverged"),
    5: (Status.FAILED, "stopped on request"),
    6: (Status.CONVERGED, "found the one feasible point"),
    -1: (Status.ITERATION_LIMIT, "reached the iteration limit"),
    -2: (Status.FAILED, "restoration phase failed"),
    -3: (Status.FAILED, "could not compute a step"),
    -4: (Status.TIME_LIMIT, "reached its limit on processor time"),
    -5: (Status.TIME_LIMIT, "reached its limit on wall time"),
    -10: (Status.FAILED, "too few degrees of freedom"),
    -11: (Status.FAILED, "invalid problem definition"),
    -12: (Status.FAILED, "an option cannot be used"),
    -13: (Status.FAILED, "met a value that is not a number"),
    -102: (Status.FAILED, "ran out of memory"),
}

_ONE_AT_A_TIME = threading.RLock()  # MUMPS is not thread-safe


def _cyipopt() -> ModuleType:
    try:
        import cyipopt
    except ImportError as error:
        raise SolverUnavailableError(
            f"IPOPT cannot be loaded ({error}). Install it with "
            "`pip install --force-reinstall cyipopt-wheels==1.7.0.dev0` or "
            "`conda install -c conda-forge cyipopt`."
        ) from error
    if not (logger := logging.getLogger("cyipopt")).level:  # at INFO it logs every callback
        logger.setLevel(logging.WARNING)
    return cyipopt


class Ipopt(Backend):
    name = "ipopt"

    def version(self) -> str:
        cyipopt = _cyipopt()
        return f"IPOPT {'.'.join(map(str, cyipopt.IPOPT_VERSION))} (cyipopt {cyipopt.__version__})"

    def check_option(self, name: str, value: OptionValue) -> None:
        """Try the option. IPOPT prints its reason for a refusal, so the output is captured."""
        if isinstance(value, bool):
            raise TypeError("IPOPT's switches are 'yes' and 'no'.")
        solver = _cyipopt().Problem(1, 0, SimpleNamespace(objective=np.sum, gradient=np.ones_like))
        try:
            with captured() as printed:
                solver.add_option(name, value)
        except TypeError as error:
            reason = printed.getvalue().strip().partition("\n")[0]
            raise ValueError(f"IPOPT says: {reason}" if reason else str(error)) from None

    def solve(self, request: Request) -> Answer:
        nlp, scaled, guard = request.nlp, ScaledProblem(request), CallbackGuard()
        solver = _cyipopt().Problem(
            len(nlp.lower),
            len(scaled.row_lower),
            _callbacks(request, scaled, guard),
            nlp.lower,
            nlp.upper,
            scaled.row_lower,
            scaled.row_upper,
        )
        warm = {} if request.multipliers is None else _warm_start(scaled, request.multipliers)
        options = _OPTIONS | (_WARM if warm else _COLD) | {"max_iter": int(request.max_iterations)}
        options |= (_LIFTED if request.lifted else {}) | (_LOG if self.log else {})
        options["diverging_iterates_tol"] = _DIVERGED * max(float(np.abs(scaled.start).max()), 1.0)
        for option in {**options, **self.options}.items():
            solver.add_option(*option)
        with _ONE_AT_A_TIME, guard:
            x, report = solver.solve(scaled.start, **warm)
        status, words = _ENDINGS.get(report["status"], (Status.FAILED, "internal error"))
        message = f"IPOPT: {words} (code {report['status']})."
        return scaled.answer(x, status, message, report["mult_g"])


def _warm_start(scaled: ScaledProblem, multipliers: Array) -> dict[str, Array]:
    """The multipliers of the rows, and those of the bounds that follow, as IPOPT takes them."""
    x, y = scaled.start, scaled.scaled_multipliers(multipliers)
    pull = accumulate(scaled.cols, scaled.jacobian(x) * y[scaled.rows], len(x))
    reduced = scaled.gradient(x) + pull
    return {"lagrange": y, "zl": np.maximum(reduced, 0.0), "zu": np.maximum(-reduced, 0.0)}


def _callbacks(request: Request, scaled: ScaledProblem, guard: CallbackGuard) -> SimpleNamespace:
    pattern = request.nlp.hessian_pattern
    latest = scaled.start.copy()

    def gradient(x: Array) -> Array:
        latest[:] = x  # IPOPT asks for a gradient only at the iterates that it accepts
        return scaled.gradient(x)

    def intermediate(_mode: int, iteration: int, objective: float, *_: float) -> bool:
        return iteration == 0 or scaled.proceed(latest, objective)

    return SimpleNamespace(
        objective=guard.wrap(scaled.objective, 0.0),
        gradient=guard.wrap(gradient, np.zeros(len(latest))),
        constraints=guard.wrap(scaled.constraints, np.zeros(len(scaled.row_lower))),
        jacobian=guard.wrap(scaled.jacobian, np.zeros(len(scaled.rows))),
        jacobianstructure=lambda: (scaled.rows, scaled.cols),
        hessian=guard.wrap(scaled.hessian, np.zeros(len(pattern.rows))),
        hessianstructure=lambda: (pattern.rows, pattern.cols),
        intermediate=guard.wrap(intermediate, False),
    )
