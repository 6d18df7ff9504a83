"""
Constraints of your own: the UCITS 5/10/40 rule
===============================================

European UCITS funds must spread their holdings: none may be above 10% of the fund, and those above
5% may add up to at most 40%. The package has no such constraint built in. But its models are
Pyomo's, so you can write one as a function, with variables of your own, and read them back.

We write the rule twice: in a cautious form that IPOPT solves, and exactly, with binary variables.
The second needs the solver SCIP, which ``pip install ".[scip]"`` adds in a clone of the project.
"""

# %%
# Simulated stocks, and a test of the rule
# ----------------------------------------
# We simulate five years of weekly returns of 30 stocks. The law counts by issuer, and here each
# stock has its own. We also write the rule as a plain test of any weights, so that we never have to
# trust a model to judge itself.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import mvsk_pyomo as mvsk

random = np.random.RandomState(0)
weeks, stocks = 260, 30
market = 0.015 * random.standard_t(5, (weeks, 1))
beta = random.uniform(0.5, 1.5, stocks)
noise = random.uniform(0.015, 0.04, stocks) * random.standard_t(5, (weeks, stocks))
returns = pd.DataFrame(0.002 + beta * market + noise, columns=[f"S{i:02}" for i in range(stocks)])

ROUNDING = 1e-7  # a solver's 5% may be 0.05000000001


def total_above_five(weights):
    return weights[weights > 0.05 + ROUNDING].sum()


def complies(weights):
    return weights.max() <= 0.10 + ROUNDING and total_above_five(weights) <= 0.40 + ROUNDING


# %%
# The cap alone is not enough
# ---------------------------
# The 10% is the built-in constraint ``Bounds``. We keep the default preference, which is that of a
# risk-averse investor who weighs mean, variance, skewness and kurtosis. Under the cap alone, far
# too much is in large holdings.

cap = mvsk.Bounds(upper=0.10)
capped = mvsk.solve(mvsk.Problem(returns, constraints=[cap]))
print(f"Holdings above 5% add up to {total_above_five(capped.weights):.1%}")
assert not complies(capped.weights)

# %%
# A constraint is a function
# --------------------------
# It takes the Pyomo model ``m``, in which ``m.x[asset]`` is a weight and ``m.assets`` lists the
# assets. It returns a relation, or a list of them. This one keeps two stocks to 12% together:


def pair_limit(m):
    return m.x["S02"] + m.x["S12"] <= 0.12


paired = mvsk.solve(mvsk.Problem(returns, constraints=[cap, pair_limit]))
print(f"Without it {capped.weights[['S02', 'S12']].sum():.1%}")
print(f"With it    {paired.weights[['S02', 'S12']].sum():.1%}")

# %%
# The 40% is harder. We cannot write ``if m.x[asset] > 0.05``, because the function runs while the
# model is built, before the weights have values. We need variables of our own.
#
# A cautious form, for IPOPT
# --------------------------
# Suppose that *the eight largest holdings add up to at most 40%*. Then the eighth is at most 5%, so
# every holding above 5% is among the eight, and the rule is met.
#
# This condition can be written with linear constraints. Take any ``level``, and each weight's
# ``excess`` over it. The eight largest weights add up to at most eight times the level plus all the
# excesses, and to exactly that when the level is the eighth largest weight. So we cap that sum, and
# leave the solver to choose the level. A function may add variables to ``m`` for such a purpose.


def eight_largest(m):
    m.level = pyo.Var()
    m.excess = pyo.Var(m.assets, bounds=(0, None))
    return [
        *(m.excess[asset] >= m.x[asset] - m.level for asset in m.assets),
        8 * m.level + sum(m.excess.values()) <= 0.40,
    ]


cautious = mvsk.solve(mvsk.Problem(returns, constraints=[cap, eight_largest]))
print(cautious.status, cautious.optimality)
print(f"The eight largest add up to {cautious.weights.nlargest(8).sum():.1%}")
assert complies(cautious.weights)

# %%
# The exact rule, with binary variables
# -------------------------------------
# The cautious form forbids much that the rule allows, such as four holdings of 10% and twelve of
# 5%. To count only the holdings above 5%, we give each stock two variables.
#
# - ``large`` is 1 if the stock may pass 5%, and 0 if not.
# - ``counted`` is what the stock adds to the 40%. If ``large`` is 1, it is at least the weight. If
#   ``large`` is 0, the weight is at most 5%, so ``counted`` may be zero.
#
# IPOPT takes no binary variables, so we name SCIP as the solver. SCIP then chooses the large
# stocks, and IPOPT still finds the weights for each choice. ``global`` says that no other choice is
# better by more than 0.01% of the objective.


def ucits(m):
    m.large = pyo.Var(m.assets, domain=pyo.Binary)
    m.counted = pyo.Var(m.assets, bounds=(0, None))
    rules = [sum(m.counted.values()) <= 0.40]
    for asset in m.assets:
        rules.append(m.x[asset] <= 0.05 + 0.05 * m.large[asset])
        rules.append(m.counted[asset] >= m.x[asset] - 0.05 * (1 - m.large[asset]))
    return rules


exact = mvsk.solve(mvsk.Problem(returns, constraints=[cap, ucits]), solver="pyomo:scip_direct")
print(exact.status, exact.optimality)
print(f"Holdings above 5% add up to {total_above_five(exact.weights):.1%}")
assert complies(exact.weights)

# %%
# Reading your variables back
# ---------------------------
# ``result.variables`` has each variable under the name that you gave it on the model. A single
# variable is a number, and an indexed one is a pandas Series.

print(f"level = {cautious.variables['level']:.4f}\n")

large, counted = exact.variables["large"], exact.variables["counted"]
table = pd.DataFrame({"weight": exact.weights, "large": large, "counted": counted})
print(table.nlargest(8, "weight").round(4))

# %%
# A variable means only what your constraints make it mean. Ours force ``large`` to 1 above 5%, but
# do not force it to 0 below. And if the 40% had room to spare, ``counted`` could be above the
# weight. So judge compliance from the weights, as ``complies`` does.
#
# Once the large stocks are known, the rule needs only built-in constraints. That gives us a second
# route to the same weights, with no function of ours and no SCIP.

chosen = list(large.index[large > 0.5])
built_in = [
    mvsk.Bounds(upper={asset: 0.10 if asset in chosen else 0.05 for asset in returns}),
    mvsk.Groups({"large": chosen}, upper=0.40),
]
again = mvsk.solve(mvsk.Problem(returns, constraints=built_in))
assert np.allclose(again.weights, exact.weights, atol=1e-5)

# %%
# What the rule costs
# -------------------
# The objective is minimized, and is in units of weekly return. So its rise, times 52, is what a
# constraint costs this investor in a year, on these returns. The exact rule must cost something,
# and less than the cautious form, which forbids more. These costs overstate what a fund would lose
# in future, since the stocks that the rule cuts back are largely those that were lucky in the past.

assert capped.objective < exact.objective < cautious.objective

portfolios = {"Cap of 10% alone": capped, "Cautious form": cautious, "Exact rule": exact}
order = capped.weights.add(exact.weights).add(cautious.weights).sort_values(ascending=False)
order = order.index[order > 0]

fig, axes = plt.subplots(3, 1, figsize=(8.5, 6.5), sharex=True, sharey=True, layout="constrained")
for ax, (name, result) in zip(axes, portfolios.items(), strict=True):
    weights = result.weights[order]
    ax.bar(order, 100 * weights, color=np.where(weights > 0.05 + ROUNDING, "#d9741a", "#1b5e9e"))
    for limit in (5, 10):
        ax.axhline(limit, color="black", linestyle="--", linewidth=0.8)
    title = f"{name}: {total_above_five(weights):.0%} in holdings above 5% (orange)"
    if result is not capped:
        title += f", costs {52 * (result.objective - capped.objective):.1%} a year"
    ax.set_title(title, loc="left", fontsize=11)
    ax.set(ylabel="weight, %", yticks=[0, 5, 10], ylim=(0, 11))
    ax.tick_params(axis="x", labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
plt.show()

# %%
# With your own data
# ------------------
# Set ``returns = mvsk.read_returns("prices.csv")``, and leave out ``pair_limit``, which names two
# of our stocks. The other functions work on any assets. The exact rule needs at least 16 of them,
# and the cautious form needs 20. With fewer, ``solve`` raises ``InfeasibleError``.
#
# - To invest, add ``estimate="shrinkage"`` to each ``Problem``, since past means are mostly noise.
# - Proving the best choice of large stocks can be slow, above all under shrinkage, which makes the
#   stocks look alike. Give ``solve`` a ``time_limit`` in seconds. If the ``status`` is then
#   ``time_limit``, the weights still meet the rule, and ``lower_bound`` is the least that the
#   objective could be.
# - If an issuer has several securities, index ``large`` and ``counted`` by issuer, and put the sum
#   of its weights in place of ``m.x[asset]``. The law also has exceptions, such as for government
#   bonds, which this example leaves out.
# - A constraint can use the portfolio's moments too, as in ``m.variance <= 0.02**2``. The others
#   are ``m.mean``, ``m.third_moment`` and ``m.fourth_moment``.
