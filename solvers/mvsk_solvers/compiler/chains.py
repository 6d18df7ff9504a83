"""Regroups a long product, or a recurrence such as wealth = wealth * growth + deposit.

Python builds these one link at a time, so T links are nested T deep. Each link is a map
w -> a w + b, and two make one: (a1, b1) after (a2, b2) is (a1 a2, a1 b2 + b1). Joining them by
halves leaves a depth of log T.
"""

from pyomo.core.expr import numeric_expr as nodes

from mvsk_solvers.compiler.summands import Summand, equals, summands
from mvsk_solvers.pyomo_types import Expression

Link = tuple[Expression, Expression]
"""a and b of the map w -> a w + b."""

_LONGEST = 32  # well above the depth of a regrouped chain, which must not be regrouped again


def regrouped(node: Expression) -> Expression | None:
    """An equal and shallow expression, or None if `node` heads no long chain."""
    links: list[Link] = []
    while found := _outer_link(node):
        link, node = found
        links.append(link)
    if len(links) <= _LONGEST:
        return None
    a, b = _joined(links)
    return a * node + b


def _is_product(summand: Summand) -> bool:
    return isinstance(summand[1], nodes.ProductExpression | nodes.DivisionExpression)


def _outer_link(expression: Expression) -> tuple[Link, Expression] | None:
    """Write the expression as a w + b, where w holds another product. Returns ((a, b), w)."""
    terms = list(summands(expression))
    for term in filter(_is_product, terms):
        coef, node = term
        left, right = node.args
        divides = isinstance(node, nodes.DivisionExpression)
        for w, other in [(left, right)] if divides else [(left, right), (right, left)]:
            if any(map(_is_product, summands(w))):
                rest = (t for t in terms if t is not term)
                b = sum(c if n is None else c * n for c, n in rest)
                return (coef / other if divides else coef * other, b), w
    return None


def _joined(links: list[Link]) -> Link:
    """The links, outermost first, as one."""
    if len(links) == 1:
        return links[0]
    half = len(links) // 2
    (a1, b1), (a2, b2) = _joined(links[:half]), _joined(links[half:])
    return a1 * a2, b1 if equals(b2, 0) else a1 * b2 + b1
