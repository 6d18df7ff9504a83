"""Refuses polynomials that would take PySCIPOpt too long to multiply out.

It expands every polynomial before it solves, and the time limit does not cover that.
"""

import math
from typing import NamedTuple

import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor, identify_variables

from mvsk_solvers.errors import ModelError
from mvsk_solvers.pyomo_types import Expression, Model, Row

_MOST_TERMS = 2_000_000  # about a minute, and a gigabyte


class _Size(NamedTuple):
    """Upper bounds for a polynomial. Any other function is kept whole, and has no terms."""

    terms: int
    degree: int


def require_expandable(model: Model, solver: str) -> None:
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        _require_expandable(part, solver)


def _require_expandable(part: Row | ObjectiveData, solver: str) -> None:
    def measured(node: Expression, arguments: list[_Size]) -> _Size:
        terms, degree = _size(node, arguments)
        if terms > _MOST_TERMS and degree > 1:  # like terms merge
            variables = sum(1 for _ in identify_variables(node))
            terms = min(terms, math.comb(variables + degree, degree))
            if terms > _MOST_TERMS:
                raise ModelError(
                    f"{solver} would multiply {part.name} out into millions of terms. Write a "
                    "long product as a sum of logarithms, or use the solver 'ipopt'."
                )
        return _Size(terms, degree)

    def enter(_: Expression, child: Expression, __: int) -> tuple[bool, _Size | None]:
        if type(child) is nodes.LinearExpression:
            return False, _Size(child.nargs(), 1)
        return True, None

    StreamBasedExpressionVisitor(beforeChild=enter, exitNode=measured).walk_expression(part.expr)


def _size(node: Expression, arguments: list[_Size]) -> _Size:
    if type(node) in native_types or not node.is_potentially_variable():
        return _Size(1, 0)
    if node.is_variable_type():
        return _Size(1, 1)
    terms, degrees = [a.terms for a in arguments], [a.degree for a in arguments]
    if isinstance(node, nodes.ProductExpression):
        return _Size(math.prod(terms), sum(degrees))
    if isinstance(node, nodes.PowExpression):
        power = pyo.value(node.args[1], exception=False) if degrees[1] == 0 else None
        if power is None or power < 0 or power % 1 or not terms[0]:
            return _Size(0, 1)
        return _Size(math.comb(terms[0] + int(power) - 1, int(power)), degrees[0] * int(power))
    divides = isinstance(node, nodes.DivisionExpression) and degrees[1] > 0
    if divides or isinstance(node, nodes.UnaryFunctionExpression) or not all(terms):
        return _Size(0, 1)
    return _Size(sum(terms), max(degrees, default=0))
