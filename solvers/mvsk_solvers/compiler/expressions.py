"""Sorts the terms of Pyomo expressions by kind, into arrays.

Pyomo's `repn` is not used: it multiplies out every square of a sum, which for T sums of n
terms takes T n^2 steps, and it cannot keep the sum whole while it expands `x[i] * x[j]`.
"""

from collections.abc import Callable, Sequence

import numpy as np
from pyomo.common.numeric_types import native_numeric_types, native_types
from pyomo.core.expr import numeric_expr as nodes

from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.compiler import operations
from mvsk_solvers.compiler.chains import regrouped
from mvsk_solvers.compiler.composite import Composite
from mvsk_solvers.compiler.summands import (
    Summand,
    affine,
    equals,
    folded,
    is_constant,
    number,
    summands,
)
from mvsk_solvers.errors import ModelError
from mvsk_solvers.program.external import Call, SmoothFunction, unwrap
from mvsk_solvers.program.functions import Linear, Quadratic, Terms, VectorFunction
from mvsk_solvers.pyomo_types import Expression, Variable

_LARGEST_EXPANSION = 16
_FARTHEST_EXPANSION = 100  # (x - c)^2, multiplied out, is only as exact as c^2
_DEEPEST = 150  # evaluation recurses, a few Python frames to a level

_Use = tuple[int, Expression, Expression]
"""One application of an operation: its row, its coefficient and its constant p."""


class Symbols:
    """The variables met so far, and every number that depends on a mutable parameter."""

    def __init__(self, watch: Callable[[], None] | None = None) -> None:
        self.watch = watch
        """Called now and then, so that it can end a long compilation by raising."""
        self.variables: list[Variable] = []
        self._columns: dict[int, int] = {}
        self._mutable: list[tuple[Array, int, Expression]] = []
        self.kinked = False

    def column(self, variable: Variable) -> int:
        column = self._columns.get(id(variable))
        if column is None:
            column = self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return column

    def numbers(self, items: Sequence[Expression]) -> Array:
        """An array of the items' values, which `refresh` keeps current."""
        if set(map(type, items)) <= native_numeric_types:
            return np.array(items, float)
        array = np.array([number(item) for item in items], float)
        self._mutable += [
            (array, slot, item)
            for slot, item in enumerate(items)
            if type(item) not in native_numeric_types
        ]
        return array

    def refresh(self) -> None:
        for array, slot, item in self._mutable:
            array[slot] = number(item)


def _indices(items: Sequence[int]) -> Indices:
    return np.array(items, np.intp)


def _far_from_zero(terms: list[Summand]) -> bool:
    """True if the variables must be large to offset the constant."""
    offset = sum(number(coef) for coef, node in terms if node is None)
    slopes = (abs(number(coef)) for coef, node in terms if node is not None)
    return offset != 0 and abs(offset) > _FARTHEST_EXPANSION * max(slopes, default=0.0)


class FunctionBuilder:
    """Collects expressions, one a row, into a `VectorFunction`."""

    def __init__(self, symbols: Symbols, depth: int = 0) -> None:
        if depth > _DEEPEST:
            raise ModelError(
                f"an expression is nested more than {_DEEPEST} deep. Give its steps variables of "
                "their own, tied by equalities"
            )
        self._symbols, self._depth = symbols, depth
        self._constants: list[Expression] = []
        # Row, column, coefficient, row, ... A tuple each would keep the cycle collector busy.
        self._linear: list[int | Expression] = []
        self._quadratic: list[tuple[int, int, int, Expression]] = []
        self._calls: list[Call] = []
        self._composites: dict[operations.Operation, tuple[FunctionBuilder, list[_Use]]] = {}

    def add_row(self, expression: Expression) -> None:
        self._constants.append(0.0)
        self._add(1.0, expression)

    def _add(self, factor: Expression, expression: Expression) -> None:
        for coef, node in summands(expression, factor):
            if node is None or node.is_variable_type():
                self._add_monomial(coef, node, None)
            else:
                self._add_nonlinear(coef, node)

    def _add_monomial(
        self, coef: Expression, left: Variable | None, right: Variable | None
    ) -> None:
        row, column = len(self._constants) - 1, self._symbols.column
        if left is None and right is None:
            self._constants[row] = self._constants[row] + coef
        elif left is None or right is None:
            self._linear += row, column(right if left is None else left), coef
        else:
            self._quadratic.append((row, column(left), column(right), coef))

    def _add_nonlinear(self, coef: Expression, node: Expression) -> None:
        if self._symbols.watch:
            self._symbols.watch()
        if isinstance(node, nodes.ProductExpression):
            if not self._expand(coef, *node.args):
                self._add_chain(operations.PRODUCT, coef, node)
        elif isinstance(node, nodes.PowExpression):
            base, exponent = node.args
            if not is_constant(exponent):
                self._apply(operations.POWER, coef, node.args)
            elif not (equals(folded(exponent), 2) and self._expand(coef, base, base)):
                self._apply(operations.CONSTANT_POWER, coef, [base], folded(exponent))
        elif isinstance(node, nodes.DivisionExpression):
            self._add_chain(operations.QUOTIENT, coef, node)
        elif isinstance(node, nodes.ExternalFunctionExpression):
            self._call(coef, *unwrap(node))
        elif isinstance(node, nodes.UnaryFunctionExpression) and node.name in operations.UNARY:
            self._symbols.kinked |= node.name == "abs"
            self._apply(operations.UNARY[node.name], coef, node.args)
        else:
            raise ModelError(
                f"{node.getname()} is not smooth; write it with auxiliary variables and "
                "inequalities instead"
            )

    def _add_chain(
        self, operation: operations.Operation, coef: Expression, node: Expression
    ) -> None:
        if (shallow := regrouped(node)) is None:
            self._apply(operation, coef, node.args)
        else:
            self._add(coef, shallow)

    def _expand(self, coef: Expression, first: Expression, second: Expression) -> bool:
        """Multiply out a product of affine factors, unless that makes it longer or inexact."""
        left, right = affine(first), affine(second)
        if left is None or right is None:
            return False
        if len(left) * len(right) > max(_LARGEST_EXPANSION, 2 * (len(left) + len(right))):
            return False
        if first is second and _far_from_zero(left):
            return False
        for a, u in left:
            for b, v in right:
                self._add_monomial(coef * a * b, u, v)
        return True

    def _call(
        self, coef: Expression, function: SmoothFunction, arguments: Sequence[Expression]
    ) -> None:
        plain = all(
            type(a) not in native_types and a.is_variable_type() and not a.fixed for a in arguments
        )
        if plain and len(set(map(id, arguments))) == len(arguments):
            cols = _indices([self._symbols.column(argument) for argument in arguments])
            row = len(self._constants) - 1
            self._calls.append(Call(row, cols, self._symbols.numbers([coef]), function))
        else:
            self._apply(operations.calling(function, len(arguments)), coef, arguments)

    def _apply(
        self,
        operation: operations.Operation,
        coef: Expression,
        arguments: Sequence[Expression],
        p: Expression = 0.0,
    ) -> None:
        if operation not in self._composites:
            self._composites[operation] = FunctionBuilder(self._symbols, self._depth + 1), []
        inner, uses = self._composites[operation]
        uses.append((len(self._constants) - 1, coef, p))
        for argument in arguments:
            inner.add_row(argument)

    def build(self) -> VectorFunction:
        """Call this once every row of the model is in, when all variables are known."""
        numbers = self._symbols.numbers
        rows: Sequence[int]
        coef: Sequence[Expression]
        terms: list[Terms] = list(self._calls)
        if self._linear:
            rows, cols, coef = (self._linear[start::3] for start in range(3))
            terms.append(Linear(_indices(rows), _indices(cols), numbers(coef)))
        if self._quadratic:
            rows, left, right, coef = zip(*self._quadratic, strict=True)
            terms.append(Quadratic(_indices(rows), _indices(left), _indices(right), numbers(coef)))
        for operation, (inner, uses) in self._composites.items():
            rows, coef, p = zip(*uses, strict=True)
            terms.append(
                Composite(operation, inner.build(), _indices(rows), numbers(coef), numbers(p))
            )
        return VectorFunction(numbers(self._constants), terms, len(self._symbols.variables))
