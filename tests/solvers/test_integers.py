"""Integer variables, against enumeration."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_solvers import ModelError, Status, solve_dc, solve_model
from support import above, moments, objective, simulated, slsqp

SCIP = "pyomo:scip_direct"
RETURNS, CONVEX, SEEKING = simulated(4, 12, seed=4), (1, 3, 7, 14), (1, 1, 30, 1)


def lattice(seed, size=1.0, start=0):
    """min |A n - b|^2 + (y - n0 / 3)^2 over whole n in [-3, 3]^3; and that minimum."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(4, 3)), rng.normal(size=4) * 2
    m = pyo.ConcreteModel()
    m.n, m.y = pyo.Var(range(3), domain=pyo.Integers, bounds=(-3, 3)), pyo.Var(initialize=start)
    misses = (sum(a[i, j] * m.n[j] for j in range(3)) - b[i] for i in range(4))
    m.f = pyo.Objective(expr=size * (sum(e**2 for e in misses) + (m.y - m.n[0] / 3) ** 2))
    points = np.array(list(itertools.product(range(-3, 4), repeat=3)))
    return m, size * ((points @ a.T - b) ** 2).sum(axis=1).min()


@pytest.mark.parametrize(("seed", "size", "start"), [(0, 1, 0), (1, 1e-6, 1e5), (2, 1e6, -1e3)])
def test_a_convex_model_reaches_the_best_lattice_point(seed, size, start):
    m, least = lattice(seed, size, start)
    outcome = solve_model(m, solver=SCIP)
    assert outcome.status is Status.CONVERGED
    assert outcome.objective == pytest.approx(least, rel=1e-6)
    assert all(n.value == round(n.value) for n in m.n.values())


@pytest.mark.filterwarnings("ignore:ModelChangeDetector")
@pytest.mark.parametrize("solver", [SCIP, "pyomo:scip_persistent"])
def test_a_nonconvex_model_is_maximized(solver):
    m = pyo.ConcreteModel()
    m.n, m.y = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.row = pyo.Constraint(expr=2 * m.n + m.y <= 7.3)
    m.f = pyo.Objective(expr=m.n * m.y, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    outcome = solve_model(m, solver=solver)
    assert outcome.status is Status.CONVERGED
    assert (m.n.value, outcome.objective) == (2, pytest.approx(2 * 3.3))
    assert (m.f.active, m.dual.import_enabled(), len(m.component_map())) == (True, True, 5)


def test_no_whole_number_will_do():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers)
    m.row, m.f = pyo.Constraint(expr=(0.2, m.n, 0.8)), pyo.Objective(expr=m.n**2)
    outcome = solve_model(m, solver=SCIP)
    assert outcome.status is Status.FAILED
    assert "infeasible" in outcome.message


def test_what_cannot_keep_a_variable_whole_refuses_it():
    m, _ = lattice(0)
    with pytest.raises(ModelError, match=r"n\[0\] is integer.*'slsqp'.*scip_direct"):
        solve_model(m, solver="slsqp")
    with pytest.raises(ModelError, match=r"n\[0\] is integer"):
        solve_dc(m, [m.y], lambda y: 0.0, lambda y: 0 * y, solver=SCIP)
    m.n.domain = pyo.RangeSet(0, 4, 2)
    with pytest.raises(ModelError, match="neither an interval nor a range"):
        solve_model(m, solver=SCIP)


def buy_in(m):
    """Each weight is zero, or from 30% to 45%."""
    m.on = pyo.Var(m.assets, domain=pyo.Binary)
    return [r for a in m.assets for r in (m.x[a] <= 0.45 * m.on[a], m.x[a] >= 0.3 * m.on[a])]


def best_of(boxes, preference, rows=()):
    rows = [{"type": "eq", "fun": lambda x: x.sum() - 1}, *rows]
    return min(
        slsqp(lambda x: objective(RETURNS, x, preference), np.mean(box, axis=1), box, rows, 0.01)
        for box in boxes
    )


@pytest.mark.parametrize(("preference", "optimality"), [(CONVEX, "global"), (SEEKING, "local")])
def test_a_portfolio_with_binary_variables(preference, optimality):
    boxes = [[(0, 0) if i == out else (0.3, 0.45) for i in range(4)] for out in range(4)]
    result = mvsk.solve(mvsk.Problem(RETURNS, preference, [buy_in]), solver=SCIP)
    assert (result.status, result.optimality) == ("converged", optimality)
    assert above(result.objective, best_of(boxes, preference)) == pytest.approx(0, abs=1e-6)
    assert len(result.holdings) == 3


def test_a_small_curved_row_is_held_beside_binary_variables():
    def either(m):
        m.on = pyo.Var(domain=pyo.Binary)
        return [m.x["A0"] >= 0.4 * m.on, m.x["A1"] >= 0.4 * (1 - m.on), m.fourth_moment <= cap]

    boxes = [[(0.4 * (i == chosen), 1) for i in range(4)] for chosen in (0, 1)]
    cap = max(moments(RETURNS, np.eye(4)[i] * 0.4 + 0.15)[3] for i in (0, 1))
    row = {"type": "ineq", "fun": lambda x: 1 - moments(RETURNS, x)[3] / cap}
    result = mvsk.solve(mvsk.Problem(RETURNS, CONVEX, [either]), solver=SCIP)
    assert result.status == "converged"
    assert above(result.objective, best_of(boxes, CONVEX, [row])) == pytest.approx(0, abs=1e-6)


def test_a_big_m_lets_nothing_leak():
    def two(m):
        m.on = pyo.Var(m.assets, domain=pyo.Binary)
        return [sum(m.on.values()) <= 2, *(m.x[a] <= 1e10 * m.on[a] for a in m.assets)]

    pairs, shy = itertools.combinations(range(4), 2), (0, 1, 0, 0)
    least = best_of([[(0, float(i in pair)) for i in range(4)] for pair in pairs], shy)
    result = mvsk.solve(mvsk.Problem(RETURNS, shy, [two]), solver=SCIP)
    assert (len(result.holdings), result.objective) == (2, pytest.approx(least))


def test_the_solver_chooses_the_holdings_too():
    def lots(m):
        m.lots = pyo.Var(m.assets, domain=pyo.NonNegativeIntegers)
        return [m.x[a] == m.lots[a] / 5 for a in m.assets]

    grid = np.array([n for n in itertools.product(range(4), repeat=4) if sum(n) == 5]) / 5
    least = objective(RETURNS, grid[(grid > 0).sum(axis=1) <= 2], CONVEX).min()
    rules = [lots, mvsk.Bounds(upper=0.6), mvsk.MaxAssets(2)]
    result = mvsk.solve(mvsk.Problem(RETURNS, CONVEX, rules), solver=SCIP)
    assert (result.status, result.objective) == ("converged", pytest.approx(least))


def test_an_unfinished_search_is_neither_converged_nor_global():
    def floor(m):
        m.on = pyo.Var(domain=pyo.Binary)
        return [m.x["A2"] >= 0.9 * m.on, m.x["A3"] >= 0.9 * (1 - m.on)]

    result = mvsk.solve(mvsk.Problem(RETURNS, CONVEX, [floor]), solver=SCIP, time_limit=1e-9)
    assert (result.status, result.optimality) == ("time_limit", "local")


def test_portfolio_errors_name_the_integer():
    problem = mvsk.Problem(RETURNS, CONVEX, [buy_in])
    with pytest.raises(mvsk.InputError, match=r"on\[A0\] is integer.*'auto' or 'direct'"):
        mvsk.solve(problem, "bdca", solver=SCIP)
    with pytest.raises(mvsk.InfeasibleError, match="no whole values"):
        mvsk.solve(mvsk.Problem(RETURNS, CONVEX, [buy_in, mvsk.Bounds(upper=0.32)]), solver=SCIP)
