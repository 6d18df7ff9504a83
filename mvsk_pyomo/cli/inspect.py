"""`mvsk inspect`: how a file was read."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.groups import with_groups
from mvsk_pyomo.output.text import for_terminal

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 60
_COLUMNS = ("first", "last", "mean", "volatility", "worst", "best")


@with_groups
def inspect(
    data: DataOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show how a file is read: its periods, its assets and their returns."""
    description = _describe(data.load())
    if as_json:
        print(json.dumps(description, indent=2))
    else:
        _show(description)


def _describe(returns: "pd.DataFrame") -> dict[str, Any]:
    from mvsk_pyomo.data.frequency import frequency_name, periods_per_year
    from mvsk_pyomo.data.phrases import shown

    x = returns.to_numpy()
    figures = zip(x[0], x[-1], x.mean(0), x.std(0, ddof=1), x.min(0), x.max(0), strict=True)
    return {
        "summary": returns.attrs["summary"],
        "periods": len(returns),
        "assets": returns.shape[1],
        "from": shown(returns.index[0]),
        "to": shown(returns.index[-1]),
        "frequency": frequency_name(returns.index),
        "periods_per_year": periods_per_year(returns.index),
        "returns": {
            str(asset): dict(zip(_COLUMNS, map(float, row), strict=True))
            for asset, row in zip(returns.columns, figures, strict=True)
        },
    }


def _show(description: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    table.add_column("asset", overflow="fold")
    for name in _COLUMNS:
        table.add_column(name, justify="right", no_wrap=True)
    for asset, row in list(description["returns"].items())[:_MOST_SHOWN]:
        table.add_row(for_terminal(asset), *(f"{row[name]:.2%}" for name in _COLUMNS))

    console = Console(highlight=False, emoji=False)
    heading = "Returns per period: {periods:,} periods x {assets:,} assets, {from} to {to}"
    console.print(for_terminal(heading.format_map(description)))
    console.print(table)
    if description["assets"] > _MOST_SHOWN:
        console.print(f"and {description['assets'] - _MOST_SHOWN:,} more; --json lists them all")
