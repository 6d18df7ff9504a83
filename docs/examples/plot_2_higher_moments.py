"""
What the higher moments change
==============================

Mean-variance sees no difference between an asset that now and then crashes and one that now and
then soars, if their means and variances agree. The third and fourth moments do. This example asks
how far they move a portfolio, and how much of the change survives on returns that the optimizer has
not seen, which is called *out of sample*.
"""

# %%
# A market with skew
# ------------------
# We simulate monthly returns of six assets. A crash comes in one month of 25, on average. Credit
# and option selling earn steadily and lose heavily in it, while trend following gains. The months
# are independent and the market never changes, which is kinder to any estimate than a real one is.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk

assets = pd.DataFrame(
    {  # in percent a month, but for beta, which is the response to the market
        "Equities": (0.75, 1.0, 1.5, -8.0),
        "Small caps": (0.85, 1.2, 3.0, -9.0),
        "Credit": (0.50, 0.2, 1.0, -7.0),
        "Option selling": (0.80, 0.2, 1.0, -14.0),
        "Gold": (0.30, 0.0, 4.0, 1.0),
        "Trend": (0.35, 0.0, 3.5, 3.0),
    },
    index=["mean", "beta", "noise", "crash"],
)


def simulate(months, seed):
    random = np.random.RandomState(seed)
    mean, beta, noise, crash = assets.to_numpy()
    market = 3.5 * random.randn(months, 1)
    crashed = (random.rand(months, 1) < 0.04) - 0.04  # less its mean, so that `mean` is the mean
    percent = mean + beta * market + noise * random.randn(months, len(mean)) + crash * crashed
    return pd.DataFrame(percent / 100, columns=assets.columns)


returns = simulate(240, seed=0).set_axis(pd.date_range("2005-01-31", periods=240, freq="ME"))
print(returns.agg(["mean", "std", "skew", "kurt"]).T.round(3))

# %%
# Three investors
# ---------------
# A preference is four numbers, which weigh the mean :math:`m_1` of the portfolio's return and its
# central moments :math:`m_2`, :math:`m_3` and :math:`m_4`. The solver minimizes
#
# .. math:: -c_1 m_1 + c_2 m_2 - c_3 m_3 + c_4 m_4.
#
# All three investors weigh mean and variance alike, so any difference between them is the work of
# the higher moments. The second is the default, ``"crra:6"``, whose numbers come from the Taylor
# series of power utility with a risk aversion of 6. The third fears crashes far more.
#
# ``side_by_side`` solves each problem and measures all the answers in the same way. Its distance
# between two portfolios is the share that you would sell to go from one to the other.

preferences = {
    "mean-variance": (1, 3, 0, 0),
    "crra:6": (1, 3, 7, 14),
    "crash-averse": (1, 3, 40, 400),
}
problems = {name: mvsk.Problem(returns, preference) for name, preference in preferences.items()}
in_sample = mvsk.side_by_side(problems)

print(in_sample.summary[["mean", "volatility", "skewness", "excess_kurtosis", "cvar"]].round(4))
print("\nDistance from mean-variance:")
print(in_sample.distances["mean-variance"].round(3).to_string())

# %%
# The more an investor weighs the higher moments, the less option selling they hold. They give up
# some mean for less negative skewness, and for a smaller ``cvar``, the mean loss in the worst 5%
# of months. The default preference moves much less than the crash-averse one: returns are small
# numbers, so their third and fourth powers count for little unless their weights are large.

colours = {"mean-variance": "#8a9099", "crra:6": "#1b5e9e", "crash-averse": "#d9741a"}
fig, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
(100 * in_sample.weights).plot.bar(ax=ax, color=colours, width=0.8, rot=0)
ax.set(title="What each investor holds", xlabel="", ylabel="weight, %")
ax.legend(frameon=False)
ax.spines[["top", "right"]].set_visible(False)
plt.show()

# %%
# We check this with pandas alone. Each investor should rank their own portfolio first of the three,
# and skewness should rise from one investor to the next.

past = returns @ in_sample.weights
centred = past - past.mean()
for name, (c1, c2, c3, c4) in preferences.items():
    objective = -c1 * past.mean() + c2 * past.var() - c3 * (centred**3).mean()
    objective += c4 * (centred**4).mean()
    assert objective.idxmin() == name
assert past.skew().is_monotonic_increasing

# %%
# Out of sample, on one history
# -----------------------------
# So far each portfolio was judged on the returns that chose it, which flatters it. With a
# ``window``, ``side_by_side`` walks forward instead: once a year it solves each problem on the ten
# years before, trades at a cost of 0.1%, and records what follows.
#
# The *lead* over mean-variance is a difference in certainty equivalents. A certainty equivalent is
# the sure return that is worth as much as the risky one, here at a risk aversion of 6. It counts
# risk as well as return.

walk = mvsk.side_by_side(
    problems, window=120, rebalance="yearly", cost=0.001, baseline="mean-variance"
).backtest
# A lead is a decimal per month, so 1200 times it is in percentage points a year.
leads = 1200 * walk.summary[["lead", "lead_low", "lead_high"]].drop("mean-variance")

print(walk.summary[["annual_return", "volatility", "skewness", "max_drawdown"]].round(3))
print("\nLead over mean-variance in percentage points a year, and its 95% interval:")
print(leads.round(2))
assert (leads["lead"] < 0).all() and leads.loc["crra:6", "lead_high"] < 0

# %%
# On this history both investors did worse than mean-variance, and the interval of ``crra:6`` even
# lies below zero. But this is one history, and its ten years hold only a handful of crashes. A
# backtest on real returns has the same weakness.
#
# Out of sample, on many histories
# --------------------------------
# A simulation lets us do what a real market does not. We draw 50 other histories of ten years,
# solve each investor's problem on each, and judge the portfolios on 100,000 fresh months. That is
# enough to show what each portfolio is really like.

future = simulate(100_000, seed=1)
rows = {}
for seed in range(100, 150):
    history = simulate(120, seed)
    for name, preference in preferences.items():
        weights = mvsk.solve(mvsk.Problem(history, preference)).weights
        later = future @ weights
        rows[name, seed] = {
            "skewness in sample": (history @ weights).skew(),
            "skewness later": later.skew(),
            "mean later": 1200 * later.mean(),  # this and the next are in percent a year
            "certainty equivalent": 1200 * (((1 + later) ** -5).mean() ** (-1 / 5) - 1),
        }
trials = pd.DataFrame.from_dict(rows, orient="index")
averages = trials.groupby(level=0, sort=False).mean()
worth = trials["certainty equivalent"].unstack(level=0)
gains = worth[["crra:6", "crash-averse"]].sub(worth["mean-variance"], axis=0)

print(averages.round(2).to_string())
print("\nLead over mean-variance in percentage points a year, and its standard error:")
print(gains.agg(["mean", "sem"]).T.round(2))

assert averages["skewness later"].is_monotonic_increasing
assert averages["mean later"].is_monotonic_decreasing
assert (gains.mean().abs() < 2 * gains.sem()).all()

# %%
# On the left is the skewness that each investor saw, beside what they got. On the right, each dot
# is the lead of the portfolio that was chosen on one history.

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
skewness = averages[["skewness in sample", "skewness later"]]
skewness.plot.bar(ax=left, color=["#c5c9ce", "#444b54"], width=0.7, rot=0)
left.legend(["in sample", "on fresh months"], frameon=False, loc="lower right")
left.axhline(0, color="black", linewidth=0.8)
left.set(title="Skewness, averaged over 50 histories", ylabel="skewness", ylim=(-1.7, 0))

spread = np.random.RandomState(0).uniform(-0.2, 0.2, 50)  # keeps the dots apart
for position, (name, lead) in enumerate(gains.items()):
    right.scatter(position + spread, lead, s=16, color=colours[name], alpha=0.7)
    right.hlines(lead.mean(), position - 0.3, position + 0.3, color="black")
right.axhline(0, color="#8a9099", linewidth=0.8)
right.set_xticks([0, 1], gains.columns)
right.set(title="Lead over mean-variance, on fresh months", ylabel="percentage points a year")
right.legend(["one history", "average"], frameon=False, loc="upper left")
for ax in (left, right):
    ax.spines[["top", "right"]].set_visible(False)
plt.show()

# %%
# What this shows
# ---------------
# - **The shape of the returns does change.** Much of the improvement in skewness survives on fresh
#   months, though the crash-averse investor gets less than the sample promised.
# - **It is paid for.** The mean falls as the skewness improves.
# - **There is no clear gain overall.** At a risk aversion of 6, both average leads are within two
#   standard errors of zero. Which history an investor happened to see matters much more.
#
# This is one invented market, built to have strong and lasting skew. So use the higher moments to
# say which risks you want to avoid, and do not count on them for a better return.
#
# With your own data
# ------------------
# Set ``returns = mvsk.read_returns("prices.csv")``, and stop before the section on many histories.
# Leave out the assertions, which describe this market. ``window`` counts periods, and for weekly
# returns the factor of 1200 becomes 5200. If you mean to invest, add ``estimate="shrinkage"`` to
# each ``Problem``, which tames the noise in past means. From a terminal:
#
# .. code-block:: sh
#
#    mvsk side-by-side prices.csv --preference mean-variance --preference crra:6 \
#        --window 120 --rebalance yearly --cost 0.001 --baseline mean-variance
