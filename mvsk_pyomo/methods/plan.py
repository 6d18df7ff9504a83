"""Chooses the stages of a solve, from the problem's traits and the options.

Three examples, under the method "auto":

    a plain problem          turnover on 500 assets     modified ES under MaxAssets
    -----------------------  -------------------------  ---------------------------------------
    start   one asset        search  interior point     start   one asset
    search  simplex Newton   polish  the solver, on a   search  without the limit: a race of
    polish  the solver, on           working set                many starts, then the solver
            a working set    prove   the duality gap    search  swaps among holdings
    prove   the duality gap                             polish  the solver, on those holdings

With "direct" or a DC method, the search and the polish give way to one run of that method. With
`working_set`, rounds on a few assets wrap that run.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods import integers, riskless
from mvsk_pyomo.methods.dc.method import DCMethod
from mvsk_pyomo.methods.descent import direct, interior, linear, newton, parity, polish, working_set
from mvsk_pyomo.methods.holdings import choice
from mvsk_pyomo.methods.multistart import constrained, on_simplex
from mvsk_pyomo.methods.options import METHODS, SolveOptions
from mvsk_pyomo.methods.proof import bounds
from mvsk_pyomo.methods.proof.branch import cells_of
from mvsk_pyomo.methods.proof.relaxation import Relaxation
from mvsk_pyomo.methods.solver_use import own_search
from mvsk_pyomo.methods.stages import Stage, State, run
from mvsk_pyomo.methods.starts import search as starts
from mvsk_pyomo.models.program import Program
from mvsk_solvers.kkt.local import Solver


def plan(compiled: "CompiledProblem", has_start: bool, local: bool) -> list[Stage]:
    """The stages of one solve. With `local`, a nonconvex problem gets only one start."""
    program, options = compiled.program, compiled.options
    limits, goal = program.instance.holding_limits, program.instance.goal
    stages = [Stage("prepare", starts.refuse_impossible)]
    if goal.spreads:
        return [*stages, *_parity(compiled)]

    # Interior steps ignore the user's start, which matters wherever minima are local.
    free_to_move = (options.method == "auto" or limits) and (
        not has_start or program.objective_convex
    )
    best = goal.unconstrained_best
    if best is not None and not options.in_rounds and program.nlp.feasible(program.point(best)):
        stages += [Stage("start", starts.take_known_best)]
    elif free_to_move and interior.looks_dense(program):
        stages += [Stage("search", interior.follow_central_path)]
    else:
        sparse = options.in_rounds and not limits
        stages += [
            Stage("start", starts.find_sparse_point if sparse else starts.find_feasible_point)
        ]

    if program.compiled.integer.any():
        return [*stages, Stage("search", integers.choose)]

    bound = Stage("prove", partial(bounds.quick_bound, compiled.cells))
    if limits:
        unlimited = [*_auto(compiled, local), bound]
        stages += [
            Stage("search", lambda state, solver: run(unlimited, state, own_search(solver))),
            Stage("search", partial(choice.swap, limits)),
            Stage(
                "prove" if options.certify else "search",
                partial(choice.branch, limits, options.certify),
            ),
            Stage("polish", partial(choice.solve_for_weights, limits, options, _locally)),
        ]
    else:
        stages += [*_method(compiled, local), bound]
        if options.certify and not program.convex and Relaxation.covers(program):
            stages += [Stage("prove", partial(bounds.certify, compiled.cells))]

    if program.polynomial is None and np.isinf(program.box.most_short):
        stages += [Stage("prove", bounds.refuse_runaway)]
    if (rival := goal.riskless_rival) is not None:
        stages += [Stage("polish", partial(riskless.compare_with, program, rival))]
    return stages


def _parity(compiled: "CompiledProblem") -> list[Stage]:
    """The stages of risk parity. Its preparation has already met any limits on holdings."""
    if compiled.program.compiled.integer.any():
        search = [Stage("search", integers.choose)]
    elif compiled.options.method == "auto":
        search = [Stage("search", parity.search)]
    else:
        search = _method(compiled, local=True)
    return [Stage("start", parity.start), *search, Stage("prove", parity.refuse_riskless)]


def _method(compiled: "CompiledProblem", local: bool) -> list[Stage]:
    """The stages of the method that the user named."""
    if compiled.options.in_rounds:
        return [Stage("search", partial(working_set.in_rounds, compiled.options, _locally))]
    if compiled.dc:
        return [Stage("prepare", compiled.dc.prepare), Stage("search", compiled.dc.search)]
    if compiled.options.method == "direct":
        return [Stage("search", direct.solve_whole_model)]
    return _auto(compiled, local)


def _auto(compiled: "CompiledProblem", local: bool) -> list[Stage]:
    """The stages of "auto": a search by our own engines, which the solver then finishes."""
    program = compiled.program
    if linear.is_linear(program):
        return [Stage("search", linear.best_vertex), Stage("polish", polish.on_working_set)]
    if local or program.convex:
        search = [Stage("search", newton.descend)] if program.on_simplex else []
        return [*search, Stage("polish", polish.on_working_set)]
    if not program.on_simplex:
        return [Stage("search", partial(constrained.search, compiled.cells))]
    by_newton = on_simplex.until_bounded if program.polynomial else on_simplex.race
    return [
        Stage("search", partial(by_newton, compiled.cells)),
        Stage("polish", polish.best_of_finalists),
    ]


def _locally(options: SolveOptions, state: State, solver: Solver) -> State:
    """The user's method, from the state's point alone."""
    return run(_method(CompiledProblem(state.program, options), local=True), state, solver)


class CompiledProblem:
    """A program and the parts that its solves share. It can be solved again with new parameters."""

    def __init__(self, program: Program, options: SolveOptions) -> None:
        self.program, self.options = program, options
        self.cells = cache(partial(cells_of, program))
        """The convex relaxation, which is built when a stage first asks for it."""
        whole_dc = METHODS[options.method].decomposition and not options.in_rounds
        self.dc = DCMethod(program, options) if whole_dc else None

    @classmethod
    def of(cls, instance: Instance, options: SolveOptions, solver: Solver) -> "CompiledProblem":
        """Build the model in the form that the solver needs. Refuse options that cannot work."""
        limits, options = instance.holding_limits, options.resolved(instance, solver)
        # A search for holdings, and a working set, build models of their own for the solver.
        searches_holdings = limits and not instance.goal.spreads
        algebraic = solver.backend.algebraic and not (searches_holdings or options.in_rounds)
        with solver.steps.stage("prepare"), solver.steps.engine("Pyomo model"):
            program = Program(instance, algebraic)
            if program.compiled.integer.any():
                return cls(integers.whole_program(program, options, solver), options)
        if options.certify:
            (choice if limits else bounds).require_provable(program)
        return cls(program, options)

    def solve(
        self,
        start: Weights | None,
        solver: Solver,
        local: bool = False,
        relaxed: State | None = None,
    ) -> State:
        """Plan and run one solve, from the weights `start` if there are any.

        `relaxed` is the end of a solve with fewer constraints, whose searches this one continues.
        """
        program = self.program
        given = None if start is None else program.point(program.assets.in_order(start, "start"))
        state = State(program, given)
        if relaxed:
            state = replace(state, ends=relaxed.ends, choices=relaxed.choices)
        return run(plan(self, given is not None, local), state, solver)
