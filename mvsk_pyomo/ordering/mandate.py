"""A problem's limits, as they apply to a portfolio of whole shares."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from mvsk_pyomo.constraints.gauges import Curved, Gauge, Separable
from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.ordering.own_variables import LeastMiss, OwnRows, jacobian
from mvsk_pyomo.ordering.positions import Positions
from mvsk_solvers.arrays import Array

_NOISE = 1e-11  # a smaller miss, in units of weight, is an error of floating point
_Row = tuple[str, float, float, float, float, float]
"""A limit's name, value, floor and cap, the miss that is noise, and the miss that is excused."""


@dataclass(frozen=True, eq=False)
class Mandate:
    """The limits that orders must meet, as functions of the weights.

    Whole shares cannot meet an equality exactly. So each equality has a leeway: the largest effect
    that one lot of any asset, plus the fees, has on it.
    """

    labels: list[Hashable]
    box: Box
    holdings: HoldingLimits
    gauges: tuple[Gauge, ...]
    grain: Array
    """By asset, the weight of one lot plus that of all the fees. It is 0 without a target."""
    target: Array
    own_rows: OwnRows | None
    """The user's rules that have variables of their own. One of the gauges is their total miss."""

    @classmethod
    def of(
        cls, instance: Instance, positions: Positions, solved: Mapping[str, float | pd.Series]
    ) -> "Mandate":
        """`solved` has the values of the user's own variables at the target."""
        assets, book = instance.assets, instance.setting.book
        setting = replace(instance.setting, book=positions.book(book.holdings if book else None))
        rules = [c.placed(setting) if c.trades else c for c in instance.constraints]
        answers = [(rule, rule.gauges(assets)) for rule in rules]
        written = tuple(rule for rule, gauges in answers if gauges is None)
        # The goal plays no part, so the model gets the one that is quickest to write.
        program = Program(replace(instance, constraints=written, goal=Preference((1, 0, 0, 0))))
        target = positions.by_asset(positions.target)
        pattern, own_rows = program.nlp.constraints.pattern, None
        with_own = np.unique(pattern.rows[pattern.cols >= program.n])
        gauges = list(_read(program, target, skipped=set(with_own.tolist())))
        if len(with_own):
            least = LeastMiss(program, with_own, solved)
            owners = (program.limits[r].owner for r in with_own.tolist() if r in program.limits)
            name, own_rows = ", ".join(dict.fromkeys(owners)), least.linearized(target)
            gauges.append(Curved(name, -np.inf, 0.0, least.value, least.gradient))
        gauges += [gauge for _, given in answers for gauge in given or ()]

        capital, price = positions.capital, positions.price
        traded = np.abs(positions.target * capital - positions.held * price)
        fees = positions.rate @ traded + positions.fee.sum()
        grain = positions.by_asset((positions.lot * price + fees) / capital) * (target != 0)
        holdings = instance.holding_limits or HoldingLimits(len(assets), 0.0)
        named = tuple(_named_apart(gauges))
        return cls(assets.labels, program.box, holdings, named, grain, target, own_rows)

    def leeway(self, gauge: Gauge) -> float:
        if gauge.lower < gauge.upper:
            return 0.0
        return float((gauge.near(self.target).steepest * self.grain).max())

    @property
    def leeway_of_bounds(self) -> Array:
        return self.grain * (self.box.lower == self.box.upper)

    def verdict(self, x: Array, spent: float) -> tuple[pd.DataFrame, tuple[str, ...]]:
        """The table of `Orders.constraints`, and the names of the limits that are broken.

        `x` is the weights, and `spent` the share of the capital that is not left in cash.
        """
        names, *numbers = zip(*self._rows(x, spent), strict=True)
        value, lower, upper, noise, leeway = np.array(numbers, float)
        miss = np.nan_to_num(np.maximum(lower - value, value - upper), posinf=np.inf)
        miss = np.where(miss > noise, miss, 0.0)
        columns = {"value": value, "lower": lower, "upper": upper, "miss": miss}
        table = pd.DataFrame(columns, pd.Index(names, name="constraint"))
        return table, tuple(table.index[miss > leeway])

    def _rows(self, x: Array, spent: float) -> Iterator[_Row]:
        box, rules, labels = self.box, self.holdings, self.labels
        yield "budget", spent, -np.inf, box.budget, _NOISE, 0.0
        for gauge in self.gauges:
            noise = _NOISE * float(gauge.near(x).steepest.max())
            yield gauge.name, gauge.value(x), gauge.lower, gauge.upper, noise, self.leeway(gauge)
        stated = np.isfinite(box.upper) | (np.isfinite(box.lower) & (box.lower != 0))
        leeway = self.leeway_of_bounds
        for i in np.flatnonzero(stated | (x < box.lower)).tolist():
            yield f"weight of {labels[i]}", x[i], box.lower[i], box.upper[i], _NOISE, leeway[i]
        held = np.abs(x[x != 0])
        if rules.count < len(x):
            yield "assets held", len(held), -np.inf, rules.count, 0.0, 0.0
        if rules.size and len(held):
            yield "smallest holding", held.min(), rules.size, np.inf, _NOISE, 0.0


def _named_apart(gauges: list[Gauge]) -> Iterator[Gauge]:
    """Number the limits that share a name, as the model does."""
    seen: Counter[str] = Counter()
    for gauge in gauges:
        seen[gauge.name] += 1
        count = seen[gauge.name]
        yield gauge if count == 1 else replace(gauge, name=f"{gauge.name} ({count})")


def _read(program: Program, target: Array, skipped: set[int]) -> Iterator[Gauge]:
    """A gauge for each row of the model, but for the budget and the `skipped` rows."""
    nlp, n, rows = program.nlp, program.n, program.nlp.constraints
    others = np.nan_to_num(program.compiled.start()[n:])

    @lru_cache(maxsize=2)
    def evaluated(weights: bytes) -> tuple[Array, sparse.csr_array]:
        point = np.append(np.frombuffer(weights), others)
        return rows.value(point).copy(), jacobian(program, point)[:, :n]

    def gauge(row: int) -> Gauge:
        limit = program.limits[row]

        def value(x: Array) -> float:
            if limit.measure is not None:
                return limit.shown(limit.measure(x))
            own = float(evaluated(x.tobytes())[0][row] * limit.unit)
            # As in a solve, only a portfolio without risk is excused for having no value.
            undefined = np.isnan(own) and not np.isnan(program.estimate.moments(x).skewness)
            return (np.inf if np.isfinite(nlp.row_upper[row]) else -np.inf) if undefined else own

        def gradient(x: Array) -> Array:
            slopes = evaluated(x.tobytes())[1][[row]].toarray()[0] * limit.unit
            return slopes / max(2 * value(x), 1e-12) if limit.root else slopes

        low, high = (limit.shown(side[row] * limit.unit) for side in (nlp.row_lower, nlp.row_upper))
        curved = Curved(limit.name, low, high, value, gradient)
        return curved.near(0 * target) if rows.linear[row] else curved

    for row, limit in program.limits.items():
        if row not in skipped and limit is not program.builder.limits[0]:
            yield gauge(row)
    for i in np.flatnonzero(program.compiled.integer[:n]).tolist():
        whole, name = float(round(target[i])), f"whole weight of {program.assets.labels[i]}"
        yield Separable(name, whole, whole, np.eye(1, n, i)[0])
