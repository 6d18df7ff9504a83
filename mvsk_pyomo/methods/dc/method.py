"""The six DC methods: one loop, with a choice of decomposition and of boosting."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from mvsk_pyomo.methods.dc.compact import Compact
from mvsk_pyomo.methods.dc.decomposition import (
    Decomposition,
    SetUpTimeoutError,
    charges,
    require_time,
)
from mvsk_pyomo.methods.dc.lifted import Lifted
from mvsk_pyomo.methods.dc.scenario import Scenario
from mvsk_pyomo.methods.dc.universal import Universal
from mvsk_pyomo.methods.descent.direct import one_run
from mvsk_pyomo.methods.options import METHODS, SolveOptions
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.dc.differences import central_gradient
from mvsk_solvers.dc.loop import DCProgram, run_dca
from mvsk_solvers.dc.projections import PROJECTIONS
from mvsk_solvers.dc.subproblem import Source, Subproblem
from mvsk_solvers.kkt.local import Solver, check
from mvsk_solvers.outcome import Outcome, Status

DECOMPOSITIONS: dict[str, Callable[[Program, Clock], Decomposition]] = {
    "lifted": Lifted,
    "compact": Compact,
    "universal": Universal,
    "scenario": Scenario,
}
_UNIVERSAL_ITERATIONS = 100_000  # its steps are short and cheap


class DCMethod:
    """One DC method, as two stages.

    `prepare` builds the decomposition and compiles the subproblem, only once. `search` runs the
    loop from any start.
    """

    def __init__(self, program: Program, options: SolveOptions) -> None:
        decomposition, boosted = METHODS[options.method]
        self.program, self._name, self._options = program, options.method, options.dca
        self._kind = options.formulation or str(decomposition)
        self._search = options.dca.search_for(program) if boosted else None
        self._universal, self._previous, self._ready = decomposition == "universal", np.nan, False
        self.subproblem: Subproblem | None = None

    def prepare(self, state: State, solver: Solver) -> State:
        if not self._ready:
            with solver.steps.engine(f"{self._kind} decomposition"):
                self.set_up(solver.clock)
        return state

    def search(self, state: State, solver: Solver) -> State:
        return one_run(lambda x: self.run(x, solver), self._name, state, solver)

    def set_up(self, clock: Clock) -> None:
        """Build the decomposition and the subproblem. If time runs out first, `run` says so."""
        with suppress(SetUpTimeoutError):
            self.decomposition = DECOMPOSITIONS[self._kind](self.program, clock)
            if not (self._universal and self.program.on_simplex):
                self.subproblem = self._compile(clock)
            self._ready = True

    def _compile(self, clock: Clock) -> Subproblem:
        """Add the subproblem to the program's Pyomo model, in place of its objective."""
        program, block = self.program, pyo.Block(concrete=True)
        model = program.builder.model
        model.add_component(unique_component_name(model, "subproblem"), block)
        model.objective.deactivate()
        try:
            g = self.decomposition.write_g(program.builder, block, clock) + charges(program)
            variables = program.compiled.variables
            return Subproblem(block, g, variables, program.n, lambda: require_time(clock))
        except SetUpTimeoutError:
            model.del_component(block)
            model.objective.activate()
            raise

    def run(self, x: Array, solver: Solver) -> Outcome:
        nlp, scale = self.program.nlp, self.program.scale
        self._previous = np.nan
        if not self._ready:
            message = "Reached the time limit while building the decomposition."
            residual = check(nlp, x, scale(x), solver.tolerance).residual
            return Outcome(x, nlp.value(x), Status.TIME_LIMIT, message, residual, iterations=0)
        if self._universal and solver.max_iterations is None:
            solver = replace(solver, max_iterations=_UNIVERSAL_ITERATIONS)
        if self.subproblem:
            self.subproblem.sources, self.subproblem.failure = [], ""
        program = DCProgram(nlp, lambda x: self.step(x, solver), scale)
        with solver.steps.engine(self._name) as tally:
            outcome = run_dca(program, x, solver, self._search, self._options.stopping)
            tally.iterations += outcome.iterations
        remarks = self._remarks(outcome.iterations, solver.backend.name)
        return replace(outcome, message=" ".join([outcome.message, *remarks]))

    def _remarks(self, taken: int, solver: str) -> list[str]:
        """Sentences that say how many of the `taken` steps did not come from the solver alone."""
        instead = f"did not come from {solver}, but from"
        counts, failure = {f"{instead} projections": taken}, ""
        if self.subproblem:
            sources, failure = self.subproblem.sources[:taken], self.subproblem.failure
            counts = {
                f"{instead} Newton steps": sources.count(Source.NEWTON),
                "got their last digits from Newton steps": sources.count(Source.REFINED),
            }
        remarks = [f"{n:,} of {taken:,} steps {how} of our own." for how, n in counts.items() if n]
        return remarks + [f"The solver had failed: {failure}"] * bool(remarks and failure)

    def step(self, x: Array, solver: Solver) -> Array:
        """Linearize H at x, and minimize what is left: (42), or the projection (55)."""
        program, h, delta = self.program, self.decomposition.h, self._options.finite_difference
        weights = x[: program.n]
        slope = h.gradient(weights) if delta is None else central_gradient(h.value, weights, delta)
        if self.subproblem is None:
            assert isinstance(self.decomposition, Universal)
            project = PROJECTIONS[self._options.projection]
            with solver.steps.engine("projection") as tally:
                tally.iterations += 1
                return project(slope / self.decomposition.eta, program.box.budget)
        accept = self._descent_test(x) if self._options.partial else None
        scale = program.scale(x)
        return self.subproblem.solve(slope, x, scale, solver, accept, same_face=self._universal)

    def _descent_test(self, x: Array) -> Callable[[Array], bool] | None:
        """The test that accepts a partial solution: it must gain half of what the last step did.

        To accept any descent would not do. A warm-started solver's first step is tiny, so the loop
        would crawl, or stop far from the minimum under the paper's rule.
        """
        nlp, before = self.program.nlp, self._previous
        value = self._previous = nlp.value(x) if nlp.feasible(x) else np.nan
        if not before > value:
            return None
        return lambda y: nlp.value(y) < value - (before - value) / 2 and nlp.feasible(y)
