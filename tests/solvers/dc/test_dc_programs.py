"""Algorithms 2 and 3, and the projections, away from portfolios."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import arrays

from mvsk_solvers import Armijo, ModelError, Status, solve_dc
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.dc.line_search import boost
from mvsk_solvers.dc.projections import project_by_pivoting, project_by_sorting


def quartic(start):
    """G = (x^4 + y^4) / 4 on x + y <= 10."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), initialize=dict(enumerate(start)))
    m.row = pyo.Constraint(expr=m.x[0] + m.x[1] <= 10)
    m.g = pyo.Objective(expr=(m.x[0] ** 4 + m.x[1] ** 4) / 4)
    return m


@pytest.mark.parametrize("solver", ["ipopt", "slsqp", "trust-constr", "filtersqp"])
def test_a_smooth_program_reaches_its_well(solver):
    m = quartic([0.2, -3])
    outcome = solve_dc(m, m.x, lambda x: x @ x / 2, lambda x: x, solver=solver)
    assert outcome.status is Status.CONVERGED
    assert [m.x[0].value, m.x[1].value] == pytest.approx([1, -1], abs=1e-5)
    assert m.g.active
    assert m.component("subproblem") is None


def test_plain_dca_follows_its_closed_form_and_boosting_is_faster():
    def run(search):
        m = quartic([0.01, 0.01])
        return solve_dc(m, m.x, lambda x: x @ x / 2, lambda x: x, line_search=search)

    plain, boosted = run(None), run(Armijo())
    iterates = 0.01 ** (1 / 3.0 ** np.arange(1, 6))  # x -> the cube root of x
    expected = 2 * (iterates**4 / 4 - iterates**2 / 2)
    assert [row.objective for row in plain.history[:5]] == pytest.approx(expected)
    assert boosted.iterations < plain.iterations
    assert any(row.boost > 0 for row in boosted.history)


def test_a_nonsmooth_program_under_a_curved_constraint():
    """min |x|^2 - 4 |x|_1 on the unit disc, at (+-1, +-1) / sqrt 2."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), initialize={0: 0.1, 1: -0.3})
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1)
    m.g = pyo.Objective(expr=m.x[0] ** 2 + m.x[1] ** 2)
    outcome = solve_dc(m, m.x, lambda x: 4 * np.abs(x).sum(), lambda x: 4 * np.sign(x))
    assert outcome.status is Status.CONVERGED
    assert outcome.objective == pytest.approx(1 - 4 * 2**0.5)


def test_a_subgradient_of_the_wrong_size_is_refused():
    m = quartic([1, 1])
    with pytest.raises(ModelError, match="2 finite numbers"):
        solve_dc(m, m.x, lambda x: 0.0, lambda x: [1.0])


def test_armijo_takes_the_first_step_that_meets_rule_53():
    # From 1 towards 0 on f = x^2, with steps of 4, 2, 1: the third is the first to gain.
    search, y, d = Armijo(reach=4.0), np.array([1.0]), np.array([-0.1])
    assert search.search(lambda x: x @ x, lambda x: True, y, d) == pytest.approx(10)
    assert search.search(lambda x: x @ x, lambda x: x[0] > 0.6, y, d) == pytest.approx(2.5)
    assert search.search(lambda x: x @ x, lambda x: True, y, -d) == 0


@pytest.fixture
def simplex():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, None))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.goal = pyo.Objective(expr=-m.x[0])
    return CompiledModel(m).nlp


def test_the_boost_survives_an_interior_point_solvers_noise(simplex):
    x, y = np.array([0.5, 0.5, 3e-10]), np.array([0.500001, 0.499999 + 1e-10, 1e-12])
    point, alpha, _ = boost(simplex, x, y, Armijo(), 1.0)
    assert alpha > 1e5
    assert point[2] == y[2]
    assert point.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    "x", [[1.0, 1.0, 0.0], [0.4, 0.4, 0.2]], ids=["infeasible start", "the active set grew"]
)
def test_no_boost_where_algorithm_3_forbids_it(simplex, x):
    assert boost(simplex, np.array(x), np.array([0.7, 0.3, 0.0]), Armijo(), 1.0)[1] == 0


@settings(derandomize=True, database=None, max_examples=200, deadline=None)
@given(arrays(float, st.integers(1, 12), elements=st.floats(-100, 100)), st.floats(0.1, 5))
def test_the_two_projections_agree_and_are_nearest(v, total):
    x = project_by_sorting(v, total)
    assert project_by_pivoting(v, total) == pytest.approx(x, abs=1e-10)
    assert x.min() >= 0
    assert x.sum() == pytest.approx(total)
    assert ((total * np.eye(len(v)) - x) @ (v - x)).max() <= 1e-9  # no vertex is at an acute angle
