"""A problem's Pyomo model, compiled, with what the methods need to know about it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mvsk_pyomo.builder import Box
from mvsk_pyomo.constraints.holdings import HoldingRule
from mvsk_pyomo.models.portfolio import write_model
from mvsk_pyomo.objective import column_chunks
from mvsk_pyomo.problem import Problem
from mvsk_solvers.arrays import Array, median
from mvsk_solvers.compiler.rescaling import compile_rescaled
from mvsk_solvers.feasibility import minimize_linear
from mvsk_solvers.nlp import NLP


class Program:
    """A point of the program is the n weights, followed by any auxiliary variables.

    Rules on holdings are left out: a search meets them, by choosing `box`.

    Args:
        preference: in place of the problem's, for the moments only.
    """

    def __init__(
        self,
        problem: Problem,
        algebraic: bool = False,
        box: Box | None = None,
        preference: Sequence[float] | None = None,
    ) -> None:
        self.problem, self.sample = problem, problem.sample
        self.preference = tuple(preference or problem.preference)
        self.f = self.sample.objective(self.preference)
        smooth = [c for c in problem.constraints if not isinstance(c, HoldingRule)]
        self.builder = write_model(problem, smooth, self.f, algebraic, box)
        self.compiled = compile_rescaled(self.builder.model, self.builder.x)
        self.nlp = self.compiled.nlp
        self.n, self.box = len(self.builder.x), self.builder.box
        """With any bounds that custom constraints set."""
        numbers = {id(row): i for i, row in enumerate(self.compiled.constraints)}
        self.limits = {
            numbers[id(limit.row)]: limit
            for limit in self.builder.limits
            if id(limit.row) in numbers
        }
        """By row number."""

    @cached_property
    def only_budget(self) -> bool:
        """True if the budget is the only row that limits the weights, and trades are free."""
        return list(self.limits.values()) == self.builder.limits[:1] and not self.builder.charges

    @cached_property
    def on_simplex(self) -> bool:
        """True if the feasible set is {x >= 0, sum x = budget}, as in the paper."""
        box = self.box
        plain = box.budget > 0 and not box.lower.any() and (box.upper >= box.budget).all()
        return bool(plain) and self.only_budget and len(self.nlp.lower) == self.n

    @cached_property
    def alone(self) -> Array:
        """f for each asset held alone."""
        return self.f.alone()

    def scale(self, x: Array) -> float:
        """|f| at a point: the yardstick of every tolerance.

        Where the moments nearly cancel, a hundredth of their sizes takes its place.
        """
        weights = x[: self.n]
        z, mean = self.f.deviations(weights), float(self.f.linear @ weights)
        terms, power = [], z
        for coefficient in self.f.phi.coefficients[2:]:
            terms.append(coefficient * float(power @ z))
            power = power * z
        value = mean + sum(terms) + self.charges(x)
        return max(abs(value), 0.01 * (abs(mean) + sum(map(abs, terms))), self._least_scale)

    @cached_property
    def _least_scale(self) -> float:
        volatility = self.sample.typical_volatility
        risks = sum(c * volatility**k for k, c in enumerate(self.preference[1:], start=2))
        return 1e-6 * (risks + median(np.abs(self.f.linear))) or 1.0

    @cached_property
    def charge_terms(self) -> tuple[Array, float]:
        """The objective less f, which is linear: its coefficients and its constant."""
        zero = np.zeros(len(self.nlp.lower))
        if not self.builder.charges:
            return zero, 0.0
        slope = self.nlp.gradient(zero)
        slope[: self.n] -= self.f.linear
        return slope, self.nlp.value(zero)

    def charges(self, x: Array) -> float:
        return float(self.charge_terms[0] @ x) + self.charge_terms[1]

    def objective(self, weights: Array) -> float:
        """From the weights alone, apart from the model."""
        costs = sum(c.cost(self.sample.assets, weights) for c in self.problem.constraints)
        return self.f.value(weights) + self.problem.preference[0] * costs

    def within(self, lower: Array, upper: Array) -> NLP:
        """The program with other bounds on the weights."""
        lower, upper = (
            np.append(lower, self.nlp.lower[self.n :]),
            np.append(upper, self.nlp.upper[self.n :]),
        )
        return replace(self.nlp, lower=lower, upper=upper, source=None)

    @property
    def nonlinear_names(self) -> str:
        """The constraints that are not linear, for messages."""
        linear = self.nlp.constraints.linear
        return ", ".join(
            dict.fromkeys(c.owner for row, c in self.limits.items() if not linear[row])
        )

    def equal_weights(self) -> Array:
        return self.point(np.full(self.n, self.box.budget / self.n))

    def point(self, weights: Array) -> Array:
        """The weights, with the cheapest auxiliary values that meet the linear rows, if any do."""
        if len(self.nlp.lower) == self.n:
            return weights.copy()
        x = np.concatenate([weights, self.compiled.start()[self.n :]])
        auxiliary = np.arange(len(x)) >= self.n
        found = minimize_linear(self.nlp.restrict(auxiliary, x), self.charge_terms[0][auxiliary])
        if found.x is not None:
            x[auxiliary] = found.x
        return x

    @cached_property
    def deviation_range(self) -> tuple[Array, Array]:
        """For each period, limits on z = (Ax)[t] that the box implies."""
        box, centred = self.box, self.sample.centred
        short, room = box.most_short, box.upper - box.lower
        if np.isinf(short):
            return np.full(len(centred), -np.inf), np.full(len(centred), np.inf)
        low, high = centred.min(axis=1), centred.max(axis=1)
        low, high = (
            (box.budget + short) * low - short * high,
            (box.budget + short) * high - short * low,
        )
        mass = box.budget - box.lower.sum()
        if np.isfinite(mass) and ((room < mass).any() or box.lower.any()):
            floor, room = centred @ box.lower, np.minimum(room, mass)
            low = np.maximum(low, floor - _fill_best(-centred, room, mass))
            high = np.minimum(high, floor + _fill_best(centred, room, mass))
        return low, np.maximum(low, high)

    @cached_property
    def objective_convex(self) -> bool:
        """True if phi is convex wherever any z can fall."""
        if self.f.convex:
            return True
        low, high = self.deviation_range
        return not any(((low < b) & (high > a)).any() for a, b in self.f.phi.concave_intervals)

    @cached_property
    def constraints_convex(self) -> bool:
        return bool(self.nlp.constraints.linear.all() or self.nlp.convex_rows().all())

    @property
    def convex(self) -> bool:
        return self.objective_convex and self.constraints_convex


def _fill_best(values: Array, room: Array, mass: float) -> Array:
    """For each row, the most that `mass` earns when at most room[i] goes into column i."""
    best = []
    for chunk in column_chunks(values.T):
        order = np.argsort(-chunk, axis=0)
        filled = np.minimum(np.cumsum(room[order], axis=0), mass)
        taken = np.diff(filled, axis=0, prepend=0.0)
        best.append((taken * np.take_along_axis(chunk, order, axis=0)).sum(axis=0))
    return np.concatenate(best)
