"""Mandates that keep every asset in play, against Clarabel."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from experiments import mandates
from experiments.common import simulated_panel
from mvsk_pyomo.methods.descent import interior
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.interior_point.low_rank import LowRankSystem
from support import above


def problem_of(returns, mandate, **options):
    rules = mandates.constraints(mandate, returns.columns)
    return mvsk.Problem(returns, mandates.PREFERENCE, rules, periods_per_year=52, **options)


@pytest.mark.parametrize("periods", [50, 140])
@pytest.mark.parametrize("name", mandates.MANDATES)
def test_each_mandate_matches_clarabel(name, periods):
    returns, mandate = simulated_panel(periods, 120), mandates.MANDATES[name]
    problem = problem_of(returns, mandate)
    theirs = problem.objective(mandates.clarabel(returns, mandate))
    result, program = mvsk.solve(problem), Program(problem.instance)
    assert (result.status, result.optimality) == ("converged", "global")
    assert above(result.objective, theirs) == pytest.approx(0, abs=1e-5)
    guess = interior.follow_central_path(State(program), SolveOptions().start_solver()).outcome
    assert above(program.nlp.value(guess.x), theirs) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("name", ["turnover of 30%", "tracking error of 0.5%", "130/30"])
def test_under_shrinkage_the_steps_change_no_answer(name, monkeypatch):
    problem = problem_of(simulated_panel(50, 110), mandates.MANDATES[name], estimate="shrinkage")
    quick = mvsk.solve(problem)
    monkeypatch.setattr(interior, "interior_point", lambda *_: None)
    slow = mvsk.solve(problem)
    assert quick.status == slow.status == "converged"
    assert above(quick.objective, slow.objective) == pytest.approx(0, abs=2e-6)


def test_a_dense_mandate_that_cannot_be_met_is_called_infeasible():
    returns = simulated_panel(50, 120)
    turnover = mvsk.Turnover(upper=0.1, current=pd.Series(1 / 120, returns.columns))
    with pytest.raises(mvsk.InfeasibleError, match="turnover"):
        mvsk.solve(mvsk.Problem(returns, constraints=[turnover, mvsk.Bounds(lower={"S0": 0.2})]))


@pytest.mark.parametrize("rank", [3, 20])
def test_the_low_rank_system_solves_the_whole_one(rank):
    rng, n = np.random.default_rng(rank), 9
    diagonal, scales = rng.uniform(0.01, 5, n), rng.uniform(0, 2, rank)
    rows, jacobian, c = rng.normal(size=(rank, n)), rng.normal(size=(2, n)), np.diag([0.0, 0.3])
    hessian = np.diag(diagonal) + rows.T @ np.diag(scales**2) @ rows
    right = rng.normal(size=n + 2)
    expected = np.linalg.solve(np.block([[hessian, jacobian.T], [jacobian, -c]]), right)
    found = LowRankSystem(diagonal, [(rows, scales)], jacobian, c).solve(right[:n], right[n:])
    assert np.concatenate(found) == pytest.approx(expected)


def test_variables_that_are_all_but_held_cost_the_system_few_digits():
    rng, n = np.random.default_rng(0), 60
    diagonal = np.append(rng.uniform(1e-4, 1, 10), rng.uniform(1e4, 1e5, n - 10))
    rows, jacobian, right = rng.normal(size=(6, n)), np.ones((1, n)), rng.normal(size=n + 1)
    whole = np.block([[np.diag(diagonal) + rows.T @ rows, jacobian.T], [jacobian, 0]])
    system = LowRankSystem(diagonal, [(rows, np.ones(6))], jacobian, np.zeros((1, 1)))
    found = np.concatenate(system.solve(right[:n], right[n:]))
    assert found == pytest.approx(np.linalg.solve(whole, right), abs=1e-4)
