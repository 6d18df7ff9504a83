"""First choices of holdings: by dropping from the best portfolio, by adding, or by chance."""

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.descent.sqp import Trial
from mvsk_pyomo.methods.holdings.relaxations import Relaxations
from mvsk_pyomo.methods.holdings.supports import Support, meets, support_of
from mvsk_pyomo.models.box import DUST
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock

_POOL = 1500  # the most assets among which a greedy choice is made, since it needs their Hessian
_FEW_ASSETS, _SAMPLES, _BEST_SAMPLES = 20, 2000, 24
_BUDGET = 1e4  # the penalty on missing the budget, relative to the largest curvature


def thinned(relaxations: Relaxations, limits: HoldingLimits, trial: Trial, clock: Clock) -> Trial:
    """Drop some of the smallest holdings, or raise one that falls short, and solve again."""
    box, n = relaxations.program.box, relaxations.program.n
    lower, upper = box.lower.copy(), box.upper.copy()
    while not meets(limits, weights := trial.x[:n]) and not clock.expired:
        sizes = np.where((lower > 0) | (upper < 0), np.inf, np.abs(weights))
        held = np.flatnonzero(np.abs(weights) > DUST)
        order = held[np.argsort(sizes[held], kind="stable")]
        small = np.abs(weights[held]) < limits.size
        excess = max(len(held) - limits.count, int((sizes[held] < limits.size / 2).sum()))
        if excess > 0:
            dropped = order[: excess // 3 + 1]
            if np.isinf(sizes[dropped]).any():
                break
            out = np.append(dropped, np.flatnonzero((sizes <= DUST) & (len(held) > limits.count)))
            lower[out] = upper[out] = 0.0
        else:
            i = held[small][np.abs(weights[held[small]]).argmax()]
            if weights[i] > 0:
                lower[i] = limits.size
            else:
                upper[i] = -limits.size
        thinner = relaxations.solve(lower, upper, trial)
        if (
            np.isinf(thinner.objective)
            or not (np.clip(thinner.x[:n], lower, upper) == thinner.x[:n]).all()
        ):
            break
        trial = thinner
    return trial


def greedy(relaxations: Relaxations, limits: HoldingLimits, relaxed: Trial) -> Array:
    """Weights from forward selection: add the asset that helps most once all are fitted again.

    The fit is to the Lagrangian's quadratic model at `relaxed`, which for a tracking error is
    exact.
    """
    program = relaxations.program
    box, x = program.box, relaxed.x[: program.n]
    rising, falling = relaxations.slopes(relaxed)
    costs = np.minimum(
        np.where(box.upper > 0, rising, np.inf), np.where(box.lower < 0, falling, np.inf)
    )
    pool = np.lexsort((costs, -np.abs(x)))[:_POOL]
    hessian = relaxations.hessian(relaxed, pool)
    stiff = _BUDGET * (np.abs(hessian.diagonal()).max() or 1.0)
    # The model is w'Aw / 2 - b'w. Choosing an asset eliminates it, as in Cholesky's method.
    a = hessian + stiff
    b = hessian @ x[pool] + stiff * box.budget - relaxations.gradient(relaxed)[pool]
    left, bend = b.copy(), a.diagonal().copy()
    factors, chosen = np.zeros((limits.count, len(pool))), []
    for factor in factors:
        able = np.where(left > 0, box.upper[pool] > 0, box.lower[pool] < 0) & (bend > 1e-13 * stiff)
        gains = np.where(able, left**2 / np.where(able, bend, 1.0), 0.0)
        gains[box.forced[pool] & (bend > 1e-13 * stiff)] = np.inf
        if not gains[i := int(gains.argmax())] > 0:
            break
        factor[:] = (a[i] - factors[:, i] @ factors) / bend[i] ** 0.5
        left, bend = left - factor * left[i] / factor[i], bend - factor**2
        bend[i] = 0.0
        chosen.append(i)
    weights = np.zeros(program.n)
    weights[pool[chosen]] = np.linalg.lstsq(a[np.ix_(chosen, chosen)], b[chosen])[0]
    return np.clip(weights, box.lower, box.upper)


def sampled(program: Program, limits: HoldingLimits) -> list[Array]:
    """The best of many random long-short books, where assets are few enough for chance to help.

    With short positions a nonconvex goal has minima that no swap leads to, most of them with
    several positions as short as they can be. Scoring a book costs far less than solving for one.
    """
    box, n, goal = program.box, program.n, program.instance.goal
    f = program.polynomial or goal.smooth(program.estimate)
    if f is None or n > _FEW_ASSETS or np.isinf(box.most_short):
        return []
    rng, shape = np.random.default_rng(0), (_SAMPLES, n)
    held = rng.random(shape).argsort(axis=1) < limits.count
    short = held & (box.lower < 0) & (rng.random(shape) < 0.4)
    depths = np.minimum(2 * rng.random(shape), 1.0) * np.minimum(-box.lower, box.most_short)
    shorts = np.where(short, depths, 0.0)
    shorts *= box.most_short / np.maximum(shorts.sum(axis=1, keepdims=True), box.most_short)
    longs = (held & ~short) * rng.gamma(0.6, size=shape)
    totals = box.budget + shorts.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        books = np.clip(
            longs * totals / longs.sum(axis=1, keepdims=True) - shorts, box.lower, box.upper
        )
        books = books[np.isfinite(books).all(axis=1) & books.any(axis=1)]
        order = np.argsort([f.value(x) for x in books], kind="stable")
    best: dict[Support, Array] = {}
    for x in books[order[: 4 * _BEST_SAMPLES]]:
        best.setdefault(support_of(x), x)
    return list(best.values())[:_BEST_SAMPLES]
