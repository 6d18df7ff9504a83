"""The least CVaR, which under linear constraints is a linear program."""

import numpy as np
from scipy import sparse

from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.working_sets.feasibility import linear_part, minimize_linear

LINEAR = "linear program"


def is_linear(program: Program) -> bool:
    """True for the least CVaR under linear constraints."""
    tail = program.instance.goal.tail_probability
    return tail is not None and bool(program.nlp.constraints.linear.all())


def best_vertex(state: State, solver: Solver) -> State:
    """The stage. If the program has no answer, the state stays as it is, for the solver."""
    nlp = state.program.nlp
    with solver.steps.engine(LINEAR) as tally:
        found = minimize_linear(nlp, nlp.gradient(state.outcome.x))
        tally.iterations += 1
    if found.x is None or not nlp.feasible(found.x):
        return state
    return state.at(found.x, LINEAR, found.multipliers)


def least_tail_loss(instance: Instance, solver: Solver) -> Array | None:
    """The weights of the least CVaR under the linear constraints, with no model of the periods.

    Writing a period into a Pyomo model costs more than HiGHS spends on it, so the model gets only
    those in the tail of these weights. Here too, periods enter only once they are in some tail.
    """
    goal, estimate = instance.goal, instance.estimate
    periods, tail, unit = estimate.periods, goal.tail_probability, estimate.typical_volatility
    assert periods is not None and tail is not None
    costs_alone = Preference((1.0, 0.0, 0.0, 0.0), mean_is_fixed=True)
    program = Program(instance.with_goal(costs_alone))
    nlp, n, p = program.nlp, program.n, periods.probabilities
    matrix, (low, high) = linear_part(nlp)
    x: Array = np.ones(n)
    rows, loss_level = np.zeros(len(p), bool), -np.inf
    while not solver.clock.expired:
        earned = periods.earned(x)
        if not (~rows & (-earned > loss_level + 1e-9 * unit)).any():
            break
        # Each round takes in the worst periods that are still out: two tails of them, or one for
        # each asset, since at the minimum a period is tied for each holding.
        order = np.argsort(np.where(rows, np.inf, earned))
        rows[order[: max(np.searchsorted(np.cumsum(p[order]), 2 * tail) + 1, n // 4)]] = True
        k = int(rows.sum())
        scaled = np.pad(periods.centred[rows] + periods.means, ((0, 0), (0, len(nlp.lower) - n)))
        cover = [sparse.csr_array(scaled / unit), np.ones((k, 1)), sparse.eye_array(k)]
        with solver.steps.engine(LINEAR) as tally:
            found = solve_linear_program(
                np.concatenate([program.charge_terms[0] / unit, [1.0], p[rows] / tail]),
                sparse.block_array([[matrix, None, None], cover], format="csr"),
                (np.pad(low, (0, k)), np.append(high, np.full(k, np.inf))),
                (
                    np.concatenate([nlp.lower, [-np.inf], np.zeros(k)]),
                    np.append(nlp.upper, np.full(k + 1, np.inf)),
                ),
            ).x
            tally.iterations += 1
        if found is None:
            return None
        x, loss_level = found[:n], unit * found[len(nlp.lower)]
    return x
