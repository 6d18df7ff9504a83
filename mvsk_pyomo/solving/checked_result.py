"""Turns the end of a run into a `Result`, checking it apart from the solver."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.custom import model_warnings
from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.errors import InputError, SolverError
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.result import STEPS, Result
from mvsk_pyomo.solving.plausibility import answer_warnings
from mvsk_pyomo.solving.variables import own_variables
from mvsk_solvers.arrays import Array
from mvsk_solvers.branch_and_bound.gaps import GLOBAL_GAP, relative_gap
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.kkt.sensitivity import BINDS, shadow_prices
from mvsk_solvers.outcome import Iteration, Outcome, Status
from mvsk_solvers.steps import Steps

Row = tuple[str, float, float, float, float]
"""A constraint's name, value, floor, cap and shadow price."""

_HISTORY = pd.Index(Iteration._fields)
_PHANTOM = 1e-6  # what a goal may gain, relatively, from sales that are not made
_KINK = (
    " A constraint uses abs(), on whose kink solvers stall. Use Turnover or Shorting, or a "
    "variable t with t >= e and t >= -e in place of abs(e)."
)


def checked_result(
    state: State, options: SolveOptions, solver: Solver, problem: Problem | None = None
) -> Result:
    """A study gives no `problem`, so that its many results stay small."""
    program, outcome, instance = state.program, state.outcome, state.program.instance
    weights, held, past = state.weights, instance.holding_limits, instance.setting.history
    iterations = pd.RangeIndex(1, len(outcome.history) + 1, name="iteration")
    history = np.array(outcome.history).reshape(-1, len(_HISTORY))
    goal, estimate, cost = instance.goal, instance.estimate, instance.cost(weights)
    score = goal.score(estimate, weights, cost)
    objective = _model_objective(program, outcome.x) if score is None else score
    if np.isnan(objective) and outcome.status is Status.CONVERGED:
        message = f"The goal, {goal.name}, has no value at these weights, which hold no risk."
        outcome = replace(outcome, status=Status.FAILED, message=message, kkt_residual=np.inf)
    converged = outcome.status is Status.CONVERGED
    bound = min(state.bound, objective)
    closed = relative_gap(objective, bound) <= GLOBAL_GAP and program.constraints_convex
    proved = closed or (converged and program.proves(objective))
    if held:  # the program knows only the holdings that were chosen
        proved = closed and options.certify
    moments = estimate.moments(weights)
    warnings, book = list(answer_warnings(instance, weights, moments)), instance.book
    for text in warnings:
        warn(text)
    paid = sum(rule.paid(instance.assets, weights) for rule in instance.constraints)
    options = options.resolved(instance, solver)
    return Result(
        weights=pd.Series(weights, program.assets.index, name="weight"),
        objective=objective,
        moments=moments,
        status=outcome.status,
        message=outcome.message + _KINK * (program.compiled.kinked and not converged),
        optimality="global" if proved else "local",
        lower_bound=float(bound) if np.isfinite(bound) else None,
        kkt_residual=float(outcome.kkt_residual),
        method=options.method,
        solver=solver.backend.name,
        formulation=options.formulation,
        iterations=outcome.iterations,
        history=pd.DataFrame(history, iterations, _HISTORY, copy=False),
        constraints=_constraint_table(program, outcome, weights, held),
        preference=instance.goal.moment_weights,
        periods=len(past.returns) if past else 0,
        notes=(*instance.notes_with_estimate, *warnings, *model_warnings(instance.constraints)),
        goal=goal.name,
        ideals=goal.ideals_table(estimate, weights, cost),
        estimate=estimate.record.name,
        intensities=dict(estimate.record.intensities),
        trades=book.trades(weights) if book else None,
        cost=float(paid) if book else None,
        current_moments=estimate.moments(book.weights) if book else None,
        capital=book.capital if book else None,
        problem=problem and problem.with_instance(instance),
        steps=_steps_table(solver.steps),
        working_set=bool(options.working_set),
        skipped_boosts=dict(outcome.skipped_boosts),
        variables=own_variables(program, outcome.x),
        found_by=state.found_by,
        setup_seconds=state.ready,
        solve_seconds=state.finished - state.ready,
        seconds=solver.clock.elapsed,
    )


def _model_objective(program: Program, x: Array) -> float:
    """The objective of a goal that only the model knows, at the true cost of trading.

    The model's cost is at least the true one. A goal that gains from a higher cost inflates it.
    """
    value = program.nlp.value(x)
    if not program.builder.charged:
        return value
    exact, sales = x.copy(), program.true_sales(x)
    exact[list(sales)] = list(sales.values())
    if program.nlp.value(exact) > value + _PHANTOM * program.scale(x):
        raise InputError(
            "This goal gains from a lower m.mean, and so from higher TransactionCosts, which the "
            "model can then overstate. Make the goal fall as m.mean rises; or cap Turnover in "
            "place of the costs."
        )
    return program.nlp.value(exact)


def _steps_table(steps: Steps) -> pd.DataFrame:
    table = _untimed(tuple((*key, tally.iterations) for key, tally in steps.tallies.items())).copy()
    table["seconds"] = np.array([tally.seconds for tally in steps.tallies.values()])
    return table


@lru_cache(maxsize=64)
def _untimed(rows: tuple[tuple[str, str, int], ...]) -> pd.DataFrame:
    """Making a table with text takes 5% of a small solve, and many solves take the same steps."""
    return pd.DataFrame([(*row, 0.0) for row in rows], columns=STEPS)


def _constraint_table(
    program: Program, outcome: Outcome, weights: Array, rules: HoldingLimits | None
) -> pd.DataFrame:
    nlp, x = program.nlp, outcome.x
    values, sizes = nlp.constraints.value(x), nlp.row_sizes(x)
    row_prices, bound_prices = np.full(len(values), np.nan), np.full(len(x), np.nan)
    if rules is None and outcome.status is Status.CONVERGED and outcome.multipliers is not None:
        row_prices, bound_prices = shadow_prices(nlp, x, outcome.multipliers)

    rows: list[tuple[Row, bool]] = []
    for row, limit in program.limits.items():
        value = values[row] * limit.unit if limit.measure is None else float(limit.measure(weights))
        low, high = nlp.row_lower[row] * limit.unit, nlp.row_upper[row] * limit.unit
        room = min(value - low, high - value) / (sizes[row] * limit.unit)
        value, low, high = map(limit.shown, (value, low, high))
        # Cash has no skewness or kurtosis, so no limit on those can rule it out.
        undefined = np.isnan(value) and np.isnan(program.estimate.moments(weights).skewness)
        if not (room >= -BINDS or undefined):
            raise SolverError(
                f"The solver's answer breaks {limit.name}, whose value is {value:.10g}. Try "
                "another method or solver."
            )
        price = row_prices[row] * (2 * value if limit.root else 1.0) / limit.unit
        rows.append(((limit.name, value, low, high, price), room <= BINDS))

    # A floor of zero is only the ban on short positions. Under rules, the box is the search's.
    box, labels = program.instance.box if rules else program.box, program.assets.labels
    for i in np.flatnonzero(np.isfinite(box.upper) | (np.isfinite(box.lower) & (box.lower != 0))):
        binds = min(weights[i] - (box.lower[i] or -np.inf), box.upper[i] - weights[i]) <= BINDS
        bounded = f"weight of {labels[i]}", weights[i], box.lower[i], box.upper[i]
        # Under a cap of zero, a push downwards meets the ban on short positions, not the cap.
        price = min(bound_prices[i], 0.0) if box.lower[i] == 0 else bound_prices[i]
        rows.append(((*bounded, price * binds), binds))
    if rules is not None:
        rows += _rule_rows(rules, weights)

    names, *numbers = zip(*(row for row, _ in rows), strict=True)
    value, lower, upper, price = np.array(numbers) + 0.0
    table = {"value": value, "lower": lower, "upper": upper}
    table |= {"binding": np.array([binds for _, binds in rows]), "shadow_price": price}
    return pd.DataFrame(table, _row_names(names).view(), copy=False)


@lru_cache(maxsize=8)
def _row_names(names: tuple[str, ...]) -> pd.Index:
    """Making an index of text takes 4% of a small solve, and most solves have the same rows."""
    return pd.Index(names, name="constraint")


def _rule_rows(rules: HoldingLimits, weights: Array) -> list[tuple[Row, bool]]:
    held, rows = np.abs(weights[weights != 0]), []
    if len(held) > rules.count or held.min(initial=np.inf) < rules.size - BINDS:
        raise SolverError(
            "The answer breaks MaxAssets or MinHolding. Try another method or solver."
        )
    if rules.count < len(weights):
        count: Row = ("assets held", len(held), -np.inf, rules.count, np.nan)
        rows.append((count, len(held) == rules.count))
    if rules.size and len(held):
        size: Row = ("smallest holding", held.min(), rules.size, np.inf, np.nan)
        rows.append((size, held.min() <= rules.size + BINDS))
    return rows
