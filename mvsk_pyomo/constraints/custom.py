"""Constraints that users write in Pyomo."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.builder import ModelBuilder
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
        parts, bounds = dict(model.component_map().items()), _bounds(builder)
        try:
            relations = list(self._relations(self.rule(model), self.name))
            self._require_intact(model, parts)
            own = model.component_data_objects(pyo.Constraint, active=True)
            rows = [(row.name, row) for row in own if id(row) not in before]
            rows += [(name, builder.rows.add(relation)) for name, relation in relations]
            changed = _bounds(builder)
        except InputError:
            raise
        except Exception as error:
            raise InputError(self._explain(error, builder)) from error
        if changed != bounds:
            self._adopt_bounds(builder, bounds, changed)
        elif not rows and not any(x.is_integer() for x in builder.x):
            raise InputError(
                f"{self.name} neither returned nor added a constraint, and moved no bound. "
                "Add `return`, or leave it out."
            )
        for name, row in rows:
            builder.list_row(name, row, self.name)

    def _require_intact(self, model: Any, parts: dict[str, Any]) -> None:
        """Pyomo lets a new component replace an old one, and with it a constraint."""
        if lost := [name for name, part in parts.items() if model.component(name) is not part]:
            raise InputError(
                f"{self.name} replaces m.{lost[0]}, which the model or an earlier constraint "
                "already uses. Give it another name, or a Block of its own."
            )

    def _adopt_bounds(self, builder: ModelBuilder, old: list[Any], new: list[Any]) -> None:
        """As among `Bounds`, the tightest hold."""
        (floors, _), (lower, upper) = (np.array(bounds, float).T for bounds in (old, new))
        if ((floors == 0) & (lower < 0)).any():
            raise InputError(
                f"{self.name} lowers a floor below zero, and a custom constraint can only tighten "
                "bounds. Allow short positions with Shorting, or Bounds(lower=...)."
            )
        builder.tighten(lower, upper)

    def _relations(self, returned: Any, name: str) -> Iterable[tuple[str, Any]]:
        if isinstance(returned, RelationalExpression):
            yield name, returned
        elif returned is None or returned is pyo.Constraint.Skip or _is_component(returned):
            return
        elif _is_range(returned):
            yield name, returned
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
            labels = builder.assets.labels
            for label in labels:
                if str(label) == missing[1]:
                    return f"{self.name}: that asset's label is {label!r}. Write m.x[{label!r}]."
            return f"{self.name}: {unknown('asset', missing[1], labels)}"
        if "strict inequality" in str(error):
            return f"{self.name} uses < or >, which no solver can hold. Write <= or >=."
        if "to bool" in str(error):
            return (
                f"{self.name} uses a weight in `if`, `and`, `max`, `min` or a chained comparison, "
                "which Python decides too early. Return separate inequalities in a list."
            )
        return (
            f"{self.name} raised {type(error).__name__}: {str(error).rstrip('.')}. A weight is "
            "m.x[asset]: add them up with sum(... for asset in m.assets), and take sqrt, exp and "
            "log from pyomo.environ."
        )


def _is_range(item: Any) -> bool:
    """Pyomo's (lower, expression, upper)."""
    return isinstance(item, tuple) and len(item) == 3 and isinstance(item[1], NumericValue)


def _is_component(item: Any) -> bool:
    """A rule may hand back the model, or a component that it has attached to it."""
    if getattr(item, "ctype", None) not in (pyo.Constraint, pyo.Block):
        return False
    if item.model() is None or item.model().component("x") is None:
        raise InputError(
            "A Pyomo Constraint must be attached to the model: m.name = Constraint(...)."
        )
    return True


def _bounds(builder: ModelBuilder) -> list[tuple[float, float]]:
    limits = ((x.value, x.value) if x.fixed else x.bounds for x in builder.x)
    return [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in limits]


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
