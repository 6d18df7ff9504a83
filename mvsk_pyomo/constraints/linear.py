"""Limits on groups of assets, and on any linear function of the weights."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import Constraint, Setting, interval
from mvsk_pyomo.constraints.members import Members, by_group, lasting, shares, spare
from mvsk_pyomo.data.labels import ByAsset, Name
from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.names import unknown

_MOSTLY = 0.75  # groups that hold this share of the assets were probably meant to hold them all
_ByGroup = float | Mapping[Any, float] | None


@dataclass(frozen=True)
class Groups(Constraint):
    """Limits on the total weight of groups of assets, such as sectors or countries.

    For each group, with s the assets' shares in it::

        lower <= sum s[i] x[i] <= upper

    Parameters
    ----------
    members
        Who is in which group, in one of three forms. In `{group: [assets]}` each asset counts in
        full, and groups may overlap. In `{group: {asset: share}}` each counts by its share, from 0
        to 1, as when looking through a fund. `{asset: group}` is what a column of sectors gives,
        and a blank there puts the asset in no group. More assets may be listed than the problem
        has, and a warning names them.
    lower
        The floor, as a weight: one number for every group, or `{group: floor}` for some. By default
        there is none.
    upper
        The cap, in the same forms. By default there is none.

    Raises
    ------
    InputError
        There is no limit, a limit names an unknown group, or `members` has none of the forms.
    InfeasibleError
        A floor is above its cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> members = {"equities": ["Equity A", "Equity B", "Equity C"], "real": ["Gold", "Property"]}
    >>> groups = mvsk.Groups(members, lower={"equities": 0.4}, upper=0.5)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[groups]))
    >>> print(round(result.weights[members["equities"]].sum(), 4))
    0.4
    """

    members: Mapping[Any, Any] | pd.Series
    lower: _ByGroup = None
    upper: _ByGroup = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", lasting(self.members))
        if not self._limits():
            raise InputError("Groups limits nothing. Give it a `lower` or an `upper`.")

    def placed(self, setting: Setting) -> Self:
        """If the members came from a file, name them by the column that matches the most assets."""
        lists = [names for _, names in self.members.items() if isinstance(names, list)]
        others = {name: name.others for names in lists for name in names if isinstance(name, Name)}
        if not (better := setting.assets.whole.respelled(others)):
            return self
        members = {
            group: [better.get(n, n) for n in names] for group, names in self.members.items()
        }
        return replace(self, members=members)

    def _groups(self) -> dict[Hashable, list[Members]]:
        sides = [side for side in (self.lower, self.upper) if isinstance(side, Mapping | pd.Series)]
        return by_group(self.members, [group for side in sides for group, _ in side.items()])

    def _limits(self) -> dict[Hashable, tuple[float, float]]:
        groups = self._groups()
        lower, upper = _limit_of_each(self.lower, groups), _limit_of_each(self.upper, groups)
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
            member, _ = shares(group, parts, builder.assets)
            # Skip a group with no member in use, unless it was given a floor by name.
            floored = isinstance(self.lower, Mapping | pd.Series) and group in self.lower
            if group in limits and (member.any() or floored or not any(map(len, parts))):
                builder.limit(f"group {group}", builder.linear(member), limits[group], member.dot)

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        assets = estimate.assets
        found = [shares(group, parts, assets) for group, parts in self._groups().items()]
        others = list(dict.fromkeys(label for _, labels in found for label in labels))
        grouped = np.any([member for member, _ in found], axis=0)
        spares = list(spare("Groups", others, assets, grouped))
        one_cap = self.upper is not None and not isinstance(self.upper, Mapping | pd.Series)
        if len(others) > grouped.sum() and not grouped.all():
            yield (
                f"Most members of the groups match no asset: {len(others):,} of "
                f"{len(others) + grouped.sum():,}. So no group's limit covers "
                f"{listed(assets.index[~grouped], 12)}. Check that both use the same names."
            )
        yield from spares
        if one_cap and len(found) > 1 and _MOSTLY <= grouped.mean() < 1:
            yield (
                f"In no group, and so free of the groups' cap: {listed(assets.index[~grouped])}. "
                "Give each a group, if the cap is meant for all."
            )
        yield from self._unreachable(self.upper, box.most_gross)


def _limit_of_each(side: _ByGroup, groups: Iterable[Hashable]) -> dict[Hashable, float | None]:
    if isinstance(side, Mapping | pd.Series):
        return dict(side.items())
    return dict.fromkeys(groups, side)


@dataclass(frozen=True)
class Exposure(Constraint):
    """Limits on any linear function of the weights, such as a beta or a duration.

    The constraint is::

        lower <= sum loadings[i] x[i] <= upper

    Parameters
    ----------
    loadings
        A number for each asset, as a dict or Series. More assets may be listed than the problem
        has. An asset left out has the loading 0, and a warning names it, unless the loadings only
        add and subtract a few weights, as `{"Gold": 1, "Bonds": -1}` does.
    lower
        The floor, in the unit of the loadings. By default there is none.
    upper
        The cap. By default there is none.
    target
        The value that the sum must equal, in place of a floor and a cap. By default there is none.
    name
        What to call it in `Result.constraints` and in messages. Default "exposure".

    Raises
    ------
    InputError
        There is no limit, or there are both a target and limits.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()
    >>> betas = returns.cov()["Equity A"] / returns["Equity A"].var()
    >>> limit = mvsk.Exposure(betas, upper=0.1, name="beta")
    >>> result = mvsk.solve(mvsk.Problem(returns, constraints=[limit]))
    >>> print(round(result.constraints.loc["beta", "value"], 4))
    0.1
    """

    loadings: ByAsset
    lower: float | None = None
    upper: float | None = None
    target: float | None = None
    name: str = "exposure"

    def __post_init__(self) -> None:
        interval(self.name, self.lower, self.upper, self.target)

    def add_to(self, builder: ModelBuilder) -> None:
        loadings, _ = builder.assets.split(self.loadings, f"The loadings of {self.name}")
        limits = interval(self.name, self.lower, self.upper, self.target)
        builder.limit(self.name, builder.linear(loadings), limits, loadings.dot)

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        what, assets = f"The loadings of {self.name}", estimate.assets
        loadings, others = assets.split(self.loadings, what, np.nan)
        named = ~np.isnan(loadings)
        yield from spare(what, list(others), assets, named)
        # {A: 1, B: -1} picks out assets, and is not a table of betas with rows missing.
        picks = 0 < named.mean() < _MOSTLY and (np.abs(loadings[named]) == 1).all()
        if not (named.all() or picks):
            yield (
                f"With no loading, and so counted as 0 in the limit on {self.name}: "
                f"{listed(assets.index[~named])}. Give each a loading, even if it is 0."
            )
