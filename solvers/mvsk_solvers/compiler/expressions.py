"""Sorts the terms of Pyomo expressions by kind, into arrays.

Pyomo's `repn` is not used: it multiplies out every square of a sum, which for T sums of n
terms takes T n^2 steps, and it cannot keep the sum whole while it expands `x[i] * x[j]`.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes

from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.compiler import operations
from mvsk_solvers.compiler.composite import Composite
from mvsk_solvers.errors import ModelError
from mvsk_solvers.program.external import Call, SmoothFunction, unwrap
from mvsk_solvers.program.functions import Linear, Quadratic, Terms, VectorFunction

Summand = tuple[Any, Any]
"""A coefficient, which may hold parameters, and a node; None in place of the node means 1."""

_LARGEST_EXPANSION = 16


class Symbols:
    """The variables met so far, and every number that hangs on a mutable parameter."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._mutable: list[tuple[Array, int, Any]] = []
        self.kinked = False

    def column(self, variable: Any) -> int:
        column = self._columns.get(id(variable))
        if column is None:
            column = self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return column

    def numbers(self, items: Sequence[Any]) -> Array:
        """An array of the items' values, which `refresh` keeps current."""
        if set(map(type, items)) <= native_numeric_types:
            return np.array(items, float)
        array = np.array([_value(item) for item in items], float)
        self._mutable += [
            (array, slot, item)
            for slot, item in enumerate(items)
            if type(item) not in native_numeric_types
        ]
        return array

    def refresh(self) -> None:
        for array, slot, item in self._mutable:
            array[slot] = _value(item)


def _value(item: Any) -> float:
    try:
        return float(value(item))
    except (ValueError, ArithmeticError) as error:
        raise ModelError(f"{item} has no finite value. Set the parameters in it.") from error


def _constant(node: Any) -> bool:
    # Not `is_fixed`: that calls p * x fixed while a mutable p happens to be zero.
    return type(node) in native_numeric_types or not node.is_potentially_variable()


def _summands(expression: Any) -> Iterator[Summand]:
    """Open up sums, signs, named expressions and constant factors."""
    stack: list[Summand] = [(1.0, expression)]
    while stack:
        coef, node = stack.pop()
        if _constant(node):
            yield coef * node, None
        elif node.is_variable_type():
            yield coef, node
        elif type(node) is nodes.LinearExpression:  # often thousands of terms, and none nested
            for term in node.args:
                if type(term) is nodes.MonomialTermExpression:
                    yield coef * term.args[0], term.args[1]
                else:
                    yield (coef * term, None) if _constant(term) else (coef, term)
        elif isinstance(node, nodes.SumExpression):
            stack += [(coef, argument) for argument in reversed(node.args)]
        elif isinstance(node, nodes.ProductExpression) and _constant(node.args[0]):
            stack.append((coef * node.args[0], node.args[1]))
        elif isinstance(node, nodes.ProductExpression) and _constant(node.args[1]):
            stack.append((coef * node.args[1], node.args[0]))
        elif isinstance(node, nodes.DivisionExpression) and _constant(node.args[1]):
            stack.append((coef / node.args[1], node.args[0]))
        elif isinstance(node, nodes.NegationExpression):
            stack.append((-coef, node.args[0]))
        elif node.is_named_expression_type():
            stack.append((coef, node.expr))
        else:
            yield coef, node


def _affine(expression: Any) -> list[Summand] | None:
    summands = []
    for coef, node in _summands(expression):
        if node is not None and not node.is_variable_type():
            return None
        summands.append((coef, node))
    return summands


def _indices(items: Sequence[int]) -> Indices:
    return np.array(items, np.intp)


class FunctionBuilder:
    """Collects expressions, one a row, into a `VectorFunction`."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._constants: list[Any] = []
        # Row, column, coefficient, row, ... A tuple each would keep the cycle collector busy.
        self._linear: list[Any] = []
        self._quadratic: list[tuple[int, int, int, Any]] = []
        self._calls: list[Call] = []
        self._composites: dict[operations.Operation, tuple[FunctionBuilder, list[Any]]] = {}

    def add_row(self, expression: Any) -> None:
        self._constants.append(0.0)
        for coef, node in _summands(expression):
            if node is None or node.is_variable_type():
                self._add_monomial(coef, node, None)
            else:
                self._add_nonlinear(coef, node)

    def _add_monomial(self, coef: Any, left: Any, right: Any) -> None:
        row, column = len(self._constants) - 1, self._symbols.column
        if left is None and right is None:
            self._constants[row] = self._constants[row] + coef
        elif left is None or right is None:
            self._linear += row, column(right if left is None else left), coef
        else:
            self._quadratic.append((row, column(left), column(right), coef))

    def _add_nonlinear(self, coef: Any, node: Any) -> None:
        if isinstance(node, nodes.ProductExpression):
            if not self._expand(coef, *node.args):
                self._apply(operations.PRODUCT, coef, node.args)
        elif isinstance(node, nodes.PowExpression):
            base, exponent = node.args
            square = type(exponent) in native_numeric_types and exponent == 2
            if not _constant(exponent):
                self._apply(operations.POWER, coef, node.args)
            elif not (square and self._expand(coef, base, base)):
                self._apply(operations.CONSTANT_POWER, coef, [base], exponent)
        elif isinstance(node, nodes.DivisionExpression):
            self._apply(operations.QUOTIENT, coef, node.args)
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

    def _expand(self, coef: Any, first: Any, second: Any) -> bool:
        """Multiply out a product of affine factors, unless that makes it much longer."""
        left, right = _affine(first), _affine(second)
        if left is None or right is None:
            return False
        if len(left) * len(right) > max(_LARGEST_EXPANSION, 2 * (len(left) + len(right))):
            return False
        for a, u in left:
            for b, v in right:
                self._add_monomial(coef * a * b, u, v)
        return True

    def _call(self, coef: Any, function: SmoothFunction, arguments: Sequence[Any]) -> None:
        plain = all(not _constant(a) and a.is_variable_type() for a in arguments)
        if plain and len(set(map(id, arguments))) == len(arguments):
            cols = _indices([self._symbols.column(argument) for argument in arguments])
            row = len(self._constants) - 1
            self._calls.append(Call(row, cols, self._symbols.numbers([coef]), function))
        else:
            self._apply(operations.calling(function, len(arguments)), coef, arguments)

    def _apply(
        self, operation: operations.Operation, coef: Any, arguments: Sequence[Any], p: Any = 0.0
    ) -> None:
        if operation not in self._composites:
            self._composites[operation] = FunctionBuilder(self._symbols), []
        inner, uses = self._composites[operation]
        uses.append((len(self._constants) - 1, coef, p))
        for argument in arguments:
            inner.add_row(argument)

    def build(self) -> VectorFunction:
        """Call this once every row of the model is in, when all variables are known."""
        numbers = self._symbols.numbers
        rows: Sequence[int]
        coef: Sequence[Any]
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
