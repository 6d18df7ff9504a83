"""Constraints that users write in Pyomo."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.relational_expr import RelationalExpression

from mvsk_pyomo.builder import ModelBuilder
from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.errors import InputError
from mvsk_solvers.names import unknown

ConstraintLike = Constraint | Callable[[Any], Any]


@dataclass(frozen=True)
class Custom(Constraint):
    """A function of the model. It returns relations, or adds components of its own, or both."""

    rule: Callable[[Any], Any]
    name: str

    def add_to(self, builder: ModelBuilder) -> None:
        model = builder.expose_moments()
        before = {id(row) for row in model.component_data_objects(pyo.Constraint)}
        state = _state(model)
        try:
            returned = dict(self._relations(self.rule(model), self.name))
        except InputError:
            raise
        except Exception as error:
            raise InputError(self._explain(error, builder)) from error
        if not returned and _state(model) == state:
            raise InputError(f"{self.name} neither returned nor added a constraint. Add `return`.")
        rows = model.component_data_objects(pyo.Constraint, active=True)
        for row in [row for row in rows if id(row) not in before]:
            builder.list_row(row.name, row, self.name)
        for name, relation in returned.items():
            builder.list_row(name, builder.rows.add(relation), self.name)

    def _relations(self, returned: Any, name: str) -> Iterable[tuple[str, Any]]:
        if isinstance(returned, RelationalExpression):
            yield name, returned
        elif returned is None or returned is pyo.Constraint.Skip or _is_component(returned):
            return
        elif isinstance(returned, Mapping):
            for key, item in returned.items():
                yield from self._relations(item, str(key))
        elif isinstance(returned, Iterable) and not isinstance(returned, str):
            for i, item in enumerate(returned):
                yield from self._relations(item, f"{name}[{i}]")
        else:
            kind = "always " if isinstance(returned, bool | np.bool_) else ""
            raise InputError(
                f"{name} is {kind}{str(returned)[:60]}, which is no constraint on the weights. "
                "Compare an expression in m.x with <=, >= or ==."
            )

    def _explain(self, error: Exception, builder: ModelBuilder) -> str:
        if missing := re.search(r"Index '(.*)' is not valid for indexed component 'x'", str(error)):
            return f"{self.name}: {unknown('asset', missing[1], builder.sample.assets.labels)}"
        if "to bool" in str(error):
            return (
                f"{self.name} uses a weight in `if`, `and`, `max`, `min` or a chained comparison, "
                "which Python decides too early. Return separate inequalities in a list."
            )
        return f"{self.name} raised {type(error).__name__}: {error}"


def _is_component(item: Any) -> bool:
    """A rule may hand back the model, or a component that it has attached to it."""
    if getattr(item, "ctype", None) not in (pyo.Constraint, pyo.Block):
        return False
    if item.model() is None or item.model().component("x") is None:
        raise InputError(
            "A Pyomo Constraint must be attached to the model: m.name = Constraint(...)."
        )
    return True


def _state(model: Any) -> tuple[int, list[Any]]:
    rows = sum(1 for _ in model.component_data_objects(pyo.Constraint))
    return rows, [(x.bounds, x.fixed, x.domain.name) for x in model.x.values()]


def as_constraints(
    items: Iterable[ConstraintLike] | ConstraintLike | None,
) -> tuple[Constraint, ...]:
    listed = (
        items if isinstance(items, Iterable) and not isinstance(items, str | Mapping) else [items]
    )
    constraints: list[Constraint] = []
    for place, item in enumerate([] if items is None else listed, start=1):
        if isinstance(item, Constraint):
            constraints.append(item)
        elif callable(item) and not isinstance(item, type):
            name = getattr(item, "__name__", "<lambda>")
            constraints.append(Custom(item, f"constraint {place}" if name == "<lambda>" else name))
        else:
            raise InputError(
                f"{item!r} is not a constraint. Give one such as Bounds(upper=0.2), a function of "
                "the Pyomo model, or read_constraints(FILE)."
            )
    return tuple(constraints)
