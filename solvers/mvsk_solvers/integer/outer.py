"""Outer approximation, for a convex program with integer variables.

Tangent planes lie below a convex function. So the *master*, a mixed-integer linear program in
which tangents stand for f and for the curved rows, bounds the minimum from below. Its integers are
tried in the true program, the tangents there are added, and this repeats until the two meet.

A global solver that is handed the model itself seldom sees that a sum of moments is convex, and
branches on continuous variables without end.
"""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.backends.base import Answer, Request
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.integer.program import IntegerOutcome, IntegerProgram
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Iteration, Outcome, Status
from mvsk_solvers.program.nlp import FEASIBILITY
from mvsk_solvers.pyomo_types import Expression

_GAP = 1e-5  # ten times the tolerances of a usual solver
_MOST_REPEATS = 20
_FARTHEST = 1e3  # a free variable can drift in the master, and tangents out there are too steep
_OUT_OF_TIME = Status.TIME_LIMIT, "The time limit passed before the search for integers ended."


class _Master:
    """min the highest tangent of f, under the linear rows and the tangents of the others."""

    def __init__(self, program: IntegerProgram, relaxed: Outcome) -> None:
        self._nlp = nlp = program.compiled.nlp
        self._integer = program.compiled.integer
        self._model = model = pyo.ConcreteModel()
        model.x = pyo.Var(
            range(len(nlp.lower)),
            domain=lambda _, j: pyo.Integers if self._integer[j] else pyo.Reals,
            bounds=lambda _, j: (float(nlp.lower[j]), float(nlp.upper[j])),
        )
        model.rows = pyo.ConstraintList()
        # The objective is relaxed.objective + unit * rise.
        least = -_GAP if relaxed.status is Status.CONVERGED else None
        model.rise, model.unit = pyo.Var(bounds=(least, None)), pyo.Param(mutable=True)
        model.objective = pyo.Objective(expr=model.rise)
        self._x, self._base = list(model.x.values()), relaxed.objective
        self._add_rows(relaxed.x, nlp.constraints.linear)
        self.add_tangents(relaxed.x)

    def _linear(self, slopes: sparse.csr_array) -> Expression:
        terms = zip(slopes.data.tolist(), slopes.indices.tolist(), strict=True)
        return pyo.quicksum(slope * self._x[j] for slope, j in terms if slope)

    def _add_rows(self, x: Array, chosen: Mask) -> None:
        nlp = self._nlp
        slopes, sizes = nlp.constraints.jacobian_matrix(x), nlp.row_sizes(x)
        offsets = nlp.constraints.value(x) - slopes @ x
        limited = np.isfinite(nlp.row_lower) | np.isfinite(nlp.row_upper)
        for i in np.flatnonzero(chosen & limited & np.isfinite(offsets)).tolist():
            size = min(float(sizes[i]), 1.0)  # dividing by a big M would widen the tolerance
            if (row := slopes[[i]] / size).count_nonzero():
                low = (nlp.row_lower[i] - offsets[i]) / size
                high = (nlp.row_upper[i] - offsets[i]) / size
                self._model.rows.add((float(low), self._linear(row), float(high)))

    def add_tangents(self, x: Array) -> None:
        nlp, model, linear = self._nlp, self._model, self._nlp.constraints.linear
        # The program may be convex only where the linear rows hold.
        if not nlp.row_violations(x)[linear].max(initial=0.0) <= 1e4 * FEASIBILITY:
            return
        self._add_rows(x, ~linear)
        slopes = nlp.gradient(x)
        if np.isfinite(offset := nlp.value(x) - self._base - float(slopes @ x)):
            tangent = self._linear(sparse.csr_array(slopes[None])) + offset
            model.rows.add(tangent / model.unit <= model.rise)

    def exclude(self, x: Array) -> None:
        """Cut off the integer values of x. One row does that, if each of them is at a bound."""
        nlp, columns = self._nlp, np.flatnonzero(self._integer).tolist()
        ends = [(j, x[j] == np.ceil(nlp.lower[j]), x[j] == np.floor(nlp.upper[j])) for j in columns]
        if all(lowest or highest for _, lowest, highest in ends):
            moves = ((self._x[j] - float(x[j])) * (1 if lowest else -1) for j, lowest, _ in ends)
            self._model.rows.add(pyo.quicksum(moves) >= 1)

    def solve(self, start: Array, unit: float, solver: Solver) -> Answer:
        self._model.unit.value = unit
        compiled = CompiledModel(self._model, [*self._x, self._model.rise], relax=True)
        found = solver.call(Request(compiled.nlp, np.append(start, 0.0), 1.0, solver.clock))
        rise = found.bound if np.isfinite(found.bound) else found.x[-1]  # not all tell a bound
        return replace(found, x=found.x[:-1], bound=self._base + unit * rise)


def approximate_from_outside(
    program: IntegerProgram, relaxed: Outcome, solver: Solver
) -> IntegerOutcome:
    """Run outer approximation. `relaxed` is the outcome with the integers relaxed."""
    master, integer, clock = _Master(program, relaxed), program.compiled.integer, solver.clock
    x, tried, repeats = relaxed.x, set(), 0
    bound = relaxed.objective - solver.tolerance * program.scale(relaxed.x)
    bound = bound if relaxed.status is Status.CONVERGED else -np.inf
    best: Outcome | None = None
    history: list[Iteration] = []
    while True:
        choice = program.rounded(x)[integer].tobytes()
        if choice in tried:
            repeats += 1
        else:
            tried.add(choice)
            found = program.completed(x, solver)
            master.add_tangents(found.x)
            if found.status is Status.CONVERGED:
                master.exclude(found.x)
            best = found if best is None else min(best, found, key=_value)
        assert best is not None
        unit = program.scale(best.x if _value(best) < np.inf else x)
        history.append(Iteration(clock.elapsed, best.objective))
        clock.report(f"choosing integers: objective {_value(best):.8g}, bound {bound:.8g}")
        if ending := _ending(_value(best) - bound <= _GAP * unit, repeats, solver):
            break
        answer = master.solve(x, unit, solver)
        if answer.infeasible and _value(best) == np.inf:
            return IntegerOutcome(replace(best, message=answer.message), infeasible=True)
        if not (answer.infeasible or answer.status is Status.CONVERGED):
            timed_out = answer.status is Status.TIME_LIMIT
            ending = _OUT_OF_TIME if timed_out else (Status.FAILED, answer.message)
            break
        # What the master excludes is no better than the best.
        bound = min(np.inf if answer.infeasible else max(bound, answer.bound), _value(best))
        if ending := _ending(_value(best) - bound <= _GAP * unit, 0, solver):
            break
        x = np.clip(answer.x, program.compiled.nlp.lower, program.compiled.nlp.upper)
        if np.abs(x).max() <= _FARTHEST * (1 + np.abs(relaxed.x).max()):
            master.add_tangents(x)
    status, message = ending
    if status is Status.CONVERGED and best.status is not status:
        status, message = best.status, f"With the best integers held: {best.message}"
    outcome = replace(
        best, status=status, message=message, iterations=len(history), history=tuple(history)
    )
    return IntegerOutcome(outcome, bound)


def _value(outcome: Outcome) -> float:
    """The outcome's objective, or infinity if its point is not feasible."""
    return outcome.objective if outcome.kkt_residual < np.inf else np.inf


def _ending(closed: bool, repeats: int, solver: Solver) -> tuple[Status, str] | None:
    if closed:
        return Status.CONVERGED, "The solver's bound shows that no other integers do better."
    if solver.clock.expired:
        return _OUT_OF_TIME
    if repeats > _MOST_REPEATS:
        return Status.SMALL_STEP, "The solver's choices repeat. Shrink any big-M constants."
    return None
