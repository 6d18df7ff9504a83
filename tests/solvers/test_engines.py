"""Each engine of our own, alone, on small problems whose answers are known."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.active_set.quadratic_program import solve_quadratic_program
from mvsk_solvers.active_set.simplex_newton import minimize_on_simplex
from mvsk_solvers.active_set.sqp import Sqp
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.branch_and_bound.loop import branch_and_bound
from mvsk_solvers.clock import Clock
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.interior_point.path import interior_point
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.structure import Structure
from mvsk_solvers.working_sets.pricing import entering
from mvsk_solvers.working_sets.rounds import solve_on_working_set

INF = np.inf
# The nearest point of the simplex to TARGET is max(TARGET - 0.2, 0), with the multiplier 0.4.
TARGET, NEAREST = np.array([0.7, 0.5, 0.4, 0.1, -0.3]), np.array([0.5, 0.3, 0.2, 0.0, 0.0])
LEAST = float(((NEAREST - TARGET) ** 2).sum())
CORNER = np.array([0.0, 0, 0, 0, 1])


def nearest_point(target=TARGET, sold_from=None, most_sold=None, radius=None):
    """min |x - target|^2 on the simplex, with any cap on the sales from a point, or on |x|."""
    model, places = pyo.ConcreteModel(), range(len(target))
    model.x = pyo.Var(places, bounds=(0, None))
    x = list(model.x.values())
    model.objective = pyo.Objective(
        expr=sum(v**2 - 2 * t * v + t * t for v, t in zip(x, target.tolist(), strict=True))
    )
    model.budget = pyo.Constraint(expr=sum(x) == 1)
    if sold_from is not None:
        model.s = pyo.Var(places, bounds=(0, None))
        model.cover = pyo.Constraint(places, rule=lambda m, i: m.s[i] + x[i] >= sold_from)
        model.sold = pyo.Constraint(expr=sum(model.s.values()) <= most_sold)
    if radius is not None:
        model.ball = pyo.Constraint(expr=sum(v**2 for v in x) <= radius**2)
    return CompiledModel(model, first=x).nlp


CASES = {
    "simplex": ({}, NEAREST),
    # All of the 0.1 that may be sold comes from the last, and goes to the first.
    "kinks": ({"sold_from": 0.2, "most_sold": 0.1}, [0.3, 0.2, 0.2, 0.2, 0.1]),
    # No bound holds, so x - 0.2 points along TARGET less its mean, to the edge of the ball.
    "curved": (
        {"radius": 0.21**0.5},
        0.2 + 0.1 * (TARGET - TARGET.mean()) / np.linalg.norm(TARGET - TARGET.mean()),
    ),
}


@pytest.mark.parametrize(
    ("fewest", "most", "expected"),
    [(0, 9, [3, 1, 4]), (0, 2, [3, 1]), (4, 9, [3, 1, 4, 0]), (9, 9, [3, 1, 4, 0, 5]), (0, 0, [])],
)
def test_pricing_takes_the_lowest_costs_and_never_an_infinite_one(fewest, most, expected):
    costs = np.array([0.5, -1.0, INF, -2.0, -1.0, 3.0, np.nan])
    assert entering(costs, fewest, most).tolist() == expected


def test_a_quadratic_program_has_exact_bounds_and_signed_multipliers():
    lower, upper = np.array([0, 0, 0, 0, 0, 1.0]), np.array([0.4, INF, INF, INF, INF, 1.0])
    x, y = solve_quadratic_program(2 * np.eye(5), -2 * TARGET, np.ones((1, 5)), lower, upper)
    assert x == pytest.approx([0.4, 0.35, 0.25, 0, 0], abs=1e-14)
    assert (x[0], x[3], x[4]) == (0.4, 0.0, 0.0)
    assert y == pytest.approx([0.3, 0, 0, -0.1, -0.9, 0.3])


@pytest.mark.parametrize(
    ("hessian", "total"), [([[1.0, 2], [2, 1]], 1.0), ([[1.0, 0], [0, -1]], 1.0), (np.eye(2), 3.0)]
)
def test_a_quadratic_program_that_is_not_convex_or_not_feasible_has_no_answer(hessian, total):
    limits = np.array([0, 0, total]), np.array([1, 1, total])
    assert solve_quadratic_program(np.array(hessian), np.ones(2), np.ones((1, 2)), *limits) is None


def test_newton_on_the_simplex_finds_the_minimum_and_bounds_it_on_the_way():
    def descended(steps):  # sum (w - TARGET)^4, which has the same minimizer
        return minimize_on_simplex(
            np.eye(5) - TARGET[:, None],
            np.zeros(5),
            Phi((0.0, 0.0, 0.0, 0.0, 1.0)),
            np.array([4]),
            np.ones(1),
            lambda value, gap: gap < 1e-14,
            max_steps=steps,
        )

    found, least = descended(60), ((NEAREST - TARGET) ** 4).sum()
    assert dict(zip(found.support, found.weights, strict=True)) == pytest.approx(
        {0: 0.5, 1: 0.3, 2: 0.2}
    )
    assert found.value == pytest.approx(least)
    for early in map(descended, range(3)):
        assert early.value - early.gap < least < early.value


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("engine", ["SQP", "interior point", "working set"])
def test_the_nearest_point(engine, case):
    limits, expected = CASES[case]
    nlp, solver = nearest_point(**limits), Solver(Ipopt())
    structure, least = Structure.of(nlp, 5), ((expected - TARGET) ** 2).sum()
    start = structure.pressed(np.pad(np.full(5, 0.2), (0, len(nlp.lower) - 5)))
    if engine == "SQP":  # its rows are elastic, so the start need not be feasible
        found = Sqp(structure, least).solve(
            np.zeros(5), np.full(5, INF), 0 * start, np.zeros(len(structure.rows))
        )
        assert found.violation == 0
        assert least * (1 - 1e-7) <= found.bound <= least * (1 + 1e-12)
    elif engine == "interior point":
        found = interior_point(structure, lambda _: least, solver)
    else:
        found = solve_on_working_set(nlp, start, 5, lambda _: least, solver)
    assert found.x[:5] == pytest.approx(expected, abs=1e-6)
    assert nlp.feasible(found.x)


def test_the_sqp_proves_that_bounds_leave_no_point_and_stops_at_a_cutoff():
    sqp, y = Sqp(Structure.of(nearest_point(radius=0.5), 5), 1.0), np.zeros(2)
    three = np.array([1.0, 1, 1, 0, 0])  # their least norm is 1 / sqrt(3)
    assert sqp.solve(np.zeros(5), three, CORNER, y).bound == INF
    whole = sqp.solve(np.zeros(5), np.ones(5), CORNER, y)
    early = sqp.solve(np.zeros(5), np.ones(5), CORNER, y, cutoff=LEAST / 2)
    assert early.steps < whole.steps
    assert LEAST / 2 <= early.bound <= whole.objective


def test_the_sqp_descends_to_a_vertex_of_a_concave_program_and_claims_no_bound():
    nlp = nearest_point()
    squares = Structure.of(nlp, 5)
    squares.cost = -squares.cost
    squares.curves = [curve._replace(coef=-curve.coef) for curve in squares.curves]
    start = np.array([0.1, 0.1, 0.2, 0.2, 0.4])
    found = Sqp(squares, 1.0, convex=False).solve(np.zeros(5), np.ones(5), start, np.zeros(1))
    assert found.x == pytest.approx(CORNER)  # the point of the simplex farthest from TARGET
    assert (found.violation, found.bound) == (0, -INF)


def test_the_interior_point_gives_up_on_an_infeasible_program():
    structure = Structure.of(nearest_point(radius=0.4), 5)
    assert interior_point(structure, lambda _: 1.0, Solver(Ipopt())) is None


def test_a_working_set_shows_the_solver_few_of_many_variables():
    sizes = []

    class Watched(Ipopt):
        def solve(self, request):
            sizes.append(len(request.start))
            return super().solve(request)

    nlp = nearest_point(np.append(np.full(995, -0.001), TARGET))
    found = solve_on_working_set(nlp, np.eye(1000)[0], 1000, lambda _: 1.0, Solver(Watched()))
    assert found.status == "converged"
    assert found.x == pytest.approx(np.append(np.zeros(995), NEAREST), abs=1e-7)
    assert max(sizes) < 100


def test_crossover_puts_a_near_answer_exactly_on_its_face():
    nlp, near = nearest_point(), NEAREST + np.array([3e-4, -2e-4, 1e-4, 1e-7, 1e-9])
    projected = Face(nlp, near, 1e-6).project()
    assert (projected[3:].tolist(), projected.sum()) == ([0, 0], pytest.approx(1, abs=1e-15))
    face = Face(nlp, CORNER, 1e-6)  # a wrong face, which the multipliers' signs lead away from
    assert Face(nlp, near, 1e-6).descend(1.0) == pytest.approx(NEAREST, abs=1e-10)
    assert face.descend(1.0) == pytest.approx(NEAREST, abs=1e-10)
    assert face.multipliers == pytest.approx([0.4])


class Knapsack:
    """A node is the choices for the first items. Its bound takes all the rest for free."""

    def __init__(self, values, sizes, room):
        self.values, self.sizes, self.room = values, sizes, room
        self.incumbent, self.examined = INF, 0

    def size(self, node):
        return 100

    def branch(self, node, bound):
        for taken in ((*node, 0), (*node, 1)):
            self.examined += 1
            k, value = len(taken), -self.values[: len(taken)] @ taken
            if self.sizes[:k] @ taken > self.room:
                yield INF, None
            elif k == len(self.values):
                self.incumbent = min(self.incumbent, value)
                yield value, None
            else:
                yield value - self.values[k:].sum(), taken


@pytest.mark.parametrize("seed", range(3))
def test_branch_and_bound_matches_enumeration_and_its_bound_holds_when_cut_short(seed):
    values, sizes = np.random.default_rng(seed).uniform(1, 9, (2, 10))
    choices = np.array(list(itertools.product((0, 1), repeat=10)))
    least = -(choices @ values)[choices @ sizes <= 30].max()

    def searched(room=30, clock=None, **limit):
        tree, solver = Knapsack(values, sizes, room), Solver(Ipopt(), clock or Clock())
        return tree, branch_and_bound(tree, (), -INF, solver, **limit)

    tree, proof = searched()
    assert (tree.incumbent, proof.status) == (pytest.approx(least), "converged")
    assert least * (1 + 1e-4) <= proof.bound <= tree.incumbent
    assert tree.examined < len(choices)
    short, late = searched(most_nodes=10)[1], searched(clock=Clock(1e-9))[1]
    assert (short.status, late.status) == ("iteration_limit", "time_limit")
    assert late.bound < short.bound < least
    assert searched(room=-1)[1] == (INF, "converged")
