"""The stages that meet `MaxAssets` and `MinHolding`.

They begin at the best portfolio without those limits. `swap` chooses holdings near it, `branch`
bounds that choice, and `solve_for_weights` gives the holdings to the user's method.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError
from mvsk_pyomo.methods.descent.linear import is_linear
from mvsk_pyomo.methods.descent.sqp import Trial, structure_of
from mvsk_pyomo.methods.diagnosis import matches_benchmark
from mvsk_pyomo.methods.holdings.branch import HoldingsTree
from mvsk_pyomo.methods.holdings.relaxations import Relaxations
from mvsk_pyomo.methods.holdings.search import HoldingSearch
from mvsk_pyomo.methods.holdings.supports import NO_HOLDINGS, box_of, meets, support_of
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.solver_use import own_search
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.branch_and_bound.gaps import GLOBAL_GAP, relative_gap
from mvsk_solvers.branch_and_bound.loop import BRANCH_AND_BOUND, branch_and_bound
from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status

_SWAP_SEARCH = "swap search"
_SHORT_PROOF = 150  # the nodes that follow a search without `certify`, which settle small cases
_SMALL = 60  # the most holdings without the limits at which that is worth trying


def swap(limits: HoldingLimits, state: State, solver: Solver) -> State:
    program, x = state.program, state.outcome.x
    if meets(limits, x[: program.n]):
        return replace(state, holdings=x, nodes=1)
    with solver.steps.engine(_SWAP_SEARCH) as tally:
        relaxations = Relaxations(program, x, own_search(solver))
        search = HoldingSearch(relaxations, limits, _unlimited(state), solver.clock)
        search.begin(state)
        # If the seeds need tail periods that the model lacks, swaps would only exploit that.
        weights, rules = search.leader.x[: program.n], program.instance.constraints
        early = not (state.choices or search.leader.violation or solver.clock.expired)
        provisional = early and not all(rule.covers(weights) for rule in rules)
        if not provisional:
            search.improve()
        found = search.leader
        tally.iterations += relaxations.count
    usable = not found.violation and program.nlp.feasible(found.x)
    state = replace(state, choices=search.leads(), provisional=provisional)
    return replace(state, holdings=found.x if usable else None, found_by=_SWAP_SEARCH)


def branch(limits: HoldingLimits, certify: bool, state: State, solver: Solver) -> State:
    """Branch and bound. Without `certify` it runs only briefly, and only on small cases."""
    program, x, chosen = state.program, state.outcome.x, state.holdings
    small = np.count_nonzero(x[: program.n]) <= _SMALL
    if chosen is x or state.provisional or not (certify or small):
        return state
    relaxations = Relaxations(program, x, own_search(solver))
    # A linear program over many assets takes too long for a proof that nobody asked for.
    linear = relaxations.linear and (certify or program.n <= _SMALL)
    if not (linear or (relaxations.quick and program.convex)):
        return state
    best = None if chosen is None else Trial(chosen, program.nlp.value(chosen))
    tree, most = HoldingsTree(relaxations, limits, best), np.inf if certify else _SHORT_PROOF
    proof = branch_and_bound(tree, tree.root(_unlimited(state)), -np.inf, solver, most)
    if tree.best and tree.best is not best:
        state = replace(state, holdings=tree.best.x, found_by=BRANCH_AND_BOUND)
    return replace(state, bound=max(state.bound, proof.bound), nodes=tree.examined)


def _unlimited(state: State) -> Trial:
    return Trial(state.outcome.x, state.outcome.objective, multipliers=state.outcome.multipliers)


def solve_for_weights(
    limits: HoldingLimits,
    options: SolveOptions,
    method: Callable[[SolveOptions, State, Solver], State],
    state: State,
    solver: Solver,
) -> State:
    """Run the `method` on a program whose bounds allow only the chosen holdings."""
    whole, cut_short, algebraic = state.program, solver.clock.expired, solver.backend.algebraic
    if state.holdings is None:
        raise _no_holdings(state.bound == np.inf, cut_short)
    if state.holdings is state.outcome.x and _as_searched(options, state):
        program, outcome = whole, state.outcome
    else:
        weights = state.holdings[: whole.n]
        box = box_of(limits, whole.box, support_of(weights))
        program = Program(whole.instance, algebraic and not options.in_rounds, box)
        x = program.point(weights)
        # A proof that has used up the time still gets its portfolio checked.
        unhurried = options.certify and cut_short and not algebraic
        last = replace(solver, clock=Clock()) if unhurried else solver
        outcome = method(options, State(program, x).at(x, state.found_by), last).outcome
    if options.certify:
        matched = matches_benchmark(program, outcome.objective)
        gap = 0.0 if matched else relative_gap(outcome.objective, state.bound)
        words = (
            f"Branch and bound examined {state.nodes:,} choices of holdings and left a gap of "
            f"{gap:.2g}."
        )
        short = Status.TIME_LIMIT if cut_short else Status.ITERATION_LIMIT
        status = outcome.status if gap <= GLOBAL_GAP else short
        outcome = replace(outcome, status=status, message=f"{outcome.message} {words}")
    elif solver.clock.expired:
        words = "The time limit passed before the search for holdings ended."
        message = words if cut_short else "Reached the time limit."
        outcome = replace(outcome, status=Status.TIME_LIMIT, message=message)
    return replace(state, program=program, outcome=outcome)


def _as_searched(options: SolveOptions, state: State) -> bool:
    """True if the user's method would only repeat the solve without the limits."""
    usual = (options.method, options.solver) == ("auto", "ipopt")
    plain = not (options.solver_options or options.log or options.max_iterations)
    return usual and plain and state.outcome.status is Status.CONVERGED


def require_provable(program: Program) -> None:
    if is_linear(program) or (program.convex and structure_of(program)):
        return
    if not program.objective_convex:
        obstacle = "an objective that is not convex"
    elif program.nonlinear_names:
        obstacle = f"nonlinear constraints ({program.nonlinear_names})"
    else:
        obstacle = "a goal of your own, a utility with costs, or hundreds of rows or variables"
    raise InputError(
        "Under MaxAssets or MinHolding, certify covers convex preferences, with linear "
        f"constraints and caps on volatility or tracking error. This problem has {obstacle}. "
        "Solve without certify for a local answer."
    )


def _no_holdings(proved: bool, cut_short: bool) -> Exception:
    if proved:
        return InfeasibleError(NO_HOLDINGS)
    if cut_short:
        return SolverError(
            "The time limit passed before the search found holdings that meet all the "
            "constraints. That is no proof that there are none. Allow more time."
        )
    return SolverError(
        "A local search found no holdings that meet all the constraints. That is no proof "
        "that there are none. Raise MaxAssets, loosen the other limits, or give a feasible `start`."
    )
