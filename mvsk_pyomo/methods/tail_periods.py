"""Meets caps on CVaR with rows for only those periods that can be in the tail."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.tail import CVaR
from mvsk_pyomo.data.phrases import warn, withheld
from mvsk_pyomo.errors import InfeasibleError, UnboundedError
from mvsk_pyomo.goals.programming import GoalProgramming
from mvsk_pyomo.methods.starts.search import unexplained
from mvsk_pyomo.problem import Problem, variant
from mvsk_pyomo.result import Result
from mvsk_solvers.arrays import Array

_SHORT = 200  # up to this many periods, one solve with all of them is quicker than several
_SPARE = 1.5  # tails' worth of periods that a round adds: more takes fewer rounds, each longer


def takes_rounds(problem: Problem) -> bool:
    """True if one model with every period, even if compiled once, would be much slower."""
    return any(isinstance(c, CVaR) for c in problem.constraints) and len(problem.returns) > _SHORT


def on_tail_periods(problem: Problem, solve: Callable[[Problem], Result]) -> Result:
    """Solve with some periods, and add those in the answer's tail until it has no others.

    Each round is a relaxation, so a bound that it proves holds for the whole.
    """
    if not takes_rounds(problem):
        return solve(problem)
    caps = {i: c for i, c in enumerate(problem.constraints) if isinstance(c, CVaR)}
    portfolios: list[Array] = [np.ones(len(problem.assets))]
    watched = {i: np.array([], int) for i in caps}
    while True:
        rules = list(problem.constraints)
        for i, cap in caps.items():
            tails = [cap.worst(x, _SPARE) for x in portfolios]
            watched[i] = np.union1d(watched[i], np.concatenate(tails))
            rules[i] = cap.watching(watched[i])
        try:
            with withheld() as doubts, unexplained():
                result = solve(variant(problem, constraints=rules))
        except (InfeasibleError, UnboundedError):
            # What is attainable, and whether there is a bound, depends on the other periods too.
            return solve(problem)
        portfolios = _portfolios(result)
        if all(np.isin(caps[i].worst(x), watched[i]).all() for i in caps for x in portfolios):
            break
    for doubt in doubts:
        warn(doubt)
    assert result.problem is not None
    whole = variant(result.problem, goal=result.problem.goal, constraints=problem.constraints)
    return replace(result, problem=whole)


def _portfolios(result: Result) -> list[Array]:
    """The answer, and any ideals that it is measured from. All must meet the whole cap."""
    assert result.problem is not None
    goal = result.problem.goal
    ideals = goal.ideals.values() if isinstance(goal, GoalProgramming) else ()
    return [result.weights.to_numpy(), *(ideal.weights for ideal in ideals)]
