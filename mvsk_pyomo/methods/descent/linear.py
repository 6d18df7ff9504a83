"""The least CVaR, which under linear constraints is a linear program."""

import numpy as np
from scipy import sparse

from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.working_sets.feasibility import linear_part, minimize_linear
from mvsk_solvers.working_sets.pricing import entering

LINEAR = "linear program"
_BATCH = 100  # the most assets that enter in a round
_NOISE = 1e-9


def is_linear(program: Program) -> bool:
    """True for the least CVaR under linear constraints."""
    tail = program.instance.goal.tail_probability
    return tail is not None and bool(program.nlp.constraints.linear.all())


def best_vertex(state: State, solver: Solver) -> State:
    """The stage that solves the linear program. If that fails, it leaves the work to the solver."""
    nlp = state.program.nlp
    with solver.steps.engine(LINEAR) as tally:
        found = minimize_linear(nlp, nlp.gradient(state.outcome.x))
        tally.iterations += 1
    if found.x is None or not nlp.feasible(found.x):
        return state
    return state.at(found.x, LINEAR, found.multipliers)


def least_tail_loss(instance: Instance, solver: Solver) -> Array | None:
    """The weights of the least CVaR under the linear constraints, by HiGHS and without Pyomo rows.

    Writing a period into a Pyomo model takes longer than HiGHS spends on it. So these weights are
    found first, and the model gets only the periods in their tail. The linear program here also
    grows in rounds: a period enters once it is in the tail, and an asset once its reduced cost is
    negative.
    """
    goal, estimate = instance.goal, instance.estimate
    periods, tail, unit = estimate.periods, goal.tail_probability, estimate.typical_volatility
    assert periods is not None and tail is not None
    costs_alone = Preference((1.0, 0.0, 0.0, 0.0), mean_is_fixed=True)
    program = Program(instance.with_goal(costs_alone))
    nlp, n, p = program.nlp, program.n, periods.probabilities
    if (vertex := minimize_linear(nlp, np.zeros(len(nlp.lower))).x) is None:
        return None
    # Short sales keep most assets in play, and pricing them would only add rounds.
    assets, rows = (vertex[:n] != 0) | (nlp.lower[:n] < 0), np.zeros(len(p), bool)
    assets[np.argsort(estimate.variances, kind="stable")[:_BATCH]] = True
    x: Array = assets / assets.sum()
    level, reduced = -np.inf, 0 * x
    while not solver.clock.expired:
        earned = periods.earned(x)
        gains = np.where(~assets & (nlp.upper[:n] > 0), -reduced, 0.0)
        beyond = ~rows & (-earned / unit > level + _NOISE)
        if not (beyond.any() or gains.max() > _NOISE):
            break
        assets[entering(np.where(gains > _NOISE, -gains, np.inf), 0, _BATCH)] = True
        if beyond.any():  # the worst periods that are still out, two tails of them at least
            order = np.argsort(np.where(rows, np.inf, earned))
            count = max(int(np.searchsorted(np.cumsum(p[order]), 2 * tail)) + 1, assets.sum() // 4)
            rows[order[:count]] = True
        scaled = (periods.centred[rows] + periods.means) / unit
        with solver.steps.engine(LINEAR) as tally:
            tally.iterations += 1
            if not (found := _on_some(program, scaled, p[rows] / tail, assets)):
                return None
        x, level, reduced = found
    return x


def _on_some(
    program: Program, returns: Array, shares: Array, assets: Mask
) -> tuple[Array, float, Array] | None:
    """min costs + v + shares'e, where e >= max(-returns @ x - v, 0) and only `assets` are held.

    Gives x, v and each asset's reduced cost, in units of the typical volatility.
    """
    nlp, n, k = program.nlp, program.n, len(shares)
    matrix, (low, high) = linear_part(nlp)
    width, unit = len(nlp.lower), program.estimate.typical_volatility
    padded = sparse.csr_array(np.pad(returns, ((0, 0), (0, width - n))))
    cover = [padded, np.ones((k, 1)), sparse.eye_array(k)]
    matrix = sparse.block_array([[matrix, None, None], cover], format="csr")
    cost = np.concatenate([program.charge_terms[0] / unit, [1.0], shares])
    lower = np.concatenate([nlp.lower, [-np.inf], np.zeros(k)])
    upper = np.append(nlp.upper, np.full(k + 1, np.inf))
    used, point = np.pad(assets, (0, len(cost) - n), constant_values=True), np.zeros(len(cost))
    limits = np.pad(low, (0, k)), np.append(high, np.full(k, np.inf))
    found = solve_linear_program(cost[used], matrix[:, used], limits, (lower[used], upper[used]))
    if found.x is None:
        return None
    point[used] = found.x
    return point[:n], float(point[width]), (cost + found.multipliers @ matrix)[:n]
