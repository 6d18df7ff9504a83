"""The pieces from which constraints and goals write a Pyomo model."""

import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.derivatives import Differentiable, Partial
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Block, Expression, Model, Row, Variable


@dataclass(frozen=True, eq=False)
class Limit:
    """A row of the model as the user knows it."""

    name: str
    row: Row
    owner: str
    """What to name when the row is in a conflict."""
    measure: Callable[[Array], float] | None = None
    """The row's value from the weights alone, apart from the model."""
    unit: float = 1.0
    """The row holds the value divided by this."""
    root: bool = False
    """The user's quantity is the square root of the value."""

    def shown(self, value: float) -> float:
        """A value or a limit, in the user's terms."""
        return float(np.sqrt(max(value, 0.0)) if self.root and np.isfinite(value) else value)


class ModelBuilder:
    """A model with the weights `x[asset]`. All else that we add is in the block `mvsk`.

    In an algebraic model the moments are sums over variables z[t] = (Ax)[t] / unit, and any solver
    can read them. Otherwise they are external functions, which take no time to build.

    With a `working_set`, constraints and goals still see every asset. The others' weights are left
    out of whatever is written, and `keep_working_set` then fixes them at zero.
    """

    def __init__(
        self, estimate: Estimate, box: Box, algebraic: bool, working_set: Mask | None = None
    ) -> None:
        self.estimate, self.assets, self.box = estimate, estimate.assets, box
        self.algebraic, self.unit = algebraic, estimate.typical_volatility
        self.model = model = pyo.ConcreteModel("mvsk")
        model.assets = pyo.Set(initialize=estimate.assets.labels, dimen=1)
        lower, upper = box.lower.tolist(), box.upper.tolist()
        model.x = pyo.Var(model.assets, bounds=(lower[0], upper[0]))
        self.x = list(model.x.values())
        for i in np.flatnonzero((box.lower != lower[0]) | (box.upper != upper[0])):
            self.x[i].bounds = lower[i], upper[i]
        for x in self.x:
            x.set_value(box.budget / len(self.x), skip_validation=True)
        self._working_set, self._movable = working_set, self.x
        if working_set is not None:
            self._movable = [
                x if used else None for x, used in zip(self.x, working_set, strict=True)
            ]
        self._any_weight = next(x for x in self._movable if x is not None)
        model.mvsk = pyo.Block()
        self.rows = model.mvsk.rows = pyo.ConstraintList()
        self.limits: list[Limit] = []
        self.trades: list[tuple[Array, Array]] = []
        """For each `TransactionCosts`: the current weights, and each asset's rate of cost."""
        self.fixed_cost = 0.0
        """The cost of selling what is held outside the assets."""
        self.charged = False
        """True once the goal has asked for those costs."""
        self.derivations: list[tuple[Variable, list[Row]]] = []
        """The goal's own variables, each with the rows that set it."""
        self.own_goal_rows = 0
        """How many rows a goal of the user's own has added."""
        self.differentiated: dict[int, list[Expression]] = {}
        """By an external function's number, its partial derivatives, if a rule asked for them."""
        self.own_variables: list[pyo.Var] = []
        """The variables that the user's rules added. It is filled once the model is complete."""
        self._deviations: dict[int, tuple[Array, list[Variable]]] = {}
        self._sales: dict[bytes, list[Variable]] = {}
        self._names: Counter[str] = Counter()
        self._functions: list[SmoothFunction] = []
        self._parts = 0

    def tighten(self, lower: Array, upper: Array) -> None:
        """Narrow the box to these bounds. Its bounds then replace those that the variables had."""
        lower, upper = np.maximum(lower, self.box.lower), np.minimum(upper, self.box.upper)
        self.box = replace(self.box, lower=lower, upper=upper)
        for x, *bounds in zip(self.x, lower.tolist(), upper.tolist(), strict=True):
            x.fixed, x.bounds = False, bounds

    def keep_working_set(self) -> None:
        """Fix the other weights at zero. From now on `x` and `box` cover only the working set."""
        if (chosen := self._working_set) is None:
            return
        for x in compress(self.x, ~chosen):
            x.fix(0.0)
        self._working_set = None
        self.x = self._movable = list(compress(self.x, chosen))
        self.estimate = self.estimate.of_assets(chosen)
        self.assets = self.estimate.assets
        self.box = replace(self.box, lower=self.box.lower[chosen], upper=self.box.upper[chosen])

    def start_at(self, weights: Array) -> None:
        """Give the weights these values, and the deviations and sales those that follow."""
        values = [(self.x, weights)]
        values += [(z, rows @ weights / self.unit) for rows, z in self._deviations.values()]
        for reference, sales in self._sales.items():
            values.append((sales, np.maximum(np.frombuffer(reference) - weights, 0.0)))
        for variables, numbers in values:
            for variable, number in zip(variables, numbers.tolist(), strict=True):
                if variable is not None and not variable.fixed:
                    variable.set_value(number, skip_validation=True)

    def new_block(self) -> Block:
        """A new block. They are numbered in turn, so two models of one problem name them alike."""
        self._parts += 1
        self.model.mvsk.add_component(f"part{self._parts}", block := pyo.Block())
        return block

    def linear(
        self, coefficients: Array, variables: Sequence[Variable] | None = None
    ) -> Expression:
        """The sum of coefficients times variables, by default the weights. None counts as zero."""
        variables = self._movable if variables is None else variables
        pairs = zip(coefficients.tolist(), variables, strict=True)
        terms = [
            v if c == 1 else MonomialTermExpression((c, v)) for c, v in pairs if c and v is not None
        ]
        return LinearExpression(terms or [MonomialTermExpression((0.0, self._any_weight))])

    def call(self, function: SmoothFunction) -> Expression:
        """function(x), as an external function that lives as long as this builder.

        A Pyomo model is freed only by the cycle collector, so it must not own a table of returns.
        """
        weights = self.x
        if (chosen := self._working_set) is not None:
            function = function.restrict(chosen, np.zeros(len(chosen)))
            weights = list(compress(weights, chosen))
        return self._external(function, weights)

    def _external(self, function: SmoothFunction, weights: list[Variable]) -> Expression:
        builder, number = weakref.proxy(self), len(self._functions)
        self._functions.append(function)
        external = Differentiable(
            weakref.proxy(function), lambda: builder._partials(number, weights)
        )
        self.model.mvsk.add_component(f"function{number}", external)
        return external(*weights)

    def _partials(self, number: int, weights: list[Variable]) -> list[Expression]:
        if number not in self.differentiated:
            parts = (Partial(self._functions[number], i) for i in range(len(weights)))
            self.differentiated[number] = [self._external(part, weights) for part in parts]
        return self.differentiated[number]

    def deviations(self, rows: Array) -> list[Variable]:
        """Variables z = rows @ x / unit. That unit keeps them near 1 in size."""
        if id(rows) not in self._deviations:
            scaled, places = rows / self.unit, range(len(rows))
            start = scaled @ np.array([x.value or 0.0 for x in self.x])
            z = pyo.Var(places, initialize=dict(enumerate(start.tolist())))
            number = len(self._deviations) or ""
            self.model.mvsk.add_component(f"z{number}", z)
            links = pyo.Constraint(places, rule=lambda _, t: self.linear(scaled[t]) == z[t])
            self.model.mvsk.add_component(f"deviation{number}", links)
            self._deviations[id(rows)] = rows, list(z.values())
        return self._deviations[id(rows)][1]

    def expression(self, function: MomentSum) -> Expression:
        """A sum of moments, in the form that this model uses."""
        return function.write(self) if self.algebraic else self.call(function)

    def expose_moments(self) -> Model:
        """The model, with the named expressions that custom constraints may use."""
        model = self.model
        if model.component("mean") is None:
            self._hold_absent_at_zero()
            model.mean = pyo.Expression(expr=self.linear(self.estimate.means))
            for order, name in enumerate(("variance", "third_moment", "fourth_moment"), start=2):
                moment = self.expression(self.estimate.moment(order))
                model.add_component(name, pyo.Expression(expr=moment))
            spread = model.variance / self.estimate.unbiasing
            model.volatility = pyo.Expression(expr=pyo.sqrt(model.variance))
            model.skewness = pyo.Expression(expr=model.third_moment / spread**1.5)
            model.excess_kurtosis = pyo.Expression(expr=model.fourth_moment / spread**2 - 3)
        return model

    def _hold_absent_at_zero(self) -> None:
        """An asset that is not in use at a rebalance is not in m.assets, and m.x[asset] is 0."""
        model, assets = self.model, self.assets
        for label in assets.whole.labels if assets.whole is not assets else ():
            if label not in model.x:
                model.assets.add(label)
                model.x[label].bounds = None, None
                model.x[label].fix(0.0)
                model.assets.remove(label)

    def sales(self, reference: Array) -> list[Variable]:
        """Variables s[i] >= max(reference[i] - x[i], 0); None where x[i] cannot be that low."""
        key = reference.tobytes()
        if key not in self._sales:
            levels = reference.tolist()
            able = [i for i, x in enumerate(self.x) if x.lb is None or x.lb < levels[i]]
            block = self.new_block()
            block.sale = pyo.Var(able, bounds=(0, None), initialize=0.0)
            block.cover = pyo.Constraint(able, rule=lambda b, i: b.sale[i] + self.x[i] >= levels[i])
            self._sales[key] = list(map(dict(block.sale.items()).get, range(len(levels))))
        return self._sales[key]

    def all_sales(self) -> Iterator[tuple[Variable, int, float]]:
        """Each variable of `sales`, with the number of its asset and the weight it sells from."""
        for reference, sales in self._sales.items():
            levels = np.frombuffer(reference).tolist()
            yield from ((s, i, levels[i]) for i, s in enumerate(sales) if s is not None)

    def distance(self, reference: Array, weights: Array) -> Expression:
        """An upper bound on sum weights |x - reference|.

        It is exact wherever the objective or a cap pushes the sales to their least values.
        """
        sold = self.linear(2 * weights, self.sales(reference))
        return self.linear(weights) - float(weights @ reference) + sold

    def costs(self) -> Expression:
        """The transaction costs. This is only an upper bound unless the objective rises with it."""
        self.charged = bool(self.trades)
        return sum(self.distance(*trade) for trade in self.trades) + self.fixed_cost

    def derived(
        self, *expressions: Expression, bounds: tuple[float, float] | None = None
    ) -> Variable:
        """A variable that equals one expression, or is at least each of several."""
        block = self.new_block()
        try:
            start = float(max(expression() for expression in expressions))
        except (ArithmeticError, TypeError, ValueError):  # 0 / 0, where the first weights are zero
            start = 1.0
        block.level = pyo.Var(bounds=bounds)
        block.level.set_value(start if np.isfinite(start) else 1.0, skip_validation=True)
        block.rows = pyo.ConstraintList()
        for expression in expressions:
            excess = block.level - expression
            block.rows.add(excess == 0 if len(expressions) == 1 else excess >= 0)
        self.derivations.append((block.level, list(block.rows.values())))
        return block.level

    def limit(
        self,
        name: str,
        expression: Expression,
        limits: tuple[float, float],
        measure: Callable[[Array], float],
        root: bool = False,
    ) -> None:
        """Keep the expression, or with `root` its square root, between the limits."""
        power = 2 if root else 1
        low, high = (None if np.isinf(side) else float(side) ** power for side in limits)
        # A moment may be 1e-8, which a solver that reads the model itself would take for zero.
        unit = max(abs(low or 0.0), abs(high or 0.0))
        unit = unit if 0 < unit < 1e-2 and expression.polynomial_degree() != 1 else 1.0
        low, high = (None if side is None else side / unit for side in (low, high))
        row = self.rows.add(
            expression / unit == low if low == high else (low, expression / unit, high)
        )
        name = self._unused(name)
        self.limits.append(Limit(name, row, name, measure, unit, root))

    def list_row(self, name: str, row: Row, owner: str) -> None:
        """Record a row that is already in the model, so that results and conflicts can name it."""
        self.limits.append(Limit(self._unused(name), row, owner))

    def _unused(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"
