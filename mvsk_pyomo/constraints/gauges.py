"""Limits as functions of the weights alone, to check a portfolio without building a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False)
class Gauge(ABC):
    """lower <= value(x) <= upper, under the name and in the units of `Result.constraints`."""

    name: str
    lower: float
    upper: float

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def near(self, x: Array) -> "Separable":
        """The limit itself if it is separable, and else its tangent at the weights x."""

    def miss(self, value: float) -> float:
        """How far a value lies outside the limits. It is 0 for NaN, the skewness of cash."""
        return 0.0 if np.isnan(value) else max(self.lower - value, value - self.upper, 0.0)


@dataclass(frozen=True, eq=False)
class Separable(Gauge):
    """value(x) = constant + slopes'x + kink sum |x - reference|."""

    slopes: Array
    constant: float = 0.0
    kink: float = 0.0
    reference: Array | float = 0.0

    def value(self, x: Array) -> float:
        return self.constant + float(self.slopes @ x + self.kink * np.abs(x - self.reference).sum())

    def near(self, x: Array) -> "Separable":
        return self

    @property
    def steepest(self) -> Array:
        """By asset, the most that the value changes for each unit of weight."""
        return np.abs(self.slopes) + self.kink


@dataclass(frozen=True, eq=False)
class Curved(Gauge):
    """A limit on any other function. At a kink, `gradient` may give any subgradient."""

    function: Callable[[Array], float]
    gradient: Callable[[Array], Array]

    def value(self, x: Array) -> float:
        return float(self.function(x))

    def near(self, x: Array) -> Separable:
        slopes = np.nan_to_num(self.gradient(x), posinf=0.0, neginf=0.0)
        constant = float(np.nan_to_num(self.value(x) - slopes @ x))
        return Separable(self.name, self.lower, self.upper, slopes, constant)
