"""A program with integer variables, and what it means to try values for them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.clock import Clock
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.kkt.local import Scale, Solver
from mvsk_solvers.outcome import Outcome, Status
from mvsk_solvers.program.functions import Linear, Terms, VectorFunction
from mvsk_solvers.program.nlp import NLP

_LAST_SECONDS = 2.0  # for making an answer feasible, even after the time limit


@dataclass(frozen=True)
class IntegerProgram:
    compiled: CompiledModel
    """With its integer variables relaxed."""
    convex: bool
    """True if that relaxed program is known to be smooth and convex. If not, the solver must be
    able to read the model."""
    scale: Scale
    local: Callable[[NLP, Array, Solver], Outcome]
    """A checked solve in continuous variables, from a start."""

    def rounded(self, x: Array) -> Array:
        nlp = self.compiled.nlp
        whole = np.clip(np.round(x), np.ceil(nlp.lower), np.floor(nlp.upper)) + 0.0
        return np.where(self.compiled.integer, whole, x)

    def held(self, x: Array) -> NLP:
        """The program with the integers held where they are in x.

        Their linear terms become constants. Otherwise a big M would set the size of its row, and so
        widen the row's tolerance.
        """
        nlp, integer = self.compiled.nlp, self.compiled.integer
        position = np.where(integer, -1, np.arange(len(x)))
        constant = nlp.constraints.constant.copy()
        terms: list[Terms] = []
        for part in nlp.constraints.terms:
            terms += part.restrict(position, x, constant) if isinstance(part, Linear) else [part]
        lower, upper = (np.where(integer, x, bounds) for bounds in (nlp.lower, nlp.upper))
        rows = VectorFunction(constant, terms, len(x))
        return replace(nlp, constraints=rows, lower=lower, upper=upper, source=None)

    def completed(self, x: Array, solver: Solver) -> Outcome:
        """The best values of the other variables, for the integers nearest to those of x."""
        nlp, x = self.compiled.nlp, self.rounded(x)
        held = self.held(x)
        x = np.clip(x, held.lower, held.upper)
        if (held.lower < held.upper).any():
            found = self.local(held, x, continuous(solver))
        else:
            found = Outcome(x, nlp.value(x), Status.CONVERGED, "Nothing else can move.", 0.0, 0)
        if held.feasible(found.x) and nlp.feasible(found.x) and np.isfinite(found.objective):
            return found
        return replace(found, status=Status.FAILED, kkt_residual=np.inf)


@dataclass(frozen=True)
class IntegerOutcome:
    outcome: Outcome
    """`converged` if the search was finished, and the other variables pass the KKT check."""
    bound: float = -np.inf
    """No feasible point has a lower objective."""
    infeasible: bool = False
    """True if the solver says that no values will do, and none were found."""


def continuous(solver: Solver) -> Solver:
    """IPOPT, for the solves in which no variable is an integer."""
    clock = solver.clock if solver.clock.remaining > _LAST_SECONDS else Clock(_LAST_SECONDS)
    return Solver(Ipopt(), clock, solver.tolerance, steps=solver.steps)
