"""
From a download to orders
=========================

You have a file of past prices, and your broker's export of what you hold. This example turns them
into a list of orders in whole shares, in four steps: read the files, state the problem, solve it
for target weights, and round those to orders. At the end, one command does the same.
"""

# %%
# Two files to start from
# -----------------------
# With files of your own, you would need only the imports from this section. Here we write two into
# a temporary folder. Both are **simulated**, and the eight funds are invented.
#
# The first looks like a download of weekly prices, with a row for each date and fund. It ends last
# Friday, because orders at prices more than a week old get a warning.

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk

temporary = tempfile.TemporaryDirectory()
folder = Path(temporary.name)

funds = {  # ticker: the simulated asset behind it, and its latest price
    "LARGE": ("Equity A", 212.40),
    "SMALL": ("Small caps", 88.15),
    "EMERG": ("Emerging", 43.72),
    "REALTY": ("Property", 91.30),
    "BONDS": ("Bonds", 98.64),
    "CREDIT": ("High yield", 77.05),
    "BULLION": ("Gold", 184.90),
    "TREND": ("Trend", 27.38),
}
growth = (1 + mvsk.example_returns()).cumprod()
growth /= growth.iloc[-1]
last_friday = pd.offsets.Week(weekday=4).rollback(pd.Timestamp.today().normalize())
growth.index = pd.date_range(end=last_friday, periods=len(growth), freq="W-FRI", name="Date")
closes = pd.DataFrame({ticker: price * growth[name] for ticker, (name, price) in funds.items()})
download = closes.rename_axis(columns="Ticker").stack().rename("Adj Close")
download.to_csv(folder / "prices.csv", float_format="%.2f")

print(*(folder / "prices.csv").read_text().splitlines()[:4], sep="\n")

# %%
# The second looks like a broker's export, with a title, dollar signs, a row of cash and a total.
# You need not tidy any of that.

with (folder / "positions.csv").open("w") as file:
    file.write("""Positions for a simulated account

Symbol,Description,Quantity,Last Price,Market Value
LARGE,Large companies fund,110,$212.40,"$23,364.00"
SMALL,Small companies fund,95,$88.15,"$8,374.25"
EMERG,Emerging markets fund,160,$43.72,"$6,995.20"
BONDS,Government bond fund,70,$98.64,"$6,904.80"
Cash,,,,"$4,200.00"
Account Total,,,,"$49,838.25"
""")

# %%
# Step 1: read the files
# ----------------------
# ``read_returns`` works out how the file is laid out, and turns prices into returns. Both readers
# say in one line what they found. Always read those lines, since a file that was misread still
# gives a plausible portfolio. Here the account's total should be the broker's, 49,838.25.

returns = mvsk.read_returns(folder / "prices.csv")
account = mvsk.read_holdings(folder / "positions.csv")
print(returns.attrs["summary"])
print(account.summary)

# %%
# Step 2: state the problem
# -------------------------
# A ``Problem`` holds the data and what you want from them. We make three choices.
#
# - The *preference* weighs the four moments of the portfolio's return. It rewards the mean and
#   skew toward gains, and penalizes variance and fat tails. ``"crra:6"`` is an investor with a
#   relative risk aversion of 6. A higher number is more cautious.
# - The *estimate* says how the moments come from the past. Five years' average returns are mostly
#   luck, and an optimizer piles into the luckiest funds. ``"shrinkage"`` pulls the averages toward
#   a common prior, which limits that.
# - The *constraint* keeps each fund to at most 25%. Unless you say otherwise, the weights also sum
#   to 1 and none is negative.

problem = mvsk.Problem(
    returns,
    preference="crra:6",
    estimate="shrinkage",
    constraints=[mvsk.Bounds(upper=0.25)],
    current=account,
)

# %%
# Step 3: solve for the target weights
# ------------------------------------
# A solve that stops short raises no error, so look at its status. ``converged`` means that the
# weights passed a check of the optimality conditions, and ``global`` that no other portfolio
# within the limits is better under this estimate.

result = mvsk.solve(problem)
print(result.status, result.optimality)
print(result.trades[["current", "target", "trade"]].round(3))

# %%
# Step 4: round to whole shares
# -----------------------------
# Rounding each trade to the nearest share could overdraw the account or break the cap. ``orders``
# searches for whole shares that follow the target closely and do neither. Our broker charges 1.00
# an order, and we want no order below 200. Sales come first, since they pay for the purchases.

orders = mvsk.orders(result, fee=1.0, min_trade=200)
mvsk.save(orders, folder / "orders.csv")
print(orders.tickets.to_string(index=False))
print(f"Fees {orders.fees:.2f}, cash left {orders.cash:.2f}")

# %%
# The orders bring each fund close to its target. A fund whose target is the cap can only be
# rounded down.

weights = pd.DataFrame(
    {
        "held now": result.trades["current"],
        "target": result.weights,
        "after the orders": orders.weights,
    }
)
weights = weights.loc[result.weights.sort_values(ascending=False).index].fillna(0)

fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
(100 * weights).plot.bar(ax=ax, color=["#b4b9c0", "#1b5e9e", "#d9741a"], width=0.8, rot=0)
ax.axhline(25, color="black", linestyle="--", linewidth=1, label="cap of 25%")
ax.set(title="The account before and after the orders", xlabel="", ylabel="share of the account, %")
ax.legend(frameon=False)
ax.spines[["top", "right"]].set_visible(False)
plt.show()

# %%
# Check the orders
# ----------------
# Before anything goes to a broker, we book the saved orders against the export with plain
# arithmetic. The shares must be whole, the cash must suffice, and no fund may pass the cap.

tickets = pd.read_csv(folder / "orders.csv", index_col="asset")
price = closes.iloc[-1]
bought = tickets["shares"] * tickets["side"].map({"buy": 1, "sell": -1})
shares = bought.add(pd.Series({"LARGE": 110, "SMALL": 95, "EMERG": 160, "BONDS": 70}), fill_value=0)
cash = 4200 - (bought * price).sum() - 1.0 * len(tickets)

assert (shares % 1 == 0).all() and (shares >= 0).all()
assert cash >= 0 and np.isclose(cash, orders.cash)
assert (shares * price).max() <= 0.25 * 49_838.25

# %%
# The same in one command
# -----------------------
# In a terminal, in the folder with the two files, this does all four steps:
#
# .. code-block:: sh
#
#    mvsk solve prices.csv --current positions.csv --estimate shrinkage --max-weight 0.25 \
#        --fee 1 --min-trade 200 --orders same.csv
#
# The preference ``crra:6`` is the default. We run the command from here, as
# ``python -m mvsk_pyomo``, confirm that it writes the same orders, and remove the folder.

arguments = """solve prices.csv --current positions.csv --estimate shrinkage --max-weight 0.25
    --fee 1 --min-trade 200 --orders same.csv"""
command = [sys.executable, "-m", "mvsk_pyomo", *arguments.split()]
subprocess.run(command, cwd=folder, check=True, capture_output=True)
assert (folder / "same.csv").read_text() == (folder / "orders.csv").read_text()

temporary.cleanup()

# %%
# With your own files
# -------------------
# Run steps 1 to 4 with ``folder = Path("my/folder")``, or use the command. Download adjusted
# closes, which allow for splits and dividends, and use the same tickers in both files.
#
# - If a file can be read in two ways, the error says what to add to settle it.
#   ``mvsk inspect prices.csv --current positions.csv`` shows how both are read, and solves nothing.
# - A holding that is not in the price file is sold in full, with a warning.
# - For a deposit, give ``current=account.with_cash(5000)``. For a first purchase, give
#   ``current=mvsk.Holdings(cash=25_000)``.
# - Taxes are ignored, and the target is only as good as the estimate. Before you trade, see how the
#   strategy would have done: ``mvsk.backtest(problem, window=104, rebalance="quarterly")``.
