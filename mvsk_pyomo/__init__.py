"""Mean-variance-skewness-kurtosis portfolios on Pyomo and IPOPT (arXiv:1906.01509).

State a `Problem` from a table of returns, and `solve` it. The `Result` has the weights, their
moments and risk, and says whether they are proved to be the best.

>>> import mvsk_pyomo as mvsk
>>> returns = mvsk.example_returns()  # or mvsk.read_returns("prices.csv")
>>> problem = mvsk.Problem(returns, estimate="shrinkage", constraints=[mvsk.Bounds(upper=0.25)])
>>> result = mvsk.solve(problem)
>>> print(result.status, result.optimality, round(result.weights["Trend"], 2))
converged global 0.25

Where to look next, with `help(mvsk.NAME)`:

- Reading files: `read_returns`, `read_holdings`, `read_weights`, `read_constraints`, `read_views`,
  and `Layout` for a file that is misread.
- Estimating moments: `Shrinkage`, `Weighted`, `SkewT`, `CoMoments` and `View`.
- Constraints: `Bounds`, `Groups`, `Volatility`, `CVaR`, `Turnover`, `MaxAssets` and others, or any
  function of the Pyomo model, as `Problem` explains.
- Trading: `Holdings` is an account, and `orders` turns a result into whole shares.
- Studies: `backtest`, `frontier`, `tilt`, `side_by_side` and `compare`.
- The paper's method: `DCAOptions`, `decomposition`, `build_model` and `export_model`.
- Output: `save`, `plot` and `load_result`.
- Errors: `MVSKError` and its subclasses, and `DataWarning`.

Returns, weights and limits are decimals, so 0.05 is 5%. They are per period of the data, unless
they are said to be annual. The command `mvsk` does the same work from a shell.

Every public name is `mvsk_pyomo.NAME`. The modules below the package are internal, except for
`mvsk_pyomo.estimator`, which has the estimator for skfolio.

Saved JSON results, and files of constraints, layouts, views, weights and groups, open in every
later release. Pickles do not: they only carry problems to workers of the same version.
"""

import lazy_loader

__version__ = "0.1.0"

# The public names are those of __init__.pyi. Each is imported on first use, since Pyomo and pandas
# take a second to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
