"""Parses the members of groups, and their shares, from the forms that `Groups` accepts."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Assets, number
from mvsk_pyomo.data.phrases import counted, listed
from mvsk_pyomo.errors import InputError
from mvsk_solvers.arrays import Array

Members: TypeAlias = list[Hashable] | Mapping[Any, float] | pd.Series
"""The members of one group: a list of assets, or a share for each asset."""

_FORMS = "{group: [assets]}, {group: {asset: share}} or {asset: group}"


def lasting(members: object) -> object:
    """`members` with each iterator turned into a list, so that it can be read more than once."""
    if not isinstance(members, Mapping | pd.Series):
        return members
    if not any(isinstance(value, Iterator) for _, value in members.items()):
        return members
    return {k: list(v) if isinstance(v, Iterator) else v for k, v in members.items()}


def by_group(members: object, named: Iterable[Hashable]) -> dict[Hashable, list[Members]]:
    """The lists or shares given for each group. `named` are the groups that the limits name."""
    if not isinstance(members, Mapping | pd.Series):
        raise InputError(
            f"Groups needs members as {_FORMS}, not a {type(members).__name__}. Of a table with a "
            "row for each asset and a column of shares for each group, give dict(table.items())."
        )
    groups: dict[Hashable, list[Members]] = {}
    tagged: dict[Hashable, list[Hashable]] = {}
    blank = []
    for key, value in members.items():
        if isinstance(value, Mapping | pd.Series):
            groups.setdefault(key, []).append(value)
        elif getattr(value, "ndim", 1) > 1 or hasattr(value, "columns"):
            raise InputError(f"Group {key} is given a whole table. Give members as {_FORMS}.")
        elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
            groups.setdefault(key, []).append(list(value))
        elif pd.isna(value) or not str(value).strip():
            blank.append(key)
        else:
            tagged.setdefault(value, []).append(key)
    if blank and groups and not tagged and not isinstance(members, pd.Series):
        raise InputError(f"Group {blank[0]} has no list of members. Give one, or leave it out.")
    for group, assets in tagged.items():
        groups.setdefault(group, []).append(assets)
    if not set(named) & set(tagged):
        _require_names(tagged)
    _require_distinct(groups)
    return groups


def _require_names(tagged: dict[Hashable, list[Hashable]]) -> None:
    """Refuse a group whose name looks like a share, as {asset: 0.2} would make one called 0.2."""
    for group, assets in tagged.items():
        share = _is_flag(group) or (isinstance(group, Real) and float(group) % 1 != 0)
        if isinstance(group, str):
            share = re.fullmatch(r"0?\.\d+|[\d.]+ ?%", group.strip()) is not None
        if share:
            raise InputError(
                f"Groups puts {assets[0]!r} in a group called {group}, which looks like a share "
                "and not a name. Write {group: {asset: share}}."
            )


def _require_distinct(groups: Iterable[Hashable]) -> None:
    seen: dict[str, Hashable] = {}
    for group in groups:
        twin = seen.setdefault("".join(str(group).casefold().split()), group)
        if twin is not group:
            raise InputError(
                f"The groups {twin!r} and {group!r} differ only in case, spacing or type, and "
                "each would get a limit of its own. Spell them alike, or name them apart."
            )


def spare(what: str, others: list[Hashable], assets: Assets, named: np.ndarray) -> Iterator[str]:
    """Yield a warning about `others`, the labels in a table that are not assets.

    `named` marks the assets that the table does list. It is an error if there are none, or if one
    of `others` differs from an unlisted asset only in case.
    """
    if not others:
        return
    unnamed = {str(assets.labels[i]).casefold() for i in np.flatnonzero(~named)}
    for label in others:
        if not named.any() or str(label).casefold() in unnamed:
            assets.position(label, what)
    yield (
        f"{what}: left out {counted(len(others), 'name')} not among the assets: {listed(others)}."
        f"{assets.misspelt(others, among=~named)}"
    )


def shares(group: Hashable, parts: list[Members], assets: Assets) -> tuple[Array, list[Hashable]]:
    """Each asset's share in the group, from 0 to 1, and the members that are not assets."""
    found = [_shares(part, assets.whole, f"Group {group}") for part in parts]
    member = assets.select(np.max([vector for vector, _ in found], axis=0))
    return member, [label for _, others in found for label in others]


def _shares(members: Members, assets: Assets, what: str) -> tuple[Array, Iterable[Hashable]]:
    if isinstance(members, pd.Series) and _lists_assets(members, assets, what):
        members = members.tolist()
    if isinstance(members, list):
        return _whole(members, assets, what)
    given = [float(share) if _is_flag(share) else share for _, share in members.items()]
    for label, share in zip(members.keys(), given, strict=True):
        if isinstance(share, str) or not 0 <= number(share, f"{what}: the share of {label!r}") <= 1:
            raise InputError(
                f"{what}: the share of {label!r} must be a number from 0 to 1, not {share!r}. "
                "Write 20% as 0.2; for other loadings, use Exposure."
            )
    labels = pd.Index(list(members.keys()), dtype=object, tupleize_cols=False)
    return assets.split(pd.Series(given, labels, dtype=float), what)


def _whole(labels: list[Hashable], assets: Assets, what: str) -> tuple[Array, list[Hashable]]:
    numbers = all(isinstance(label, Real) for label in labels)
    mask = numbers and len(labels) == len(assets) > 2 and set(labels) <= {0, 1}
    if mask or any(map(_is_flag, labels)):
        raise InputError(
            f"{what} is a mask with no labels. List its assets, or give a Series indexed by asset."
        )
    member, others = np.zeros(len(assets)), []
    for label in labels:
        if not isinstance(label, Hashable):
            raise InputError(f"{what}: {label!r} is not an asset. Give members as {_FORMS}.")
        if (position := assets.find(label)) is None:
            others.append(label)
        else:
            member[position] = 1.0
    return member, others


def _lists_assets(series: pd.Series, assets: Assets, what: str) -> bool:
    """True if the values are the assets, and False if they are shares of those in the index."""
    values = series.tolist()
    if any(map(_is_flag, values)):
        return False
    if not all(isinstance(value, Real) for value in values):
        return True
    if not _all_known(values, assets):  # codes, some of which are not in use, are no shares
        return any(value > 1 and assets.find(value) is not None for value in values)
    if values and all(0 <= value <= 1 for value in values) and _all_known(series.index, assets):
        raise InputError(
            f"{what} is a Series whose values could be assets or shares. Give a list of assets, "
            "or a dict of shares."
        )
    return True


def _all_known(labels: Iterable[Hashable], assets: Assets) -> bool:
    known = {*assets.labels, *map(str, assets.labels)}
    return all(label in known or str(label) in known for label in labels)


def _is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)
