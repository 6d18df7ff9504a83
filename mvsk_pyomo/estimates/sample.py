"""The sample's own moments: (1)-(4) of arXiv:1906.01509."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Assets, ByAsset
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.polynomial import MomentSum, Phi, sparse_product
from mvsk_solvers.arrays import Array, column_chunks


@dataclass(frozen=True, eq=False)
class Sample(Estimate):
    centred: Array
    """A, the T x n returns less their sample means."""

    @classmethod
    def of(cls, returns: pd.DataFrame, expected_returns: ByAsset | None = None) -> "Sample":
        assets, values = Assets(returns.columns), returns.to_numpy()
        means = values.mean(axis=0)
        centred = np.subtract(values, means, order="F")  # working sets take whole columns
        if expected_returns is not None:
            means = assets.vector(expected_returns, "expected_returns", default=None)
        return cls(assets, means, len(values) / (len(values) - 1), centred)

    def _divisor(self, order: int) -> int:
        """The paper's variance is unbiased, and its higher moments are not."""
        return len(self.centred) - (order == 2)

    def combination(self, weights: dict[int, float]) -> MomentSum:
        orders = range(max(weights, default=0) + 1)
        phi = Phi(tuple(weights.get(k, 0.0) / self._divisor(k) for k in orders))
        return MomentSum(self.centred, np.zeros(len(self.means)), phi)

    def central(self, x: Array, highest: int) -> list[float]:
        z = power = sparse_product(self.centred, x)
        moments = []
        for order in range(2, highest + 1):
            moments.append(float(power @ z) / self._divisor(order))
            power = power * z
        return moments

    def comoments(self, head: tuple[int, ...], left: slice, right: slice) -> Array:
        a, b = self.centred[:, left], self.centred[:, right]
        weights = self.centred[:, head].prod(axis=1) / len(a)
        return (a.T * weights) @ b if a.size < b.size else a.T @ (b * weights[:, None])

    def variances(self) -> Array:
        return np.einsum("tn,tn->n", self.centred, self.centred) / len(self.centred)

    def widest(self, order: int) -> float:
        sums = ((np.abs(chunk) ** order).sum(axis=0).max() for chunk in column_chunks(self.centred))
        return float(max(sums) / self._divisor(2)) ** (1 / order)

    def risk_rows(self) -> Array:
        return self.centred
