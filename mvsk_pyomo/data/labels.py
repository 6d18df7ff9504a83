"""Matches what users give for each asset to the columns of the returns, by label."""

import math
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from numbers import Real
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from mvsk_pyomo.errors import InputError
from mvsk_solvers.arrays import Array
from mvsk_solvers.names import unknown

ByAsset: TypeAlias = Mapping[Any, float] | pd.Series
"""A number for each of some assets."""

Weights: TypeAlias = ByAsset | Sequence[float] | Array
"""A portfolio as a user gives it: by asset, or in the order of the columns."""


class ArrowTable(Protocol):
    """A table of Polars, PyArrow or any other library that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Returns: TypeAlias = pd.DataFrame | Array | ArrowTable
"""Periods by assets: a table, or a 2-D array."""

UNLESS_ASSETS = "totals"
"""The key, in the `attrs` of a Series from a file, of the rows that were taken for totals.

If such a row's label turns out to be an asset, its value is used after all.
"""

OTHER_NAMES = "other_names"
"""The key, in the `attrs` of a Series from a file, of what other columns call each label."""

NO_WEIGHTS = "no_weights"
"""The key, in the `attrs` of a Series from a file, of a heading such as Return or Beta."""

_MOST_COMPARED = 20  # each is compared with every asset
_UNSEEN = dict.fromkeys(map(ord, "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


class Name(str):
    """An asset as one column of a file calls it. `others` are its names in the other columns."""

    others: Sequence[str] = ()


def folded(name: str) -> str:
    """One spelling for names that look alike: in any Unicode form, with any kind of space."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_UNSEEN)
    return " ".join(name.split())


def number(value: object, what: str, *, infinite: bool = False) -> float:
    """`value` as a float, or an error that says what it was meant to be."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) or (infinite and not math.isnan(result)):
            return result
    remedy = ""
    if isinstance(value, str):
        remedy = " Write 20% as 0.2." if "%" in value else " Write it without quotes or units."
    raise InputError(f"{what} must be a finite number, not {value!r}.{remedy}")


def listed_numbers(values: object, what: str) -> list[float]:
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise InputError(f"{what} must be a list of numbers, not {values!r}.")
    return [number(value, f"Each of {what}") for value in values]


class Assets:
    """The assets' labels, in the order of the columns."""

    def __init__(self, index: pd.Index) -> None:
        self.index = index

    def __len__(self) -> int:
        return len(self.index)

    @property
    def whole(self) -> "Assets":
        """Every asset that a constraint may name. A backtest may use only some at a rebalance."""
        return self

    def select(self, vector: Array) -> Array:
        """Cut a vector over the `whole` down to the assets in use."""
        return vector

    @cached_property
    def labels(self) -> list[Hashable]:
        return list(self.index.tolist())

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        # Files spell every label as text, so 10107 and "10107" name the same asset.
        spelled = {str(label): i for i, label in enumerate(self.labels)}
        return spelled | {label: i for i, label in enumerate(self.labels)}

    @cached_property
    def _lookalikes(self) -> dict[str, int]:
        forms = [_loose(label) for label in self.labels]
        counts = Counter(forms)
        return {form: i for i, form in enumerate(forms) if counts[form] == 1}

    def find(self, label: Hashable) -> int | None:
        """The position of the asset with this label, or of the only one that looks the same."""
        found = self._positions.get(label, self._positions.get(str(label)))
        return self._lookalikes.get(_loose(label)) if found is None else found

    def position(self, label: Hashable, what: str) -> int:
        found = self.find(label)
        if found is None:
            raise InputError(f"{what}: {unknown('asset', label, self.labels)}")
        return found

    def misspelt(self, labels: Iterable[Hashable], among: Array) -> str:
        """A "Did you mean" hint for the first label close to an asset in the mask `among`."""
        names = {str(self.labels[i]).casefold(): self.labels[i] for i in np.flatnonzero(among)}
        for label in list(labels)[:_MOST_COMPARED]:
            if nearest := get_close_matches(str(label).casefold(), names, n=1, cutoff=0.75):
                return f" Did you mean {names[nearest[0]]!r} for {label!r}?"
        return ""

    def respelled(self, others: Mapping[Any, Sequence[str]]) -> dict[Hashable, str]:
        """Map labels from a file to their names in the column that matches the most assets.

        `others` gives each label's names in the file's other columns.
        """
        columns = [list(others), *zip(*others.values(), strict=False)]
        best = max(columns, key=lambda names: sum(self.find(n) is not None for n in set(names)))
        return {old: new for old, new in zip(others, best, strict=True) if new and new != old}

    def _by_best_names(self, values: Weights) -> Weights:
        if not (isinstance(values, pd.Series) and values.attrs.get(OTHER_NAMES)):
            return values
        values = values.rename(self.whole.respelled(values.attrs[OTHER_NAMES]))
        del values.attrs[OTHER_NAMES]
        return values

    def split(
        self, values: Weights, what: str, default: float | None = 0.0
    ) -> tuple[Array, dict[Hashable, float]]:
        """Like `vector`, but values for unknown labels are returned in a dict, and not refused."""
        values = self._by_best_names(values)
        if not isinstance(values, Mapping | pd.Series):
            return self.vector(values, what, default), {}
        known = [self.find(label) is not None for label, _ in values.items()]
        pairs = [pair for pair, found in zip(values.items(), known, strict=True) if not found]
        if len(others := dict(pairs)) < len(pairs):
            twice = Counter(label for label, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{what} names {twice!r} twice. Keep one.")
        if isinstance(values, pd.Series):
            return self.vector(values[known] if others else values, what, default), others
        inside = {label: value for label, value in values.items() if label not in others}
        return self.vector(inside, what, default), others

    def vector(
        self, values: Weights, what: str, default: float | None = 0.0, *, infinite: bool = False
    ) -> Array:
        """A number for every asset. With no `default`, none may be left out."""
        values = self._by_best_names(values)
        if not isinstance(values, Mapping | pd.Series):
            if self.labels != list(range(len(self))):
                raise InputError(
                    f"{what} must name its assets. Give a dict or a pandas Series, such as "
                    f"{{{self.labels[0]!r}: 0.1}}."
                )
            return self.in_order(values, what)
        vector, seen = np.full(len(self), np.nan if default is None else default), set()
        totals = values.attrs.get(UNLESS_ASSETS, {}) if isinstance(values, pd.Series) else {}
        kept = [pair for pair in totals.items() if self.find(pair[0]) is not None]
        for label, value in [*values.items(), *kept]:
            position = self.position(label, what)
            if position in seen:
                raise InputError(f"{what} names {label!r} twice. Keep one.")
            seen.add(position)
            vector[position] = number(value, f"{what} for {label!r}", infinite=infinite)
        if default is None and len(seen) < len(self):
            missing = self.labels[int(np.isnan(vector).argmax())]
            raise InputError(
                f"{what} lacks {len(self) - len(seen)} of the assets, {missing!r} among them. "
                "Give a value for every asset."
            )
        return vector

    def each(
        self, values: Weights | float, what: str, default: float, *, infinite: bool = False
    ) -> Array:
        """Like `vector`, but one number stands for every asset."""
        if isinstance(values, Iterable) and not isinstance(values, str):
            return self.vector(values, what, default, infinite=infinite)
        return np.full(len(self), number(values, what, infinite=infinite))

    def in_order(self, values: Weights, what: str) -> Array:
        """Like `vector`, but numbers without labels are taken in the order of the columns."""
        if isinstance(values, Mapping | pd.Series):
            return self.vector(values, what)
        if np.ndim(values) != 1 or len(values) != len(self):
            raise InputError(f"{what} needs one number for each of the {len(self)} assets.")
        if isinstance(values, np.ndarray) and values.dtype == float and np.isfinite(values).all():
            return values
        return np.array([number(value, what) for value in values])


class Subset(Assets):
    """Some of the assets. What is given for the rest is checked, and then left out."""

    def __init__(self, whole: Assets, positions: np.ndarray) -> None:
        super().__init__(whole.index[positions])
        self._whole, self._chosen = whole, positions

    @property
    def whole(self) -> Assets:
        return self._whole

    def select(self, vector: Array) -> Array:
        return vector[self._chosen]

    def split(
        self, values: Weights, what: str, default: float | None = 0.0
    ) -> tuple[Array, dict[Hashable, float]]:
        vector, others = self._whole.split(values, what, default)
        absent = np.setdiff1d(np.flatnonzero(vector), self._chosen)
        return self.select(vector), {self._whole.labels[i]: vector[i] for i in absent} | others

    def vector(
        self, values: Weights, what: str, default: float | None = 0.0, *, infinite: bool = False
    ) -> Array:
        return self.select(self._whole.vector(values, what, default, infinite=infinite))


def _loose(label: Hashable) -> str:
    """A label in a form for loose matching: `folded`, and without a code's leading zeros.

    Spreadsheets drop those zeros.
    """
    name = folded(str(label))
    return name.lstrip("0") or "0" if name.isdigit() else name
