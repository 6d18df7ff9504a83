"""
Tracking an index with few stocks
=================================

To own an index exactly, you must buy every stock in it. This example looks for a few stocks that
follow it closely. The measure is the *tracking error*: the standard deviation of the portfolio's
return less the index's. We choose the stocks on three years of returns, and judge them on the next
three, because a close fit to the past is partly luck.
"""

# %%
# A simulated index
# -----------------
# We simulate weekly returns of 60 stocks in six sectors. Each moves with the market, with its
# sector, and on its own. The index has fixed weights, with a few large stocks and many small ones.
# The optimizer will see only the index's returns, and not those weights.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import nnls

import mvsk_pyomo as mvsk

random = np.random.RandomState(0)
weeks, stocks = 312, 60
market = random.uniform(0.6, 1.4, stocks) * 0.015 * random.standard_t(5, (weeks, 1))
sector = 0.015 * random.randn(weeks, 6)[:, np.arange(stocks) % 6]
own = random.uniform(0.012, 0.03, stocks) * random.standard_t(5, (weeks, stocks))
returns = pd.DataFrame(
    0.0015 + market + sector + own,
    index=pd.date_range("2019-01-04", periods=weeks, freq="W-FRI"),
    columns=[f"S{i:02}" for i in range(stocks)],
)
size = pd.Series(random.lognormal(0, 0.7, stocks), index=returns.columns)
index = returns @ (size / size.sum())

past, future = returns.iloc[:156], returns.iloc[156:]

# %%
# Ten stocks
# ----------
# The goal ``"tracking-error"`` takes the place of the usual trade-off between return and risk. The
# ``benchmark`` is the series to follow, and ``MaxAssets`` limits the number of holdings. The
# problem gets only the past, so the future cannot influence the choice.


def track(count):
    problem = mvsk.Problem(
        past,
        goal="tracking-error",
        benchmark=index.loc[past.index],
        constraints=[mvsk.MaxAssets(count)],
    )
    return mvsk.solve(problem)


ten = track(10)
print(ten.holdings.round(3).to_string())
print(f"\n{ten.status}, {ten.optimality}; tracking error {ten.objective:.3%} a week")

# %%
# There are 75 billion ways to choose 10 stocks of 60, so the solver searches: it makes a few
# first choices, and then tries swaps. ``local`` means that its choice is not proved the best.
# ``mvsk.solve(problem, certify=True, time_limit=60)`` tries for a proof, but may run out of time.
#
# We check two things without the package. The tracking error should be what pandas computes. And
# the weights should be the best for these ten stocks, which is a problem of nonnegative least
# squares. One heavy extra row makes its weights sum to 1.


def tracking_error(weights, sample):
    """The annualized tracking error of these weights over these weeks."""
    return (sample[weights.index] @ weights - index.loc[sample.index]).std() * np.sqrt(52)


def best_weights(names):
    """The long-only weights on these stocks that tracked the index best in the past."""
    gaps = past[names].sub(index.loc[past.index], axis=0)
    rows = np.vstack([gaps - gaps.mean(), np.full(len(names), 1000.0)])
    return pd.Series(nnls(rows, np.append(np.zeros(len(past)), 1000.0))[0], index=names)


assert len(ten.holdings) <= 10
assert np.isclose(tracking_error(ten.holdings, past), ten.objective * np.sqrt(52))
assert np.allclose(best_weights(ten.holdings.index), ten.holdings, atol=1e-4)

# %%
# How many stocks are enough?
# ---------------------------
# We repeat the solve for several counts, and measure each portfolio *in sample*, on the weeks that
# chose it, and *out of sample*, on the weeks after. As a yardstick we take the obvious shortcut:
# the index's largest stocks, in proportion to their size.

portfolios = {count: ten if count == 10 else track(count) for count in (3, 5, 10, 15, 20, 30)}
rows = {}
for count, result in portfolios.items():
    largest = size.nlargest(count) / size.nlargest(count).sum()
    rows[count] = {
        "in sample": tracking_error(result.holdings, past),
        "out of sample": tracking_error(result.holdings, future),
        "largest stocks, out of sample": tracking_error(largest, future),
    }
errors = 100 * pd.DataFrame.from_dict(rows, orient="index").rename_axis("stocks")
print("Tracking error, % a year", errors.round(2), sep="\n")

fig, ax = plt.subplots(figsize=(7.5, 4), layout="constrained")
errors.plot(ax=ax, style=["o--", "o-", "s-"], color=["#1b5e9e", "#1b5e9e", "#8a9099"])
ax.set(title="Tracking error against the number of stocks", ylabel="tracking error, % a year")
ax.set(xticks=errors.index, ylim=(0, None))
ax.legend(frameon=False)
ax.spines[["top", "right"]].set_visible(False)
plt.show()

assert errors["out of sample"].mean() > errors["in sample"].mean()
assert errors.loc[30, "out of sample"] < errors.loc[5, "out of sample"]

# %%
# More stocks track better, with diminishing gains. The error in sample tends to be too hopeful,
# because the search also picks stocks whose own noise happened to cancel, and that does not repeat.
# So choose the number of stocks from the line out of sample, and see whether it beats the shortcut
# by enough to matter. The shortcut needs the index's weights, which you may not have.
#
# What it is like to hold
# -----------------------
# A small weekly error still adds up. This is the ten-stock portfolio beside the index, with its
# weights restored every week at no cost.

growth = (1 + pd.DataFrame({"index": index, "ten stocks": returns @ ten.weights})).cumprod()

fig, (top, bottom) = plt.subplots(
    2, 1, figsize=(8, 5.5), sharex=True, height_ratios=[2, 1], layout="constrained"
)
top.plot(growth["index"], color="#555555", label="index")
top.plot(growth["ten stocks"], color="#d9741a", label="ten stocks")
top.set(title="Ten stocks and the index", ylabel="value of 1 invested")
bottom.plot(100 * (growth["ten stocks"] / growth["index"] - 1), color="#d9741a")
bottom.axhline(0, color="#555555", linewidth=0.8)
bottom.set(ylabel="gap to index, %")
for ax in (top, bottom):
    ax.axvspan(future.index[0], future.index[-1], color="#eef1f4", zorder=0, label="out of sample")
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)
top.legend(frameon=False)
plt.show()

# %%
# The goal is the standard deviation of the gap, and takes no account of its mean. So the portfolio
# can drift from the index in either direction, even in sample.
#
# With your own data
# ------------------
# If the index is one column of your file of prices, take it out of the stocks, or the optimizer
# will simply hold it. The reader may warn of just that, and the second line sees to it::
#
#     returns = mvsk.read_returns("prices.csv")
#     index = returns.pop("Index")
#
# Split the returns into ``past`` and ``future`` as above. Set ``size`` to the index's weights by
# stock, or leave the yardstick out. For daily returns, replace 52 by 252.
#
# Use a long history: the more stocks there are to choose from, and the fewer periods, the more of
# the fit is luck. A list of today's members also leaves out the stocks that failed, which flatters
# any test on the past.
#
# ``mvsk.backtest`` chooses the stocks afresh as time passes, and charges for the trades. From a
# terminal, with the index in a file of its own, these commands give the portfolio and that test:
#
# .. code-block:: sh
#
#    mvsk solve prices.csv --goal tracking-error --benchmark index.csv --max-assets 10
#    mvsk backtest prices.csv --goal tracking-error --benchmark index.csv --max-assets 10 \
#        --window 156 --rebalance yearly --cost 0.001
