import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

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
        (lambda m: setattr(m, "mean", m.x["A0"]), r"replaces m\.mean"),
        (lambda m: m.add_component("variance", pyo.Var()), r"replaces m\.variance"),
    ],
)
def test_mistakes_get_a_cause_and_a_remedy(rule, message):
    with pytest.raises(mvsk.InputError, match=message):
        solved(rule)


@pytest.mark.parametrize("nothing", [None, np.nan, np.inf])
@pytest.mark.parametrize("use", [mvsk.solve, mvsk.build_model])
def test_a_variable_fixed_at_nothing_is_refused(nothing, use):
    def cap(m):
        m.cap = pyo.Var()
        m.cap.fix(nothing, skip_validation=True)
        return m.x["A0"] <= m.cap

    for rule in (cap, lambda m: m.x["A0"].fix(nothing, skip_validation=True)):
        with pytest.raises(mvsk.InputError, match=f"is fixed at {nothing}"):
            use(mvsk.Problem(RETURNS, PREFERENCE, [rule]))


def test_a_fixed_variable_is_a_number():
    def floor(m):
        m.size = pyo.Var(initialize=5)
        m.size.fix()
        m.twice = pyo.Expression(expr=2 * m.size)
        return [m.twice * m.x["A3"] >= m.size, m.size == 5]

    result = solved(floor, method="direct", solver="slsqp")
    assert result.optimality == "global"
    assert result.objective == pytest.approx(solved(mvsk.Bounds(lower={"A3": 0.5})).objective)


def test_so_is_a_fixed_weight():
    def product(m):
        m.x["A2"].fix(0.25)
        return m.x["A2"] * m.x["A3"] >= 0.125

    result, bounds = solved(product), mvsk.Bounds({"A2": 0.25, "A3": 0.5}, {"A2": 0.25})
    assert (result.optimality, result.objective) == (
        "global",
        pytest.approx(solved(bounds).objective),
    )


def test_a_floor_on_terminal_wealth_over_many_periods():
    returns = simulated(3, 400, seed=1, size=0.01)
    r, shy = returns.to_numpy(), (0, 1, 0, 0)
    growth = np.log1p(r @ mvsk.solve(mvsk.Problem(returns, shy)).weights.to_numpy()).sum()
    floor = (growth + np.log1p(r).sum(axis=0).max()) / 2

    def wealth(m):
        rows = returns.to_dict("records")
        return pyo.prod(1 + sum(row[a] * m.x[a] for a in m.assets) for row in rows) >= np.exp(floor)

    rows = [BUDGET, {"type": "ineq", "fun": lambda w: np.log1p(r @ w).sum() - floor}]
    least = slsqp(lambda w: objective(r, w, shy), np.full(3, 1 / 3), [(0, 1)] * 3, rows)
    problem = mvsk.Problem(returns, shy, [wealth])
    assert above(mvsk.solve(problem, "direct").objective, least) == pytest.approx(0, abs=1e-6)
    with pytest.raises(mvsk.InputError, match="millions of terms"):
        mvsk.solve(problem, solver="pyomo:scip_direct")


@pytest.mark.parametrize("method", ["bdca", "ubdca", "sbdca"])
def test_names_that_a_method_might_use_are_the_users(method):
    def floors(m):
        for name, asset in (("subproblem", "A2"), ("rescaled", "A3"), ("slope", "A4")):
            m.add_component(name, pyo.Constraint(expr=m.x[asset] >= 0.25))

    expected = solved(mvsk.Bounds(lower=dict.fromkeys(["A2", "A3", "A4"], 0.25)))
    assert solved(floors, method=method).objective == pytest.approx(expected.objective)


def in_one_rule(m):
    first = m.assets.first()
    return [m.x[first] <= 0.3 for _ in m.assets]


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ([lambda m: m.x[a] <= 0.3 for a in RETURNS], "constraint 1 to constraint 5.*a=a"),  # noqa: B023
        ([in_one_rule], "5 rows of in_one_rule are identical"),
    ],
)
def test_identical_rows_from_a_loop_get_one_warning_and_a_note(rules, advice):
    with pytest.warns(mvsk.DataWarning, match=advice) as seen:
        result = solved(*rules, mvsk.MaxAssets(4))
    assert [str(warning.message) for warning in seen] == [result.notes[-1]]


@pytest.mark.filterwarnings("error")
def test_a_loop_that_binds_its_values_gets_none():
    rules = [lambda m, a=a: [m.x[a] <= 0.3, m.mean >= -1] for a in RETURNS]
    assert solved(*rules).weights.max() == pytest.approx(0.3)


SPECIAL = {
    "SOSConstraint": lambda m: pyo.SOSConstraint(var=m.x, sos=1),
    "Disjunction": lambda m: Disjunction(expr=[[m.x["A2"] >= 0.9], [m.x["A3"] >= 0.9]]),
    "Complementarity": lambda m: Complementarity(expr=complements(m.x["A0"] >= 0, m.x["A1"] >= 0)),
}


@pytest.mark.parametrize("kind", SPECIAL)
def test_what_cannot_be_solved_is_named_and_stays_in_the_model(kind):
    def rule(m):
        m.special = SPECIAL[kind](m)
        return m.special

    with pytest.raises(mvsk.InputError, match=f"the {kind} special"):
        solved(rule)
    assert mvsk.build_model(mvsk.Problem(RETURNS, PREFERENCE, [rule])).special.active


def test_the_reformulation_that_the_error_advises_is_solved():
    def either(m):
        m.x.setub(1)
        m.special = SPECIAL["Disjunction"](m)
        pyo.TransformationFactory("gdp.bigm").apply_to(m)

    least = min(solved(mvsk.Bounds(lower={a: 0.9})).objective for a in ("A2", "A3"))
    result = solved(either, solver="pyomo:scip_direct")
    assert (result.status, result.objective) == ("converged", pytest.approx(least))
