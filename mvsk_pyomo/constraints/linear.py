"""Limits on groups of assets, and on any linear function of the weights."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mvsk_pyomo.constraints.base import Constraint, interval
from mvsk_pyomo.constraints.members import Members, by_group, lasting, shares
from mvsk_pyomo.data.labels import ByAsset
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.names import unknown


@dataclass(frozen=True)
class Groups(Constraint):
    """lower <= the sum of share[i] x[i] over each group <= upper.

    Args:
        members: {group: [assets]}, where groups may overlap; {group: {asset: share}}, where an
            asset counts by its share, from 0 to 1; or {asset: group}, as a sector column gives it.
        lower: one number for every group, or {group: floor} for some.
        upper: likewise.
    """

    members: Mapping[Any, Any] | pd.Series
    lower: float | Mapping[Any, float] | None = None
    upper: float | Mapping[Any, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", lasting(self.members))
        if not self._limits():
            raise InputError("Groups limits nothing. Give it a `lower` or an `upper`.")

    def _groups(self) -> dict[Hashable, list[Members]]:
        sides = [side for side in (self.lower, self.upper) if isinstance(side, Mapping | pd.Series)]
        return by_group(self.members, [group for side in sides for group, _ in side.items()])

    def _limits(self) -> dict[Hashable, tuple[float, float]]:
        groups = self._groups()
        lower, upper = (
            dict(side.items())
            if isinstance(side, Mapping | pd.Series)
            else dict.fromkeys(groups, side)
            for side in (self.lower, self.upper)
        )
        for group in [*lower, *upper]:
            if group not in groups:
                raise InputError(f"Groups: {unknown('group', group, groups)}")
        return {
            group: interval(f"group {group}", lower.get(group), upper.get(group))
            for group in groups
            if lower.get(group) is not None or upper.get(group) is not None
        }

    def add_to(self, builder: ModelBuilder) -> None:
        limits = self._limits()
        for group, parts in self._groups().items():
            member = shares(group, parts, builder.assets)
            if group in limits:
                builder.limit(f"group {group}", builder.linear(member), limits[group], member.dot)


@dataclass(frozen=True)
class Exposure(Constraint):
    """lower <= sum loadings[i] x[i] <= upper, or = target. An asset left out has the loading 0."""

    loadings: ByAsset
    lower: float | None = None
    upper: float | None = None
    target: float | None = None
    name: str = "exposure"

    def __post_init__(self) -> None:
        interval(self.name, self.lower, self.upper, self.target)

    def add_to(self, builder: ModelBuilder) -> None:
        loadings = builder.assets.vector(self.loadings, f"The loadings of {self.name}")
        limits = interval(self.name, self.lower, self.upper, self.target)
        builder.limit(self.name, builder.linear(loadings), limits, loadings.dot)
