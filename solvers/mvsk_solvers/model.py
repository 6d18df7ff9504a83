"""A checked solve of any smooth Pyomo model."""

from dataclasses import replace

import pyomo.core as pyo

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Options
from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.clock import Clock
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.integer.program import IntegerProgram
from mvsk_solvers.integer.search import require_integer_solver, solve_with_integers
from mvsk_solvers.kkt.confirmation import confirmed, defined_start
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.kkt.yardstick import Yardstick
from mvsk_solvers.outcome import Outcome
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.pyomo_types import Model


def solve_model(
    model: Model,
    *,
    solver: str = "ipopt",
    time_limit: float | None = None,
    solver_options: Options | None = None,
    log: bool = False,
) -> Outcome:
    """Solve any smooth Pyomo model from its variables' values, and write the answer into them.

    Integer variables need a solver that takes them, such as "pyomo:scip_direct".

    Args:
        solver_options: passed to the solver, such as {"max_iter": 50}. They overrule our settings.
        log: print the solver's own log on stdout.
    """
    compiled = CompiledModel(model, relax=True)
    nlp, chosen = compiled.nlp, Solver(get_backend(solver, solver_options, log), Clock(time_limit))
    require_integer_solver(compiled, chosen.backend)
    if compiled.integer.any():
        convex = bool(nlp.objective.curvature()[0].all() and nlp.convex_rows().all())
        program = IntegerProgram(
            compiled, convex and not compiled.kinked, Yardstick(nlp).of_values, _solve_locally
        )
        outcome = solve_with_integers(program, defined_start(nlp, compiled.start()), chosen).outcome
    else:
        outcome = _solve_locally(nlp, compiled.start(), chosen)
    compiled.load(outcome.x)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    return outcome if objective.is_minimizing() else replace(outcome, objective=-outcome.objective)


def _solve_locally(nlp: NLP, start: Array, solver: Solver) -> Outcome:
    return confirmed(
        lambda x, solver: solve_nlp(nlp, x, Yardstick(nlp), solver), nlp, start, solver
    )
