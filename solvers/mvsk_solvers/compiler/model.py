"""Reads a whole Pyomo model, once."""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.base.objective import ObjectiveData

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.compiler.expressions import FunctionBuilder, Symbols
from mvsk_solvers.compiler.summands import fixed_value, folded
from mvsk_solvers.errors import ModelError
from mvsk_solvers.program.functions import Linear, VectorFunction
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.pyomo_types import Expression, Model, Row, Variable

_UNDERSTOOD = {
    pyo.Block,
    pyo.Var,
    pyo.BooleanVar,
    pyo.Param,
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Objective,
    pyo.Constraint,
    pyo.BuildAction,
    pyo.BuildCheck,
}
_REFORMULATIONS = {
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_nonlinear",
}


class CompiledModel:
    """A Pyomo model as an `NLP`. A maximized objective is negated.

    Args:
        model: with one active objective, and smooth expressions. A fixed variable is a number.
        first: variables to number 0, 1, ...; the others follow as they are met.
        relax: take integer variables as continuous, and leave it to the caller to see to those
            that `integer` marks. Otherwise they are refused.
        watch: called before each nonlinear term. It may raise, to end a long compilation.
    """

    def __init__(
        self,
        model: Model,
        first: Iterable[Variable] = (),
        relax: bool = False,
        watch: Callable[[], None] | None = None,
    ) -> None:
        objective = _sole_objective(model)
        self._symbols = symbols = Symbols(watch)
        for variable in first:
            symbols.column(variable)
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        rows, goal = FunctionBuilder(symbols), FunctionBuilder(symbols)
        limits = [_add(rows, constraint) for constraint in self.constraints]
        _add(goal, objective)
        self.variables = symbols.variables
        self.kinked = symbols.kinked
        """True if the model uses abs, which has no derivative at zero."""
        self.stand_ins: dict[int, tuple[Variable, float]] = {}
        """After `compile_rescaled`: by a new variable's id, the one it replaces and its unit."""
        self.integer = _integer(self.variables)
        if self.integer.any() and not relax:
            raise ModelError(
                f"{self.integer_names}, and this method takes continuous variables only. Relax "
                "it, fix it, or use solve_model with a solver such as 'pyomo:scip_direct'."
            )
        self.nlp = NLP(
            goal.build(),
            rows.build(),
            *self._bounds(),
            symbols.numbers([low for low, _ in limits]),
            symbols.numbers([high for _, high in limits]),
            source=(model, self.variables),
        )
        self._require_numbers(objective)

    @property
    def integer_names(self) -> str:
        """The start of a message about the integer variables."""
        first, *others = np.flatnonzero(self.integer)
        more = f", like {len(others):,} more" if others else ""
        return f"Variable {self.variables[first].name} is integer{more}"

    def _require_numbers(self, objective: ObjectiveData) -> None:
        nlp = self.nlp
        spoilt = np.isnan(nlp.row_lower) | np.isnan(nlp.row_upper) | _spoilt(nlp.constraints)
        if spoilt.any() or _spoilt(nlp.objective).any():
            part = self.constraints[int(spoilt.argmax())] if spoilt.any() else objective
            raise ModelError(
                f"{part.name} has a coefficient or a limit that is not a finite number. Look for "
                "gaps in the data that it is built from."
            )

    def _bounds(self) -> tuple[Array, Array]:
        limits: list[float | None] = []
        for variable in self.variables:
            try:
                limits += (fixed_value(variable),) * 2 if variable.fixed else variable.bounds
            except ModelError:
                raise
            except ValueError as error:
                raise ModelError(
                    f"Pyomo cannot read the bounds of {variable.name}: {error}"
                ) from error
        lower, upper = np.array(limits, float).reshape(-1, 2).T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    def refresh(self) -> None:
        """Read the mutable parameters again, in place. The bounds on variables stay."""
        self._symbols.refresh()

    def start(self) -> Array:
        """The variables' current values, zero where there is none, moved inside their bounds."""
        values = np.array([variable.value or 0.0 for variable in self.variables], float)
        return np.clip(values, self.nlp.lower, self.nlp.upper)

    def load(self, x: Array) -> None:
        """Write a point into the model's variables."""
        for variable, number in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)


def _integer(variables: list[Variable]) -> Mask:
    """Which variables are integer and not fixed. Any other discrete domain is refused."""
    integer = np.array([not (v.fixed or v.is_continuous()) for v in variables], bool)
    for j in np.flatnonzero(integer):
        if not variables[j].is_integer():
            raise ModelError(
                f"The domain of {variables[j].name} is neither an interval nor a range of "
                "integers. Write it as a multiple of an integer variable, or a sum of binary ones."
            )
    return integer


def _spoilt(function: VectorFunction) -> Mask:
    """The rows whose constant, or a linear coefficient, is not finite."""
    spoilt = ~np.isfinite(function.constant)
    for terms in function.terms:
        if isinstance(terms, Linear):
            spoilt[terms.rows[~np.isfinite(terms.coef)]] = True
    return spoilt


def require_algebraic(model: Model, reader: str, also: Iterable[type] = ()) -> None:
    """Refuse, by name, the components that say more than plain constraints do."""
    # Collecting every type first is far quicker than asking which components are active.
    suspect = model.collect_ctypes() - _UNDERSTOOD - {*also}
    if not (foreign := suspect and model.collect_ctypes(active=True) & suspect):
        return
    found = {
        kind.__name__: part.name
        for kind in sorted(foreign, key=lambda kind: kind.__name__)
        for part in islice(model.component_objects(kind, active=True), 1)
    }
    names = ", ".join(f"the {kind} {name}" for kind, name in found.items())
    ways = [f"TransformationFactory({_REFORMULATIONS[k]!r})" for k in found if k in _REFORMULATIONS]
    remedy = f"Apply Pyomo's {' and '.join(ways)}, or write" if ways else "Write"
    raise ModelError(
        f"{reader} cannot honour {names}. {remedy} plain Constraints instead, with binary "
        "variables if need be."
    )


def _sole_objective(model: Model) -> ObjectiveData:
    if not model.is_constructed():
        raise ModelError("The model is abstract. Give the result of its create_instance().")
    require_algebraic(model, "An NLP solver")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise ModelError(f"The model has {len(objectives)} active objectives. Keep exactly one.")
    return objectives[0]


def _add(builder: FunctionBuilder, part: Row | ObjectiveData) -> tuple[Expression, Expression]:
    """Add a constraint, or an objective to be minimized. Returns its limits, infinite if absent."""
    try:
        if part.ctype is pyo.Objective:
            low, body, high = None, part.expr if part.is_minimizing() else -part.expr, None
        else:
            low, body, high = part.to_bounded_expression()
        builder.add_row(body)
        return -np.inf if low is None else folded(low), np.inf if high is None else folded(high)
    except ModelError as error:
        raise ModelError(f"In {part.name}: {str(error).rstrip('.')}.") from None
    except (ValueError, ArithmeticError, PyomoException) as error:
        raise ModelError(f"Pyomo cannot read {part.name}: {error}") from error
