"""The moments of one portfolio's returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from mvsk_solvers.arrays import Array

RISKLESS = 1e-28
"""A variance at or below this is rounding error, and counts as zero."""


@dataclass(frozen=True, eq=False)
class Moments(Mapping[str, float]):
    """The moments of one portfolio's return, in decimals per period. They are never annualized.

    `Result.moments` and `Problem.moments` give one. Read the figures as attributes, or by name as
    from a dict. The divisors below are those of the sample estimate, over T periods.

    Attributes
    ----------
    mean
        m1, the mean return.
    variance
        m2, the second central moment, divided by T - 1.
    third_moment
        m3, the third central moment, divided by T.
    fourth_moment
        m4, the fourth central moment, divided by T.
    volatility
        The square root of the variance.
    skewness
        m3 / s^3, where s^2 is the variance divided by T, as in SciPy. NaN if the return never
        varies.
    excess_kurtosis
        m4 / s^4 - 3. NaN if the return never varies.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> moments = mvsk.Problem(mvsk.example_returns()).moments({"Equity A": 0.6, "Bonds": 0.4})
    >>> round(moments.volatility, 4), round(moments["skewness"], 2)
    (0.014, 0.1)
    """

    mean: float
    variance: float
    third_moment: float
    fourth_moment: float
    volatility: float
    skewness: float
    excess_kurtosis: float

    @classmethod
    def from_central(
        cls, mean: float, variance: float, third: float, fourth: float, spread: float
    ) -> "Moments":
        """Internal. From central moments. `spread` is the variance without its bias correction."""
        varies = spread > RISKLESS
        return cls(
            mean=float(mean),
            variance=variance,
            third_moment=third,
            fourth_moment=fourth,
            volatility=math.sqrt(max(variance, 0.0)),
            skewness=third / spread**1.5 if varies else np.nan,
            excess_kurtosis=fourth / spread**2 - 3 if varies else np.nan,
        )

    @classmethod
    def of(cls, mean: float, deviations: Array) -> "Moments":
        """Internal. From a series of returns, given as its mean and the deviations from that."""
        squares, periods = deviations * deviations, len(deviations)
        spread = float(squares.sum()) / periods
        third, fourth = float(squares @ deviations) / periods, float(squares @ squares) / periods
        variance = spread * periods / (periods - 1) if periods > 1 else np.nan
        return cls.from_central(mean, variance, third, fourth, spread)

    def __getitem__(self, name: str) -> float:
        return float({key: getattr(self, key) for key in self}[name])

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))
