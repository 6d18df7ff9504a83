"""`decomposition`: G, H and the subproblem in the user's hands."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn

import mvsk_pyomo as mvsk
from mvsk_solvers import solve_model
from support import SKEW_HEAVY, numeric_jacobian, objective, simulated, tensors

RETURNS = simulated(4, 24, size=0.1)
HELD = {"A0": 0.5, "A1": 0.3, "A2": 0.2}
METHODS = {
    "lifted": {"method": "dca", "formulation": "lifted"},
    "compact": {"method": "dca", "formulation": "compact"},
    "universal": {"method": "udca"},
    "scenario": {"method": "sdca"},
}


def stated(*constraints, returns=RETURNS, **choices):
    return mvsk.Problem(returns, SKEW_HEAVY, constraints, periods_per_year=52, **choices)


def given():
    mean, *higher = tensors(RETURNS)
    return mvsk.CoMoments(mean, *(tensor.reshape(4, -1) for tensor in higher))


def in_money(m):
    m.money = pyo.Var()
    return [m.money == 1e7 * m.x["A1"], m.money <= 2e6]


PROBLEMS = {
    "plain": stated,
    "shorts": lambda: stated(mvsk.Shorting(0.3)),
    "trading": lambda: stated(
        mvsk.TransactionCosts(rate=0.01), mvsk.Turnover(upper=0.4), current=HELD
    ),
    "rows": lambda: stated(
        mvsk.Groups({"A0": "a", "A1": "a", "A2": "b", "A3": "b"}, upper={"a": 0.4}),
        mvsk.Volatility(upper=0.055, annual=False),
        in_money,
    ),
    "weighted": lambda: stated(estimate=mvsk.Weighted(half_life=10)),
    "shrinkage": lambda: stated(estimate="shrinkage"),
    "skew-t": lambda: stated(estimate="skew-t"),
    "given": lambda: stated(returns=given()),
}
NO_SCENARIOS = ("shrinkage", "skew-t", "given")


def own_loop(split, steps, solve=solve_model):
    weights = [0.25] * 4
    for _ in range(steps):
        model = split.subproblem(weights)
        solve(model)
        weights = model.x.extract_values()
    return list(weights.values())


@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_loop_of_ones_own_has_the_methods_iterates(name, kind):
    problem = PROBLEMS[name]()
    if kind == "scenario" and name in NO_SCENARIOS:
        with pytest.raises(mvsk.InputError, match="sums over periods"):
            mvsk.decomposition(problem, kind)
        return
    result = mvsk.solve(problem, **METHODS[kind], max_iterations=2)
    assert result.iterations == 2
    found = own_loop(mvsk.decomposition(problem, kind), 2)
    assert found == pytest.approx(result.weights.tolist(), abs=1e-6)


def test_so_it_has_on_scip():
    def through_ours(model):
        assert solve_model(model, solver="pyomo:scip_direct").status == "converged"

    def through_pyomo(model):
        report = pyo.SolverFactory("scip_direct").solve(model, options={"display/verblevel": 0})
        pyo.assert_optimal_termination(report)

    problem = mvsk.Problem(mvsk.example_returns().iloc[:, :4])  # its objective is below 1e-3
    split, ours = mvsk.decomposition(problem), mvsk.solve(problem, "dca", max_iterations=1)
    for solve in (through_ours, through_pyomo):
        assert own_loop(split, 1, solve) == pytest.approx(ours.weights.tolist(), abs=1e-4)


@pytest.mark.parametrize("kind", METHODS)
def test_g_less_h_is_the_objective_and_the_subproblem_touches_it(kind):
    split = mvsk.decomposition(stated(mvsk.TransactionCosts(rate=0.01), current=HELD), kind)
    w = np.array([0.1, 0.4, 0.15, 0.35])
    expected = objective(RETURNS, w, SKEW_HEAVY) + 0.01 * np.abs(w - [0.5, 0.3, 0.2, 0]).sum()
    by_asset = pd.Series(w, RETURNS.columns)
    for weights in (w.tolist(), by_asset[::-1], by_asset.to_dict()):
        assert split.g(weights) - split.h(weights) == pytest.approx(expected, abs=1e-13)
    for part, gradient in ((split.g, split.g_gradient), (split.h, split.h_gradient)):
        assert gradient(w).index.equals(RETURNS.columns)
        assert gradient(w).tolist() == pytest.approx(numeric_jacobian(part, w), abs=1e-8)
    for epigraph in (True, False):
        model = split.subproblem(w, epigraph=epigraph)
        assert pyo.value(model.objective) == pytest.approx(expected, abs=1e-13)
        least = solve_model(model).objective
        x = np.array(list(model.x.extract_values().values()))
        tangent = split.h(w) + numeric_jacobian(split.h, w) @ (x - w)
        assert least == pytest.approx(split.g(x) - tangent, abs=1e-9)
        assert least < expected


def is_convex(expression):
    """A convex quadratic, or the rotated cone v^2 - t u with t and u nonnegative."""
    terms = generate_standard_repn(expression)
    assert terms.nonlinear_expr is None
    pairs = list(zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True))
    places = {key: k for k, key in enumerate({id(v) for pair, _ in pairs for v in pair})}
    matrix = np.zeros((len(places), len(places)))
    for (left, right), coefficient in pairs:
        matrix[places[id(left)], places[id(right)]] += coefficient
    values = np.linalg.eigvalsh(matrix + matrix.T)
    if values.tolist() == pytest.approx([-1, 1, 2]) and not terms.linear_vars:
        return all(v.lb == 0 for pair, coefficient in pairs if coefficient < 0 for v in pair)
    return values.min(initial=0.0) >= -1e-12 * values.max(initial=0.0)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_lifted_subproblem_is_a_convex_qcqp(name):
    model = mvsk.decomposition(PROBLEMS[name](), "lifted").subproblem([0.25] * 4)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    curved = [row for row in rows if row.body.polynomial_degree() != 1]
    assert {row.body.polynomial_degree() for row in curved} == {2}
    assert all(row.lower is None and is_convex(row.body) for row in curved)
    assert model.objective.polynomial_degree() == 1
    assert bool(len(model.subproblem.cone)) == (name != "shorts")


def test_cubes_are_right_where_no_term_can_spare_any_curvature():
    sizes, eye = np.array([0.1, 0.15, 0.08]), np.eye(3)
    third = np.einsum("i,ij,ik->ijk", -(sizes**3), eye, eye).reshape(3, -1)
    c = np.diag(sizes**2)
    fourth = sum(np.einsum(f"{p}->ijkl", c, c) for p in ("ij,kl", "ik,jl", "il,jk")).reshape(3, -1)
    means = np.array([0.02, 0.03, -0.01])
    problem = mvsk.Problem(mvsk.CoMoments(means, c, third, fourth), (1, 0, 30, 0))
    # f = -mu'x + 30 sum s^3 x^3 is least where mu_i - 90 s_i^3 x_i^2 is the same for those held.
    weights = mvsk.solve(problem, "dca", formulation="lifted").weights.to_numpy()
    margins = means - 90 * sizes**3 * weights**2
    assert weights[2] == 0 or margins[2] == pytest.approx(margins[0], abs=1e-7)
    assert margins[1] == pytest.approx(margins[0], abs=1e-7)
    assert margins[2] <= margins[0] + 1e-7


def test_each_subproblem_is_a_model_of_its_own():
    split = mvsk.decomposition(stated())
    first, second = split.subproblem([0.25] * 4), split.subproblem([0.25] * 4)
    first.cap = pyo.Constraint(expr=first.x["A0"] <= 0.01)
    solve_model(first)
    solve_model(second)
    assert first.x["A0"].value == pytest.approx(0.01)
    assert second.x["A0"].value > 0.1


def binary(m):
    m.on = pyo.Var(domain=pyo.Binary)
    return m.x["A0"] <= m.on


@pytest.mark.parametrize(
    ("problem", "kind", "message"),
    [
        (lambda: mvsk.Problem(RETURNS, goal="skewness"), "lifted", "goal is skewness"),
        (lambda: stated(mvsk.MaxAssets(2)), "scenario", "MaxAssets"),
        (lambda: stated(binary), "universal", "on is integer"),
        (lambda: stated(mvsk.Shorting()), "universal", "bounded weights"),
        (lambda: mvsk.Problem(RETURNS, "crra:6:6"), "compact", "fourth moment"),
        (stated, "lifed", "Did you mean 'lifted'"),
        (lambda: RETURNS, "lifted", "Expected a Problem"),
    ],
)
def test_what_has_no_decomposition_is_refused(problem, kind, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.decomposition(problem(), kind)


def test_a_nonconvex_constraint_is_named():
    with pytest.warns(UserWarning, match="not known to be convex, because of skewness"):
        mvsk.decomposition(stated(mvsk.Skewness(lower=0.2), mvsk.Mean(lower=0.0)))
