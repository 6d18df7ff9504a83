import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from mvsk_solvers.linear_programs.dual_simplex import dual_simplex
from mvsk_solvers.linear_programs.solve import dual_bound, solve_linear_program


def random_program(rng):
    """Small whole numbers, so that ties, empty rows and dependent rows are common."""
    m, n = rng.integers(1, 6), rng.integers(1, 9)
    matrix = rng.integers(-1, 2, (m, n)).astype(float)
    middle = matrix @ rng.integers(0, 2, n) + (rng.random(m) < 0.1)
    limits = tuple(middle + sign * rng.choice([0, 0, 0.5, np.inf], m) for sign in (-1, 1))
    bounds = rng.choice([0, 0, 0, -1, -np.inf], n), rng.choice([0, 1, 1, 2, np.inf], n)
    return rng.integers(-2, 3, n).astype(float), matrix, limits, bounds


def test_few_rows_give_what_highs_gives():
    rng, solved, taken = np.random.default_rng(0), 0, 0
    for _ in range(600):
        cost, matrix, limits, bounds = random_program(rng)
        right = milp(cost, constraints=LinearConstraint(matrix, *limits), bounds=Bounds(*bounds))
        program = cost, sparse.csr_array(matrix), limits, bounds
        answer = solve_linear_program(*program)
        assert (answer.x is not None) == right.success
        if right.success:
            solved += 1
            taken += dual_simplex(cost, matrix, limits, bounds) is not None
            assert cost @ answer.x == pytest.approx(right.fun, abs=1e-9)
            assert dual_bound(*program, answer) == pytest.approx(right.fun, abs=1e-9)
            assert np.clip(matrix @ answer.x, *limits) == pytest.approx(matrix @ answer.x, abs=1e-9)
    assert taken > 0.8 * solved > 200


def test_an_answer_beyond_the_stand_in_for_infinity_is_still_found():
    limits, bounds = (np.zeros(1), np.full(1, 1e7)), (np.zeros(1), np.full(1, np.inf))
    answer = solve_linear_program(-np.ones(1), sparse.csr_array([[1.0]]), limits, bounds)
    assert answer.x == pytest.approx([1e7])
