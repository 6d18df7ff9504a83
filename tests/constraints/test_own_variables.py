"""The user's own variables come back, and the moments can be differentiated."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import differentiate

import mvsk_pyomo as mvsk
from support import moments, numeric_jacobian, simulated

RETURNS = simulated(6, 50, seed=2)


def bookkeeping(m):
    m.money, m.idle, m.rate = pyo.Var(), pyo.Var(initialize=3), pyo.Var()
    m.rate.fix(2.0)
    m.desk = pyo.Block()
    m.desk.twice = pyo.Var(m.assets)
    rows = [m.desk.twice[a] == m.rate * m.x[a] for a in m.assets]
    return [*rows, m.money == 1e9 * m.x["A0"], m.money >= 1e8]


@pytest.mark.parametrize("method", ["auto", "bdca"])
def test_variables_come_back_in_the_users_units_and_are_saved(tmp_path, method):
    rules = [bookkeeping, mvsk.Turnover(upper=1.5, current={"A1": 1.0})]
    result = mvsk.solve(mvsk.Problem(RETURNS, constraints=rules), method)
    mvsk.save(result, tmp_path / "r.json")
    for found in (result.variables, mvsk.load_result(tmp_path / "r.json").variables):
        assert list(found) == ["money", "idle", "rate", "desk.twice"]
        assert found["money"] == pytest.approx(1e9 * result.weights["A0"])
        assert (np.isnan(found["idle"]), found["rate"]) == (True, 2.0)
        pd.testing.assert_series_equal(found["desk.twice"], 2 * result.weights, check_names=False)
    assert mvsk.solve(mvsk.Problem(RETURNS, goal="modified-es:0.6")).variables == {}


def capped_shares(name, degree, mode="reverse_symbolic"):
    def rule(m):
        moment = m.component(name)
        slopes = {a: differentiate(moment, wrt=m.x[a], mode=mode) for a in m.assets}
        return [m.x[a] * slopes[a] / moment <= 0.22 * degree for a in m.assets]

    return mvsk.Problem(RETURNS, constraints=rule)


@pytest.mark.parametrize(
    ("name", "degree", "order"), [("variance", 2, 2), ("volatility", 1, 2), ("fourth_moment", 4, 4)]
)
def test_a_cap_on_risk_shares_holds(name, degree, order):
    def shares(x):
        parts = x * numeric_jacobian(lambda w: moments(RETURNS, w)[order - 1], x)
        return parts / parts.sum()

    result = mvsk.solve(capped_shares(name, degree), "direct")
    assert shares(mvsk.solve(mvsk.Problem(RETURNS)).weights.to_numpy()).max() > 0.3
    assert result.status == "converged"
    assert shares(result.weights.to_numpy()).max() == pytest.approx(0.22, abs=1e-6)


@pytest.mark.parametrize(
    ("mode", "solver", "words"),
    [
        ("reverse_numeric", "ipopt", "mode='reverse_symbolic'"),
        ("reverse_numeric", "pyomo:scip_direct", "mode='reverse_symbolic'"),
        ("reverse_symbolic", "pyomo:scip_direct", "Use the solver 'ipopt'"),
        ("sympy", "ipopt", "rule"),
        ("sympy", "pyomo:scip_direct", "rule"),
    ],
)
def test_a_derivative_that_would_be_a_constant_is_refused(mode, solver, words):
    with pytest.raises(mvsk.InputError, match=words):
        mvsk.solve(capped_shares("variance", 2, mode), solver=solver)
