"""Every built-in constraint crossed with every method, against SciPy alone."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis, skew

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.options import METHODS
from support import above, moments, objective, simulated, slsqp

RETURNS, PREFERENCE = simulated(5, 80, seed=4), (1, 3, 7, 14)
R, NAMES = RETURNS.to_numpy(), list(RETURNS.columns)
EQUAL, HELD = np.full(5, 0.2), np.array([0.4, 0.0, 0.1, 0.3, 0.2])
LOADINGS, SECTORS = np.array([1.2, 0.3, -0.5, 0.9, 1.5]), ["x", "y", "x", "z", "y"]
BEST = mvsk.solve(mvsk.Problem(RETURNS)).weights.to_numpy()


def named(values):
    return pd.Series(values, NAMES)[::-1]  # reversed, so that positions would mislead


def halfway(measure):
    return (measure(BEST) + measure(EQUAL)) / 2


def moment(order):
    return lambda w: moments(R, w)[order - 1]


MEAN, VOLATILITY = halfway(moment(1)), halfway(moment(2)) ** 0.5
HIGH_MEAN = (moment(1)(BEST) + R.mean(axis=0).max()) / 2
THIRD, FOURTH = moment(3)(BEST) + 3e-6, halfway(moment(4))
SKEW, KURTOSIS = skew(R @ BEST) + 0.1, kurtosis(R @ BEST) - 0.1
NONCONVEX = ("third moment", "skewness", "kurtosis")
SHORTABLE = (-5, 5)

# name: the constraint; the bounds; and slack(w, sold) >= 0, where sold >= max(reference - w, 0)
CASES = {
    "cap": (mvsk.Bounds(upper=0.3), (0, 0.3), None),
    "floor": (mvsk.Bounds(lower=0.1), (0.1, 1), None),
    "bounds by asset": (
        mvsk.Bounds(named(HELD / 2), named(HELD + 0.05)),
        (0, 1),
        lambda w, _: np.append(w - HELD / 2, HELD + 0.05 - w),
    ),
    "negative floor": (mvsk.Bounds(lower=-0.1), (-0.1, 5), None),
    "groups": (
        mvsk.Groups(named(SECTORS), lower=0.3, upper={"y": 0.32}),
        (0, 1),
        lambda w, _: [w[0] + w[2] - 0.3, w[1] + w[4] - 0.3, w[3] - 0.3, 0.32 - w[1] - w[4]],
    ),
    "exposure": (
        mvsk.Exposure(named(LOADINGS), lower=0.1, upper=0.15),
        (0, 1),
        lambda w, _: [LOADINGS @ w - 0.1, 0.15 - LOADINGS @ w],
    ),
    "budget": (mvsk.Budget(0.6), (0, 1), None),
    "short limit": (mvsk.Shorting(short=0.05), SHORTABLE, lambda w, sold: [0.05 - sold.sum()]),
    "gross limit": (mvsk.Shorting(gross=1.2), SHORTABLE, lambda w, sold: [0.2 - 2 * sold.sum()]),
    "mean target": (
        mvsk.Mean(target=MEAN),
        (0, 1),
        lambda w, _: [moment(1)(w) / MEAN - 1, 1 - moment(1)(w) / MEAN],
    ),
    "mean floor": (mvsk.Mean(lower=HIGH_MEAN), (0, 1), lambda w, _: [moment(1)(w) / HIGH_MEAN - 1]),
    "mean cap": (mvsk.Mean(upper=MEAN), (0, 1), lambda w, _: [1 - moment(1)(w) / MEAN]),
    "volatility": (
        mvsk.Volatility(upper=VOLATILITY),
        (0, 1),
        lambda w, _: [1 - moment(2)(w) ** 0.5 / VOLATILITY],
    ),
    "third moment": (
        mvsk.ThirdMoment(lower=THIRD),
        (0, 1),
        lambda w, _: [(moment(3)(w) - THIRD) / abs(THIRD)],
    ),
    "fourth moment": (
        mvsk.FourthMoment(upper=FOURTH),
        (0, 1),
        lambda w, _: [1 - moment(4)(w) / FOURTH],
    ),
    "skewness": (mvsk.Skewness(lower=SKEW), (0, 1), lambda w, _: [skew(R @ w) - SKEW]),
    "kurtosis": (
        mvsk.ExcessKurtosis(upper=KURTOSIS),
        (0, 1),
        lambda w, _: [KURTOSIS - kurtosis(R @ w)],
    ),
    "tracking error": (
        mvsk.TrackingError(benchmark=named(HELD), upper=0.008),
        (0, 1),
        lambda w, _: [1 - moment(2)(w - HELD) / 0.008**2],
    ),
    "turnover": (
        mvsk.Turnover(upper=0.3, current=named(HELD)),
        (0, 1),
        lambda w, sold: [0.3 - 2 * sold.sum()],
    ),
    "one-way turnover": (
        mvsk.Turnover(upper=0.3, current=named(HELD), one_way=True),
        (0, 1),
        lambda w, sold: [0.3 - sold.sum()],
    ),
    "costs": (mvsk.TransactionCosts(rate=0.002, current=named(HELD)), (0, 1), None),
}


def parts(case):
    constraint, bounds, slack = CASES[case]
    reference = np.zeros(5) if isinstance(constraint, mvsk.Shorting) else HELD
    return bounds, slack or (lambda w, sold: [1.0]), reference, 0.6 if case == "budget" else 1.0


@cache
def least(case):
    bounds, slack, reference, budget = parts(case)
    rate = 0.004 * (case == "costs")  # each unit sold is also bought
    rows = [
        {"type": "eq", "fun": lambda v: v[:5].sum() - budget},
        {"type": "ineq", "fun": lambda v: v[5:] - reference + v[:5]},
        {"type": "ineq", "fun": lambda v: slack(v[:5], v[5:])},
    ]
    if case == "mean target":
        rows[2] = {"type": "eq", "fun": lambda v: slack(v[:5], v[5:])[0]}
    return slsqp(
        lambda v: objective(R, v[:5], PREFERENCE) + rate * v[5:].sum(),
        np.append(budget * EQUAL, np.zeros(5)),
        [bounds] * 5 + [(0, 5)] * 5,
        rows,
    )


def assert_holds_and_is_best(case, result):
    (bounds, slack, reference, budget), w = parts(case), result.weights.to_numpy()
    assert result.status == "converged"
    assert abs(w.sum() - budget) <= 1e-9
    assert bounds[0] <= w.min() <= w.max() <= bounds[1]
    assert np.min(slack(w, np.maximum(reference - w, 0))) >= -1e-8
    assert abs(above(result.objective, least(case))) <= 1e-6
    assert result.optimality == ("local" if case in NONCONVEX else "global")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_every_constraint_with_every_method(case, method):
    result = mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, [CASES[case][0]]), method)
    assert_holds_and_is_best(case, result)
    assert np.abs(result.weights - BEST).max() > 0.01  # the constraint mattered


@pytest.mark.parametrize(
    "options",
    [
        {"method": "bdca", "formulation": "compact"},
        *({"method": "direct", "solver": name} for name in ("slsqp", "trust-constr", "filtersqp")),
    ],
    ids=lambda options: list(options.values())[1],
)
@pytest.mark.parametrize("case", CASES)
def test_every_constraint_with_the_other_solvers_and_formulation(case, options):
    assert_holds_and_is_best(
        case, mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, [CASES[case][0]]), **options)
    )


@pytest.mark.parametrize("case", CASES)
def test_every_constraint_in_the_algebraic_model(case):
    from mvsk_solvers import solve_model

    model = mvsk.build_model(mvsk.Problem(RETURNS, PREFERENCE, [CASES[case][0]]))
    assert abs(above(solve_model(model).objective, least(case))) <= 1e-6


@pytest.mark.parametrize("case", CASES)
def test_permuting_the_columns_permutes_the_weights(case):
    first, second = (
        mvsk.solve(mvsk.Problem(table, PREFERENCE, [CASES[case][0]]))
        for table in (RETURNS, RETURNS.iloc[:, [3, 0, 4, 2, 1]])
    )
    assert second.weights.to_dict() == pytest.approx(first.weights.to_dict(), abs=1e-7)
    assert (second.status, second.optimality) == (first.status, first.optimality)


@pytest.mark.parametrize(
    ("row", "limit", "make"),
    [
        ("budget", 1.0, mvsk.Budget),
        (
            f"weight of {NAMES[BEST.argmax()]}",
            0.2,
            lambda v: mvsk.Bounds(upper={NAMES[BEST.argmax()]: v}),
        ),
        (
            f"weight of {NAMES[BEST.argmin()]}",
            0.2,
            lambda v: mvsk.Bounds(lower={NAMES[BEST.argmin()]: v}),
        ),
        ("mean", HIGH_MEAN, lambda v: mvsk.Mean(lower=v)),
        ("volatility", VOLATILITY, lambda v: mvsk.Volatility(upper=v)),
        ("fourth moment", FOURTH, lambda v: mvsk.FourthMoment(upper=v)),
        ("two-way turnover", 0.3, lambda v: mvsk.Turnover(upper=v, current=named(HELD))),
        ("constraint 1", 0.7, lambda v: lambda m: m.x["A0"] + m.x["A1"] == v),
    ],
)
def test_a_shadow_price_is_the_slope_of_the_minimum(row, limit, make):
    low, at, high = (
        mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, [make(limit * factor)]))
        for factor in (0.9999, 1, 1.0001)
    )
    found = at.constraints.loc[row]
    assert found["binding"]
    assert found["value"] == pytest.approx(limit)
    slope = (high.objective - low.objective) / (0.0002 * limit)
    assert found["shadow_price"] == pytest.approx(slope, rel=1e-4)


def test_a_cap_of_zero_on_an_unwanted_asset_costs_nothing():
    unwanted = NAMES[BEST.argmin()]
    result = mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, [mvsk.Bounds(upper={unwanted: 0})]))
    assert result.objective == pytest.approx(objective(R, BEST, PREFERENCE))
    assert result.constraints.loc[f"weight of {unwanted}", "shadow_price"] == 0


def test_a_slack_constraint_shows_its_true_value_and_no_price():
    result = mvsk.solve(
        mvsk.Problem(RETURNS, PREFERENCE, [mvsk.Turnover(upper=1.9, current=named(HELD))])
    )
    row = result.constraints.loc["two-way turnover"]
    assert row["value"] == pytest.approx(np.abs(BEST - HELD).sum())
    assert (row["binding"], row["shadow_price"]) == (False, 0)


def test_a_price_that_is_not_unique_is_not_given():
    twice = [mvsk.Mean(lower=HIGH_MEAN), mvsk.Mean(lower=HIGH_MEAN)]
    prices = mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, twice)).constraints["shadow_price"]
    assert prices.isna().to_dict() == {"budget": False, "mean": True, "mean (2)": True}


@pytest.mark.parametrize("method", METHODS)
def test_degenerate_problems_solve(method):
    def solved(returns, *constraints, preference=PREFERENCE):
        result = mvsk.solve(mvsk.Problem(returns, preference, constraints), method)
        assert result.status == "converged"
        return result

    assert solved(RETURNS, mvsk.Bounds(upper=0.2)).weights.tolist() == pytest.approx(
        EQUAL, abs=1e-12
    )
    assert solved(RETURNS, mvsk.Bounds(lower=0.2)).weights.tolist() == pytest.approx(
        EQUAL, abs=1e-12
    )
    assert solved(RETURNS[["A2"]]).weights.tolist() == pytest.approx([1.0], abs=1e-12)
    cash = solved(RETURNS.assign(cash=0.001), preference=(0.01, 10, 1, 10))
    assert cash.weights["cash"] > 0.9
    twins = solved(RETURNS.assign(twin=RETURNS[NAMES[BEST.argmax()]]))
    assert abs(above(twins.objective, objective(R, BEST, PREFERENCE))) <= 1e-6


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_all_cash_has_an_objective_of_zero(method):
    result = mvsk.solve(mvsk.Problem(RETURNS.assign(cash=0.0), (0, 1, 0, 1)), method)
    assert (result.status, result.weights["cash"], result.objective) == ("converged", 1, 0)


def test_a_market_neutral_book():
    result = mvsk.solve(mvsk.Problem(RETURNS, constraints=[mvsk.Budget(0), mvsk.Shorting(gross=1)]))
    assert (result.weights.sum(), result.weights.abs().sum()) == pytest.approx((0, 1), abs=1e-9)


def test_a_market_neutral_book_reaches_a_floor_that_is_flat_at_zero():
    rules = [mvsk.Budget(0), mvsk.Shorting(gross=1), mvsk.Volatility(lower=0.02)]
    weights = mvsk.solve(mvsk.Problem(RETURNS, "crra:60", rules)).weights
    assert (R @ weights).std(ddof=1) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"constraints": [mvsk.Bounds(upper=25)]}, "Write 20% as 0.2"),
        ({"constraints": [mvsk.Turnover(upper=30, current=named(HELD))]}, "Write 20% as 0.2"),
        ({"constraints": [mvsk.Volatility(upper=0.15)]}, "per period"),
        ({"constraints": [mvsk.FourthMoment(upper=4)]}, "use ExcessKurtosis"),
        ({"expected_returns": named(np.full(5, 0.08))}, "not annual"),
    ],
)
def test_a_number_in_another_unit_gets_a_warning_that_the_result_keeps(options, advice):
    with pytest.warns(mvsk.DataWarning, match=advice):
        problem = mvsk.Problem(RETURNS, **options)
    assert advice in mvsk.solve(problem).notes[-1]


@pytest.mark.parametrize("case", CASES)
def test_a_limit_that_matters_gets_no_warning(case):
    assert len(mvsk.Problem(RETURNS, constraints=[CASES[case][0]]).notes) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mvsk.Bounds(upper={"a1": 0.1}), "Unknown asset 'a1'. Did you mean 'A1'"),
        (lambda: mvsk.Bounds(upper=[0.5] * 5), "must name its assets"),
        (lambda: mvsk.Bounds(upper="20%"), "Write 20% as 0.2"),
        (lambda: mvsk.Bounds(upper=np.nan), "finite number"),
        (lambda: mvsk.Groups({"tech": ["A1"]}, upper={"teck": 0.1}), "Did you mean 'tech'"),
        (lambda: mvsk.Groups({"tech": ["B1"]}, upper=0.1), "Unknown asset 'B1'"),
        (lambda: mvsk.Mean(), "limits nothing"),
        (lambda: mvsk.Mean(lower=0, target=0), "one or the other"),
        (lambda: mvsk.Volatility(upper=-1), "positive"),
        (lambda: mvsk.Turnover(upper=0.2), "needs `current`"),
        (lambda: mvsk.TransactionCosts(rate=-0.1, current={}), "zero or more"),
        (lambda: mvsk.TransactionCosts(rate=10, current={}), "10 bp as 0.001"),
        (lambda: mvsk.MaxAssets(2.5), "whole number"),
        (lambda: [mvsk.Budget(1), mvsk.Budget(2)], "several budgets"),
        (lambda: [mvsk.Shorting(short=0.3), mvsk.Bounds(0, 0.5)], "Shorting has no effect"),
        (lambda: "limits.toml", "read_constraints"),
    ],
)
def test_bad_constraints_are_refused(make, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.solve(mvsk.Problem(RETURNS, constraints=make()))
