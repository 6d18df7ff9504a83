"""One whole solve of an instance: the rounds that wrap its plan. Most take only one."""

import copy
from dataclasses import replace

import numpy as np

from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.data.phrases import warn, withheld
from mvsk_pyomo.errors import InfeasibleError, UnboundedError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.plan import CompiledProblem
from mvsk_pyomo.methods.preparation import prepare
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.methods.starts.search import unexplained
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver


def solve_instance(
    instance: Instance, options: SolveOptions, start: Weights | None, solver: Solver
) -> State:
    """Prepare the goal, compile the model, and run the plan."""
    if instance.takes_rounds and (found := _on_tail_periods(instance, options, start, solver)):
        return found
    return _round(instance, options, start, solver)


def _round(
    instance: Instance, options: SolveOptions, start: Weights | None, solver: Solver
) -> State:
    instance = prepare(instance, solver)
    found = CompiledProblem.of(instance, options, solver).solve(start, solver)
    x = found.weights
    if not solver.clock.expired and instance.goal.beaten(instance.estimate, x, instance.cost(x)):
        instance = prepare(instance, solver, hint=x)
        found = CompiledProblem.of(instance, options, solver).solve(x, solver)
    return found


def _on_tail_periods(
    instance: Instance, options: SolveOptions, start: Weights | None, solver: Solver
) -> State | None:
    """Meet caps on CVaR with some periods, and add those in the answer's tail until none is new.

    Each round is a relaxation, so a bound that it proves holds for the whole. None if a round has
    no answer, since what is attainable, or unbounded, depends on the other periods too.
    """
    portfolios: list[Array] = [np.ones(len(instance.assets))]
    rules = list(instance.constraints)
    while True:
        rules = [rule.relaxed_for(portfolios) for rule in rules]
        try:
            with withheld() as warnings, unexplained():
                found = _round(instance.with_constraints(rules), options, start, solver)
        except (InfeasibleError, UnboundedError):
            return None
        # Any ideals that the answer is measured from must meet the whole cap too.
        portfolios = [found.weights, *found.program.instance.goal.hints()]
        if all(rule.covers(x) for rule in rules for x in portfolios):
            break
    for text in warnings:
        warn(text)
    program = copy.copy(found.program)
    program.instance = replace(program.instance, constraints=instance.constraints)
    return replace(found, program=program)
