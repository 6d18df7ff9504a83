import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.holdings import choice
from mvsk_pyomo.methods.options import METHODS
from support import above, simulated

AVERSE = (1, 10, 1, 10)


def enumerated(returns, sizes, bounds=(0, 1)):
    """The minimum over every set of holdings, by SciPy alone."""
    means, periods = returns.mean().to_numpy(), len(returns)
    centred, best = returns.to_numpy() - means, np.inf

    def f(w, a, mu):
        z = a @ w
        value = -mu @ w + 10 * z @ z / (periods - 1) + (10 * z**4 - z**3).mean()
        slope = 20 * z / (periods - 1) + (40 * z**3 - 3 * z**2) / periods
        return 100 * value, 100 * (slope @ a - mu)

    for size in sizes:
        budget = {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
        for held in map(list, itertools.combinations(range(returns.shape[1]), size)):
            found = minimize(
                f, np.full(size, 1 / size), (centred[:, held], means[held]), "SLSQP", True,
                bounds=[bounds] * size, constraints=budget, options={"ftol": 1e-12},
            )  # fmt: skip
            best = min(best, found.fun / 100)
    return best


def test_max_assets_against_full_enumeration():
    excess = []
    for seed, count in itertools.product(range(7), (2, 3, 4)):
        returns = simulated(12, 60, seed, size=0.1)
        assert len(mvsk.solve(mvsk.Problem(returns, AVERSE)).holdings) > count
        result = mvsk.solve(mvsk.Problem(returns, AVERSE, [mvsk.MaxAssets(count)]))
        assert len(result.holdings) <= count
        excess.append(above(result.objective, enumerated(returns, [count])))
    assert np.mean(np.abs(excess) <= 1e-6) >= 0.9
    assert max(excess) <= 0.01


@pytest.mark.parametrize("method", METHODS)
def test_both_rules_hold_exactly_with_every_method(method):
    returns = simulated(7, 60, seed=1)
    result = mvsk.solve(
        mvsk.Problem(returns, AVERSE, [mvsk.MaxAssets(4), mvsk.MinHolding(0.22)]), method
    )
    assert len(result.holdings) <= 4
    assert result.holdings.min() >= 0.22
    assert above(result.objective, enumerated(returns, range(1, 5), (0.22, 1))) == pytest.approx(
        0, abs=1e-6
    )
    assert (result.status, result.optimality, result.method) == ("converged", "local", method)
    assert result.lower_bound <= result.objective
    assert result.constraints.loc["assets held", "value"] == len(result.holdings)


@pytest.mark.parametrize("seed", range(4))
def test_min_holding_alone_against_full_enumeration(seed):
    returns = simulated(8, 60, seed)
    result = mvsk.solve(mvsk.Problem(returns, AVERSE, [mvsk.MinHolding(0.15)]))
    assert above(result.objective, enumerated(returns, range(1, 7), (0.15, 1))) == pytest.approx(
        0, abs=1e-6
    )


def test_holdings_that_other_constraints_demand_are_found():
    returns = simulated(12, 60)
    worst = list(returns.mean().nsmallest(4).index)
    limits = mvsk.Groups({"a": worst[:2], "b": worst[2:]}, lower=0.01)
    result = mvsk.solve(mvsk.Problem(returns, AVERSE, [limits, mvsk.MaxAssets(3)]))
    assert len(result.holdings) == 3
    assert min(result.weights[worst[:2]].sum(), result.weights[worst[2:]].sum()) >= 0.01 - 1e-9


@pytest.mark.parametrize("solver", ["ipopt", "pyomo:scip_direct"])
def test_with_short_positions_it_matches_the_mixed_integer_model(solver):
    rules = [mvsk.Bounds(-0.6, 1.5), mvsk.MaxAssets(3), mvsk.MinHolding(0.1)]
    problem = mvsk.Problem(simulated(6, 20, seed=2), (100, 100, 0, 0), rules)
    model = mvsk.build_model(problem)
    pyo.SolverFactory("scip_direct").solve(model, options={"limits/gap": 1e-6})
    result = mvsk.solve(problem, solver=solver)
    assert result.weights.min() <= -0.1
    assert result.objective == pytest.approx(pyo.value(model.objective), rel=1e-4)


def by_clarabel(returns, held, sides, least, rule):
    """Mean-variance on these holdings, each on its side and at least this large."""
    n, covariance = returns.shape[1], returns.cov().to_numpy()
    x, equal = cp.Variable(n), np.full(n, 1 / n)
    rows = [cp.sum(x) == 1, cp.multiply(sides, x[list(held)]) >= least]
    rows += [x[i] == 0 for i in range(n) if i not in held]
    rows += {
        "none": [],
        "cap": [x <= 0.4],
        "group": [x[0] + x[1] >= 0.15],
        "turnover": [cp.norm1(x - equal) <= 1.1],
        "tracking": [cp.norm2(np.linalg.cholesky(covariance).T @ (x - equal)) <= 0.016],
        "short": [cp.sum(cp.neg(x)) <= 0.3],
    }[rule]
    goal = 100 * (3 * cp.quad_form(x, covariance) - returns.mean().to_numpy() @ x)
    return cp.Problem(cp.Minimize(goal), rows).solve(solver=cp.CLARABEL) / 100


@pytest.mark.parametrize("least", [0, 0.2])
@pytest.mark.parametrize("rule", ["none", "cap", "group", "turnover", "tracking", "short"])
def test_a_proof_agrees_with_enumeration(rule, least):
    n = 4 if rule == "short" else 6
    returns = simulated(n, 40, seed=len(rule) + bool(least))
    equal = dict.fromkeys(returns, 1 / n)
    limits = {
        "none": [],
        "cap": [mvsk.Bounds(upper=0.4)],
        "group": [mvsk.Groups({"a": ["A0", "A1"]}, lower=0.15)],
        "turnover": [mvsk.Turnover(upper=1.1, current=equal)],
        "tracking": [mvsk.TrackingError(benchmark=equal, upper=0.016)],
        "short": [mvsk.Shorting(short=0.3)],
    }[rule] + [mvsk.MaxAssets(3), *([mvsk.MinHolding(least)] if least else [])]
    best = min(
        by_clarabel(returns, held, sides, least, rule)
        for size in (1, 2, 3)
        for held in itertools.combinations(range(n), size)
        for sides in itertools.product([1, -1] if rule == "short" else [1], repeat=size)
    )
    result = mvsk.solve(mvsk.Problem(returns, (1, 3, 0, 0), limits), certify=True)
    assert (result.status, result.optimality) == ("converged", "global")
    assert above(result.objective, best) == pytest.approx(0, abs=1e-4)
    assert above(result.lower_bound, best) <= 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_a_proof_finds_the_best_holdings_by_itself(seed, monkeypatch):
    monkeypatch.setattr(choice, "swap", lambda limits, state, solver: state)
    returns = simulated(9, 60, seed, size=0.1)
    result = mvsk.solve(mvsk.Problem(returns, AVERSE, [mvsk.MaxAssets(3)]), certify=True)
    assert result.optimality == "global"
    assert above(result.objective, enumerated(returns, [3])) == pytest.approx(0, abs=1e-4)


def test_a_proof_that_no_holdings_track_closely_enough():
    returns = simulated(8, 60)
    tracking = mvsk.TrackingError(benchmark=dict.fromkeys(returns, 1 / 8), upper=0.001)
    with pytest.raises(mvsk.InfeasibleError, match="No choice of holdings"):
        mvsk.solve(mvsk.Problem(returns, AVERSE, [tracking, mvsk.MaxAssets(2)]), certify=True)


def test_a_proof_out_of_time_gives_its_portfolio_and_a_gap():
    problem = mvsk.Problem(simulated(150, 200), (0, 1, 0, 1), [mvsk.MaxAssets(12)])
    result = mvsk.solve(problem, certify=True, time_limit=2.0)
    assert (result.status, result.optimality) == ("time_limit", "local")
    assert len(result.holdings) <= 12
    unlimited = mvsk.solve(mvsk.Problem(problem.returns, (0, 1, 0, 1))).objective
    assert unlimited * (1 - 1e-6) <= result.lower_bound < result.objective


def test_a_feasible_start_is_never_lost():
    returns = simulated(40, 80)
    start = pd.Series(1 / 6, returns.columns[::7]).reindex(returns.columns, fill_value=0.0)
    tracking = mvsk.TrackingError(benchmark=start, upper=1e-4)
    problem = mvsk.Problem(returns, AVERSE, [tracking, mvsk.MaxAssets(6)])
    result = mvsk.solve(problem, start=start)
    assert set(result.holdings.index) == set(returns.columns[::7])
    assert result.objective <= problem.objective(start)
