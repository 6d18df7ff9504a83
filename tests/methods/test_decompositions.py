import itertools
from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.dc import universal
from mvsk_pyomo.methods.dc.method import DCMethod
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.models.program import Program
from mvsk_solvers import decompose
from mvsk_solvers.clock import Clock
from support import SKEW_HEAVY, numeric_jacobian, objective, simulated, tensors

RETURNS, PREFERENCE = simulated(5, 20, size=0.1), (2, 1, 30, 8)
SHORTS = [mvsk.Bounds(lower=-1, upper=2)]
KINDS = [("dca", "lifted"), ("dca", "compact"), ("udca", None), ("sdca", None)]


def method_of(name, formulation=None, constraints=(), preference=PREFERENCE):
    options = SolveOptions(name, formulation=formulation)
    method = DCMethod(Program(mvsk.Problem(RETURNS, preference, constraints).instance), options)
    method.set_up(Clock())
    return method, options.start_solver()


def points(shorts, count=25):
    rng = np.random.default_rng(1)
    inside = np.vstack([np.eye(5), rng.dirichlet(np.full(5, 0.4), count)])
    return inside * 2 - inside[rng.permutation(len(inside))] if shorts else inside


def term_by_term(shorts):
    """The higher moments' parts of G and H, (19), (20) and (38)-(41), from the tensors."""
    polynomial = Counter()
    for tensor, weight in zip(tensors(RETURNS)[2:], (-PREFERENCE[2], PREFERENCE[3]), strict=True):
        for index in itertools.product(range(5), repeat=tensor.ndim):
            polynomial[tuple(sorted(index))] += weight * tensor[index]
    cubes = np.array([0.0 if shorts else polynomial.pop((i, i, i)) for i in range(5)])  # (9)
    split = decompose(polynomial)
    return (
        lambda x: split.g(x) + np.maximum(cubes, 0) @ x**3,
        lambda x: split.h(x) + np.maximum(-cubes, 0) @ x**3,
    )


def g_in_the_model(method, x):
    """G as the Pyomo subproblem states it, with each auxiliary variable pressed down."""
    compiled = method.subproblem.compiled
    block = compiled.nlp.source[0].subproblem
    for variable, value in zip(compiled.variables[:5], x, strict=True):
        variable.set_value(value, skip_validation=True)
    for a, row in getattr(block, "square", {}).items():
        block.y[a].value = pyo.value(row.expr.args[0])
    for i, row in getattr(block, "shifted", {}).items():
        u = x[i] + pyo.value(row.upper)
        block.u[i].value, block.v[i].value, block.t[i].value = u, u**2, u**3
        assert pyo.value(block.cone[i].body) == pytest.approx(0, abs=1e-14)
    return pyo.value(block.objective)


@pytest.mark.parametrize("shorts", [False, True])
@pytest.mark.parametrize("formulation", ["lifted", "compact"])
def test_g_and_h_equal_the_term_by_term_sums(formulation, shorts):
    method, _ = method_of("dca", formulation, SHORTS * shorts)
    (g, h), lower = term_by_term(shorts), (*PREFERENCE[:2], 0, 0)
    for x in points(shorts, 3):
        assert method.decomposition.h.value(x) == pytest.approx(h(x), rel=1e-11)
        assert g_in_the_model(method, x) == pytest.approx(
            objective(RETURNS, x, lower) + g(x), rel=1e-11
        )
    assert method.decomposition.h.gradient(x) == pytest.approx(numeric_jacobian(h, x), rel=1e-6)


@pytest.mark.parametrize("shorts", [False, True])
@pytest.mark.parametrize(("name", "formulation"), KINDS)
def test_g_minus_h_is_f_and_both_are_convex(name, formulation, shorts):
    method, _ = method_of(name, formulation, SHORTS if shorts else [mvsk.Mean(lower=-1)])
    h, f = method.decomposition.h, mvsk.Problem(RETURNS).estimate.objective(PREFERENCE)
    assert min(np.linalg.eigvalsh(f.hessian(x)).min() for x in points(shorts)) < -0.01
    for x in points(shorts):
        difference = g_in_the_model(method, x) - h.value(x)
        assert difference == pytest.approx(objective(RETURNS, x, PREFERENCE), abs=1e-11)
        assert h.hessian(x) == pytest.approx(numeric_jacobian(h.gradient, x), abs=1e-7)
        assert np.linalg.eigvalsh(h.hessian(x)).min() >= -1e-12
        assert np.linalg.eigvalsh(h.hessian(x) + f.hessian(x)).min() >= -1e-12


def test_the_lifted_model_shares_its_auxiliary_variables():
    compiled = method_of("dca", "lifted")[0].subproblem.compiled
    block = compiled.nlp.source[0].subproblem
    assert len(block.y) == len(block.square) == 5**2 + 2 * 5
    assert {row.body.polynomial_degree() for row in block.square.values()} == {2}
    assert block.slope.mutable
    assert not list(compiled.nlp.source[0].subproblem.component_objects(pyo.ExternalFunction))


def test_the_lifted_subproblem_has_the_minimizer_of_the_unlifted():
    (method, solver), (g, h) = method_of("dca", "lifted"), term_by_term(False)
    for x in points(False, 2)[-3:]:
        slope, r = numeric_jacobian(h, x), RETURNS.to_numpy()
        unlifted = minimize(
            lambda y, slope=slope, r=r: objective(r, y, (*PREFERENCE[:2], 0, 0)) + g(y) - slope @ y,
            x,
            method="SLSQP",
            bounds=[(0, 1)] * 5,
            constraints={"type": "eq", "fun": lambda y: y.sum() - 1},
            options={"ftol": 1e-15},
        )
        assert method.step(x, solver) == pytest.approx(unlifted.x, abs=2e-6)


@pytest.mark.parametrize("name", ["dca", "bdca"])
def test_lifted_and_compact_give_the_same_iterates(name):
    problem = mvsk.Problem(simulated(6, 30, size=0.1), SKEW_HEAVY)
    lifted, compact = (
        mvsk.solve(problem, name, formulation=form, max_iterations=6)
        for form in ("lifted", "compact")
    )
    assert lifted.iterations == 6
    for column in ("objective", "step"):
        assert lifted.history[column].tolist() == pytest.approx(
            compact.history[column].tolist(), rel=1e-6
        )
    assert lifted.weights.tolist() == pytest.approx(compact.weights.tolist(), abs=1e-7)


class Countdown(Clock):
    """Runs out once it has been asked so often."""

    def __init__(self, readings):
        super().__init__()
        self.left = readings

    @property
    def expired(self):
        self.left -= 1
        return self.left < 0


def test_the_lifted_set_up_stops_at_any_stage_once_time_is_up():
    def set_up(clock):
        program = Program(mvsk.Problem(RETURNS, PREFERENCE).instance)
        method = DCMethod(program, SolveOptions("dca", formulation="lifted"))
        method.set_up(clock)
        return method

    set_up(whole := Countdown(10**6))
    readings = 10**6 - whole.left
    assert readings > 2 * 35  # for each y, as it is written and as it is compiled
    for allowed in (0, 20, readings - 1):
        method = set_up(clock := Countdown(allowed))
        assert clock.left == -1
        outcome = method.run(np.full(5, 0.2), SolveOptions().start_solver())
        assert (outcome.status, outcome.iterations) == ("time_limit", 0)
        assert "while building" in outcome.message
        model = method.program.builder.model
        assert list(model.component_data_objects(pyo.Objective, active=True)) == [model.objective]


def test_eta_is_the_papers():
    (_, sigma, s, k), (_, c2, c3, c4) = tensors(RETURNS), PREFERENCE
    rows = [np.abs(tensor).reshape(5, -1).sum(axis=1).max() for tensor in (sigma, s, k)]
    eta = method_of("udca")[0].decomposition.eta
    assert eta == pytest.approx(2 * c2 * rows[0] + 6 * c3 * rows[1] + 12 * c4 * rows[2])


@pytest.mark.parametrize("shorts", [False, True])
def test_the_substitute_for_eta_bounds_the_hessian(monkeypatch, shorts):
    monkeypatch.setattr(universal, "_MOST_ASSETS_FOR_FORMULA", 0)
    h = method_of("udca", None, SHORTS * shorts)[0].decomposition.h
    assert min(np.linalg.eigvalsh(h.hessian(x)).min() for x in points(shorts)) >= 0


def test_the_scenario_h_vanishes_when_f_is_convex():
    assert method_of("sdca", preference="crra:6")[0].decomposition.h.value(np.eye(5)[0]) == 0


@pytest.mark.parametrize(
    ("assets", "options", "message"),
    [
        (41, {"formulation": "lifted"}, "at most 40 assets.*'auto'"),
        (301, {}, "at most 300 assets.*'auto'"),
        (4, {"formulation": "compact", "solver": "pyomo:scip_direct"}, "'lifted'"),
    ],
)
def test_what_dcsos_cannot_take_is_refused(assets, options, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.solve(mvsk.Problem(simulated(assets, 10)), "dca", working_set=False, **options)
