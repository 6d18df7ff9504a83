"""What a portfolio is measured against: an index's returns, or weights on the assets."""

from dataclasses import dataclass, replace

import pandas as pd

from mvsk_pyomo.data.labels import ByAsset
from mvsk_pyomo.estimates.base import Estimate, Estimator
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A benchmark matched to a problem. Exactly one of `weights` and `index` is set."""

    given: ByAsset | pd.DataFrame
    """As the user gave it."""
    weights: Array | None = None
    """One for each asset in use. In a backtest, they are scaled up to replace absent assets."""
    index: pd.Series | None = None
    """A return for each period of the whole history, of which a rebalance may see only a window."""

    def tracking_variance(
        self, estimate: Estimate, history: History | None, scenarios: Estimator
    ) -> MomentSum:
        """The variance of the portfolio's return less the benchmark's.

        An estimate knows only the assets. So against an index this is measured on the periods of
        the history's window, as `scenarios` weighs them.
        """
        if self.index is None:
            return estimate.moment(2, self.weights)
        assert history is not None
        alone = replace(history, whole=self.index.to_frame(), columns=None)
        ours = estimate if estimate.record.name == scenarios.name else scenarios.fit(history)
        return replace(ours.moment(2), shift=-scenarios.fit(alone).moment(2).rows[:, 0])
