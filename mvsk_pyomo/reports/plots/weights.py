"""A row of portfolios as stacked bands: through time, or along a frontier."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mvsk_pyomo.output.figures import COLOURS, PALE, asset_labels, percent_tick


def largest_assets(weights: pd.DataFrame) -> pd.Index:
    """The assets that get a colour of their own: those with the largest average weight."""
    sizes = weights.abs().mean().sort_values(ascending=False, kind="stable")
    return sizes.index[sizes > 0][: len(COLOURS)]


def draw_stack(axes: Axes, edges: ArrayLike, weights: pd.DataFrame, named: pd.Index) -> None:
    """Row k spans edges k and k + 1, with short weights below zero. Unnamed assets share a band."""
    rest = weights.columns[weights.any().to_numpy()].difference(named, sort=False)
    labels = [*asset_labels(named), f"{len(rest):,} more"]
    colours = [*COLOURS[: len(named)], PALE]
    for side in (weights.clip(lower=0), weights.clip(upper=0)):
        layers = [side[asset] for asset in named] + [side[rest].sum(axis=1)] * bool(len(rest))
        if side.to_numpy().any():
            steps = [np.append(layer, layer.iloc[-1]) for layer in layers]
            axes.stackplot(edges, steps, labels=labels, colors=colours, step="post", linewidth=0)
            labels = []
    axes.yaxis.set_major_formatter(percent_tick)
    if axes.collections:
        axes.legend(
            loc="upper left",
            bbox_to_anchor=(1, 1.04),
            fontsize=8,
            reverse=True,
            handlelength=1,
            labelspacing=0.35,
        )
