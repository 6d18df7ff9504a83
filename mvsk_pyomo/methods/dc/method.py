"""The six DC methods: one loop, with a choice of decomposition and of boosting."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from mvsk_pyomo.methods.base import LocalMethod
from mvsk_pyomo.methods.dc.compact import Compact
from mvsk_pyomo.methods.dc.decomposition import Decomposition, SetUpTimeoutError
from mvsk_pyomo.methods.dc.lifted import Lifted
from mvsk_pyomo.methods.dc.options import DCAOptions
from mvsk_pyomo.methods.dc.scenario import Scenario
from mvsk_pyomo.methods.dc.universal import Universal
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.dc.differences import central_gradient
from mvsk_solvers.dc.loop import DCProgram, run_dca
from mvsk_solvers.dc.projections import PROJECTIONS
from mvsk_solvers.dc.subproblem import Subproblem
from mvsk_solvers.kkt.local import Solver, check
from mvsk_solvers.outcome import Outcome, Status

FORMULATIONS = ("lifted", "compact")
"""Of the paper's DC-SOS decomposition."""

_DECOMPOSITIONS: dict[str, Callable[[Program, Clock], Decomposition]] = {
    "lifted": Lifted,
    "compact": Compact,
    "universal": Universal,
    "scenario": Scenario,
}
_UNIVERSAL_ITERATIONS = 100_000  # its steps are short and cheap


class DCMethod(LocalMethod):
    """Builds the decomposition and compiles the subproblem once; then solves from any start."""

    def __init__(
        self,
        program: Program,
        name: str,
        kind: str,
        boosted: bool,
        options: DCAOptions,
        clock: Clock,
    ) -> None:
        super().__init__(program)
        self.name, self._options = name, options
        self.formulation = kind if kind in FORMULATIONS else None
        self._armijo = options.line_search if boosted else None
        self._universal, self._previous = kind == "universal", np.nan
        self.subproblem: Subproblem | None = None
        try:
            self.decomposition, self._ready = _DECOMPOSITIONS[kind](program, clock), True
        except SetUpTimeoutError:
            self._ready = False
        if self._ready and not (self._universal and program.on_simplex):
            model, block = program.builder.model, pyo.Block(concrete=True)
            model.add_component(unique_component_name(model, "subproblem"), block)
            g = self.decomposition.write_g(block)
            model.objective.deactivate()
            self.subproblem = Subproblem(block, g, program.compiled.variables, program.n)

    def run(self, x: Array, solver: Solver) -> Outcome:
        nlp, scale, self._previous = self.program.nlp, self.program.scale, np.nan
        if not self._ready:
            message = "Reached the time limit while building the decomposition."
            residual = check(nlp, x, scale(x), solver.tolerance).residual
            return Outcome(x, nlp.value(x), Status.TIME_LIMIT, message, residual, iterations=0)
        if self._universal and solver.max_iterations is None:
            solver = replace(solver, max_iterations=_UNIVERSAL_ITERATIONS)
        program = DCProgram(nlp, lambda x: self.step(x, solver), scale)
        return run_dca(program, x, solver, self._armijo, self._options.stopping)

    def step(self, x: Array, solver: Solver) -> Array:
        """Linearize H at x, and minimize what is left: (42), or the projection (55)."""
        program, h, delta = self.program, self.decomposition.h, self._options.finite_difference
        weights = x[: program.n]
        slope = h.gradient(weights) if delta is None else central_gradient(h.value, weights, delta)
        if self.subproblem is None:
            assert isinstance(self.decomposition, Universal)
            project = PROJECTIONS[self._options.projection]
            return project(slope / self.decomposition.eta, program.box.budget)
        accept = self._descent_test(x) if self._options.partial else None
        scale = program.scale(x)
        return self.subproblem.solve(slope, x, scale, solver, accept, same_face=self._universal)

    def _descent_test(self, x: Array) -> Callable[[Array], bool] | None:
        """When a partial solution will do: once it gains half of what the last iteration did.

        Any descent at all is too little. A warm-started solver's first step is tiny, and the loop
        would crawl, or stop far from the minimum under the paper's rule.
        """
        nlp, before = self.program.nlp, self._previous
        value = self._previous = nlp.value(x) if nlp.feasible(x) else np.nan
        if not before > value:
            return None
        return lambda y: nlp.value(y) < value - (before - value) / 2 and nlp.feasible(y)
