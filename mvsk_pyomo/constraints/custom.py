"""Constraints that users write in Pyomo."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from types import CodeType

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.expr.numeric_expr import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import identify_variables

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.data.phrases import shown, warn
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.names import unknown
from mvsk_solvers.pyomo_types import Model, Row

ConstraintLike = Constraint | Callable[[Model], object]
_Bounds = list[tuple[float, float]]

_MOMENTS = (
    "mean",
    "variance",
    "third_moment",
    "fourth_moment",
    "volatility",
    "skewness",
    "excess_kurtosis",
)
_LATE_BINDING = (
    "A function made in a loop sees only the loop's last value: write `lambda m, a=a: ...`, or "
    "return a list from one function."
)


@dataclass(frozen=True)
class Custom(Constraint):
    """A function of the model. It returns relations, or adds components of its own, or both."""

    rule: Callable[[Model], object]
    name: str
    loop: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """On the last of several rules from the same line of code: the names of them all."""
    warned: list[str] = field(default_factory=list, compare=False, repr=False)
    """Warnings found while building a model. Each is given once, however many models are built."""

    users_own = True

    def describe(self) -> str:
        return self.name

    def add_to(self, builder: ModelBuilder) -> None:
        model = builder.expose_moments()
        before = {id(row) for row in model.component_data_objects(pyo.Constraint)}
        parts, bounds = _parts(model), _bounds(builder)
        special = _special(model)
        try:
            relations = list(self._relations(self.rule(model), self.name))
            self._require_intact(model, parts)
            own = model.component_data_objects(pyo.Constraint, active=True)
            rows = [(row.name, row) for row in own if id(row) not in before]
            rows += [(name, builder.rows.add(relation)) for name, relation in relations]
            self._require_values(builder, [row for _, row in rows])
            changed = _bounds(builder)
        except InputError:
            raise
        except Exception as error:
            raise InputError(self._explain(error, builder)) from error
        added = [part for key, part in _special(model).items() if key not in special]
        if goals := [part.name for part in added if part.ctype is pyo.Objective]:
            raise InputError(
                f"{self.name} adds the Objective m.{goals[0]}, and a model has only the one that "
                "the preference gives. Limit that expression with a constraint instead."
            )
        if changed != bounds:
            self._adopt_bounds(builder, bounds, changed)
        elif not (rows or added or any(x.is_integer() for x in builder.x)):
            raise InputError(
                f"{self.name} neither returned nor added a constraint, and moved no bound. "
                + (_LATE_BINDING if self.loop else "Add `return`, or leave it out.")
            )
        for name, row in rows:
            builder.list_row(name, row, self.name)
        if not self.warned:
            self._warn_of_repeats(builder, [row for _, row in rows])

    def _warn_of_repeats(self, builder: ModelBuilder, rows: list[Row]) -> None:
        """Warn if every row of this rule, or of the loop of rules that it ends, has a duplicate."""
        if self.loop:
            rows = [limit.row for limit in builder.limits if limit.owner in self.loop]
        elif len(rows) > 1 and str(rows[0].expr) != str(rows[1].expr):
            return  # without spelling out what may be thousands of long rows
        if len(rows) < 2:
            return
        counts = Counter(str(row.expr) for row in rows)
        if min(counts.values()) > 1:
            text, count = counts.most_common(1)[0]
            span = f"{self.loop[0]} to {self.name}" if len(set(self.loop)) > 1 else self.name
            remedy = _LATE_BINDING if self.loop else "See that each row uses the loop's variable."
            self.warned.append(
                f"{count} rows of {span} are identical: {shown(' '.join(text.split()))}. {remedy}"
            )
            warn(self.warned[-1])

    def _require_values(self, builder: ModelBuilder, rows: list[Row]) -> None:
        """Refuse a variable that is in use and is fixed at None, NaN or infinity.

        It could otherwise be treated as free, and its constraint would silently limit nothing.
        """
        for variable in builder.model.component_data_objects(pyo.Var):
            if variable.fixed and (variable.value is None or not math.isfinite(variable.value)):
                used = chain(builder.x, *(identify_variables(row.expr) for row in rows))
                if any(other is variable for other in used):
                    raise InputError(
                        f"In {self.name}, m.{variable.name} is fixed at {variable.value}. Fix it "
                        "at a finite number, or unfix it."
                    )

    def _require_intact(self, model: Model, parts: dict[str, Component]) -> None:
        """Refuse a rule that replaced a component. Pyomo allows that, and a constraint is lost."""
        now = _parts(model)
        if lost := [name for name, part in parts.items() if now.get(name) is not part]:
            raise InputError(self._taken(lost[0]))

    def _taken(self, name: str) -> str:
        return (
            f"{self.name} replaces m.{name}, which the model or an earlier constraint already "
            "uses. Give it another name, or a Block of its own."
        )

    def _adopt_bounds(self, builder: ModelBuilder, old: _Bounds, new: _Bounds) -> None:
        """Apply the bounds that the rule set on the weights. They can only tighten the old ones."""
        (floors, _), (lower, upper) = (np.array(bounds, float).T for bounds in (old, new))
        if ((floors == 0) & (lower < 0)).any():
            raise InputError(
                f"{self.name} lowers a floor below zero, and a custom constraint can only tighten "
                "bounds. Allow short positions with Shorting, or Bounds(lower=...)."
            )
        builder.tighten(lower, upper)

    def _relations(self, returned: object, name: str) -> Iterable[tuple[str, object]]:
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
        if taken := re.search(r"Cannot add component '(.*?)'.* already defined", str(error)):
            return self._taken(taken[1])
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


def _is_range(item: object) -> bool:
    """Whether this is a range in Pyomo's form, (lower, expression, upper)."""
    return isinstance(item, tuple) and len(item) == 3 and isinstance(item[1], NumericValue)


def _is_component(item: Component) -> bool:
    """Whether a rule returned the model or a component. One that is not attached is refused."""
    kind = getattr(item, "ctype", None)
    if not (isinstance(kind, type) and issubclass(kind, ActiveComponent)):
        return False
    if item.model() is None or item.model().component("x") is None:
        raise InputError(
            f"A Pyomo {kind.__name__} must be attached to the model: m.name = {kind.__name__}(...)."
        )
    return True


def _parts(model: Model) -> dict[str, Component]:
    """The model's components by name, to tell afterwards whether a rule replaced one.

    A moment is represented by its expression, since assigning to it changes only that.
    """
    parts = dict(model.component_map().items())
    return parts | {name: getattr(parts[name], "expr", None) for name in _MOMENTS if name in parts}


def _special(model: Model) -> dict[int, Component]:
    """The active objectives, and components such as SOSConstraint or Disjunction, by identity."""
    kinds = model.collect_ctypes() - {pyo.Block, pyo.Constraint, pyo.Suffix}
    active = tuple(kind for kind in kinds if issubclass(kind, ActiveComponent))
    if not active:
        return {}
    return {id(part): part for part in model.component_objects(active, active=True)}


def _bounds(builder: ModelBuilder) -> _Bounds:
    limits = ((x.value, x.value) if x.fixed else x.bounds for x in builder.x)
    return [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in limits]


def as_constraints(
    items: Iterable[ConstraintLike] | ConstraintLike | None,
) -> tuple[Constraint, ...]:
    if items is None:
        return ()
    listed: Iterable[object] = [items]
    if isinstance(items, Iterable) and not isinstance(items, str | Mapping):
        listed = items
    constraints: list[Constraint] = []
    for place, item in enumerate(listed, start=1):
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
    return _with_loops(constraints)


def _with_loops(constraints: list[Constraint]) -> tuple[Constraint, ...]:
    """Find rules that share their code, as lambdas made in a loop do, and mark the last of each."""
    loops: dict[CodeType, dict[int, Custom]] = {}
    for place, custom in enumerate(constraints):
        if isinstance(custom, Custom) and hasattr(custom.rule, "__code__"):
            loops.setdefault(custom.rule.__code__, {})[place] = custom
    marked = {
        max(loop): replace(loop[max(loop)], loop=tuple(custom.name for custom in loop.values()))
        for loop in loops.values()
        if len(loop) > 1
    }
    return tuple(marked.get(place, constraint) for place, constraint in enumerate(constraints))


def model_warnings(constraints: Iterable[Constraint]) -> list[str]:
    """The warnings that custom constraints have raised while models were built."""
    return [text for c in constraints if isinstance(c, Custom) for text in c.warned]
