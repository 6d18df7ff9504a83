"""`solve`: the steps from a problem to a result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.diagnosis import feasible_start
from mvsk_pyomo.methods.holdings import HoldingSearch, Rules
from mvsk_pyomo.methods.report import describe
from mvsk_pyomo.methods.run import Runner, own_search
from mvsk_pyomo.methods.settings import DCAOptions, Settings
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.proof.branch import GLOBAL_GAP, relative_gap
from mvsk_pyomo.proof.relaxation import Relaxation
from mvsk_pyomo.result import Result
from mvsk_solvers.arrays import Array
from mvsk_solvers.errors import ModelError, SolverUnavailableError
from mvsk_solvers.local import TOLERANCE, Effort
from mvsk_solvers.outcome import Status
from mvsk_solvers.threads import one_blas_thread

Progress = bool | Callable[[str], None]


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    solver: str = "ipopt",
    formulation: str | None = None,
    start: Any = None,
    time_limit: float | None = None,
    certify: bool = False,
    tolerance: float = TOLERANCE,
    max_iterations: int | None = None,
    dca: DCAOptions | None = None,
    progress: Progress = False,
) -> Result:
    """Find the best portfolio.

    Args:
        method: "auto"; the paper's "dca", "bdca", "udca" and "ubdca"; "sdca" and "sbdca" on the
            scenario decomposition; or "direct", the whole model in one solver call.
        solver: "ipopt", "slsqp", "trust-constr", "filtersqp" or "pyomo:NAME".
        formulation: for "dca" and "bdca", "lifted" or "compact". By default, lifted up to 20 assets.
        start: weights to start from, by asset or in the order of the columns.
        time_limit: in seconds. With `certify` the default is 60; otherwise there is none.
        certify: run branch and bound until the answer is proved global, or time is up.
        tolerance: the largest KKT residual that counts as converged.
        progress: True prints a line a second on stderr; a function receives those lines.

    Raises:
        InfeasibleError: no portfolio meets the constraints.
        UnboundedError: no portfolio is best.
        SolverError: no feasible portfolio was found, though one may exist.
        InputError: a constraint or an option cannot be used.
    """
    settings = Settings(
        *(method, solver, formulation, time_limit, certify),
        *(tolerance, max_iterations, dca or DCAOptions()),
    )
    with solving():
        effort = settings.effort(reporter(progress))
        return Session(require_problem(problem), settings, effort).solve(start, effort)


def require_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Use Problem(returns)."
        )
    return problem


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
    """A problem's models, built once. It can be solved again after a parameter has changed."""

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

    def solve(self, start: Any, effort: Effort, feasible: Array | None = None) -> Result:
        program, settings, rules = self.program, self._settings, self._rules
        if start is not None:
            start = program.point(program.sample.assets.in_order(start, "start"))
            feasible = start if program.nlp.feasible(start) and not program.convex else feasible
        if rules is not None:
            rules.check(program.box)
        if feasible is None:
            feasible = feasible_start(program, own_search(effort))
        first = effort if rules is None else own_search(effort)
        if self._runner is None:
            self._runner = Runner(program, settings if rules is None else Settings(), first)
        runner, ready = self._runner, effort.clock.elapsed
        found = runner.bounded(runner(feasible, start, first), first)
        outcome = found.outcome
        proved = program.constraints_convex and rules is None
        if rules is not None:
            support, x = HoldingSearch(program, rules, outcome.x, first).run()
            box = rules.box(program.box, support)
            program = Program(program.problem, effort.backend.algebraic, box, program.preference)
            runner, x = Runner(program, settings, effort), program.point(x[: program.n])
            outcome = runner(x, x, effort)
            if effort.clock.expired:
                outcome = replace(outcome, status=Status.TIME_LIMIT)

        fields = describe(program, outcome, shadow_prices=rules is None)
        if rules is not None:
            fields["constraints"] = rules.listed(
                fields["constraints"], fields["weights"].to_numpy()
            )
        objective = program.objective(fields["weights"].to_numpy())
        bound = min(found.bound, objective)
        closed = relative_gap(objective, bound) <= GLOBAL_GAP
        solved = program.convex and outcome.status is Status.CONVERGED
        return Result(
            **fields,
            objective=objective,
            optimality="global" if proved and (closed or solved) else "local",
            lower_bound=float(bound) if np.isfinite(bound) else None,
            method=runner.method,
            solver=settings.solver,
            formulation=settings.formulation_for(program.n, effort.backend.algebraic),
            preference=program.preference,
            setup_seconds=ready,
            seconds=effort.clock.elapsed,
        )


def _require_provable(program: Program, rules: Rules | None) -> None:
    if rules is not None:
        obstacle = "MaxAssets or MinHolding"
    elif program.convex:
        return
    elif not Relaxation.covers(program):
        obstacle = "short positions"
    elif not program.nlp.constraints.linear.all():
        curved = (
            c.owner for i, c in program.limits.items() if not program.nlp.constraints.linear[i]
        )
        obstacle = f"nonlinear constraints ({', '.join(dict.fromkeys(curved))})"
    else:
        return
    raise InputError(
        "certify covers convex problems, and long-only ones with linear constraints. This one has "
        f"{obstacle}. Solve without certify for a local answer."
    )
