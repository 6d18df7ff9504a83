"""The exact line search, against a fine grid along the ray."""

import numpy as np
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_solvers import ExactSearch, solve_dc
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.dc.line_search import boost
from support import objective, simulated


def two_wells(t):
    """Falls from 0 to a shallow minimum near 1, and then to a deep one near 3."""
    return (t - 1) ** 2 * (t - 3) ** 2 - t / 2


@pytest.mark.parametrize(
    ("limit", "end"),
    [
        (lambda m: pyo.Constraint.Feasible, 10.0),
        (lambda m: m.t.setub(2.8) or pyo.Constraint.Feasible, 2.8),
        (lambda m: 2 * m.t <= 4.2, 2.1),
        (lambda m: 2 * m.t <= 5.4, 2.7),
        (lambda m: m.t**2 <= 8, 8**0.5),
    ],
    ids=["free", "bound", "row before the hill", "row", "curved row"],
)
def test_the_step_is_the_best_feasible_one(limit, end):
    m = pyo.ConcreteModel()
    m.t = pyo.Var()
    m.f = pyo.Objective(expr=two_wells(m.t))
    if (row := limit(m)) is not pyo.Constraint.Feasible:
        m.limit = pyo.Constraint(expr=row)
    nlp, grid = CompiledModel(m).nlp, np.linspace(0.1, end, 200_001)
    point, alpha, _ = boost(nlp, np.array([0.0]), np.array([0.1]), ExactSearch(), 1.0)
    assert point[0] == pytest.approx(grid[two_wells(grid).argmin()], abs=1e-4)
    assert point[0] == pytest.approx(0.1 + 0.1 * alpha)
    assert nlp.feasible(point)


def test_a_function_that_is_no_polynomial_still_descends_to_its_minimum():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(-5, 5), initialize=3.0)
    m.g = pyo.Objective(expr=pyo.exp(m.t) - 2 * m.t + 10 * m.t**2)
    outcome = solve_dc(m, m.t, lambda t: 10 * t @ t, lambda t: 20 * t, line_search=ExactSearch())
    assert outcome.x == pytest.approx([np.log(2)], abs=1e-5)
    assert (np.diff([row.objective for row in outcome.history]) <= 1e-15).all()
    assert outcome.iterations < 20


@pytest.mark.parametrize(
    ("method", "preference"), [("ubdca", (1, 10, 1, 10)), ("sbdca", (0.1, 1, 20, 9, 500, 3000))]
)
def test_no_portfolio_along_a_boost_is_better_whatever_the_degree(method, preference):
    returns = simulated(4, 40, size=0.1)
    problem, start = mvsk.Problem(returns, preference), np.full(4, 0.25)
    options = mvsk.DCAOptions(line_search="exact")
    plain = mvsk.solve(problem, method.replace("b", ""), max_iterations=1).weights.to_numpy()
    boosted = mvsk.solve(problem, method, dca=options, max_iterations=1)
    d = plain - start
    longest = (-plain / d)[d < 0].min()
    along = objective(returns, plain + np.linspace(0, longest, 20_001)[:, None] * d, preference)
    assert 0 < boosted.history["boost"].iloc[0] < longest
    assert boosted.objective == pytest.approx(along.min(), rel=1e-8)


def test_the_papers_search_stays_the_default_and_others_are_refused():
    assert type(mvsk.DCAOptions().line_search).__name__ == "Armijo"
    with pytest.raises(mvsk.InputError, match="Did you mean 'exact'"):
        mvsk.DCAOptions(line_search="exakt")
    with pytest.raises(ValueError, match="degree"):
        ExactSearch(0)
