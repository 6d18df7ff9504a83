"""What every method is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.methods.starts.diagnosis import unbounded
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.kkt.local import Solver, check
from mvsk_solvers.outcome import Outcome, Status


@dataclass(frozen=True, eq=False)
class Start:
    feasible: Array
    given: Array | None = None
    """The user's start, which need not meet the constraints."""
    local: bool = False
    """True asks a method that has several starts to try only this one."""
    multipliers: Array | None = None
    """Given if `feasible` is all but a minimum already."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible end point, and how it was found."""

    program: Program
    outcome: Outcome
    method: str
    finished: float
    """The clock's reading when the method ended, before any proof."""
    bound: float = -np.inf
    formulation: str | None = None
    certified: bool = False
    """True if `certify` has proved a choice of holdings."""


class Method(ABC):
    """Set up once for a program, and then run from any start."""

    name: str
    formulation: str | None = None

    def __init__(self, program: Program) -> None:
        self.program = program

    @abstractmethod
    def solve(self, start: Start, solver: Solver) -> Solution: ...

    def _solution(
        self, outcome: Outcome, start: Start, solver: Solver, bound: float = -np.inf
    ) -> Solution:
        """From the run's end point or, if that breaks the constraints, from the start."""
        program, nlp, x = self.program, self.program.nlp, start.feasible
        if outcome.status is Status.UNBOUNDED and np.isinf(program.box.most_short):
            raise unbounded(program)
        if not nlp.feasible(outcome.x):
            caveat = "These weights meet the constraints, and are not optimized."
            outcome = replace(
                outcome,
                x=x,
                objective=nlp.value(x),
                kkt_residual=check(nlp, x, program.scale(x), solver.tolerance).residual,
                message=f"{outcome.message} {caveat}",
            )
        return Solution(program, outcome, self.name, solver.clock.elapsed, bound, self.formulation)


class LocalMethod(Method):
    """One run from the user's start, or else from equal weights. Neither need be feasible."""

    @abstractmethod
    def run(self, x: Array, solver: Solver) -> Outcome: ...

    def solve(self, start: Start, solver: Solver) -> Solution:
        outcome = self.run(
            self.program.equal_weights() if start.given is None else start.given, solver
        )
        if np.isinf(outcome.kkt_residual) and outcome.status is Status.FAILED:
            outcome = self.run(start.feasible, solver)
        return self._solution(outcome, start, solver)


def own_search(solver: Solver) -> Solver:
    """For the searches around a method, which need working sets whatever the user's solver."""
    return replace(solver, backend=Ipopt(), max_iterations=None)
