"""What the DC loop needs from a decomposition."""

from abc import ABC, abstractmethod

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.models.program import Program
from mvsk_solvers.clock import Clock
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Block, Expression


class Decomposition(ABC):
    """f = G - H, for the polynomial f of a program. Costs are convex, and callers add them to G."""

    program: Program
    h: SmoothFunction

    @abstractmethod
    def write_g(self, builder: ModelBuilder, block: Block, clock: Clock) -> Expression:
        """The expression of G in a builder's weights. Whatever it needs is added to `block`."""


class SetUpTimeoutError(Exception):
    """The time limit passed while a decomposition was being built."""


def require_time(clock: Clock) -> None:
    if clock.expired:
        raise SetUpTimeoutError


def charges(program: Program) -> Expression:
    """The expression of the objective less f, such as costs."""
    slopes, constant = program.charge_terms
    return program.builder.linear(slopes, program.compiled.variables) + constant


def _require_polynomial(program: Program) -> None:
    if program.polynomial is None:
        raise InputError(
            "The DC methods need a preference's polynomial, and the goal is "
            f"{program.instance.goal.name}. Use the method 'auto' or 'direct'."
        )


def moment_weights(program: Program, name: str) -> tuple[float, float, float, float]:
    """c1 to c4. Refuses a goal with higher moments, which the decomposition `name` cannot take."""
    _require_polynomial(program)
    c1, c2, c3, c4, *beyond = program.instance.goal.moment_weights
    if any(beyond):
        raise InputError(
            f"The {name} decomposition stops at the fourth moment. For more, use the method "
            "'auto', 'sdca', 'sbdca' or 'direct'."
        )
    return c1, c2, c3, c4


def require_at_most(program: Program, assets: int, name: str, instead: str = "") -> None:
    """Refuse a problem with more than this many assets. `instead` is a further remedy to offer."""
    _require_polynomial(program)
    if program.n > assets:
        raise InputError(
            f"{name} takes at most {assets} assets, since its cost grows as n^4, and this problem "
            f"has {program.n:,}. Use a working set, {instead}or the method 'auto'."
        )


def require_scenarios(program: Program, name: str) -> None:
    """Refuse an estimate whose moments are not sums over periods."""
    _require_polynomial(program)
    if program.f.rest is not None:
        raise InputError(
            f"{name} needs moments that are sums over periods, and those of the estimate "
            f"{program.estimate.record.name!r} are not. Use the method 'auto', 'direct', 'dca' or "
            "'bdca'."
        )
