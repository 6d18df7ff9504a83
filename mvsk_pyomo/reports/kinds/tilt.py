"""The reports on a tilt: those on a solve, with the reference portfolio beside the result."""

import numpy as np
import pandas as pd

from mvsk_pyomo.goals.tilt import SURPLUS
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.kinds.solve import SolveReport
from mvsk_pyomo.reports.summaries.result import ending
from mvsk_pyomo.result import TiltResult


class TiltReport(SolveReport):
    kind, heading = "tilt", "Tilted portfolio"
    central_moments = True  # delta improves these, and not skewness and kurtosis
    result: TiltResult

    def __init__(self, result: TiltResult) -> None:
        super().__init__(result)
        self.reference = result.reference

    def yardstick(self, problem: Problem) -> tuple[str, np.ndarray]:
        return "reference", self.result.reference.to_numpy()

    def shown_weights(self) -> pd.Series:
        """The holdings, and then the assets of the reference that the tilt sold in full."""
        weights, reference = self.result.weights, self.result.reference
        return pd.concat([self.result.holdings, weights[(weights == 0) & (reference != 0)]])

    def aim(self) -> str:
        return (
            "Goal: to raise the mean and the third moment of the reference portfolio, and to lower "
            "its variance and fourth moment, all at once and as far as can be. The least of the "
            f"four gains is {self.result.delta:.1%} of its step, which by default is that moment's "
            "size in the reference."
        )

    def moved(self) -> list[str]:
        """No line: a tilt has no preference, and so no mean-variance counterpart."""
        return []

    def ending(self) -> list[str]:
        binding = self.result.constraints.query("binding").index
        tight = ", ".join(name.removesuffix(SURPLUS) for name in binding if name.endswith(SURPLUS))
        goal = (
            f"Delta {self.result.delta:.6g}: the mean and the three central moments each improve "
            f"by at least delta times their step{f' (exactly so: {tight})' * bool(tight)}. "
            "Skewness and kurtosis are divided by a volatility that fell, so they need not improve."
        )
        return [goal, *ending(self.result, lower_bound=None)]
