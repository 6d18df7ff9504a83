"""A portfolio's four moments, evaluated together so that the product Ax is computed once."""

from dataclasses import dataclass, field, replace

import numpy as np

from mvsk_pyomo.polynomials.base import Polynomial
from mvsk_pyomo.polynomials.moment_sum import MomentSum, sparse_product
from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class FourMoments:
    """m1 = constant + means'x, and m_k = sum_t phis[k]((Ax + shift)_t) + rests[k](x)."""

    means: Array
    rows: Array
    phis: tuple[Phi, ...]
    rests: tuple[Polynomial | None, ...]
    shift: Array | float = 0.0
    constant: float = 0.0
    _known: dict[bytes, Array] = field(default_factory=dict, init=False, repr=False)
    """The moments at the last point, since a gradient and a Hessian need them again."""

    @classmethod
    def of(cls, means: Array, higher: list[MomentSum]) -> "FourMoments":
        return cls(
            means, higher[0].rows, tuple(m.phi for m in higher), tuple(m.rest for m in higher)
        )

    def values(self, x: Array) -> Array:
        if (values := self._known.get(key := x.tobytes())) is None:
            self._known.clear()
            values = self._known[key] = self._values(x)
        return values.copy()

    def _values(self, x: Array) -> Array:
        z = sparse_product(self.rows, x) + self.shift
        parts = zip(self.phis, self.rests, strict=True)
        higher = [phi.total(z) + (rest.value(x) if rest else 0.0) for phi, rest in parts]
        return np.array([self.constant + self.means @ x, *higher])

    def gradients(self, x: Array, weights: Array) -> Array:
        """A row for each row of four weights: the gradient of the moments' weighted sum."""
        z = sparse_product(self.rows, x) + self.shift
        slopes = weights[:, 1:] @ np.array([phi.slope(z) for phi in self.phis])
        gradients = np.outer(weights[:, 0], self.means) + slopes @ self.rows
        for weight, rest in zip(weights.T[1:], self.rests, strict=True):
            if rest and weight.any():
                gradients += np.outer(weight, rest.gradient(x))
        return gradients

    def hessian(self, x: Array, weights: Array) -> Array:
        """The Hessian of the four moments' weighted sum."""
        z = sparse_product(self.rows, x) + self.shift
        curves = weights[1:] @ np.array([phi.curve(z) for phi in self.phis])
        hessian = (self.rows.T * curves) @ self.rows
        for weight, rest in zip(weights[1:], self.rests, strict=True):
            if rest and weight:
                hessian += weight * rest.hessian(x)
        return hessian

    def restrict(self, free: Mask, x: Array) -> "FourMoments":
        held = np.where(free, 0.0, x)
        part = replace(
            self,
            means=self.means[free],
            rows=self.rows[:, free],
            rests=tuple(rest and rest.restrict(free, x) for rest in self.rests),
            shift=sparse_product(self.rows, held) + self.shift,
            constant=self.constant + float(self.means @ held),
        )
        if (values := self._known.get(x.tobytes())) is not None:
            part._known[x[free].tobytes()] = values
        return part
