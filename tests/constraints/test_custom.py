import numpy as np
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from support import above, moments, objective, simplex_grid, simulated, slsqp

RETURNS, PREFERENCE = simulated(5, 40, seed=4), (1, 3, 7, 14)
R, BUDGET = RETURNS.to_numpy(), {"type": "eq", "fun": lambda v: v[:5].sum() - 1}


def solved(*constraints, **options):
    return mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, constraints), **options)


@pytest.mark.parametrize("method", ["auto", "direct", "bdca", "ubdca", "sbdca"])
@pytest.mark.parametrize(
    ("rule", "slack", "optimality"),
    [
        (lambda m: m.x["A0"] + m.x["A1"] >= 0.8, lambda w: w[0] + w[1] - 0.8, "global"),
        (lambda m: sum(x**2 for x in m.x.values()) <= 0.22, lambda w: 0.22 - w @ w, "global"),
        (
            lambda m: sum(pyo.log(x) for x in m.x.values()) >= -8.5,
            lambda w: np.log(w).sum() + 8.5,
            "global",
        ),
        (lambda m: m.variance <= 4e-4, lambda w: 1 - moments(R, w)[1] / 4e-4, "global"),
        (lambda m: m.x["A0"] * m.x["A1"] >= 0.15, lambda w: w[0] * w[1] - 0.15, "local"),
    ],
    ids=["linear", "quadratic", "logarithm", "variance", "nonconvex"],
)
def test_an_expression_holds_and_the_answer_is_best(rule, slack, optimality, method):
    rows = [BUDGET, {"type": "ineq", "fun": slack}]
    least = slsqp(lambda w: objective(R, w, PREFERENCE), np.full(5, 0.2), [(1e-9, 1)] * 5, rows)
    result = solved(rule, method=method)
    assert abs(slack(result.weights.to_numpy())) <= 1e-8
    assert above(result.objective, least) == pytest.approx(0, abs=1e-6)
    assert (result.status, result.optimality) == ("converged", optimality)


@pytest.mark.parametrize("method", ["auto", "direct", "bdca"])
def test_a_cvar_cap_with_auxiliary_variables(method):
    def cvar(weights):
        return -np.sort(R @ weights, axis=0)[:4].mean(axis=0)

    cap = (cvar(solved().weights) + cvar(simplex_grid(5, 10).T).min()) / 2

    def cvar_cap(m):
        m.level, m.excess = pyo.Var(), pyo.Var(range(40), bounds=(0, None))
        m.tail = pyo.Constraint(
            range(40),
            rule=lambda m, t: (
                m.excess[t] >= -sum(RETURNS.at[t, a] * m.x[a] for a in m.assets) - m.level
            ),
        )
        return m.level + sum(m.excess.values()) / 4 <= cap

    rows = [
        BUDGET,
        {"type": "ineq", "fun": lambda v: v[6:] + R @ v[:5] + v[5]},
        {"type": "ineq", "fun": lambda v: cap - v[5] - v[6:].sum() / 4},
    ]
    start = np.concatenate([np.full(5, 0.2), [cap], np.full(40, 0.01)])
    least = slsqp(
        lambda v: objective(R, v[:5], PREFERENCE),
        start,
        [(0, 1)] * 5 + [(None, None)] + [(0, None)] * 40,
        rows,
    )
    result = solved(cvar_cap, method=method)
    assert cvar(result.weights) == pytest.approx(cap, abs=1e-8)
    assert above(result.objective, least) == pytest.approx(0, abs=1e-6)
    assert result.constraints.loc["cvar_cap", "binding"]


def test_several_relations_in_a_list_a_generator_or_a_dict():
    capped = solved(mvsk.Bounds(upper=0.25)).weights.tolist()
    for rule in (
        lambda m: [m.x[a] <= 0.25 for a in m.assets],
        lambda m: (pyo.inequality(0, x, 0.25) for x in m.x.values()),
        lambda m: [(0, x, 0.25) for x in m.x.values()],
        lambda m: m.x.setub(0.25),
        lambda m: {f"cap {a}": m.x[a] <= 0.25 for a in m.assets},
    ):
        result = solved(rule)
        assert result.weights.tolist() == pytest.approx(capped, abs=1e-8)
    assert "cap A3" in result.constraints.index


def test_a_rule_only_tightens_bounds():
    loosened = solved(mvsk.Bounds(upper=0.25), lambda m: m.x.setub(0.9))
    assert loosened.weights.max() == 0.25


@pytest.mark.parametrize(
    "rule", [lambda m: m.x["A3"].setlb(0.3), lambda m: m.x["A3"].fix(0.3)], ids=["floor", "fixed"]
)
def test_the_search_for_holdings_respects_a_rules_bounds(rule):
    assert solved(mvsk.MaxAssets(2)).weights["A3"] == 0
    weights = solved(rule, mvsk.MaxAssets(2)).weights
    assert (weights["A3"], (weights != 0).sum()) == (pytest.approx(0.3), 2)


def test_a_rule_may_limit_short_positions_that_the_search_for_holdings_closes():
    shorts = mvsk.Shorting(short=0.5), mvsk.MaxAssets(3)
    by_rule, built_in = (
        solved(floor, *shorts) for floor in (lambda m: m.x.setlb(-0.1), mvsk.Bounds(lower=-0.1))
    )
    assert by_rule.objective == pytest.approx(built_in.objective)


@pytest.mark.parametrize("method", ["auto", "direct", "bdca"])
@pytest.mark.parametrize("fund", [1e-9, 1e6, 1e12])
def test_the_unit_of_an_auxiliary_variable_changes_nothing(fund, method):
    def in_money(m):
        m.amount = pyo.Var(m.assets, bounds=(0, 0.3 * fund))
        return [m.amount[a] == fund * m.x[a] for a in m.assets]

    result = solved(in_money, method=method)
    assert result.weights.tolist() == pytest.approx(
        solved(mvsk.Bounds(upper=0.3)).weights.tolist(), abs=1e-6
    )
    assert result.status == "converged"


def test_two_rules_cannot_share_a_name():
    def cap(asset):
        return lambda m: setattr(m, "cap", pyo.Constraint(expr=m.x[asset] <= 0.1))

    with pytest.raises(mvsk.InputError, match=r"constraint 2 replaces m\.cap"):
        solved(cap("A0"), cap("A1"))


def binary(m):
    m.b = pyo.Var(domain=pyo.Binary)
    return m.x["A0"] <= m.b


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda m: m.x["a0"] <= 1, "constraint 1: Unknown asset 'a0'. Did you mean 'A0'"),
        (lambda m: None, "neither returned nor added"),
        (lambda m: m.x["A0"] + 1, "Compare an expression"),
        (lambda m: sum([]) <= 1, "always True"),
        (lambda m: 0.1 <= m.x["A0"] <= 0.2 or m.x["A1"] <= 1, "separate inequalities"),
        (lambda m: pyo.Constraint(expr=m.x["A0"] <= 0.1), "must be attached"),
        (lambda m: 1 / 0, "raised ZeroDivisionError"),
        (lambda m: pyo.ceil(m.x["A0"]) <= 0, "not smooth"),
        (lambda m: m.x["A0"] < 0.1, "Write <= or >="),
        (lambda m: m.x.setlb(-0.5), "can only tighten"),
        (binary, "b is integer"),
    ],
)
def test_mistakes_get_a_cause_and_a_remedy(rule, message):
    with pytest.raises(mvsk.InputError, match=message):
        solved(rule)
