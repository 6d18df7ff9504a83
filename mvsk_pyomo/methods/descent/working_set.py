"""Any method on a whole market, by running it on a set of assets that grows and shrinks.

The best portfolio holds few assets, and DC-SOS costs n^4. So each round runs the method, unchanged,
on a Pyomo model of the assets that are held and of a few more. Those few have the lowest reduced
costs, which take one gradient of the whole problem and the last round's multipliers. An asset that
ends at zero leaves the set. The same reduced costs give the KKT check of the whole problem, which
ends the rounds.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.box import DUST
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.kkt.local import Solver, verdict
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.outcome import STOPS, Outcome, Status
from mvsk_solvers.program.hinges import Hinges
from mvsk_solvers.working_sets.pricing import entering

Method = Callable[[SolveOptions, State, Solver], State]
"""Runs the method that the options name, from the state's point alone."""

_ENTERING = 6  # at least, in a round. With more, the last sets are larger than the answer needs
_LOOSEST, _AHEAD = 1e-2, 1e-2  # a round's tolerance: at most, and as a share of the whole residual
_MOST_ROUNDS, _MOST_STALLS = 200, 3


def in_rounds(options: SolveOptions, method: Method, state: State, solver: Solver) -> State:
    """The stage that runs the rounds. The state's feasible point should hold few assets."""
    with solver.steps.engine("working set") as tally:
        rounds = _Rounds(state.program, options, method, solver)
        outcome = rounds.run(state.outcome.x)
        tally.iterations += len(rounds.sizes)
    engine = solver.backend.name if options.method == "direct" else options.method
    found = state.ended(outcome, engine, solver)
    return replace(found, found_by=engine) if outcome.iterations else found


class _Rounds:
    def __init__(
        self, whole: Program, options: SolveOptions, method: Method, solver: Solver
    ) -> None:
        self._whole, self._options, self._method, self._solver = whole, options, method, solver
        self._hinges = Hinges(whole.nlp, whole.n)
        self._most = options.most_assets(whole.instance)
        self.sizes: list[int] = []
        self._runs: list[Outcome] = []

    def run(self, x: Array) -> Outcome:
        whole, solver, nlp = self._whole, self._solver, self._whole.nlp
        chosen, stalls, status = self._held(x), 0, None
        while True:
            scale, y = whole.scale(x), self._multipliers(x, chosen)
            enough = solver.tolerance * scale
            kkt = stationarity(nlp, x, y, enough)
            residual = max(kkt.gap, 0.0) / scale
            if status := status or self._ending(residual, stalls):
                break
            # An asset that has just ended at zero stays if the round has gained nothing.
            chosen = self._held(x) | (chosen & bool(stalls))
            # The step that attains the gap is sure to descend, even where the multipliers are not
            # unique and the reduced costs mislead.
            step = kkt.step if stalls else None
            reduced = stationarity(nlp, x, y, np.inf).reduced
            chosen, waiting = self._with_entering(chosen, reduced, step)
            # While assets still wait to enter, more digits would soon be undone.
            tolerance = max(min(_AHEAD * residual, _LOOSEST) * waiting, solver.tolerance / 2)
            found, before = self._round(chosen, x, tolerance), nlp.value(x)
            status = self._runs[-1].status if self._runs[-1].status in STOPS else None
            no_worse = nlp.feasible(found) and nlp.value(found) <= before + enough
            if no_worse or status is Status.UNBOUNDED:
                x = found
            stalls = 0 if nlp.value(x) < before - 1e-3 * enough else stalls + 1
            solver.clock.report(f"{chosen.sum()} assets in the set: objective {nlp.value(x):.8g}")
        history = tuple(chain.from_iterable(run.history for run in self._runs))
        unfinished = status is Status.TIME_LIMIT and solver.backend.algebraic
        status = verdict(residual <= solver.tolerance and not unfinished, status)
        return Outcome(
            x=x,
            objective=nlp.value(x),
            status=status,
            message=self._message(status),
            kkt_residual=residual,
            iterations=len(history),
            history=history,
            multipliers=kkt.multipliers,
            skipped_boosts=sum((Counter(run.skipped_boosts) for run in self._runs), Counter()),
        )

    def _held(self, x: Array) -> Mask:
        return np.abs(x[: self._whole.n]) > DUST

    def _multipliers(self, x: Array, chosen: Mask) -> Array:
        """The multipliers of the problem on the chosen assets, for the others' reduced costs."""
        nlp, n = self._whole.nlp, self._whole.n
        free = self._hinges.follow(np.pad(chosen, (0, len(x) - n), constant_values=True), x)
        y: Array = np.zeros(nlp.constraints.size)
        if free.any():
            y = stationarity(nlp.restrict(free, x), x[free]).multipliers
        return self._hinges.complete(y, free, x)

    def _ending(self, residual: float, stalls: int) -> Status | None:
        """Why to stop, if there is a reason. The method runs at least once."""
        solver, taken = self._solver, sum(run.iterations for run in self._runs)
        if not self._runs:
            return None
        if residual <= solver.tolerance:
            return Status.CONVERGED
        if solver.clock.expired:
            return Status.TIME_LIMIT
        if len(self._runs) >= _MOST_ROUNDS or taken >= (solver.max_iterations or np.inf):
            return Status.ITERATION_LIMIT
        if stalls >= _MOST_STALLS:
            return Status.FAILED if self._runs[-1].status is Status.FAILED else Status.SMALL_STEP
        return None

    def _with_entering(self, chosen: Mask, reduced: Array, step: Array | None) -> tuple[Mask, bool]:
        """Add to the set the assets that gain most by being bought or sold short.

        Returns the new set, and whether assets that would also gain were left out.
        """
        whole, count, n = self._whole, int(chosen.sum()), self._whole.n
        rising = np.where(whole.box.upper > 0, reduced[:n], np.inf)
        costs = np.minimum(rising, np.where(whole.box.lower < 0, -reduced[:n], np.inf))
        if step is not None:
            costs[step[:n] != 0] = np.fmin(costs.min(), -1.0)
        costs[chosen] = np.inf
        if count > self._most or (count == self._most and costs.min() < 0):
            raise self._too_many(count)
        room = int(min(max(_ENTERING, count // 4), self._most - count))
        grown = chosen.copy()
        grown[entering(costs, fewest=min(room, 0 if count else _ENTERING), most=room)] = True
        return grown, int(np.count_nonzero(costs < 0)) > room

    def _too_many(self, count: int) -> InputError:
        options = self._options
        form = f"The {options.formulation} form" if options.formulation else "This decomposition"
        compact = "the formulation 'compact', " * (options.formulation == "lifted")
        return InputError(
            f"{form} takes at most {self._most} assets, since its cost grows as n^4. Even on a "
            f"working set this portfolio needs more: it already holds {count:,}. Use {compact}the "
            "method 'auto', or 'direct'."
        )

    def _round(self, chosen: Mask, x: Array, tolerance: float) -> Array:
        """Run the method from x, on a model of the chosen assets. Gives a point of the whole."""
        whole, solver = self._whole, self._solver
        with solver.steps.engine("Pyomo model"):
            part = whole.on_assets(chosen, solver.backend.algebraic)
        start = _carried(whole, x, part, part.point(x[: whole.n][chosen]))
        part.compiled.load(start)
        left = solver.max_iterations
        left = left and left - sum(run.iterations for run in self._runs)
        run = self._method(
            replace(self._options, working_set=False),
            State(part, start).at(start, "working set"),
            replace(solver, tolerance=tolerance, max_iterations=left),
        ).outcome
        self.sizes.append(part.n)
        self._runs.append(run)
        found = whole.compiled.start()
        found[: whole.n] = 0.0
        found[: whole.n][chosen] = run.x[: part.n]
        return _carried(part, run.x, whole, found)

    def _message(self, status: Status) -> str:
        sizes = ", ".join(map(str, self.sizes[-12:]))
        sizes = "..., " * (len(self.sizes) > 12) + sizes
        verdicts = {
            Status.CONVERGED: "The whole problem passes the KKT check.",
            Status.TIME_LIMIT: "Reached the time limit.",
            Status.ITERATION_LIMIT: "Reached the iteration limit.",
        }
        words = verdicts.get(status, "The rounds stopped improving.")
        return f"{words} Assets in each working set: {sizes}. In the last: {self._runs[-1].message}"


def _carried(source: Program, x: Array, target: Program, point: Array) -> Array:
    """`point`, with the values that x gives to the auxiliary variables of both models."""
    for name in source.auxiliaries.keys() & target.auxiliaries.keys():
        (i, unit), (j, other_unit) = source.auxiliaries[name], target.auxiliaries[name]
        point[j] = x[i] * unit / other_unit
    return target.completed(point)
