"""The chain rule, for many applications of one operation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mvsk_solvers.arrays import Array, Entries, Indices, Mask, accumulate
from mvsk_solvers.compiler.operations import Derivatives, Operation
from mvsk_solvers.program.functions import Terms, VectorFunction

_DENSE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Composite:
    """coef[s] * operation(u_s(x), p[s]) in row rows[s].

    With k arguments to the operation, u_s is rows sk .. sk + k - 1 of `inner`.
    """

    operation: Operation
    inner: VectorFunction
    rows: Indices
    coef: Array
    p: Array

    def _derivatives(self, x: Array) -> Derivatives:
        arguments = self.inner.value(x).reshape(-1, self.operation.arity)
        # Outside the domain the answer is NaN, which solvers take as a cue to shorten the step.
        with np.errstate(all="ignore"):
            return self.operation.derivatives(arguments, self.p)

    def value(self, x: Array, size: int) -> Array:
        return accumulate(self.rows, self.coef * self._derivatives(x)[0], size)

    def jacobian_entries(self) -> Entries:
        return self.rows[self.inner.pattern.rows // self.operation.arity], self.inner.pattern.cols

    def jacobian(self, x: Array) -> Array:
        slopes = (self.coef[:, None] * self._derivatives(x)[1]).ravel()
        with np.errstate(invalid="ignore"):
            return slopes[self.inner.pattern.rows] * self.inner.jacobian(x)

    def _sandwich(self, slopes: Array, blocks: Array) -> sparse.csr_array | Array:
        """J' diag(blocks) J, where J is the inner Jacobian with the given values."""
        count, shape = len(self.rows), (self.inner.size, self.inner.width)
        outer = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))
        inner = sparse.csr_array(
            (slopes, (self.inner.pattern.rows, self.inner.pattern.cols)), shape
        )
        if inner.nnz > _DENSE_SHARE * shape[0] * shape[1] and shape[1] <= 10 * shape[0]:
            dense = inner.toarray()
            return dense.T @ (outer @ dense)
        return (inner.T @ (outer.tocsr() @ inner)).tocsr()

    @cached_property
    def _entries(self) -> Entries:
        k = self.operation.arity
        touched = self._sandwich(
            np.ones(len(self.inner.pattern.rows)), np.ones((len(self.rows), k, k))
        )
        lower = sparse.tril(sparse.coo_array(touched))
        return lower.row.astype(np.intp), lower.col.astype(np.intp)

    def hessian_entries(self) -> Entries:
        rows, cols = zip(self._entries, *self.inner.hessian_entries(), strict=True)
        return np.concatenate(rows), np.concatenate(cols)

    def hessian(self, x: Array, weights: Array) -> Array:
        _, slopes, curves = self._derivatives(x)
        weight = (weights[self.rows] * self.coef)[:, None]
        with np.errstate(invalid="ignore"):
            parts = self.inner.hessian(x, np.where(weight == 0, 0.0, weight * slopes).ravel())
            blocks = np.where(weight[:, None] == 0, 0.0, weight[:, None] * curves)
        if len(self._entries[0]):
            parts.insert(0, self._sandwich(self.inner.jacobian(x), blocks)[self._entries])
        return np.concatenate([np.zeros(0), *parts])

    def restrict(self, position: Indices, x: Array, constant: Array) -> list[Terms]:
        return [replace(self, inner=self.inner.restrict(position, x))]

    def curvature(self, size: int) -> tuple[Mask, Mask]:
        # A convex operation stays convex on affine arguments or, if it rises, on convex ones.
        arity = self.operation.arity
        up, down = (known.reshape(-1, arity).all(axis=1) for known in self.inner.curvature())
        bend, rises = self.operation.bend(self.p), self.operation.increasing(self.p) != 0
        bend = np.where((up & down) | (rises & np.where(bend > 0, up, down)), bend, 0.0)
        convex, concave = np.ones(size, bool), np.ones(size, bool)
        convex[self.rows[bend * self.coef <= 0]] = False
        concave[self.rows[bend * self.coef >= 0]] = False
        return convex, concave
