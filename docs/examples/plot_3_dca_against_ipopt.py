"""
DCA and BDCA against IPOPT
==========================

The paper behind this package (arXiv:1906.01509) writes the portfolio's objective, a polynomial of
degree four, as a difference of two convex functions: :math:`f = G - H`. Three ways to minimize it
are compared here, from 10 assets to 1,000.

- **DCA**, the difference-of-convex algorithm, replaces :math:`H` by its tangent at the current
  weights, has IPOPT minimize the convex function that results, and repeats.
- **BDCA**, or boosted DCA, follows each such step with a line search further in the same direction.
- **IPOPT** alone is given :math:`f` itself. This method is called ``direct``.

The times on this page are those of the machine that ran it, from one run each. Yours will differ.
"""

# %%
# Simulated stocks
# ----------------
# We simulate five years of weekly returns of 1,000 stocks, which share a market factor and have fat
# tails. Each smaller problem takes the first columns.
#
# The default preference, ``crra:6``, makes :math:`f` convex. So every method should reach the same
# minimum, and we can compare what it costs them to get there.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk

random = np.random.RandomState(0)
weeks, stocks = 260, 1000
market = 0.015 * random.standard_t(5, (weeks, 1))
beta = random.uniform(0.5, 1.5, stocks)
noise = random.uniform(0.015, 0.04, stocks) * random.standard_t(5, (weeks, stocks))
returns = pd.DataFrame(0.001 + beta * market + noise).add_prefix("S")

# %%
# Ten assets
# ----------
# At this size DCA runs as in the paper, on the *lifted* form of the subproblem, which gives each
# square in :math:`G` a variable of its own. Each method starts from equal weights.
#
# All are held to the same test: a run has ``converged`` if its *KKT residual* is at most 1e-6. That
# residual measures how far the weights are from meeting the optimality conditions. The package
# computes it from the weights, whatever the solver reports.

labels = {"dca": "DCA", "bdca": "BDCA", "direct": "IPOPT"}
colours = {"dca": "#1b5e9e", "bdca": "#d9741a", "direct": "#2e8b57"}

small = mvsk.Problem(returns.iloc[:, :10])
results = {method: mvsk.solve(small, method) for method in labels}
for method, result in results.items():
    print(
        f"{labels[method]:5}  {result.status}  {result.iterations:3} iterations  "
        f"{result.seconds:5.2f} s  f = {result.objective:.10f}"
    )

# %%
# The line search saves BDCA most of DCA's iterations, which is the paper's main finding. IPOPT is
# left out of this plot, because its iterations are of another kind: one of them is a single Newton
# step, while one of DCA's is a whole run of IPOPT.

fig, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
for method in ("dca", "bdca"):
    residuals = results[method].history["kkt_residual"]
    ax.semilogy(residuals, marker=".", color=colours[method], label=labels[method])
ax.axhline(1e-6, color="black", linestyle="--", linewidth=1, label="tolerance")
ax.set(title="Convergence on ten assets", xlabel="iteration", ylabel="KKT residual")
ax.legend(frameon=False)
ax.spines[["top", "right"]].set_visible(False)
plt.show()

assert results["bdca"].iterations < results["dca"].iterations / 2

# %%
# Up to 1,000 assets
# ------------------
# The lifted form has :math:`n^2 + 2n` extra variables for :math:`n` assets, which would be a
# million here. Two things bring such sizes within reach.
#
# - The *compact* form has the same :math:`G` and :math:`H`, and so the same iterates, without the
#   extra variables. It takes up to 300 assets at once.
# - A *working set* uses the fact that the best portfolio holds few assets. The method runs on a
#   handful. One gradient of the whole problem then shows which others would improve the answer.
#   Those join, the ones at zero leave, and this repeats until none is worth adding.
#
# A working set helps any method. To set BDCA with one against IPOPT without one would credit BDCA
# with the working set's gain, so we run IPOPT both ways.

contenders = [("dca", True), ("bdca", True), ("direct", True), ("direct", False)]
rows, answers = [], []
for size in (10, 30, 100, 300, 1000):
    problem = mvsk.Problem(returns.iloc[:, :size])
    for method, working_set in contenders:
        formulation = None if method == "direct" else "compact"
        result = mvsk.solve(problem, method, formulation=formulation, working_set=working_set)
        answers.append(result)
        rows.append(
            {
                "assets": size,
                "run": f"{labels[method]}, {'working set' if working_set else 'all assets'}",
                "seconds": result.seconds,  # building the models included
                "iterations": result.iterations,
                "holdings": len(result.holdings),
            }
        )
runs = pd.DataFrame(rows)
table = runs.pivot(index="assets", columns="run")

print("Seconds", table["seconds"].round(2).to_string(), sep="\n")
print("\nHoldings in the answer", runs.groupby("assets")["holdings"].max().to_string(), sep="\n")

# %%
# Did they all find the minimum?
# ------------------------------
# A time means nothing if the answer is wrong, so we check every answer with NumPy alone. A convex
# function lies above its tangent. So no portfolio can beat the weights :math:`x` by more than
# :math:`g^\top x - \min_i g_i`, where :math:`g` is the gradient of :math:`f` at :math:`x`.


def most_left_to_gain(weights):
    """A bound on how far f is above its minimum, as a share of f."""
    x, sample = weights.to_numpy(), returns[weights.index].to_numpy()
    assert x.min() >= 0 and np.isclose(x.sum(), 1)
    means = sample.mean(axis=0)
    z = (sample - means) @ x
    # crra:6 weighs the four moments by 1, 3, 7 and 14.
    f = -means @ x + 3 * z.var(ddof=1) - 7 * np.mean(z**3) + 14 * np.mean(z**4)
    slopes = 6 * z / (len(z) - 1) + (-21 * z**2 + 56 * z**3) / len(z)
    gradient = -means + slopes @ (sample - means)
    return (gradient @ x - gradient.min()) / abs(f)


worst = max(most_left_to_gain(result.weights) for result in [*results.values(), *answers])
print(f"Every answer is within {worst:.0e} of the minimum, relative.")
assert worst < 1e-5

# %%
# What it cost
# ------------
# Both axes on the left are logarithmic, so equal gaps between lines are equal ratios of time.

fig, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4.2), layout="constrained")
for (method, working_set), (name, run) in zip(
    contenders, runs.groupby("run", sort=False), strict=True
):
    style = {"color": colours[method], "marker": "o", "linestyle": "-" if working_set else "--"}
    left.loglog(run["assets"], run["seconds"], label=name, **style)
    if method != "direct":
        right.semilogx(run["assets"], run["iterations"], **style)
left.set(title="Time, with model building", ylabel="seconds")
left.yaxis.set_major_formatter("{x:g}")
right.set(title="Convex subproblems solved", ylabel="iterations", ylim=(0, None))
for ax in (left, right):
    ax.set_xticks(table.index, table.index)
    ax.set_xlabel("assets")
    ax.spines[["top", "right"]].set_visible(False)
fig.legend(loc="outside lower center", ncols=4, frameon=False)
plt.show()

assert (table["iterations", "BDCA, working set"] < table["iterations", "DCA, working set"]).all()

# %%
# Read the plot as three comparisons.
#
# - **BDCA against DCA** shows what the line search is worth. BDCA solves fewer subproblems at every
#   size.
# - **IPOPT's two lines** show what the working set is worth. With all the assets, each iteration
#   factors a dense matrix, at a cost that grows as :math:`n^3`. On a working set, the cost depends
#   mostly on the number of holdings, which stays small.
# - **BDCA against IPOPT on a working set** is the fair comparison of the methods. BDCA runs IPOPT
#   once in each iteration, while ``direct`` runs it once for each set. In the project's benchmarks,
#   IPOPT alone is the faster at every size, when both are on the same terms.
#
# If you only want the portfolio, call ``mvsk.solve(problem)``, which uses a working set unasked.
#
# With your own data
# ------------------
# Set ``returns = mvsk.read_returns("prices.csv")``, and choose sizes that it has. Under a
# preference that is not convex, the methods may end at different local minima, and the bound above
# no longer holds. ``mvsk.compare`` runs such a race in one call, with a time limit for each run,
# and so does this command:
#
# .. code-block:: sh
#
#    mvsk compare prices.csv --method dca,bdca,direct --solver ipopt --formulation compact \
#        --cross-working-set --plot race.png
