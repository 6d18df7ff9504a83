"""Private copies of what a user gives, so that later edits to their tables reach no problem."""

import copy
from collections.abc import KeysView, Mapping, MutableSequence, MutableSet, ValuesView
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mvsk_pyomo.account.holdings import Holdings
from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.custom import Custom
from mvsk_pyomo.estimates.base import Estimator
from mvsk_pyomo.estimates.given import CoMoments
from mvsk_pyomo.goals.base import Goal

_Given = TypeVar("_Given")


def snapshot(given: _Given) -> _Given:
    """`given`, with a copy of every table, array and container in it.

    Constraints, estimators, goals and co-moments are searched through their attributes, so a new
    one needs no code here. Functions are shared, and so is whatever they refer to.
    """
    copied: _Given = _copied(given)
    return copied


def _copied(value: Any) -> Any:
    if isinstance(value, float | int | str | np.generic | Custom):
        return value
    if isinstance(value, pd.Series | pd.DataFrame):
        return _table(value)
    if isinstance(value, np.ndarray):
        return copy.deepcopy(value)  # it keeps the order in memory
    if isinstance(value, Constraint | Estimator | Goal | CoMoments | Holdings):
        return _with_copied_attributes(value)
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if type(value) is tuple:
        return tuple(map(_copied, value))
    if isinstance(value, MutableSequence | KeysView | ValuesView):
        return list(map(_copied, value))
    if isinstance(value, MutableSet):
        return set(value)
    return copy.deepcopy(value) if hasattr(type(value), "__array__") else value


def _table(table: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """A copy that shares no memory. pandas' deep copy shares the labels, and lists in the cells."""
    twin = table.copy()
    if isinstance(twin, pd.DataFrame):
        twin.columns = _own(table.columns)
    elif twin.dtype == object:
        for place, cell in enumerate(table):
            twin.array[place] = _copied(cell)
    twin.index = _own(table.index)
    return twin


def _own(labels: pd.Index) -> pd.Index:
    """A copy of the labels that later edits cannot reach.

    pandas' string dtype copies on write, so a view is enough there. A view also keeps what pandas
    has cached about the labels, such as that they are unique.
    """
    return labels.view() if labels.dtype.name == "str" else labels.copy(deep=True)


def _with_copied_attributes(holder: object) -> object:
    """A copy of the object with its attributes copied; or the object itself, if none needed it."""
    own = vars(holder)
    copies = {name: _copied(value) for name, value in own.items()}
    if all(copies[name] is value for name, value in own.items()):
        return holder
    twin = copy.copy(holder)
    vars(twin).update(copies)  # most are frozen
    return twin
