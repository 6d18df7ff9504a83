"""Seeded mixes of estimate, goal, constraints, method and study: a right answer, or a refusal.

Each mix is built around a portfolio that meets its limits, so none may be called infeasible. Set
MVSK_TRIALS for more of them.
"""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mvsk_pyomo as mvsk
from laws import KINDS, estimated, goal_of, moments_of, own
from support import SKEW_HEAVY, simplex_grid, simulated, tensors

SEEDS = range(*map(int, os.environ.get("MVSK_TRIALS", "18").split(":")))
GOALS = [(1, 3, 7, 14)] * 3 + [SKEW_HEAVY, (1, 10, 1, 10), own, "pgp:1,1,1,1"]
GOALS += ["modified-var", "modified-es", "sharpe:0.012", "skewness", "kurtosis"]
METHODS = ["auto"] * 6 + ["direct", "direct", "dca", "bdca", "ubdca", "sbdca"]
GRID, PERIODS = simplex_grid(4, 30), 60
MONTHS = pd.date_range("2015-01-31", periods=PERIODS, freq="ME")
DATES = [
    MONTHS,
    MONTHS.to_period("M"),
    MONTHS.tz_localize("Asia/Tokyo"),
    MONTHS.strftime("%Y-%m-%d"),
    pd.Index(MONTHS.date, dtype="date32[pyarrow]"),
]
# The limits that mean the same in every window of a backtest.
STEADY = {"cap", "group", "exposure", "custom", "short", "count", "size"}

pytestmark = pytest.mark.filterwarnings("ignore::mvsk_pyomo.DataWarning")


@dataclass
class Mix:
    problem: mvsk.Problem
    score: object
    slacks: dict
    """Functions of weights that are not negative where a limit is met."""
    floor: float
    kind: str
    goal: object

    @property
    def words(self):
        return f"{self.kind}, {self.goal}, {list(self.slacks)}"

    def right_refusal(self, method="auto", certify=False, study=None):
        """Words of the refusals that the manual gives for this mix. Without any, it must solve."""
        preference, limits = isinstance(self.goal, tuple), set(self.slacks)
        convex, counted = preference and self.goal != SKEW_HEAVY, limits & {"count", "size"}
        linear = not limits & {"volatility", "tracking", "custom", "short"}
        bounded = preference and linear and self.kind not in ("skew-t", "given")
        provable = convex or (not counted and (bounded or self.goal == "sharpe:0.012"))
        by_periods = self.kind in ("sample", "half-life", "probabilities")
        cases = {
            # Given co-moments need not be a distribution's, so convexity is not known.
            "certify covers": certify
            and not (provable and (self.kind != "given" or not preference)),
            "need a preference's polynomial": method.endswith("dca") and not preference,
            "scenario decomposition": method == "sbdca" and not by_periods,
            "needs a history": study == "backtest" and self.kind == "given",
            "A frontier traces a preference": study == "frontier" and not preference,
        }
        return [words for words, applies in cases.items() if applies]

    def meets(self, w, allowed=0.0):
        met = [slack(w) >= -allowed for slack in self.slacks.values()]
        return np.all([w.min(axis=-1) >= self.floor - allowed, *met], axis=0)


def limits_around(w, held, returns, law):
    """By name: a constraint that w meets with little to spare, and its slack."""
    names, r, loadings = returns.columns, returns.to_numpy(), np.array([1.2, -0.3, 0.8, 0.1])
    mean, current = law[0] @ w, pd.Series(held, returns.columns)

    def volatility(x):
        return moments_of(law[:2], x)[1] ** 0.5

    def cvar(x):
        return -np.sort(x @ r.T, axis=-1)[..., : PERIODS // 10].mean(axis=-1)

    def traded(x):
        return np.abs(x - held).sum(axis=-1)

    def smallest(x):
        return np.where(x != 0, np.abs(x), 1).min(axis=-1)

    cap, least = w.max() + 0.02, 0.9 * smallest(w)
    return {
        "cap": (mvsk.Bounds(upper=cap), lambda x: cap - x.max(axis=-1)),
        "group": (
            mvsk.Groups({"g": list(names[:2])}, lower=0.9 * w[:2].sum()),
            lambda x: x[..., :2].sum(axis=-1) - 0.9 * w[:2].sum(),
        ),
        "exposure": (
            mvsk.Exposure(pd.Series(loadings, names), upper=loadings @ w + 0.05),
            lambda x: (w - x) @ loadings + 0.05,
        ),
        "mean": (mvsk.Mean(lower=mean - 5e-4), lambda x: x @ law[0] - mean + 5e-4),
        "volatility": (
            mvsk.Volatility(upper=1.05 * 12**0.5 * volatility(w), annual=True),
            lambda x: 1.05 * volatility(w) - volatility(x),
        ),
        "tracking": (
            mvsk.TrackingError(benchmark=current, upper=1.1 * volatility(w - held)),
            lambda x: 1.1 * volatility(w - held) - volatility(x - held),
        ),
        "turnover": (
            mvsk.Turnover(upper=1.1 * traded(w), current=current),
            lambda x: 1.1 * traded(w) - traded(x),
        ),
        "cvar": (mvsk.CVaR(upper=1.05 * cvar(w), level=0.9), lambda x: 1.05 * cvar(w) - cvar(x)),
        "custom": (
            lambda m: m.x["A0"] ** 2 + m.x["A3"] ** 2 <= w[0] ** 2 + w[3] ** 2 + 0.02,
            lambda x: w[0] ** 2 + w[3] ** 2 + 0.02 - x[..., 0] ** 2 - x[..., 3] ** 2,
        ),
        "short": (mvsk.Shorting(short=0.2), lambda x: 0.2 + np.minimum(x, 0).sum(axis=-1)),
        "costs": (mvsk.TransactionCosts(rate=0.002, current=current), lambda x: 1 + 0 * traded(x)),
        "count": (mvsk.MaxAssets(3), lambda x: 3 - np.count_nonzero(x, axis=-1)),
        "size": (mvsk.MinHolding(least), lambda x: smallest(x) - least),
    }


def draw(rng, goals=GOALS):
    returns = simulated(4, PERIODS, int(rng.integers(1000)))
    returns.index = DATES[int(1e6 * abs(returns.iloc[0, 0])) % len(DATES)]
    kind, goal = rng.choice(["sample", *KINDS]), goals[rng.integers(len(goals))]
    given, law = {"returns": returns}, tensors(returns)
    if kind != "sample":
        given, law = estimated(kind, returns)
    witness, held = rng.permutation([0, *rng.dirichlet([4, 4, 4])]), rng.dirichlet([2] * 4)
    limits = limits_around(witness, held, returns, law)
    if kind == "given":
        del limits["cvar"]
    chosen = rng.choice(list(limits), rng.integers(4), replace=False).tolist()
    problem = mvsk.Problem(
        **given,
        **{"preference" if isinstance(goal, tuple) else "goal": goal},
        constraints=[limits[name][0] for name in chosen],
        periods_per_year=12,
    )

    def score(w, result):
        cost = 0.002 * np.abs(w - held).sum(axis=-1) * ("costs" in chosen)
        ideals = None if result.ideals is None else result.ideals["ideal"].to_numpy()
        return goal_of(goal, w, law, problem.estimate.unbiasing, cost, ideals)

    slacks = {name: limits[name][1] for name in chosen}
    return Mix(problem, score, slacks, -0.2 * ("short" in chosen), kind, goal)


def polished(mix, result):
    """What SciPy reaches from the answer, with the same holdings if those are limited."""
    w, size = result.weights.to_numpy(), abs(result.objective)
    fixed = (w == 0) & bool({"count", "size"} & set(mix.slacks))
    rows = [{"type": "ineq", "fun": f} for name, f in mix.slacks.items() if name != "count"]
    found = minimize(
        lambda x: mix.score(x, result) / size,
        w,
        method="SLSQP",
        bounds=[
            (0, 0) if out else (max(mix.floor, x - 0.02), x + 0.02)
            for x, out in zip(w, fixed, strict=True)
        ],
        constraints=[*rows, {"type": "eq", "fun": lambda x: x.sum() - 1}],
    )
    sound = mix.meets(found.x, 1e-9) and abs(found.x.sum() - 1) < 1e-9
    return found.fun * size if sound else np.inf


def answer_or_refusal(run, mix, **asked):
    try:
        return run()
    except mvsk.InputError as error:
        assert any(words in str(error) for words in mix.right_refusal(**asked)), (mix.words, error)
        return None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_solve(seed):
    rng = np.random.default_rng(seed)
    mix, method, certify = draw(rng), rng.choice(METHODS), bool(rng.random() < 0.25)
    options = {"certify": certify, "solver": rng.choice(["ipopt"] * 5 + ["slsqp"])}
    options["time_limit"] = 20
    words = mix.words, method, options
    asked = {"method": method, "certify": certify}
    result = answer_or_refusal(lambda: mvsk.solve(mix.problem, method, **options), mix, **asked)
    if result is None:
        return
    w, slack = result.weights.to_numpy(), 1e-4 * abs(result.objective) + 1e-9
    assert mix.meets(w, 1e-7) and w.sum() == pytest.approx(1), words
    assert result.objective == pytest.approx(mix.score(w, result), rel=1e-6, abs=1e-9), words
    assert result.status == "converged" or method != "auto" or options["solver"] != "ipopt", words
    grid = np.vstack([GRID, 1.8 * GRID - 0.2])
    least = np.min(mix.score(grid[mix.meets(grid)], result), initial=np.inf)
    assert (result.lower_bound or -np.inf) <= least + 1e-9, words
    if result.status == "converged":
        assert result.objective <= polished(mix, result) + slack, words
    if result.optimality == "global" or method == "auto":
        assert result.objective <= least + slack, words


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_study(seed):
    rng = np.random.default_rng([seed, 1])
    study = ["frontier", "backtest", "compare"][seed // 3 % 3]
    mix = draw(rng, GOALS[:6] if study == "frontier" else GOALS)
    problem = mix.problem
    run = {
        "frontier": lambda: mvsk.frontier(problem, 3),
        "backtest": lambda: mvsk.backtest(problem, 40, 10, cost=0),
        "compare": lambda: mvsk.compare(problem, ["auto", "direct"], ["ipopt"]),
    }
    if (found := answer_or_refusal(run[study], mix, study=study)) is None:
        return
    if study == "frontier":
        solved = (found.table["status"] == "converged").to_numpy()
        weights = found.weights.to_numpy()[solved]
        assert solved.any() and mix.meets(weights, 1e-7).all(), mix.words
        means = weights @ problem.estimate.means
        assert means == pytest.approx(found.table["target"][solved].tolist(), abs=1e-8), mix.words
    if study == "backtest":
        assert found.returns.index.is_monotonic_increasing, mix.words
        traded = found.weights.loc["MVSK"][found.rebalances.loc["MVSK", "status"] == "converged"]
        for name in STEADY & set(mix.slacks):
            assert (mix.slacks[name](traded.to_numpy()) >= -1e-7).all(), mix.words
        for cap in (rule for rule in problem.constraints if isinstance(rule, mvsk.Turnover)):
            assert found.rebalances.loc["MVSK", "turnover"].iloc[1] <= cap.upper + 1e-7, mix.words
        for (strategy, date), w in found.weights.iterrows():
            earned = problem.returns.loc[date] @ w
            assert found.returns.loc[date, strategy] == pytest.approx(earned), mix.words
    if study == "compare":
        best = mvsk.solve(problem).objective
        assert found["objective"].iloc[0] == pytest.approx(best, rel=1e-4), mix.words
