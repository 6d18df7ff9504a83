"""Quick local searches under constraints, by SQP steps in NumPy."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from mvsk_pyomo.methods.descent.newton import ModelObjective
from mvsk_pyomo.models.program import Program
from mvsk_solvers.active_set.excesses import Excesses
from mvsk_solvers.active_set.sqp import MOST_STEPS, PRECISION, Sqp
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.external import Call
from mvsk_solvers.program.functions import VectorFunction
from mvsk_solvers.program.structure import Structure

SQP = "SQP"
_NOTHING = 1e-6
_MOST_DENSE = 300  # general rows or other variables, past which a dense step is no quicker
_MOST_PERIODS = 1000  # the same for the rows of a CVaR, of which a step sees only a few


@dataclass(frozen=True, eq=False)
class Trial:
    """Where one local search ended."""

    x: Array
    objective: float = np.inf
    violation: float = 0.0
    """Zero if x is feasible."""
    multipliers: Array | None = None
    bound: float = -np.inf
    """On a convex program, no point within the search's bounds has a lower objective."""
    slopes: tuple[Array, Array] | None = None
    """What it costs, at the margin, to raise each weight and to lower it."""
    merit: float = np.inf
    """The objective, plus about what it would cost to remove the violation."""

    @property
    def rank(self) -> tuple[float, float]:
        """Feasibility comes before the objective."""
        return self.violation, self.objective


def unless_empty(program: Program, trial: Trial) -> Trial:
    """Under a budget of zero a search can end at rounding errors, whose ratios mean nothing."""
    if np.abs(trial.x[: program.n]).max() > _NOTHING:
        return trial
    nothing = np.pad(trial.x[program.n :], (program.n, 0))
    return trial if np.isfinite(program.nlp.value(nothing)) else Trial(trial.x, violation=np.inf)


def _balanced(weights: Array) -> Array:
    """With the larger side scaled down to the other. Else a first step may sell both."""
    sides = np.where(weights > 0, weights[weights > 0].sum(), -weights[weights < 0].sum())
    return weights * (sides.min() / sides) if weights.min() < 0 < weights.max() else weights


def structure_of(program: Program, near: Array | None = None) -> Structure | None:
    """The program as the SQP takes it; None if it has another form, or too many rows."""
    nlp, n = program.nlp, program.n
    if not program.convex and np.isinf(program.box.most_short):
        return None  # only the solver can tell that the objective falls without end
    exact = partial(Structure.of, nlp, n, near)
    if program.goal_rows.any():  # steps are quicker where the goal's corners are rounded
        structure = _as_one_function(program, near) or exact()
    else:
        structure = exact() or _as_one_function(program, near)
    if structure is None:
        return None
    periods = len(Excesses(structure).rows)
    dense = max(len(structure.rows), structure.ordinary.sum() - n) - periods
    return structure if dense <= _MOST_DENSE and periods <= _MOST_PERIODS else None


def _as_one_function(program: Program, near: Array | None) -> Structure | None:
    """With the objective as one function of the weights. A ratio, say, is no sum of such."""
    nlp, n, goal = program.nlp, program.n, program.instance.goal
    if program.builder.charged and not goal.ignores_costs:
        return None
    if (function := goal.smooth(program.estimate)) is None:
        if nlp.objective.pattern.cols.max(initial=0) >= n:
            return None
        weights = np.arange(len(nlp.lower)) < n
        function = ModelObjective(nlp.restrict(weights, program.compiled.start()))
    call = Call(0, np.arange(n), np.ones(1), function)
    objective = VectorFunction(np.zeros(1), [call], len(nlp.lower))
    return Structure.of(replace(program.without_goal(nlp), objective=objective), n, near)


class SqpSearch:
    """A local search. Its answer is a start for the solver, or a point to take a bound at."""

    def __init__(self, program: Program, sqp: Sqp, solver: Solver) -> None:
        self._program, self._record = program, solver.steps
        self._sqp, self._structure = sqp, sqp.structure

    @classmethod
    def of(cls, program: Program, near: Array, solver: Solver, scale: float = 0.0) -> Self | None:
        """The feasible point `near` sets the rows' sizes, and the objective's if `scale` is 0."""
        if (structure := structure_of(program, near)) is None:
            return None
        # A goal with a single minimum, such as a positive Sharpe ratio, is all but convex.
        patience = 0 if program.proves(program.nlp.value(near)) else 2
        sqp = Sqp(structure, scale or program.scale(near), program.convex, patience)
        return cls(program, sqp, solver)

    def __call__(
        self,
        start: Trial,
        bounds: tuple[Array, Array] | None = None,
        cutoff: float = np.inf,
        precision: float = PRECISION,
        steps: int = MOST_STEPS,
    ) -> Trial:
        """From any start, feasible or not, and within other `bounds` on the weights if given."""
        program, s, n = self._program, self._structure, self._program.n
        lower, upper = bounds or (program.nlp.lower[:n], program.nlp.upper[:n])
        weights = np.clip(start.x[:n], lower, upper)
        if program.box.budget == 0:
            weights = _balanced(weights)
        x = program.completed(np.append(weights, start.x[n:]))
        with self._record.engine(SQP) as tally, np.errstate(all="ignore"):
            y = self._own_multipliers(start)
            found = self._sqp.solve(lower, upper, x, y, cutoff, precision, steps)
            tally.iterations += found.steps
        multipliers = np.zeros(program.nlp.constraints.size)
        multipliers[s.rows] = found.y / s.sizes
        x, objective, violation = found.x, found.objective, found.violation
        if program.goal_rows.any() and objective < np.inf:
            x = program.completed(x)
            objective = program.nlp.value(x)
            violation = 0.0 if program.nlp.feasible(x) else violation
        slopes = found.rising[:n], found.falling[:n]
        trial = Trial(x, objective, violation, multipliers, found.bound, slopes, found.merit)
        return unless_empty(program, trial)

    def moving(self, trial: Trial) -> int:
        """How many weights lie on no bound and no kink, and so take part in every step."""
        s, nlp, x = self._structure, self._program.nlp, trial.x
        inside = (x > nlp.lower) & (x < nlp.upper)
        inside[s.main[x[s.main] == s.kink]] = False
        return int(np.count_nonzero(inside[: s.count]))

    def hessian(self, trial: Trial, assets: Mask) -> Array:
        """The Lagrangian's, in the weights of these assets."""
        with np.errstate(all="ignore"):
            return self._structure.hessian(trial.x, assets, self._own_multipliers(trial))

    def _own_multipliers(self, trial: Trial) -> Array:
        s = self._structure
        if trial.multipliers is None:
            return np.zeros(len(s.rows))
        y = trial.multipliers[s.rows] * s.sizes
        return np.where(np.isfinite(np.where(y > 0, s.caps, s.floors)), y, 0.0)
