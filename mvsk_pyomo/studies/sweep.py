"""Solves the points of a frontier on one compiled model, each helped by its neighbours."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.errors import InfeasibleError, MVSKError, SolverError, WorkersLostError
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.plan import CompiledProblem
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.checked_result import checked_result
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import TOLERANCE, check

# Of the points that are not proved global, a sample is solved from every start: at least this
# many of them, and at least one in this many.
_SAMPLED = 7
_CLEARLY = 1e-7  # a relative difference in the objective that is more than solver noise


class _TargetMean(Constraint):
    """mu'x = a mutable parameter, so that one compiled model serves every point."""

    def __init__(self) -> None:
        self.value = 0.0

    def add_to(self, builder: ModelBuilder) -> None:
        target = builder.model.mvsk.target = pyo.Param(mutable=True, initialize=self.value)
        builder.list_row(
            "mean", builder.rows.add(builder.linear(builder.estimate.means) == target), "mean"
        )


def at_fixed_mean(instance: Instance, preference: tuple[float, ...], mean: Constraint) -> Instance:
    """The instance at one point of a frontier, where the constraint `mean` sets the target."""
    goal = Preference(preference, mean_is_fixed=True)
    return instance.with_goal(goal).with_constraints([*instance.constraints, mean])


class _Curve:
    """One investor's model, and the last point solved on it."""

    def __init__(
        self, instance: Instance, preference: tuple[float, ...], options: SolveOptions
    ) -> None:
        self._options, self._target = options, _TargetMean()
        targeted = at_fixed_mean(instance, preference, self._target)
        self._compiled = CompiledProblem.of(targeted, options, options.start_solver())
        self._program = self._compiled.program
        self._discrete = instance.holding_limits is not None or self._program.compiled.integer.any()
        self._last: Array | None = None

    def solve(self, target: float, thorough: bool) -> Result | MVSKError:
        """Solve at one target. A nonconvex point gets a single start, unless `thorough`."""
        self._aim(target)
        # Where minima are local, the answer must not depend on which worker solved what before.
        warm = self._last if self._program.convex and not self._discrete else None
        near = None if warm is None else self._slide(warm)[0]
        return self._run(near, local=not (thorough or self._discrete))

    def follow(self, target: float, neighbour: Result, rival: float) -> Result | MVSKError | None:
        """A local solve from a neighbour; None if that cannot end below the objective `rival`."""
        if self._discrete:  # a search for holdings or for integers takes no start
            return None
        self._aim(target)
        near, minimum = self._slide(neighbour.weights.to_numpy())
        return None if near is None or minimum >= rival else self._run(near, local=True)

    def _aim(self, target: float) -> None:
        self._program.builder.model.mvsk.target.value = self._target.value = target
        self._program.compiled.refresh()

    def _run(self, start: Array | None, local: bool) -> Result | MVSKError:
        solver = self._options.start_solver()
        try:
            state = self._compiled.solve(start, solver, local)
            result = checked_result(state, self._options, solver)
        except (InfeasibleError, SolverError) as error:
            return error
        self._last = result.weights.to_numpy()
        return result

    def _slide(self, weights: Array) -> tuple[Array | None, float]:
        """Follow a neighbour's active set to the new target, by Newton steps.

        Returns feasible weights, if it found any, and their objective if they are a KKT point,
        else minus infinity.
        """
        program, x = self._program, self._program.point(weights)
        face = Face(program.nlp, x, 1e-9)
        x = face.descend(program.scale(x))
        residual = check(program.nlp, x, program.scale(x), TOLERANCE, face.multipliers).residual
        value = program.nlp.value(x) if residual <= TOLERANCE else -np.inf
        return x[: program.n] if residual < np.inf else None, value


class Target(NamedTuple):
    preference: tuple[float, ...]
    target: float
    thorough: bool = False


class _Job:
    def __init__(self, instance: Instance, options: SolveOptions) -> None:
        self._instance, self._options = instance, options
        self._curves: dict[tuple[float, ...], _Curve] = {}

    def __reduce__(self) -> tuple[type, tuple[Instance, SolveOptions]]:
        """Each worker compiles its own models."""
        return _Job, (self._instance, self._options)

    def curve(self, preference: tuple[float, ...]) -> _Curve:
        if preference not in self._curves:
            self._curves[preference] = _Curve(self._instance, preference, self._options)
        return self._curves[preference]

    def __call__(self, point: Target) -> Result | MVSKError:
        with solving():
            return self.curve(point.preference).solve(point.target, point.thorough)


class Sweep:
    """Solves every point from one start, and then works on those that are only local."""

    def __init__(
        self, instance: Instance, options: SolveOptions, workers: Workers, items: list[Target]
    ) -> None:
        self._job, self._workers, self._items = _Job(instance, options), workers, items
        self._has_starts = options.method == "auto" and instance.holding_limits is None
        self.found: dict[int, Result | MVSKError] = {}

    def run(self) -> Stop | None:
        """Fill `found`, and return what cut the run short, if anything did."""
        self.found, stop = self._workers.run(self._job, self._items, "points")
        if stop:
            return stop
        try:
            self._follow_neighbours()
            if self._has_starts:
                unproved = [i for i in sorted(self.found) if self._rival(i) > -np.inf]
                stride = min(max(len(unproved) // _SAMPLED, 1), _SAMPLED)
                improved = self._search(unproved[::stride])
                # If more starts improved a sampled point, try them on the rest of its curve too.
                rest = (i for k, i in enumerate(unproved) if k % stride)
                self._search([i for i in rest if self._items[i].preference in improved])
                if improved:
                    self._follow_neighbours()
        except KeyboardInterrupt:
            return Stop()
        except WorkersLostError as loss:
            return Stop(str(loss), lost=True)
        return None

    def _rival(self, place: int) -> float:
        """The objective that a new answer must beat; minus infinity if none can."""
        point = self.found[place]
        if not isinstance(point, Result):
            return -np.inf if isinstance(point, InfeasibleError) else np.inf
        if point.optimality == "global":
            return -np.inf
        return point.objective - _CLEARLY * abs(point.objective)

    def _adopt(self, place: int, other: Result | MVSKError | None) -> bool:
        if isinstance(other, Result) and other.objective < self._rival(place):
            self.found[place] = other
            return True
        return False

    def _search(self, places: list[int]) -> set[tuple[float, ...]]:
        """Solve these points from every start. Returns the preferences that gained by it."""
        points = [self._items[i]._replace(thorough=True) for i in places]
        runs, stop = self._workers.run(self._job, points, "searches")
        improved = {points[k].preference for k in runs if self._adopt(places[k], runs[k])}
        if stop:
            raise stop.error(None)
        return improved

    def _follow_neighbours(self) -> None:
        """Go up each curve and then down, solving each point from its neighbour's weights."""
        items = self._items
        ahead = list(pairwise(range(len(items))))
        for source, place in [*ahead, *((j, i) for i, j in reversed(ahead))]:
            preference, target, _ = items[place]
            neighbour = self.found[source]
            rival, same = self._rival(place), items[source].preference == preference
            if same and rival > -np.inf and isinstance(neighbour, Result):
                with solving():
                    other = self._job.curve(preference).follow(target, neighbour, rival)
                self._adopt(place, other)
