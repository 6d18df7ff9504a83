"""The convex subproblem of DCA as a Pyomo model, compiled once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import pyomo.core as pyo

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Request
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.dc.lifting import Lifting
from mvsk_solvers.dc.loop import SubproblemError
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import CROSSOVER, Checked, Solver, check, settle, solve_nlp
from mvsk_solvers.outcome import Status
from mvsk_solvers.pyomo_types import Block, Expression, Variable

# At the old iterate the subproblem has the KKT residual of the whole program, so it must be
# solved well past the tolerance if the iterates are to move at all.
_FINER = 1e-2


class Source(Enum):
    """What found a step."""

    SOLVER = auto()
    REFINED = auto()
    """The solver, with the last digits supplied by Newton steps."""
    NEWTON = auto()
    """Newton steps alone."""


class Subproblem:
    """min G(x) - <slope, x> under a model's constraints, with `slope` a mutable parameter.

    G is the expression `convex`. `variables` are those of the DC program, and H depends on the
    first `count` of them. The model may have further variables that lift G. `watch` is as for
    `CompiledModel`.

    `block` is a part of a model that has no active objective, and it gets `slope` and `objective`.
    Every inequality in it must lift G, and so be tight at the minimum.
    """

    def __init__(
        self,
        block: Block,
        convex: Expression,
        variables: Sequence[Variable],
        count: int,
        watch: Callable[[], None] | None = None,
    ) -> None:
        block.slope = pyo.Param(range(count), mutable=True, initialize=0.0)
        tangent = sum(block.slope[i] * variables[i] for i in range(count))
        block.objective = pyo.Objective(expr=convex - tangent)
        self.compiled = CompiledModel(block.model(), first=variables, watch=watch)
        self._slope = block.slope
        own = {id(row) for row in block.component_data_objects(pyo.Constraint)}
        rows = np.array([id(row) in own for row in self.compiled.constraints], bool)
        self._size = len(variables)
        self._last = Checked(self.compiled.start(), np.inf)
        self._lifting = Lifting(self.compiled.nlp, rows, self._size, self._last.x) if own else None
        self.sources: list[Source] = []
        """What found each answer so far."""
        self.failure = ""
        """The solver's words, the first time that it failed."""

    def solve(
        self,
        slope: Array,
        x: Array,
        scale: float,
        solver: Solver,
        accept: Callable[[Array], bool] | None = None,
        same_face: bool = False,
    ) -> Array:
        """The minimizer, or the first point on the way that `accept` takes.

        With `same_face`, Newton's method on the last answer's active set comes before the solver.
        """
        self._slope.store_values(dict(enumerate(slope.tolist())))
        self.compiled.refresh()
        nlp, last, tolerance = self.compiled.nlp, self._last, solver.tolerance * _FINER
        found = Checked(last.x, np.inf)
        source, failure = Source.NEWTON, ""
        if same_face and last.multipliers is not None:
            with solver.steps.engine(CROSSOVER) as tally:
                face = Face(nlp, last.x, 1e-9, last.multipliers)
                found = check(nlp, face.descend(scale), scale, tolerance, face.multipliers)
                tally.iterations += found.residual <= tolerance
        if found.residual > tolerance:
            taken = None if accept is None else lambda point: accept(point[: self._size])
            start = np.concatenate([x, last.x[self._size :]]) if last.residual == np.inf else last.x
            request = Request(nlp, start, scale, solver.clock, 200, last.multipliers, taken)
            if self._lifting and not solver.backend.algebraic:
                request = self._lifting.eased(request, x)
            answer = solver.call(request)
            if accept is not None and accept(answer.x[: self._size]):
                self._last = Checked(answer.x, np.inf, answer.multipliers)
                self.sources.append(Source.SOLVER)
                return answer.x[: self._size]
            found = check(nlp, answer.x, scale, tolerance, answer.multipliers)
            if found.residual > tolerance and not solver.clock.expired:
                with solver.steps.engine(CROSSOVER) as tally:
                    found = settle(nlp, answer.x, scale, tolerance, answer.multipliers, refine=True)
                    tally.iterations += found.refined
            source = Source.REFINED if found.refined else Source.SOLVER
            if answer.status is Status.FAILED and np.array_equal(answer.x, request.start):
                source, failure = Source.NEWTON, answer.message
        if found.residual > tolerance:
            start = np.concatenate([x, last.x[self._size :]])
            finer = replace(solver, tolerance=tolerance, max_iterations=None)
            outcome = solve_nlp(nlp, start, lambda _: scale, finer)
            if outcome.status in (Status.TIME_LIMIT, Status.UNBOUNDED):
                raise SubproblemError(outcome.status, outcome.message)
            if outcome.kkt_residual == np.inf or (failure and outcome.status is Status.FAILED):
                raise SubproblemError(Status.FAILED, outcome.message)
            found = Checked(outcome.x, outcome.kkt_residual, outcome.multipliers)
            if not failure:
                source = Source.REFINED if outcome.refined else Source.SOLVER
        self._last, self.failure = found, self.failure or failure
        self.sources.append(source)
        return np.clip(found.x, nlp.lower, nlp.upper)[: self._size]
