"""The lines of a text, without a Python object for each of millions."""

from collections.abc import Iterator

import numpy as np

from mvsk_pyomo.data import limits

_CHUNK = 1 << 22


class Lines:
    def __init__(self, text: str) -> None:
        self._content = text.encode(errors="replace")
        # Line n lies between breaks n and n + 1.
        self._breaks = np.concatenate([[-1], *self._positions("\n"), [len(self._content)]])
        limits.LINE_BYTES.check(np.diff(self._breaks).max())

    def __len__(self) -> int:
        return len(self._breaks) - 1

    def __getitem__(self, row: int) -> str:
        return self._span(row, row + 1).decode()

    def between(self, start: int, stop: int) -> list[str]:
        stop = min(stop, len(self))
        return self._span(start, stop).decode().split("\n") if start < stop else []

    def joined(self, rows: np.ndarray) -> bytes:
        """These lines as one text."""
        cuts = np.flatnonzero(np.diff(rows) != 1) + 1
        firsts, lasts = rows[np.append(0, cuts)], rows[np.append(cuts, len(rows)) - 1]
        return b"\n".join(map(self._span, firsts.tolist(), (lasts + 1).tolist()))

    def have_odd_quotes(self) -> bool:
        counts = np.zeros(len(self._breaks), dtype=np.int64)
        for quotes in self._positions('"'):
            if len(quotes):
                rows = np.searchsorted(self._breaks, quotes)
                counts[rows[0] : rows[-1] + 1] += np.bincount(rows - rows[0])
        return bool(np.any(counts % 2))

    def _span(self, start: int, stop: int) -> bytes:
        return self._content[self._breaks[start] + 1 : self._breaks[stop]]

    def _positions(self, character: str) -> Iterator[np.ndarray]:
        codes = np.frombuffer(self._content, np.uint8)
        found = 0
        for start in range(0, len(codes), _CHUNK):
            positions = start + np.flatnonzero(codes[start : start + _CHUNK] == ord(character))
            found += len(positions) if character == "\n" else 0
            limits.ROWS.check(found)
            yield positions
