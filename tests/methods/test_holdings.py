import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.table import METHODS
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
