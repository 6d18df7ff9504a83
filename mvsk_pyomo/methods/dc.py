"""The six DC methods: one loop, with a choice of decomposition and of boosting."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.decompositions.base import Decomposition
from mvsk_pyomo.decompositions.compact import Compact
from mvsk_pyomo.decompositions.lifted import Lifted
from mvsk_pyomo.decompositions.scenario import Scenario
from mvsk_pyomo.decompositions.universal import Universal
from mvsk_pyomo.methods.settings import DC_METHODS, Settings
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.dca import DCProgram, run_dca
from mvsk_solvers.differences import central_gradient
from mvsk_solvers.local import Effort
from mvsk_solvers.outcome import Outcome
from mvsk_solvers.projections import PROJECTIONS
from mvsk_solvers.subproblem import Subproblem

_DECOMPOSITIONS: dict[str, Callable[[Program, Clock], Decomposition]] = {
    "lifted": Lifted,
    "compact": Compact,
    "universal": Universal,
    "scenario": Scenario,
}
_UNIVERSAL_ITERATIONS = 100_000  # its steps are short and cheap


class DCMethod:
    """Builds the decomposition and compiles the subproblem once; then solves from any start."""

    def __init__(self, program: Program, settings: Settings, effort: Effort) -> None:
        kind, boosted = DC_METHODS[settings.method]
        kind = settings.formulation_for(program.n, effort.backend.algebraic) or kind
        self._program, self._options = program, settings.dca
        self._armijo = settings.dca.line_search if boosted else None
        self.decomposition = _DECOMPOSITIONS[kind](program, effort.clock)
        self._universal = kind == "universal"
        self._previous = np.nan
        self.subproblem: Subproblem | None = None
        if not (self._universal and program.on_simplex):
            model = program.builder.model
            model.subproblem = pyo.Block()
            g = self.decomposition.write_g(model.subproblem)
            model.objective.deactivate()
            self.subproblem = Subproblem(model.subproblem, g, program.compiled.variables, program.n)

    def __call__(self, start: Array, effort: Effort) -> Outcome:
        self._previous = np.nan
        if self._universal and effort.max_iterations is None:
            effort = replace(effort, max_iterations=_UNIVERSAL_ITERATIONS)
        program = DCProgram(self._program.nlp, lambda x: self.step(x, effort), self._program.scale)
        return run_dca(program, start, effort, self._armijo, self._options.stopping)

    def step(self, x: Array, effort: Effort) -> Array:
        """Linearize H at x, and minimize what is left: (42), or the projection (55)."""
        program, h, delta = self._program, self.decomposition.h, self._options.finite_difference
        weights = x[: program.n]
        slope = h.gradient(weights) if delta is None else central_gradient(h.value, weights, delta)
        if self.subproblem is None:
            assert isinstance(self.decomposition, Universal)
            project = PROJECTIONS[self._options.projection]
            return project(slope / self.decomposition.eta, program.box.budget)
        accept = self._descent_test(x) if self._options.partial else None
        scale = program.scale(x)
        return self.subproblem.solve(slope, x, scale, effort, accept, same_face=self._universal)

    def _descent_test(self, x: Array) -> Callable[[Array], bool] | None:
        """When a partial solution will do: once it gains half of what the last iteration did.

        Any descent at all is too little. A warm-started solver's first step is tiny, and the loop
        would crawl, or stop far from the minimum under the paper's rule.
        """
        nlp, before = self._program.nlp, self._previous
        value = self._previous = nlp.value(x) if nlp.feasible(x) else np.nan
        if not before > value:
            return None
        return lambda y: nlp.value(y) < value - (before - value) / 2 and nlp.feasible(y)
