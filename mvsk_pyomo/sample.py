"""Checked returns, centred, and the functions of the weights that they define."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mvsk_pyomo.labels import Assets, ByAsset
from mvsk_pyomo.moments import Moments
from mvsk_pyomo.objective import MomentSum, Phi
from mvsk_solvers.arrays import Array, median


@dataclass(frozen=True, eq=False)
class Sample:
    assets: Assets
    centred: Array
    """A, the T x n returns less their sample means."""
    means: Array
    """mu: the sample means (1), or the user's expected returns."""

    @classmethod
    def of(cls, returns: pd.DataFrame, expected_returns: ByAsset | None = None) -> "Sample":
        assets, values = Assets(returns.columns), returns.to_numpy()
        means = values.mean(axis=0)
        centred = np.subtract(values, means, order="F")  # working sets take whole columns
        if expected_returns is not None:
            means = assets.vector(expected_returns, "expected_returns", default=None)
        return cls(assets, centred, means)

    @property
    def periods(self) -> int:
        return len(self.centred)

    @cached_property
    def typical_volatility(self) -> float:
        """The median over the assets that vary, which one wild column cannot move."""
        squares = np.einsum("tn,tn->n", self.centred, self.centred) / self.periods
        varied = squares[squares > 1e-28]
        return median(varied) ** 0.5 if len(varied) else 1.0

    def objective(self, preference: Sequence[float]) -> MomentSum:
        """f = -c1 m1 + c2 m2 - c3 m3 + c4 m4 - ..."""
        signed = {k: (-1) ** k * c for k, c in enumerate(preference, start=1) if k > 1}
        return MomentSum(self.centred, -preference[0] * self.means, Phi.of(signed, self.periods))

    def moment(self, order: int, benchmark: Array | None = None) -> MomentSum:
        """The central moment m_order of the portfolio, or of its return over a benchmark's."""
        shift = 0.0 if benchmark is None else -self.centred @ benchmark
        phi = Phi.of({order: 1.0}, self.periods)
        return MomentSum(self.centred, np.zeros(len(self.means)), phi, shift)

    def moments(self, x: Array) -> Moments:
        return Moments.of(float(self.means @ x), self.centred @ x)
