"""`converged` means the minimum, whatever the start and the units."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest

from mvsk_solvers import Armijo, Status, solve_dc, solve_model
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.kkt import confirmation
from mvsk_solvers.program.cones import cone_rows

SOLVERS = ["ipopt", "slsqp", "trust-constr", "filtersqp"]

# Convex functions of u, each with its minimizer in closed form and the floor of its domain.
SHAPES = [
    (lambda u: (u - 1) ** 2, 1.0, None),
    (lambda u: u**2, 0.0, None),
    (lambda u: (u - 2) ** 4, 2.0, None),
    (lambda u: u**4 - 4 * u, 1.0, None),
    (lambda u: pyo.exp(u) - 2 * u, np.log(2), None),
    (lambda u: pyo.cosh(u - 3), 3.0, None),
    (lambda u: pyo.sqrt(1 + (u + 1) ** 2), -1.0, None),
    (lambda u: u + 4 / u, 2.0, 1e-9),
    (lambda u: u - 2 * pyo.log(u), 2.0, 1e-9),
    (lambda u: u * pyo.log(u), 1 / np.e, 1e-9),
    (lambda u: u - 2 * pyo.sqrt(u), 1.0, 1e-9),
    (lambda u: u + 1 / (u - 5), 6.0, 5 + 1e-7),
    (lambda u: (u + 1) ** 2, 0.0, 0.0),
]


@dataclass
class Case:
    model: pyo.ConcreteModel
    least: float
    size: float
    """Of the objective's terms."""
    units: list[float]


def convex_case(seed):
    """A sum of shapes, with random units for f and for each variable, and a random start.

    A row through the minimizer or a ball around it may be added. Neither changes the minimum.
    """
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 4)
    shapes = [SHAPES[i] for i in rng.integers(len(SHAPES), size=count)]
    size = float(10 ** rng.uniform(-6, 6))
    units = (10 ** (rng.uniform(-6, 6, count) * rng.integers(2))).tolist()
    starts = 10 ** rng.uniform(-6, 6, count) * rng.choice([-1, 1], count)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count))
    u = [m.x[i] / unit for i, unit in enumerate(units)]
    for i, (_, _, floor) in enumerate(shapes):
        start = starts[i] if floor is None else floor + abs(starts[i])
        m.x[i].setlb(None if floor is None else floor * units[i])
        m.x[i].set_value(float(start * units[i]), skip_validation=True)
    away = [v - float(best) for v, (_, best, _) in zip(u, shapes, strict=True)]
    if (kind := rng.integers(4)) == 0:
        m.row = pyo.Constraint(expr=sum(away) == 0)
    elif kind == 1:
        m.row = pyo.Constraint(expr=sum(v**2 for v in away) <= 100)
    offset = float(rng.choice([0, 0, 10, -1e4]))
    m.f = pyo.Objective(expr=size * (offset + sum(s[0](v) for s, v in zip(shapes, u, strict=True))))
    return Case(m, size * (offset + sum(f(float(best)) for f, best, _ in shapes)), size, units)


def solved_as_dc(case, **options):
    """With the same convex function added to G and to H, which leaves f as it was."""
    m, weights = case.model, case.size / np.array(case.units) ** 2
    m.f.expr += sum(w * x**2 for w, x in zip(weights.tolist(), m.x.values(), strict=True))
    return solve_dc(m, m.x, lambda x: weights @ x**2, lambda x: 2 * weights * x, **options)


def is_right(case, outcome):
    return abs(outcome.objective - case.least) <= 1e-5 * case.size


@pytest.mark.parametrize(
    ("solver", "seeds", "share"),
    [("ipopt", range(30), 0.95), ("slsqp", range(30, 38), 0.8), ("filtersqp", range(38, 44), 0.8)],
)
def test_convex_models_are_called_converged_only_at_their_minimum(solver, seeds, share):
    converged = 0
    for seed in seeds:
        case = convex_case(seed)
        outcome = solve_model(case.model, solver=solver)
        assert outcome.status is not Status.UNBOUNDED, seed
        assert outcome.status is not Status.CONVERGED or is_right(case, outcome), seed
        converged += outcome.status is Status.CONVERGED
    assert converged >= share * len(seeds)  # never to say so would be no merit


def test_so_are_dc_programs():
    converged = 0
    for seed in range(44, 50):
        case = convex_case(seed)
        outcome = solved_as_dc(case, max_iterations=15)
        assert outcome.status is not Status.CONVERGED or is_right(case, outcome), seed
        converged += outcome.status is Status.CONVERGED
    assert converged >= 1


def one_variable(rule, **variable):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(**variable)
    m.f = pyo.Objective(expr=rule(m.x))
    return m


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("rule", "variable", "best"),
    [
        (lambda x: pyo.exp(x) - 3 * x, {"initialize": 60}, np.log(3)),
        (lambda x: pyo.exp(x) - 3 * x, {"initialize": 1e4}, np.log(3)),
        (lambda x: 5 * x - pyo.log(x), {"bounds": (0, 3)}, 0.2),
        (lambda x: 7 + (x / 1e8 - 1) ** 2, {}, 1e8),
        (lambda x: 1e10 + pyo.cosh(x - 2), {}, 2),
        (lambda x: 1 - x / 1e9, {"bounds": (0, 1e8)}, 1e8),
    ],
    ids=["steep", "overflowing", "undefined", "far", "offset", "gentle"],
)
def test_awkward_starts_reach_the_minimum(rule, variable, best, solver):
    m = one_variable(rule, **variable)
    assert solve_model(m, solver=solver).status is Status.CONVERGED
    assert m.x.value == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("search", [None, Armijo()])
@pytest.mark.parametrize("start", [1e-4, 3e3])
def test_a_double_well_from_near_its_top_and_from_far_away(start, search):
    m = one_variable(lambda x: x**4 + 81, initialize=start)
    outcome = solve_dc(m, [m.x], lambda x: 18 * x @ x, lambda x: 36 * x, line_search=search)
    assert (outcome.status, abs(m.x.value)) == (Status.CONVERGED, pytest.approx(3, rel=1e-4))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_with_no_value_anywhere_fails(solver):
    m = one_variable(lambda x: pyo.log(-1 - x**2))
    assert solve_model(m, solver=solver).status is Status.FAILED


@pytest.mark.parametrize("rule", [lambda x: -pyo.log(x), lambda x: 1 - x / 1e9])
def test_an_objective_that_falls_gently_for_ever_is_not_converged(rule):
    m = one_variable(rule, bounds=(1, None))
    assert solve_model(m).status is Status.UNBOUNDED


@pytest.mark.parametrize(
    ("row", "cone"),
    [
        (lambda z, t, u: z**2 <= t * u, True),
        (lambda z, t, u: 2 * t * u >= z**2 + 1, True),
        (lambda z, t, u: z**2 + u**2 <= t**2, True),
        (lambda z, t, u: z**2 <= t * u + 1, False),
        (lambda z, t, u: z**2 + z <= t * u, False),
        (lambda z, t, u: t**2 <= z * u, False),  # z may be negative
        (lambda z, t, u: z**2 >= t * u, False),
        (lambda z, t, u: z**2 == t * u, False),
        (lambda z, t, u: z**2 <= t**2 + u**2, False),
        (lambda z, t, u: z**4 <= t * u, False),
    ],
)
def test_rays_are_followed_unless_the_model_is_known_to_be_convex(monkeypatch, row, cone):
    m, searched = pyo.ConcreteModel(), []
    m.z, m.t, m.u = pyo.Var(initialize=1), *(pyo.Var(bounds=(0, 9), initialize=2) for _ in "tu")
    m.row = pyo.Constraint(expr=row(m.z, m.t, m.u))
    m.f = pyo.Objective(expr=(m.z - 3) ** 2 + m.t + (m.u - 1) ** 2)
    assert cone_rows(CompiledModel(m).nlp).tolist() == [cone]
    monkeypatch.setattr(confirmation, "_lower_point", lambda *_: searched.append(1))
    assert solve_model(m).status == "converged"
    assert bool(searched) != cone
