"""The steps from a problem to a result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from mvsk_pyomo.errors import InputError, UnboundedError
from mvsk_pyomo.methods.diagnosis import feasible_start
from mvsk_pyomo.methods.holdings import HoldingSearch
from mvsk_pyomo.methods.report import describe
from mvsk_pyomo.methods.rules import Rules
from mvsk_pyomo.methods.run import Runner, own_search
from mvsk_pyomo.methods.settings import Settings
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.proof.branch import GLOBAL_GAP, relative_gap
from mvsk_pyomo.proof.relaxation import Relaxation
from mvsk_pyomo.result import Result
from mvsk_solvers.errors import ModelError, SolverUnavailableError
from mvsk_solvers.local import Effort
from mvsk_solvers.outcome import Outcome, Status
from mvsk_solvers.threads import one_blas_thread

Progress = bool | Callable[[str], None]

_UNBOUNDED_WITHOUT_RULES = (
    "The search for holdings starts from the best portfolio without MaxAssets and MinHolding, and "
    "with unlimited short positions there is none. Limit them with Shorting(short=...)."
)


def reporter(progress: Progress) -> Callable[[str], None] | None:
    if callable(progress):
        return progress
    return (lambda line: print(line, file=sys.stderr)) if progress else None


@contextmanager
def solving() -> Iterator[None]:
    """Surrounds every use of the solvers' package, whose errors become an `MVSKError`."""
    try:
        with one_blas_thread():
            yield
    except (ModelError, SolverUnavailableError) as error:
        raise InputError(str(error)) from error


class Session:
    """A problem's models, built once. It can be solved again after a parameter has changed.

    Args:
        preference: in place of the problem's, for the moments only.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        effort: Effort,
        preference: tuple[float, ...] | None = None,
    ) -> None:
        self._settings, self._rules = settings, Rules.of(problem)
        algebraic = effort.backend.algebraic and self._rules is None
        self.program = Program(problem, algebraic, preference=preference)
        self._runner: Runner | None = None
        if settings.certify:
            _require_provable(self.program, self._rules)

    def solve(self, start: Any, effort: Effort, local: bool = False) -> Result:
        """From the weights `start`, if any. With `local`, `auto` tries no other start."""
        program, rules = self.program, self._rules
        if start is not None:
            start = program.point(program.sample.assets.in_order(start, "start"))
        if rules is not None:
            rules.check(program.box)
        # Under rules on holdings this first solve ignores them, and the user's method comes last.
        settings, first = (Settings(), own_search(effort)) if rules else (self._settings, effort)
        try:
            feasible = feasible_start(program, own_search(effort), start)
            if self._runner is None:
                self._runner = Runner(program, settings, first)
            runner, ready = self._runner, effort.clock.elapsed
            outcome = runner(feasible, start, first, local)
        except UnboundedError:
            if rules is None:
                raise
            raise InputError(_UNBOUNDED_WITHOUT_RULES) from None
        solved = effort.clock.elapsed
        outcome, bound = runner.bounded(outcome, first)
        if rules is not None:
            runner, outcome = self._choose_holdings(rules, outcome, effort)
            solved = effort.clock.elapsed

        fields = describe(runner.program, outcome, rules)
        objective = program.objective(fields["weights"].to_numpy())
        bound = min(bound, objective)
        proved = relative_gap(objective, bound) <= GLOBAL_GAP or (
            program.objective_convex and outcome.status is Status.CONVERGED
        )
        return Result(
            **fields,
            objective=objective,
            optimality="global" if proved and program.constraints_convex and not rules else "local",
            lower_bound=float(bound) if np.isfinite(bound) else None,
            method=runner.method,
            solver=self._settings.solver,
            formulation=self._settings.formulation_for(program.n, effort.backend.algebraic),
            setup_seconds=ready,
            solve_seconds=solved - ready,
            seconds=effort.clock.elapsed,
        )

    def _choose_holdings(
        self, rules: Rules, relaxed: Outcome, effort: Effort
    ) -> tuple[Runner, Outcome]:
        whole = self.program
        support, x = HoldingSearch(whole, rules, relaxed.x, own_search(effort)).run()
        box = rules.box(whole.box, support)
        program = Program(whole.problem, effort.backend.algebraic, box, whole.preference)
        runner, x = Runner(program, self._settings, effort), program.point(x[: program.n])
        outcome = runner(x, x, effort, local=True)
        if effort.clock.expired:
            outcome = replace(outcome, status=Status.TIME_LIMIT)
        return runner, outcome


def _require_provable(program: Program, rules: Rules | None) -> None:
    if rules is not None:
        obstacle = "MaxAssets or MinHolding"
    elif program.convex:
        return
    elif not Relaxation.covers(program):
        obstacle = "short positions"
    elif program.nonlinear_names:
        obstacle = f"nonlinear constraints ({program.nonlinear_names})"
    else:
        return
    raise InputError(
        "certify covers convex problems, and long-only ones with linear constraints. This one has "
        f"{obstacle}. Solve without certify for a local answer."
    )
