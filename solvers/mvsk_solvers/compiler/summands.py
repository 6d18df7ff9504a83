"""Reads a Pyomo expression as a sum of coefficients times nodes.

As in Pyomo's own writers, a fixed variable is a number, and so is any expression of numbers.
"""

import math
from collections.abc import Iterator

from pyomo.common.numeric_types import native_types
from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables

from mvsk_solvers.errors import ModelError
from mvsk_solvers.pyomo_types import Expression, Variable

Summand = tuple[Expression, Expression]
"""A coefficient, which may hold parameters, and a node; None in place of the node means 1."""


def is_constant(node: Expression) -> bool:
    # Not `is_fixed`: that calls p * x fixed while a mutable p happens to be zero.
    stack = [node]
    while stack:
        node = stack.pop()
        if type(node) in native_types or not node.is_potentially_variable():
            continue
        if not node.is_variable_type():
            stack += node.args
        elif not node.fixed:
            return False
    return True


def fixed_value(variable: Variable) -> float:
    if variable.value is None or not math.isfinite(variable.value):
        raise ModelError(
            f"{variable.name} is fixed at {variable.value}. Fix it at a finite number, or unfix it."
        )
    return float(variable.value)


def number(item: Expression) -> float:
    """The present value of a constant."""
    try:
        return float(value(item, exception=False))
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ModelError(f"{item} has no finite value. Set the parameters in it.") from error


def folded(constant: Expression) -> Expression:
    """A constant as a plain number, unless a mutable parameter may yet change it."""
    if constant is None:
        raise ModelError("an Expression is empty. Give it a value.")
    if type(constant) in native_types or not constant.is_potentially_variable():
        return constant
    for variable in identify_variables(constant):
        fixed_value(variable)
    return (
        constant if any(True for _ in identify_mutable_parameters(constant)) else number(constant)
    )


def summands(expression: Expression, factor: Expression = 1.0) -> Iterator[Summand]:
    """The summands of factor * expression.

    Sums, signs, named expressions and constant factors are opened up.
    """
    stack: list[Summand] = [(factor, expression)]
    while stack:
        coef, node = stack.pop()
        if type(node) is nodes.LinearExpression:
            yield from _linear_summands(coef, node)
        elif is_constant(node):
            yield coef * folded(node), None
        elif node.is_variable_type():
            yield coef, node
        elif isinstance(node, nodes.SumExpression):
            stack += [(coef, argument) for argument in reversed(node.args)]
        elif scaled := _scaled(node):
            stack.append((coef * scaled[0], scaled[1]))
        else:
            yield coef, node


def _linear_summands(coef: Expression, node: Expression) -> Iterator[Summand]:
    """A fast path for a `LinearExpression`, whose terms may be thousands but are never nested."""
    for term in node.args:
        if type(term) is nodes.MonomialTermExpression:
            factor, variable = coef * term.args[0], term.args[1]
        elif type(term) not in native_types and term.is_variable_type():
            factor, variable = coef, term
        else:
            yield coef * term, None
            continue
        yield (factor * fixed_value(variable), None) if variable.fixed else (factor, variable)


def _scaled(node: Expression) -> Summand | None:
    """The node as a constant times another, if it is one."""
    if isinstance(node, nodes.ProductExpression):
        for factor, other in (node.args, node.args[::-1]):
            if is_constant(factor):
                return folded(factor), other
    elif isinstance(node, nodes.DivisionExpression) and is_constant(node.args[1]):
        return 1 / folded(node.args[1]), node.args[0]
    elif isinstance(node, nodes.PowExpression) and is_constant(node.args[1]):
        if equals(folded(node.args[1]), 1):
            return 1.0, node.args[0]
    elif isinstance(node, nodes.NegationExpression):
        return -1.0, node.args[0]
    elif isinstance(node, nodes.Expr_ifExpression) and is_constant(node.args[0]):
        return 1.0, node.args[1 if number(folded(node.args[0])) else 2]
    elif node.is_named_expression_type():
        return 1.0, node.expr
    return None


def equals(constant: Expression, target: float) -> bool:
    """True if the constant is a plain number equal to `target`, which no parameter can change."""
    return type(constant) in native_types and constant == target


def affine(expression: Expression) -> list[Summand] | None:
    """The summands, unless one of them is nonlinear."""
    found = []
    for coef, node in summands(expression):
        if node is not None and not node.is_variable_type():
            return None
        found.append((coef, node))
    return found
