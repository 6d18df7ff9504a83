"""Meets caps on CVaR with rows for only those periods that can be in the tail."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.tail import CVaR
from mvsk_pyomo.errors import UnboundedError
from mvsk_pyomo.problem import Problem, variant
from mvsk_pyomo.result import Result
from mvsk_solvers.threads import caught_warnings

_SHORT = 200  # up to this many periods, one solve with all of them is quicker than several
_SPARE = 1.5  # tails' worth of periods that a round adds: more takes fewer rounds, each longer


def on_tail_periods(problem: Problem, solve: Callable[[Problem], Result]) -> Result:
    """Solve with some periods, and add those in the answer's tail until it has no others.

    Each round is a relaxation, so what it proves, a bound or infeasibility, holds for the whole.
    """
    caps = {i: c for i, c in enumerate(problem.constraints) if isinstance(c, CVaR)}
    if not caps or len(problem.returns) <= _SHORT:
        return solve(problem)
    x = np.ones(len(problem.assets))
    watched = {i: np.array([], int) for i in caps}
    while True:
        rules = list(problem.constraints)
        for i, cap in caps.items():
            watched[i] = np.union1d(watched[i], cap.worst(x, _SPARE))
            rules[i] = cap.watching(watched[i])
        try:
            with caught_warnings(record=True) as caught:
                result = solve(variant(problem, constraints=rules))
        except UnboundedError:  # a period that was left out may be what bounds it
            return solve(problem)
        x = result.weights.to_numpy()
        if all(np.isin(cap.worst(x), watched[i]).all() for i, cap in caps.items()):
            break
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    assert result.problem is not None
    whole = variant(result.problem, goal=result.problem.goal, constraints=problem.constraints)
    return replace(result, problem=whole)
