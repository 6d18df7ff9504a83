"""What a goal must know of its problem before it can be written, which takes solves of its own."""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.trading import TransactionCosts
from mvsk_pyomo.errors import InfeasibleError, SolverError, UnboundedError
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.programming import AIMS, GoalProgramming, Ideal, aims_of
from mvsk_pyomo.goals.ratios import HighestSharpe
from mvsk_pyomo.goals.standardized import StandardizedGoal
from mvsk_pyomo.methods.auto import Auto
from mvsk_pyomo.methods.base import Method, Start, own_search
from mvsk_pyomo.methods.holdings.method import WithHoldings
from mvsk_pyomo.methods.integers import WithIntegers
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.starts.search import feasible_start
from mvsk_pyomo.models.box import without_dust
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem, variant
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.integer.search import require_integer_solver
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Status

_ZERO = 1e-6  # an ideal this small, beside its span, is no unit to measure by


def prepare(problem: Problem, solver: Solver | None = None, hint: Array | None = None) -> Problem:
    """The problem, with a goal that knows its riskless portfolio and its ideals.

    Args:
        hint: weights from which to seek each ideal too.
    """
    goal, solver = problem.goal, solver or Solver(Ipopt())
    if not isinstance(goal, StandardizedGoal) or (goal.prepared and hint is None):
        return problem
    notes: list[str] = []
    goal = replace(goal, riskless=_best_riskless(problem, solver), prepared=True)
    if isinstance(goal, HighestSharpe) and goal.riskless is not None:
        _require_no_free_lunch(problem, goal, goal.riskless)
    if isinstance(goal, GoalProgramming):
        ideals, notes = _ideals(problem, goal, solver, hint)
        goal = replace(goal, ideals=ideals)
    return variant(problem, goal=goal, notes=notes)


def model_score(problem: Problem, weights: Array) -> float:
    """The model's objective at these weights, with its other variables at their best."""
    program = Program(problem)
    x = program.point(weights)
    auxiliary = np.arange(len(x)) >= program.n
    if not auxiliary[program.nlp.objective.pattern.cols].any():
        return program.nlp.value(x)
    # The weights need not meet the problem's limits, which would then leave no point at all.
    limits = np.zeros(program.nlp.constraints.size, bool)
    limits[[row for row, limit in program.limits.items() if limit.measure is not None]] = True
    nlp = program.nlp.restrict(auxiliary, x).without_rows(limits)
    found = solve_nlp(
        nlp, x[auxiliary], lambda part: program.scale(np.append(weights, part)), Solver(Ipopt())
    )
    if found.status is not Status.CONVERGED:
        raise SolverError(
            "The goal has variables of its own, and no best values of them were found for these "
            f"weights. Check that the weights meet your own constraints. {found.message}"
        )
    return found.objective


def _best(program: Program, solver: Solver, hint: Array | None = None) -> tuple[Array, bool]:
    """The best weights found, and whether the search converged."""
    limits = program.problem.holding_limits
    own = own_search(solver)
    method: Method = Auto(program)
    if program.compiled.integer.any():
        require_integer_solver(program.compiled, solver.backend)
        method = WithIntegers(program, SolveOptions())
    elif limits:
        method = WithHoldings(program, limits, lambda part, _: Auto(part))
    given = None if hint is None else method.program.point(hint)
    start = Start(feasible_start(method.program, own, given))
    outcome = method.solve(start, solver if isinstance(method, WithIntegers) else own).outcome
    weights = outcome.x[: program.n]
    return without_dust(weights), outcome.status is Status.CONVERGED


def _best_riskless(problem: Problem, solver: Solver) -> Array | None:
    """Cash alone, or under a budget of zero nothing at all, if the constraints allow it."""
    risky, box = problem.estimate.variances > RISKLESS, problem.box
    lower = np.where(risky, np.maximum(box.lower, 0.0), box.lower)
    upper = np.where(risky, np.minimum(box.upper, 0.0), box.upper)
    if (lower > upper).any() or not lower.sum() <= box.budget <= upper.sum():
        return None
    program = Program(
        variant(problem, goal=AIMS["mean"]), box=replace(box, lower=lower, upper=upper)
    )
    try:
        return _best(program, solver)[0]
    except (InfeasibleError, SolverError):
        return None


def _require_no_free_lunch(problem: Problem, goal: HighestSharpe, riskless: Array) -> None:
    earned = float(problem.estimate.means @ riskless) - problem.cost(riskless)
    if earned - goal.rate > 1e-9 * problem.estimate.typical_volatility:
        per_year, budget = problem.periods_per_year, problem.box.budget or 1.0
        rate = (
            f"sharpe:{earned / budget * per_year:.10g}"
            if per_year
            else "its annual yield as the rate"
        )
        raise UnboundedError(
            "Cash earns more than the riskless rate, so the Sharpe ratio rises without end as the "
            f"risk falls. Give {rate}, or cap the cash, or leave it out."
        )


def _ideals(
    problem: Problem, goal: GoalProgramming, solver: Solver, hint: Array | None
) -> tuple[dict[str, Ideal], list[str]]:
    """Each aim's best, under the problem's constraints; and any notes on them."""
    estimate, notes, portfolios = problem.estimate, [], {}
    free = [c for c in problem.constraints if not isinstance(c, TransactionCosts)]
    for aim in goal.powers:
        solver.clock.report(f"seeking the best {aim}")
        alone = variant(problem, goal=AIMS[aim], constraints=None if aim == "mean" else free)
        portfolios[aim], converged = _best(Program(prepare(alone, solver)), solver, hint)
        if not converged:
            notes.append(
                f"The search for the ideal {aim} stopped short, and the distance is from its best."
            )
    reached = {aim: aims_of(estimate, x, problem.cost(x)) for aim, x in portfolios.items()}
    typical = {"mean": estimate.typical_volatility, "variance": estimate.typical_volatility**2}
    ideals = {}
    for aim, x in portfolios.items():
        value = reached[aim][aim]
        span = float(np.nanmax([abs(other[aim] - value) for other in reached.values()]))
        unit = abs(value)
        if unit <= _ZERO * max(span, typical.get(aim, 1.0)):
            unit = span if span > _ZERO * typical.get(aim, 1.0) else typical.get(aim, 1.0)
            notes.append(
                f"The ideal {aim} is zero, so the distance from it is in units of {unit:.3g}."
            )
        ideals[aim] = Ideal(value, unit, x)
    return ideals, notes
