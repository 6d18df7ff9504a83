"""`mvsk inspect`: how a file was read."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.groups import with_groups
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.formats import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("first", "last", "mean", "volatility", "worst", "best")
_STATISTICS = ("mean", "std", "min", "max")


@with_groups
def inspect(
    data: DataOptions,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object.", metavar="")
    ] = False,
    current: Annotated[
        Path | None,
        typer.Option(help="Also show how these holdings or weights are read.", metavar="FILE"),
    ] = None,
    groups: Annotated[
        Path | None, typer.Option(help="Also show how these groups are read.", metavar="FILE")
    ] = None,
) -> None:
    """Show how a file is read: returns or prices, holdings, weights or groups."""
    from mvsk_pyomo.cli.inspect_lists import describe_list, kind_of_list, show_list

    returns, choice, lists = None, None, {"current": current, "groups": groups}
    try:
        if data.files or data.example or not (current or groups):
            returns, choice = data.survey()
    except DataError:
        bare = data == DataOptions(data.paths[:1], encoding=data.encoding, layout=data.layout)
        kind = bare and kind_of_list(data.paths[0], data.side_files(None))
        if not kind or lists[kind]:
            raise
        lists[kind] = data.paths[0]
    description: dict[str, Any] = {"format_version": FORMAT_VERSION, "kind": "inspect"}
    if returns is not None:
        description |= _describe(returns, choice)
        print(description["summary"], file=sys.stderr)
    files = data.side_files(None if returns is None else returns.columns)
    shown = {kind: describe_list(kind, path, files) for kind, path in lists.items() if path}
    if as_json:
        print(json.dumps(description | shown, indent=2))
    else:
        if returns is not None:
            _show(description)
        for rows in shown.values():
            show_list(rows)
    if choice:
        print(f"To solve it, the gaps need a choice. {choice}", file=sys.stderr)


def _describe(returns: "pd.DataFrame", choice: str | None) -> dict[str, Any]:
    import numpy as np

    from mvsk_pyomo.data.notation.frequency import frequency_name, periods_per_year
    from mvsk_pyomo.data.phrases import shown

    x, periods = returns.to_numpy(), list(map(shown, returns.index))
    present, assets = ~np.isnan(x), np.arange(x.shape[1])
    first, last = present.argmax(axis=0), len(x) - 1 - present[::-1].argmax(axis=0)
    figures = x[first, assets], x[last, assets], *(returns.agg(f) for f in _STATISTICS)
    rows = np.array(figures).T.tolist()
    return {
        "summary": returns.attrs["summary"],
        "periods": len(returns),
        "assets": returns.shape[1],
        "from": periods[0],
        "to": periods[-1],
        "frequency": frequency_name(returns.index),
        "periods_per_year": periods_per_year(returns.index),
        "choice": choice,
        "by_asset": {
            str(asset): {"periods": int(count), "from": periods[first[i]], "to": periods[last[i]]}
            | {key: v if np.isfinite(v) else None for key, v in zip(_COLUMNS, rows[i], strict=True)}
            for i, (asset, count) in enumerate(zip(returns, present.sum(axis=0), strict=True))
        },
    }


def _show(description: dict[str, Any]) -> None:
    from mvsk_pyomo.cli.inspect_lists import print_table

    # With gaps, what matters is when each asset has returns.
    gaps = any(row["periods"] < description["periods"] for row in description["by_asset"].values())
    names = ("periods", "from", "to", *_COLUMNS[2:]) if gaps or description["choice"] else _COLUMNS
    rows = []
    for asset, row in description["by_asset"].items():
        values = ("" if row[name] is None else row[name] for name in names)
        rows.append([asset, *(f"{v:.2%}" if isinstance(v, float) else str(v) for v in values)])
    print("Returns per period:")
    print_table(["asset", *names], rows, numeric=names)
