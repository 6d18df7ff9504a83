"""Array types, and sparsity patterns that may list an entry more than once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Entries = tuple[Indices, Indices]

_CHUNK = 1 << 15

NO_ENTRIES: Entries = (np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp))


def accumulate(index: Indices, values: Array, size: int) -> Array:
    """out[i] = the sum of the values whose index is i."""
    return np.bincount(index, values, size).astype(float, copy=False)


class Pattern:
    """The union of several lists of (row, column) entries, in row-major order."""

    def __init__(self, parts: list[Entries], width: int) -> None:
        keys = np.concatenate([NO_ENTRIES[0], *(rows * width + cols for rows, cols in parts)])
        self._slot: Indices | None = None  # None if the entries came distinct and in order
        if (keys[1:] <= keys[:-1]).any():
            keys, self._slot = np.unique(keys, return_inverse=True)
        self.rows, self.cols = np.divmod(keys, max(width, 1))

    def merge(self, parts: list[Array]) -> Array:
        """Add up values that come in the order in which their entries were listed."""
        values = np.concatenate([np.zeros(0), *parts])
        return values if self._slot is None else accumulate(self._slot, values, len(self.rows))


def column_chunks(matrix: Array) -> Iterator[Array]:
    """A few columns at a time, so that temporary arrays stay in the cache."""
    width = max(1, _CHUNK // max(len(matrix), 1))
    return (matrix[:, start : start + width] for start in range(0, matrix.shape[1], width))
