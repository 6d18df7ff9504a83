"""A distribution of returns that is a list of periods, each with a probability."""

from dataclasses import dataclass, replace

from mvsk_pyomo.polynomials.moment_sum import sparse_product
from mvsk_solvers.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Periods:
    """Period t has the returns r_t = means + centred[t], with the probability p_t > 0."""

    centred: Array
    """T x n."""
    means: Array
    probabilities: Array

    @property
    def returns(self) -> Array:
        """T x n, made afresh on each call."""
        return self.centred + self.means

    def earned(self, x: Array) -> Array:
        """r_t'x, for each period."""
        return sparse_product(self.centred, x) + float(self.means @ x)

    def of_assets(self, chosen: Mask) -> "Periods":
        return replace(self, centred=self.centred[:, chosen], means=self.means[chosen])
