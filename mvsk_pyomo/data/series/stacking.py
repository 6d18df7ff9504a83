"""Stacks files that have the same assets on different dates, such as one file for each day."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import counted, quoted, shown, warn, when
from mvsk_pyomo.data.shapes.panel import Panel
from mvsk_pyomo.errors import DataError


def stacked(panels: list[tuple[str, Panel]], options: ReadOptions) -> list[tuple[str, Panel]]:
    """One panel for each set of files that continue one another. Others are left to be joined."""
    stacks: list[list[tuple[str, Panel]]] = []
    homes: dict[str, int] = {}
    for name, panel in panels:
        assets = [asset for asset in panel.values.columns if options.asks_for(asset)]
        home = next((homes[asset] for asset in assets if asset in homes), len(stacks))
        if home == len(stacks) or not _continues(stacks[home][-1][1], panel):
            home = len(stacks)
            stacks.append([])
        stacks[home].append((name, panel))
        homes |= dict.fromkeys(assets, home)
    return [stack[0] if len(stack) == 1 else _stack(stack, options) for stack in stacks]


def _continues(earlier: Panel, later: Panel) -> bool:
    """Whether two panels can be stacked: the same field and unit, on different dates."""
    a, b = earlier.values, later.values
    dated = all(isinstance(x.index, pd.DatetimeIndex) and x.columns.is_unique for x in (a, b))
    kinds = {(panel.field_name, "%" in panel.units) for panel in (earlier, later)}
    return dated and len(kinds) == 1 and (len(a) == 1 or not a.index.equals(b.index))


def _stack(stack: list[tuple[str, Panel]], options: ReadOptions) -> tuple[str, Panel]:
    name, first = counted(len(stack), "file"), stack[0][1]
    rows = pd.concat([panel.values for _, panel in stack]).groupby(level=0)
    values = rows.first()
    assets = values.columns.tolist()
    asked = np.array(list(map(options.asks_for, assets)))
    for row, column in np.argwhere((rows.max() > rows.min()).to_numpy() & asked)[:1]:
        named = f" To call each after its file, give {option('value_column', assets[0])}."
        raise DataError(
            f"{name}: asset {quoted(assets[column])} is a duplicate, with different values "
            f"{when(values.index[row])}. Give files that continue one another, or that hold "
            f"different assets.{named * (len(assets) == 1)}"
        )
    if np.any((rows.count().to_numpy() > 1) & asked):
        warn(f"{name}: some periods stand in several files, identically, and were read once.")
    units = dict.fromkeys(assets, "")
    faults: dict[int, str] = {}
    for file, panel in stack:
        own = panel.values.columns.tolist()
        units |= {asset: unit for asset, unit in zip(own, panel.units, strict=True) if unit}
        faults |= {assets.index(own[j]): f"{shown(file)}, {f}" for j, f in panel.faults.items()}
    notes = ["stacked by date", *first.notes]
    whole = Panel(values, list(units.values()), notes, first.field_name, faults, long=first.long)
    return name, whole
