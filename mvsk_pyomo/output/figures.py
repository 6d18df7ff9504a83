"""The style that all plots share, and how a figure becomes a file."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from mvsk_pyomo.output.text import for_plot
from mvsk_solvers.threads import caught_warnings

COLOURS = (
    "#1b5e9e",
    "#d9741a",
    "#2e8b57",
    "#b03050",
    "#7556a8",
    "#8c6239",
    "#d070b0",
    "#555555",
    "#99a020",
    "#20a8b8",
    "#e0b020",
    "#101050",
)
GREY = "#8a9099"
PALE = "#d5d9de"  # for the assets that are too small to get a colour of their own
_LONGEST = 28  # characters in an asset's label

_EAST_ASIAN_FONTS = {"Noto Sans CJK SC", "Noto Sans CJK JP", "PingFang SC", "Microsoft YaHei"}
_STYLE: dict[Any, object] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.prop_cycle": cycler("color", COLOURS),
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "font.size": 9.5,
    "text.usetex": False,
}
# Matplotlib's settings are global. Without this lock, threads would undo each other's style.
_ONE_AT_A_TIME = threading.RLock()


class Plot(Figure):
    """A figure that shows itself in a notebook, with no need for pyplot."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style inside the block. Figures must be both drawn and rendered under it."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *sorted(_EAST_ASIAN_FONTS & installed)]
    with _ONE_AT_A_TIME, mpl.rc_context({**_STYLE, "font.family": fonts}):
        yield


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """The figure as a "png", "svg" or "pdf" file. All missing glyphs share one warning."""
    buffer = io.BytesIO()
    with styled(), caught_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(buffer, format=kind, dpi=dpi)
    for text in {"Glyph" if "Glyph" in str(w.message) else str(w.message) for w in caught}:
        remedy = "No installed font has all the asset names' characters. Install Noto Sans CJK."
        warnings.warn(remedy if text == "Glyph" else text, stacklevel=2)
    return buffer.getvalue()


def in_base64(draw: Callable[[], Figure], kind: str = "svg", dpi: int = 150) -> str:
    """Draw a figure in the shared style, and encode it for a data URL."""
    with styled():
        return base64.b64encode(render(draw(), kind, dpi)).decode()


def percent_tick(share: float, _: object) -> str:
    return f"{round(100 * share, 8) + 0:g}%".replace("-", "\N{MINUS SIGN}")


def asset_labels(assets: pd.Index) -> list[str]:
    names = (n if len(n) <= _LONGEST else n[: _LONGEST - 1] + "…" for n in map(str, assets))
    return list(map(for_plot, names))
