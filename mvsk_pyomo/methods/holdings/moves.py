"""From one choice of holdings to its neighbours, the most promising first."""

from itertools import chain, zip_longest

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.descent.sqp import Trial
from mvsk_pyomo.methods.holdings.relaxations import Relaxations
from mvsk_pyomo.methods.holdings.supports import Support, support_of
from mvsk_solvers.arrays import Array

Holding = tuple[int, int]
Swap = tuple[Holding, Holding]

_NEWCOMERS, _POOL = 24, 500
_FEW = 10  # holdings, up to which each is a large part of the portfolio
_SWAPS = 20  # from each of two rankings


def moves(
    relaxations: Relaxations, limits: HoldingLimits, support: Support, trial: Trial, relaxed: Array
) -> list[tuple[Support, Array]]:
    """Additions, swaps, changes of side and removals, each with a point near it."""
    x, held, box = trial.x, sorted(support), relaxations.program.box
    rising, falling = relaxations.slopes(trial)
    newcomers = _newcomers(relaxations, held, rising, falling, relaxed)
    slopes = np.array(
        [rising[i] if side > 0 else -falling[i] for i, side in chain(held, newcomers)]
    )
    found = [
        (support | {new}, x) for new in newcomers[: _NEWCOMERS // 2] if len(support) < limits.count
    ]
    swaps = _swaps(relaxations, trial, held, newcomers, slopes)
    smallest = sorted(held, key=lambda holding: abs(x[holding[0]]))[:_SWAPS]
    if len(held) <= _FEW:
        # A slope says on which side a small position would help. A large one may need the other.
        swaps += [(old, (new, old[1])) for old, (new, side) in swaps if side != old[1]]
        swaps += [((i, side), (i, -side)) for i, side in smallest]
    for old, (new, side) in swaps:
        if box.upper[new] > 0 if side > 0 else box.lower[new] < 0:
            moved = x.copy()
            moved[old[0]], moved[new] = 0.0, side * abs(x[old[0]])
            found.append((support - {old} | {(new, side)}, moved))
    return found + [(support - {old}, x) for old in smallest if limits.size]


def _newcomers(
    relaxations: Relaxations, held: list[Holding], rising: Array, falling: Array, relaxed: Array
) -> list[Holding]:
    """Assets to buy: those with the lowest reduced costs, and those held without the limits.

    Many more follow them if steps are quick. An asset that is much like a holding has no slope to
    show for it, and may yet be the better of the two.
    """
    box, taken = relaxations.program.box, {i for i, _ in held}
    costs = np.array(
        [np.where(box.upper > 0, rising, np.inf), np.where(box.lower < 0, falling, np.inf)]
    )
    order = np.argsort(costs.min(axis=0), kind="stable")[: _POOL + len(taken)].tolist()
    priced = [
        (i, 1 if costs[0, i] <= costs[1, i] else -1) for i in order if costs[:, i].min() < np.inf
    ]
    liked = sorted(support_of(relaxed), key=lambda new: (-abs(relaxed[new[0]]), new))
    lists = (
        [new for new in found if new[0] not in taken][:_NEWCOMERS] for found in (priced, liked)
    )
    first = {new[0]: new for new in filter(None, chain(*zip_longest(*lists)))}
    rest = [new for new in priced if new[0] not in taken and new[0] not in first]
    return [*first.values(), *(rest if relaxations.quick else [])]


def _swaps(
    relaxations: Relaxations,
    trial: Trial,
    held: list[Holding],
    newcomers: list[Holding],
    slopes: Array,
) -> list[Swap]:
    """Ranked by the Lagrangian's quadratic model, in two ways. In one the old holding's weight goes
    straight to the new. In the other all the weights adjust, as if none were at a limit."""
    if not held or not newcomers:
        return []
    assets, sides = np.array(held + newcomers).T
    h, k = relaxations.hessian(trial, assets), len(held)
    x, diagonal = trial.x[assets[:k], None], h.diagonal()
    straight = (
        x * (slopes[k:] - slopes[:k, None])
        + x**2 * (diagonal[k:] + diagonal[:k, None] - 2 * h[:k, k:]) / 2
    )

    budget = np.full(len(h), np.abs(diagonal).mean() or 1.0)
    inverse = np.linalg.pinv(
        np.block([[h[:k, :k], budget[:k, None]], [budget[:k], 0.0]]), hermitian=True
    )
    columns = np.vstack([h[:k, k:], budget[k:]])
    shares = inverse @ columns  # what each holding gives up for a unit of each newcomer
    with np.errstate(all="ignore"):
        bend = np.abs(diagonal[k:] - (columns * shares).sum(axis=0))
        bought = -slopes[k:] / bend
        left, ease = x - shares[:k] * bought, inverse.diagonal()[:k, None] + shares[:k] ** 2 / bend
        adjusted = left**2 / ease / 2 - bend * bought**2 / 2
        adjusted[~(sides[k:] * (bought + left * shares[:k] / bend / ease) > 0)] = np.inf
    ranked = [
        np.argsort(changes, axis=None, kind="stable")[:_SWAPS].tolist()
        for changes in (adjusted, straight)
    ]
    places = dict.fromkeys(chain(*zip(*ranked, strict=True)))
    return [(held[place // len(newcomers)], newcomers[place % len(newcomers)]) for place in places]
