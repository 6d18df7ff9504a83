"""A simulated market to try things on."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.series.checks import with_summary

_PERIODS = 260
# Weekly, in percent: mean, own volatility, own jump size, response to a crash; then market beta.
_ASSETS = {
    "Equity A": (0.24, 1.6, 0.0, -5.0, 1.0),
    "Equity B": (0.27, 2.2, -5.0, -6.0, 1.2),
    "Equity C": (0.17, 1.3, 0.0, -3.5, 0.7),
    "Small caps": (0.30, 2.4, 8.0, -7.0, 1.2),
    "Emerging": (0.22, 2.6, -6.0, -8.0, 1.1),
    "Property": (0.16, 1.8, -4.0, -5.0, 0.8),
    "Bonds": (0.07, 0.6, 0.0, 0.8, -0.1),
    "High yield": (0.13, 0.5, -2.0, -3.5, 0.3),
    "Gold": (0.14, 1.9, 4.0, 2.5, 0.0),
    "Commodities": (0.08, 2.7, 6.0, -3.0, 0.4),
    "Trend": (0.16, 1.4, 4.0, 4.0, -0.1),
    "Option selling": (0.20, 0.5, -4.0, -7.0, 0.3),
}


def example_returns() -> pd.DataFrame:
    """A simulated market to try things on, with fat tails and skew of both signs.

    It is not market data, and it is the same at every call. Each return is::

        mean + beta * market + volatility * noise + jump * J + response * crash

    The market and the noise follow Student's t. J, drawn for each asset, and the crash, drawn once
    for all, are rare events. Each asset's shocks are made to sum to zero, so that its sample mean
    is exactly `mean`. Luck in one part of the history is therefore repaid in the rest: a backtest
    on these returns shows how to run one, and says nothing of a strategy.

    Returns
    -------
    pandas.DataFrame
        260 weekly simple returns of 12 assets, in decimals, indexed by date.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()
    >>> returns.shape
    (260, 12)
    >>> list(returns.columns[:4])
    ['Equity A', 'Equity B', 'Equity C', 'Small caps']
    """
    # NumPy keeps the streams of RandomState the same from release to release.
    random = np.random.RandomState(7)
    mean, volatility, jump, response, beta = np.array(list(_ASSETS.values())).T
    own, common = (_PERIODS, len(_ASSETS)), (_PERIODS, 1)
    shocks = (
        beta * 1.3 * random.standard_t(6, common)
        + volatility * 0.8 * random.standard_t(6, own)
        + jump * (random.rand(*own) < 0.03) * random.uniform(0.5, 1.5, own)
        + response * (random.rand(*common) < 0.025) * random.uniform(0.6, 1.6, common)
    )
    returns = pd.DataFrame(
        np.round((mean + shocks - shocks.mean(axis=0)) / 100, 6),
        index=pd.date_range("2020-01-03", periods=_PERIODS, freq="W-FRI", name="date"),
        columns=list(_ASSETS),
    )
    return with_summary(
        returns,
        f"Example: {_PERIODS} weekly returns of {len(_ASSETS)} assets, simulated, not market data.",
    )
