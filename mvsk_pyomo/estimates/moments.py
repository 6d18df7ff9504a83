"""The moments of one portfolio's returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from mvsk_solvers.arrays import Array

RISKLESS = 1e-28
"""A variance this small is rounding."""


@dataclass(frozen=True, eq=False)
class Moments(Mapping[str, float]):
    """Per period, never annualized. Read them as attributes or by name."""

    mean: float
    variance: float
    """m2, divided by T - 1."""
    third_moment: float
    """m3, the third central moment, divided by T."""
    fourth_moment: float
    """m4, the fourth central moment, divided by T."""
    volatility: float
    skewness: float
    """Standardized by the variance divided by T, as in SciPy. NaN if the returns never vary."""
    excess_kurtosis: float
    """Standardized likewise, less 3."""

    @classmethod
    def from_central(
        cls, mean: float, variance: float, third: float, fourth: float, spread: float
    ) -> "Moments":
        """Standardize central moments. `spread` is the variance without its correction for bias."""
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
        """The moments of a series of returns, given as its mean and the deviations from that."""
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
