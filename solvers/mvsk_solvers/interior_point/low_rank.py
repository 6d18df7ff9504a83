"""Newton's equations, for a Hessian that is a diagonal plus a matrix of low rank."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import dsyrk

from mvsk_solvers.arrays import Array

_DEPENDENT = 1e-14  # keeps the system solvable when rows repeat each other
_SLIGHT = 0.05  # the most by which the factored Hessian errs, relatively: more skips more columns


class LowRankSystem:
    """(D + U'U) dx + J'dy = first,  J dx - C dy = second;  for a positive diagonal D.

    U has r rows and J has m. Factoring costs n (r + m)^2 by Woodbury's identity, or n^2 r if that
    is less. Raises `LinAlgError` if rounding has made it singular.
    """

    def __init__(
        self, diagonal: Array, blocks: list[tuple[Array, Array]], jacobian: Array, c: Array
    ) -> None:
        """U stacks each block's rows times its scales. A block may lack the last columns."""
        self._rank = sum(len(rows) for rows, _ in blocks)
        self._wide = len(diagonal) > self._rank
        self._root = diagonal**-0.5
        # Each column is divided by the root of D, and an infinite entry of D holds its variable.
        self._stack, top = np.zeros((self._rank + len(jacobian), len(diagonal)), order="F"), 0
        for rows, scales in blocks:
            part = self._stack[top : top + len(rows), : rows.shape[1]]
            np.multiply(rows, self._root[: rows.shape[1]], out=part)
            part *= scales[:, None]
            top += len(rows)
        self._stack[top:] = jacobian * self._root
        if self._wide:
            matrix = self._gram()
            matrix[range(top), range(top)] += 1.0
            matrix[top:, top:] += c
        else:
            inner = dsyrk(1.0, self._stack[:top], trans=1) + np.eye(len(diagonal))
            self._inner = cho_factor(inner, overwrite_a=True, check_finite=False)
            self._pulled = cho_solve(self._inner, self._stack[top:].T, check_finite=False)
            matrix = self._stack[top:] @ self._pulled + c
        matrix[np.diag_indices(len(matrix))] += _DEPENDENT * matrix.diagonal() + 1e-300
        self._factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
        self._c = c

    def _gram(self) -> Array:
        """The stack times its transpose, as an upper triangle.

        Variables with a very large entry of D add little to U's part, and are left out of it. The
        refinement in `solve` corrects for that.
        """
        stack, top = self._stack, self._rank
        sizes = np.einsum("rn,rn->n", stack[:top], stack[:top])
        order = np.argsort(sizes)
        slight = int(np.searchsorted(np.cumsum(sizes[order]), _SLIGHT))
        if slight < len(order) / 4:
            return np.asarray(dsyrk(1.0, stack))
        matrix = dsyrk(1.0, stack[:, order[min(slight, len(order) - 1) :]])
        matrix[:, top:] = stack @ stack[top:].T
        return np.asarray(matrix)

    def solve(self, first: Array, second: Array) -> tuple[Array, Array]:
        """dx and dy, after one round of refinement."""
        first, top = first * self._root, self._rank
        dx, dy = self._scaled(first, second)
        products = self._stack @ dx
        again = self._scaled(
            first - dx - np.append(products[:top], dy) @ self._stack,
            second - products[top:] + self._c @ dy,
        )
        return (dx + again[0]) * self._root, dy + again[1]

    def _scaled(self, first: Array, second: Array) -> tuple[Array, Array]:
        if self._wide:
            right = self._stack @ first
            right[self._rank :] -= second
            u = cho_solve(self._factor, right, check_finite=False)
            return first - u @ self._stack, u[self._rank :]
        dy = cho_solve(self._factor, first @ self._pulled - second, check_finite=False)
        return cho_solve(self._inner, first, check_finite=False) - self._pulled @ dy, dy
