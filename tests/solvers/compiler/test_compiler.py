"""The compiler, on models that are not portfolios."""

from functools import reduce

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from mvsk_solvers import ModelError, solve_model
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.compiler.operations import UNARY
from support import numeric_jacobian

POINT = np.array([0.3, 0.7, 0.45, 0.2, 0.6, 0.15])


def cubic(args, order, fixed):
    a, b = args
    return a * a * b, [2 * a * b, a * a], [2 * b, 2 * a, 0.0]


EXPRESSIONS = {
    "linear": lambda m, x: 3 * x[0] - x[1] / 4 + 2 - (x[0] - 5 * x[2]),
    "quadratic": lambda m, x: x[0] * x[1] + (x[2] - 2 * x[0] + 1) ** 2 - 3 * x[1] ** 2,
    "long square": lambda m, x: sum((i + 1) * x[i] for i in range(6)) ** 2,
    "product": lambda m, x: x[0] * x[1] * x[2] * x[0],
    "quotient": lambda m, x: (x[0] + x[1] ** 2) / (1 + x[2] * x[0]) + 2 / x[3],
    "powers": lambda m, x: x[0] ** 3 + (x[1] + x[2]) ** 1.5 + x[3] ** -2 + x[4] ** x[0] + 2 ** x[5],
    "nested": lambda m, x: pyo.log(sum(pyo.exp(x[i] * x[i - 1]) for i in range(1, 6))) * x[0],
    "like terms": lambda m, x: sum((x[i] - 2 * x[i + 1]) ** 4 for i in range(5)),
    "parameters": lambda m, x: m.p * x[0] + m.p**2 * x[1] * x[2] + x[3] ** m.p + pyo.exp(m.p),
    "named": lambda m, x: m.named * m.named + pyo.sqrt(m.named),
    "external": lambda m, x: 2 * m.cubic(x[3], x[1]),
    "external of expressions": lambda m, x: m.cubic(x[0] + x[1], pyo.sin(x[2])) ** 2,
    "external of one variable twice": lambda m, x: m.cubic(x[0], x[0]),
    "abs": lambda m, x: abs(x[0] - x[1]) ** 3,
    "fixed": lambda m, x: (x[0] - 3) ** m.k * m.k + x[1] / (m.k + m.p) + pyo.floor(m.k / 3) * x[2],
    "decided": lambda m, x: pyo.Expr_if(m.k >= 1, x[0] ** 3, x[1]) + x[2] ** m.constant,
    "long product": lambda m, x: pyo.prod(1 + (x[t % 6] - x[t % 5]) / 50 for t in range(300)),
    "recurrence": lambda m, x: reduce(
        lambda w, t: (1 + x[t % 6] / 50) * w / (1 + x[t % 4] / 40) + x[t % 3] / 9 - 0.01,
        range(60),
        x[0],
    ),
    "far square": lambda m, x: (x[0] - 500) ** 2 / 1e3,
    "acosh": lambda m, x: pyo.acosh(2 + x[0] * x[1]),
} | {
    name: lambda m, x, name=name: getattr(pyo, name)(x[0] * x[1] + x[2] / 2)
    for name in UNARY.keys() - {"abs", "acosh"}
}


def model_of(rule):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(6))
    m.p = pyo.Param(mutable=True, initialize=2.5)
    m.k = pyo.Var(domain=pyo.Integers)
    m.k.fix(2)
    m.constant = pyo.Expression(expr=m.k + 1)
    m.named = pyo.Expression(expr=1 + m.x[0] * m.x[4])
    m.cubic = pyo.ExternalFunction(fgh=cubic)
    m.first = pyo.Constraint(expr=m.x[1] * m.x[5] <= 1)
    m.second = pyo.Constraint(expr=(0, rule(m, m.x), None))
    m.goal = pyo.Objective(expr=rule(m, m.x) + m.x[2] ** 2)
    return m, CompiledModel(m, first=m.x.values())


def by_pyomo(compiled, expression, x):
    compiled.load(x)
    return pyo.value(expression)


@pytest.mark.parametrize("name", sorted(EXPRESSIONS))
def test_values_match_pyomo_and_derivatives_match_finite_differences(name):
    m, compiled = model_of(EXPRESSIONS[name])
    nlp, y = compiled.nlp, np.array([0.7, -1.3])

    def rows(x):
        return [by_pyomo(compiled, row.body, x) for row in (m.first, m.second)]

    def lagrangian_gradient(x):
        return 2 * nlp.gradient(x) + nlp.constraints.gradient(x, y)

    assert nlp.value(POINT) == pytest.approx(by_pyomo(compiled, m.goal, POINT), rel=1e-12)
    assert nlp.constraints.value(POINT) == pytest.approx(rows(POINT), rel=1e-12)
    close = {"rel": 1e-6, "abs": 1e-7}
    slopes = numeric_jacobian(lambda x: by_pyomo(compiled, m.goal, x), POINT)
    assert nlp.gradient(POINT) == pytest.approx(slopes, **close)
    jacobian = nlp.constraints.jacobian_matrix(POINT).toarray()
    assert jacobian == pytest.approx(numeric_jacobian(rows, POINT), **close)
    hessian = nlp.hessian_matrix(POINT, 2.0, y).toarray()
    assert hessian == pytest.approx(numeric_jacobian(lagrangian_gradient, POINT), **close)


@pytest.mark.parametrize("name", sorted(EXPRESSIONS))
def test_a_restricted_program_is_a_slice_of_the_whole(name):
    nlp, y = model_of(EXPRESSIONS[name])[1].nlp, np.array([0.7, -1.3])
    free = np.array([False, True, True, False, True, False])
    small, x = nlp.restrict(free, POINT), POINT + 0.05 * free
    assert small.value(x[free]) == pytest.approx(nlp.value(x))
    assert small.constraints.value(x[free]) == pytest.approx(nlp.constraints.value(x))
    assert small.gradient(x[free]) == pytest.approx(nlp.gradient(x)[free])
    whole = nlp.hessian_matrix(x, 2.0, y).toarray()[np.ix_(free, free)]
    assert small.hessian_matrix(x[free], 2.0, y).toarray() == pytest.approx(whole)


@pytest.mark.parametrize("first", [0.0, 2.5])
def test_refresh_reads_mutable_parameters_even_if_they_were_zero(first):
    m, _ = model_of(EXPRESSIONS["parameters"])
    m.p = first
    m.third = pyo.Constraint(expr=m.x[0] <= 2 * m.p)
    compiled = CompiledModel(m, first=m.x.values())
    m.p = 3.0
    compiled.refresh()
    assert compiled.nlp.value(POINT) == pytest.approx(by_pyomo(compiled, m.goal, POINT))
    assert compiled.nlp.row_upper[2] == 6


def test_derivatives_are_sparse():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(200))
    m.chain = pyo.Constraint(range(199), rule=lambda m, i: pyo.exp(m.x[i] - m.x[i + 1]) <= 2)
    m.goal = pyo.Objective(expr=sum(x**4 for x in m.x.values()))
    nlp = CompiledModel(m).nlp
    assert len(nlp.constraints.pattern.rows) == 2 * 199
    assert len(nlp.hessian_pattern.rows) == 200 + 199


@pytest.mark.parametrize(
    ("rule", "convex"),
    [
        (lambda x: x[0] ** 2 + x[1] ** 2 - x[0] * x[1] <= 1, True),
        (lambda x: x[0] ** 2 + x[1] ** 2 - 3 * x[0] * x[1] <= 1, False),
        (lambda x: x[0] ** 2 >= 1, False),
        (lambda x: x[0] ** 2 == 1, False),
        (lambda x: pyo.log(x[0]) + pyo.sqrt(1 - x[1] ** 2) >= 0, True),
        (lambda x: pyo.exp(x[0] ** 2) + (x[0] - x[1]) ** 4 <= 3, True),
        (lambda x: pyo.exp(-(x[0] ** 2)) <= 0.5, False),
        (lambda x: (x[0] ** 2 - 1) ** 2 <= 0.5, False),
        (lambda x: (x[0] ** 2 - 1) ** 1.5 <= 0.5, False),
        (lambda x: x[0] ** 3 <= x[1], False),
        (lambda x: pyo.sin(x[0]) <= 0, False),
    ],
)
def test_only_convex_sets_are_called_convex(rule, convex):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2))
    m.row, m.goal = pyo.Constraint(expr=rule(m.x)), pyo.Objective(expr=m.x[0])
    assert CompiledModel(m).nlp.convex_rows().tolist() == [convex]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: setattr(m.x[0], "domain", pyo.Integers), r"x\[0\] is integer"),
        (
            lambda m: m.add_component("c", pyo.Constraint(expr=pyo.floor(m.x[0]) <= 1)),
            "In c: floor",
        ),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)), "SOSConstraint"),
        (lambda m: m.add_component("d", Disjunction(expr=[[m.x[0] == 0], [m.x[1] == 0]])), "Disj"),
        (lambda m: m.x[0].fix(None), r"x\[0\] is fixed at None"),
        (lambda m: m.first.set_value(m.x[0] <= np.nan * m.x[1]), "first has a coefficient"),
        (
            lambda m: m.first.set_value(reduce(lambda e, _: pyo.sin(e), range(400), m.x[0]) <= 1),
            "In first: an expression is nested",
        ),
        (lambda m: m.add_component("o", pyo.Objective(expr=m.x[1])), "2 active objectives"),
    ],
)
def test_what_cannot_be_honoured_is_refused(spoil, message):
    m, _ = model_of(EXPRESSIONS["linear"])
    spoil(m)
    with pytest.raises(ModelError, match=message):
        CompiledModel(m)


def test_a_fixed_variable_is_a_number_to_convexity_and_to_ranges():
    m = pyo.ConcreteModel()
    m.x, m.k = pyo.Var(initialize=-1), pyo.Var()
    m.k.fix(4)
    m.half = pyo.Expression(expr=m.k / 4)
    m.row = pyo.Constraint(expr=(-m.k, m.k * m.x**m.half, m.k))
    m.goal = pyo.Objective(expr=(m.x - 3) ** m.k)
    nlp = CompiledModel(m).nlp
    assert nlp.constraints.linear.all()
    assert nlp.objective.curvature()[0].all()
    assert (solve_model(m).objective, m.x.value, m.k.value) == (pytest.approx(16), 1, 4)


def test_an_external_function_needs_a_gradient_and_no_hessian():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=3)
    m.f = pyo.ExternalFunction(lambda x: np.exp(x) - 5 * x, lambda x, _: [np.exp(x[0]) - 5])
    m.bare = pyo.ExternalFunction(lambda x: x * x)
    m.goal = pyo.Objective(expr=m.f(m.x))
    assert solve_model(m).x == pytest.approx([np.log(5)])
    m.goal.expr = m.bare(m.x)
    with pytest.raises(ModelError, match="bare has no gradient"):
        solve_model(m)


def test_maximizing_fixing_and_adding_a_constraint_change_the_answer():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0), pyo.Var(initialize=0)
    m.goal = pyo.Objective(expr=5 - (m.x - 2) ** 2 - (m.y - 1) ** 2, sense=pyo.maximize)
    assert solve_model(m).objective == pytest.approx(5)
    m.y.fix(0)
    assert solve_model(m).objective == pytest.approx(4)
    m.cap = pyo.Constraint(expr=m.x <= 1)
    assert solve_model(m).objective == pytest.approx(3)
    assert (m.x.value, m.y.value) == pytest.approx((1, 0))
