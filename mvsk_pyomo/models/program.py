"""A problem's Pyomo model, compiled, with what the methods need to know about it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mvsk_pyomo.instance import Instance
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.portfolio import write_model
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.compiler.rescaling import compile_rescaled
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.working_sets.feasibility import minimize_linear


class Program:
    """A point of the program is the n weights, followed by any auxiliary variables.

    Rules on holdings are left out, unless `holdings` asks for them: a search meets them, by
    choosing `box`. Integer variables are relaxed. The instance's goal must have been prepared.
    """

    def __init__(
        self,
        instance: Instance,
        algebraic: bool = False,
        box: Box | None = None,
        holdings: bool = False,
        working_set: Mask | None = None,
    ) -> None:
        smooth = [c for c in instance.constraints if holdings or not c.combinatorial]
        self.instance = instance
        self.builder = write_model(instance, smooth, algebraic, box, working_set)
        self.estimate, self.assets = self.builder.estimate, self.builder.assets
        self.polynomial = instance.goal.polynomial(self.estimate)
        self._least_scale = instance.goal.least_scale(self.estimate)
        self.compiled = compile_rescaled(self.builder.model, self.builder.x)
        self.nlp = self.compiled.nlp
        self.n, self.box = len(self.builder.x), self.builder.box
        """The box includes any bounds that custom constraints set."""
        numbers = {id(row): i for i, row in enumerate(self.compiled.constraints)}
        self.limits = {
            numbers[id(limit.row)]: limit
            for limit in self.builder.limits
            if id(limit.row) in numbers
        }
        """The rows that the user knows, by row number."""
        columns = {id(v): j for j, v in enumerate(self.compiled.variables[self.n :], self.n)}
        self._derived = [
            (columns[id(variable)], [numbers[id(row)] for row in rows])
            for variable, rows in self.builder.derivations
        ]
        self.goal_rows = np.zeros(self.nlp.constraints.size, bool)
        """The rows that only set the goal's own variables, and limit no weight."""
        self.goal_rows[[row for _, rows in self._derived for row in rows]] = True

    def on_assets(self, chosen: Mask, algebraic: bool) -> "Program":
        """A new model of the same problem, whose n weights are those of the chosen assets."""
        lower, upper = (np.where(chosen, side, 0.0) for side in (self.box.lower, self.box.upper))
        box = replace(self.box, lower=lower, upper=upper)
        return Program(self.instance, algebraic, box, working_set=chosen)

    @cached_property
    def auxiliaries(self) -> dict[str, tuple[int, float]]:
        """By its name in the model, the column of each variable that is no weight, and its unit."""
        others = enumerate(self.compiled.variables[self.n :], self.n)
        found = ((j, *self.compiled.stand_ins.get(id(v), (v, 1.0))) for j, v in others)
        return {variable.name: (j, unit) for j, variable, unit in found}

    @cached_property
    def only_budget(self) -> bool:
        """True if the budget is the only row that limits the weights, and trades are free."""
        return list(self.limits.values()) == self.builder.limits[:1] and not self.builder.charged

    @cached_property
    def on_simplex(self) -> bool:
        """True if the feasible set is {x >= 0, sum x = budget}, as in the paper."""
        box = self.box
        plain = box.budget > 0 and not box.lower.any() and (box.upper >= box.budget).all()
        return (
            bool(plain) and self.only_budget and len(self.nlp.lower) == self.n + len(self._derived)
        )

    @cached_property
    def alone(self) -> Array:
        """A score for each asset held alone, by which starts are ranked. Lower is better."""
        if (values := self.instance.goal.alone(self.estimate)) is not None:
            return values
        return np.nan_to_num(self.nlp.gradient(self.equal_weights())[: self.n])

    @property
    def f(self) -> MomentSum:
        """The goal's polynomial, for methods that have made sure that it has one."""
        assert self.polynomial is not None
        return self.polynomial

    def scale(self, x: Array) -> float:
        """The objective's magnitude at a point. Every tolerance is relative to it."""
        weights = x[: self.n]
        value = self.f.value(weights) + self.charges(x) if self.polynomial else self.nlp.value(x)
        least = self._least_scale(weights) if self._least_scale else self._scale_of_terms(x)
        return max(abs(value), least) if np.isfinite(value) else least

    def _scale_of_terms(self, x: Array) -> float:
        """A hundredth of sum |x_i df/dx_i|, and never quite zero."""
        worth = np.abs(self.nlp.gradient(x) * x).sum()
        return float(np.fmax(0.01 * worth, self._floor))

    @cached_property
    def _floor(self) -> float:
        x = self.point(np.linspace(0.5, 1.5, self.n) * (self.box.budget or 1.0) / self.n)
        size = abs(self.nlp.value(x)) + np.abs(self.nlp.gradient(x) * x).sum()
        return 1e-6 * size if 0 < size < np.inf else 1e-6

    @cached_property
    def charge_terms(self) -> tuple[Array, float]:
        """The objective less f, which is linear: its coefficients and its constant."""
        zero = np.zeros(len(self.nlp.lower))
        if self.polynomial is None or (len(zero) == self.n and not self.builder.charged):
            return zero, 0.0
        slope = self.nlp.gradient(zero)
        slope[: self.n] -= self.f.linear
        return slope, self.nlp.value(zero)

    def charges(self, x: Array) -> float:
        """The linear part of the objective that is not in f, such as costs, at the point x."""
        return float(self.charge_terms[0] @ x) + self.charge_terms[1]

    def within(self, lower: Array, upper: Array) -> NLP:
        """The program with other bounds on the weights."""
        lower = np.append(lower, self.nlp.lower[self.n :])
        upper = np.append(upper, self.nlp.upper[self.n :])
        return replace(self.nlp, lower=lower, upper=upper, source=None)

    def without_goal(self, nlp: NLP) -> NLP:
        """The program without `goal_rows`. Afterwards `completed` sets the goal's variables."""
        return nlp.without_rows(self.goal_rows) if self._derived else nlp

    def completed(self, x: Array) -> Array:
        """The point, with the goal's own variables recomputed from its weights."""
        x = x.copy()
        for column, rows in self._derived:
            x[column] = 0.0
            x[column] = np.nan_to_num(
                -self.nlp.constraints.value(x)[rows].min(), posinf=0.0, neginf=0.0
            )
        return x

    def true_sales(self, x: Array) -> dict[int, float]:
        """The true amount of each sale at x, by column. The model's variable may be larger."""
        return {
            place[0]: max(level - x[i], 0.0) / place[1]
            for sale, i, level in self.builder.all_sales()
            if (place := self.auxiliaries.get(sale.name))
        }

    @property
    def nonlinear_names(self) -> str:
        """The constraints that are not linear, for messages."""
        linear = self.nlp.constraints.linear
        return ", ".join(
            dict.fromkeys(c.owner for row, c in self.limits.items() if not linear[row])
        )

    @cached_property
    def _auxiliary_start(self) -> Array:
        return self.compiled.start()[self.n :]

    def equal_weights(self) -> Array:
        return self.point(self.box.equal_weights())

    def rough_point(self, weights: Array) -> Array:
        """The weights, with auxiliary values that need not meet the rows."""
        return np.concatenate([weights, self._auxiliary_start])

    def point(self, weights: Array) -> Array:
        """The weights, with the cheapest auxiliary values that meet the linear rows, if any do."""
        if len(self.nlp.lower) == self.n:
            return weights.copy()
        x = self.rough_point(weights)
        if len(x) > self.n + len(self._derived):
            auxiliary, cost = np.arange(len(x)) >= self.n, self.charge_terms[0]
            if self.polynomial is None:
                cost = np.nan_to_num(self.nlp.gradient(x), posinf=0.0, neginf=0.0)
                cost[[column for column, _ in self._derived]] = 0.0
            for direction in (cost, 0 * cost)[: 1 + bool(cost.any())]:
                found = minimize_linear(self.nlp.restrict(auxiliary, x), direction[auxiliary])
                if found.x is not None or found.infeasible:
                    break
            x[auxiliary] = x[auxiliary] if found.x is None else found.x
        return self.completed(x)

    @cached_property
    def deviation_range(self) -> tuple[Array, Array]:
        """Limits on z = Ax, for the rows A of f."""
        return self.box.range_of(self.f.rows)

    @cached_property
    def objective_convex(self) -> bool:
        """True if the objective is known to be convex wherever the weights can be."""
        if self.polynomial is None:
            return not self._derived and bool(self.nlp.objective.curvature()[0].all())
        f = self.f
        return f.convex or (
            f.phi.convex_over(*self.deviation_range)
            and (f.rest is None or f.rest.convex_over(*self.box.implied()))
        )

    @cached_property
    def constraints_convex(self) -> bool:
        return bool(
            self.nlp.constraints.linear.all() or (self.nlp.convex_rows() | self.goal_rows).all()
        )

    def proves(self, objective: float) -> bool:
        """True if a KKT point with this objective is the best there is."""
        if self.compiled.integer.any():  # it says nothing of other integers
            return False
        return self.constraints_convex and (
            self.objective_convex or self.instance.goal.local_is_global(objective)
        )

    @property
    def convex(self) -> bool:
        return self.objective_convex and self.constraints_convex
