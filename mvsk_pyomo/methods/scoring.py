"""The objective at any weights, even where the goal has variables of its own."""

import numpy as np

from mvsk_pyomo.errors import SolverError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Status


def objective_at(instance: Instance, weights: Array) -> float:
    """The goal's own score if it has one, and else the model's."""
    if (score := instance.score(weights)) is not None:
        return score
    with solving():
        return _model_score(Program(instance), weights)


def _model_score(program: Program, weights: Array) -> float:
    """The model's objective at these weights, with its other variables at their best."""
    x = program.point(weights)
    auxiliary, sales = np.arange(len(x)) >= program.n, program.true_sales(x)
    x[list(sales)], auxiliary[list(sales)] = list(sales.values()), False
    if not auxiliary[program.nlp.objective.pattern.cols].any():
        return program.nlp.value(x)
    # The weights need not meet the problem's limits, which would then leave no point at all.
    limits = np.zeros(program.nlp.constraints.size, bool)
    limits[[row for row, limit in program.limits.items() if limit.measure is not None]] = True
    nlp = program.nlp.restrict(auxiliary, x).without_rows(limits)

    def scale(part: Array) -> float:
        whole = x.copy()
        whole[auxiliary] = part
        return program.scale(whole)

    found = solve_nlp(nlp, x[auxiliary], scale, Solver(Ipopt()))
    if found.status is not Status.CONVERGED:
        raise SolverError(
            "The goal has variables of its own, and no best values of them were found for these "
            f"weights. Check that the weights meet your own constraints. {found.message}"
        )
    return found.objective
