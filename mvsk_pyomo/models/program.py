"""A problem's Pyomo model, compiled, with what the methods need to know about it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingRule
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.portfolio import write_model
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.problem import Problem
from mvsk_solvers.arrays import Array
from mvsk_solvers.compiler.rescaling import compile_rescaled
from mvsk_solvers.large.feasibility import minimize_linear
from mvsk_solvers.program.nlp import NLP


class Program:
    """A point of the program is the n weights, followed by any auxiliary variables.

    Rules on holdings are left out: a search meets them, by choosing `box`.
    """

    def __init__(self, problem: Problem, algebraic: bool = False, box: Box | None = None) -> None:
        self.problem, self.estimate, self.assets = problem, problem.estimate, problem.assets
        self.polynomial = problem.goal.polynomial(self.estimate)
        self._least_scale = problem.goal.least_scale(self.estimate)
        smooth = [c for c in problem.constraints if not isinstance(c, HoldingRule)]
        self.builder = write_model(problem, smooth, algebraic, box)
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
        return list(self.limits.values()) == self.builder.limits[:1] and not self.builder.costs

    @cached_property
    def on_simplex(self) -> bool:
        """True if the feasible set is {x >= 0, sum x = budget}, as in the paper."""
        box = self.box
        plain = box.budget > 0 and not box.lower.any() and (box.upper >= box.budget).all()
        return bool(plain) and self.only_budget and len(self.nlp.lower) == self.n

    @cached_property
    def alone(self) -> Array:
        """A score for each asset held alone."""
        return self.problem.goal.alone(self.estimate)

    @property
    def f(self) -> MomentSum:
        """The goal's polynomial, for methods that have made sure that it has one."""
        assert self.polynomial is not None
        return self.polynomial

    def scale(self, x: Array) -> float:
        """The objective's size at a point: the yardstick of every tolerance."""
        weights = x[: self.n]
        value = self.f.value(weights) + self.charges(x) if self.polynomial else self.nlp.value(x)
        return max(abs(value), self._least_scale(weights))

    @cached_property
    def charge_terms(self) -> tuple[Array, float]:
        """The objective less f, which is linear: its coefficients and its constant."""
        zero = np.zeros(len(self.nlp.lower))
        if self.polynomial is None or (len(zero) == self.n and not self.builder.costs):
            return zero, 0.0
        slope = self.nlp.gradient(zero)
        slope[: self.n] -= self.f.linear
        return slope, self.nlp.value(zero)

    def charges(self, x: Array) -> float:
        return float(self.charge_terms[0] @ x) + self.charge_terms[1]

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
        """Limits on z = Ax, for the rows A of f."""
        return self.box.range_of(self.f.rows)

    @cached_property
    def objective_convex(self) -> bool:
        """True if the objective is known to be convex wherever the weights can be."""
        if self.polynomial is None:
            return bool(self.nlp.objective.curvature()[0].all())
        f = self.f
        return f.convex or (
            f.phi.convex_over(*self.deviation_range)
            and (f.rest is None or f.rest.convex_over(*self.box.implied()))
        )

    @cached_property
    def constraints_convex(self) -> bool:
        return bool(self.nlp.constraints.linear.all() or self.nlp.convex_rows().all())

    @property
    def convex(self) -> bool:
        return self.objective_convex and self.constraints_convex
