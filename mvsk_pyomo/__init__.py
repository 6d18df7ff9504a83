"""Mean-variance-skewness-kurtosis portfolios on Pyomo and IPOPT (arXiv:1906.01509).

A user holds a `problem`, a `result` with its `risk`, one of the `errors`, or skfolio's `estimator`.
`data` reads the returns. A problem resolves them into an `instance`, which joins `estimates` (made
of `polynomials`), `goals` and `constraints`, and it warns of their `mismatches`. `models` writes an
instance in Pyomo, `methods` solve it, and `solving` checks the answer. `studies` solve many times,
and `exports` hand the models to the user. `ordering` turns an answer into orders for an `account`.
`reports` show the answer, through `output`, and `cli` is the command.
"""

import lazy_loader

__version__ = "0.1.0"

# The public names are those of __init__.pyi. Each is imported on first use, since Pyomo and pandas
# take a second to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
