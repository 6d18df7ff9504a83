"""One whole solve of an instance: the rounds that wrap its plan. Most take only one."""

import copy
from dataclasses import replace

import numpy as np

from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.data.phrases import warn, withheld
from mvsk_pyomo.errors import InfeasibleError, UnboundedError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.descent.linear import least_tail_loss
from mvsk_pyomo.methods.descent.sqp import SqpSearch, Trial
from mvsk_pyomo.methods.diagnosis import matches_benchmark
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.plan import CompiledProblem
from mvsk_pyomo.methods.preparation import prepare
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.methods.starts.search import unexplained
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status
from mvsk_solvers.program.functions import VectorFunction, WeightedRows

_FEW_RETURNS = 5_000  # up to this many, a goal's model is quickest with every period


def solve_instance(
    instance: Instance, options: SolveOptions, start: Weights | None, solver: Solver
) -> State:
    """Prepare the goal, compile the model, and run the plan."""
    found = None
    if instance.takes_rounds or _goal_takes_rounds(instance):
        found = _on_tail_periods(instance, options, start, solver)
    found = found or _round(instance, options, start, solver)
    return _square_root(found) if instance.goal.squared else found


def _goal_takes_rounds(instance: Instance) -> bool:
    """A search for holdings would be repeated in each round, so it sees every period at once."""
    if instance.goal.tail_probability is None or instance.holding_limits:
        return False
    return instance.estimate.moment(2).rows.size > _FEW_RETURNS


def _square_root(state: State) -> State:
    """The state of a model that holds the square of the objective, in the objective's units.

    The slope of sqrt(f) is that of f over 2 sqrt(f), and so are its multipliers.
    """
    outcome, program = state.outcome, copy.copy(state.program)
    root, nlp = max(outcome.objective, 0.0) ** 0.5, program.nlp
    matched = matches_benchmark(program, outcome.objective)
    slope = 0.0 if matched else 0.5 / root
    scaled = WeightedRows(nlp.objective, np.array([slope]))
    program.nlp = replace(nlp, objective=VectorFunction(np.zeros(1), [scaled], len(nlp.lower)))
    outcome = replace(
        outcome,
        objective=root,
        history=tuple(row._replace(objective=abs(row.objective) ** 0.5) for row in outcome.history),
        multipliers=None if outcome.multipliers is None else slope * outcome.multipliers,
    )
    bound = max(state.bound, 0.0) ** 0.5 if np.isfinite(state.bound) else state.bound
    return replace(state, program=program, outcome=outcome, bound=np.inf if matched else bound)


def _round(
    instance: Instance,
    options: SolveOptions,
    start: Weights | None,
    solver: Solver,
    relaxed: State | None = None,
) -> State:
    """Prepare, compile and solve, and do so again if the answer beats one of the goal's ideals."""
    instance = prepare(instance, solver)
    compiled = CompiledProblem.of(instance, options, solver)
    if relaxed and solver.clock.expired and options.method == "auto":
        start = _within_new_rows(compiled.program, relaxed.weights, solver)
    found = compiled.solve(start, solver, relaxed=relaxed)
    x = found.weights
    if not solver.clock.expired and instance.goal.beaten(instance.estimate, x, instance.cost(x)):
        instance = prepare(instance, solver, hint=x)
        found = CompiledProblem.of(instance, options, solver).solve(x, solver)
    return found


def _within_new_rows(program: Program, weights: Array, solver: Solver) -> Array:
    """The last round's weights, moved by a few quick steps to meet the periods that were added.

    With no time left for the solver, this round would otherwise end at any feasible vertex.
    """
    x = program.rough_point(weights)
    sqp = SqpSearch.of(program, x, solver)
    return sqp(Trial(x)).x[: program.n] if sqp else weights


def _on_tail_periods(
    instance: Instance, options: SolveOptions, start: Weights | None, solver: Solver
) -> State | None:
    """Write each CVaR with some periods, and add those in the answer's tail until none is new.

    Each round is a relaxation, so a bound that it proves holds for the whole. None if a round has
    no answer, since what is attainable, or unbounded, depends on the other periods too.
    """
    portfolios: list[Array] = [np.ones(len(instance.assets))]
    rules, goal, estimate = list(instance.constraints), instance.goal, instance.estimate
    if relaxes_goal := _goal_takes_rounds(instance):
        eased = instance.with_constraints(rule.relaxed_for(portfolios) for rule in rules)
        with solver.steps.stage("prepare"), withheld():
            seed = least_tail_loss(eased, solver)
        portfolios = portfolios if seed is None else [seed]
    earlier = None
    while True:
        rules = [rule.relaxed_for(portfolios) for rule in rules]
        goal = goal.relaxed_for(estimate, portfolios) if relaxes_goal else goal
        relaxed = instance.with_goal(goal).with_constraints(rules)
        try:
            with withheld() as warnings, unexplained():
                found = _round(relaxed, options, start, solver, earlier)
        except (InfeasibleError, UnboundedError):
            return None
        # Any ideals that the answer is measured from must meet the whole cap too.
        ideals = found.program.instance.goal.hints()
        portfolios = [found.weights, *ideals]
        # Under other ideals the objective is another, and what the searches found bounds nothing.
        forgotten = tuple(lead._replace(objective=-np.inf) for lead in found.choices[:1])
        earlier = replace(found, ends=(), choices=forgotten) if ideals else found
        met = all(rule.covers(x) for rule in rules for x in portfolios) and not found.provisional
        if met and (
            goal.covers(estimate, found.weights) or found.outcome.status is not Status.CONVERGED
        ):
            break
    for text in warnings:
        warn(text)
    program = copy.copy(found.program)
    goal = instance.goal if relaxes_goal else program.instance.goal
    program.instance = replace(program.instance, constraints=instance.constraints, goal=goal)
    return replace(found, program=program)
