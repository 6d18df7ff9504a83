"""The assets that the user asks for, and columns that are seldom meant as assets."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import folded
from mvsk_pyomo.data.options import ReadOptions, naming, option
from mvsk_pyomo.data.phrases import listed, quoted, warn
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

_RISKLESS = re.compile(r"^rfr?(?:$|[\W_])|^r_f$|risk[\W_]?(?:free|less)", re.IGNORECASE)
_EXCESS = re.compile(r"[\W_]rf\b|^(?:mktrf|rmrf|smb|hml)\b|excess", re.IGNORECASE)
_BENCHMARK = re.compile(
    r"^(?:(?:market|mkt)?[\W_]?(?:index|[ií]ndice)|market|mkt|指数|基准)$|benchmark|^\^\w",
    re.IGNORECASE,
)


def wanted_assets(
    options: ReadOptions, known: list[str], remarks: list[str], long: bool
) -> list[str] | None:
    """The assets to use, in order; None for all.

    `remarks` are columns of text, which may be excluded too. `long` says that a column names the
    assets.
    """
    hint = f" Another column can name the assets: {option('asset_column')}." * long
    exclude = options.exclude
    left_out = () if exclude is None else set(_spelled(exclude, known + remarks, "exclude", hint))
    if options.assets is None:
        if text := [quoted(name) for name in dict.fromkeys(remarks) if name not in left_out]:
            warn(
                f"Columns {listed(text)} are text and were left out."
                if len(text) > 1
                else f"Column {text[0]} is text and was left out."
            )
        if exclude is None:
            return None
    asked = known if options.assets is None else _spelled(options.assets, known, "assets", hint)
    if not (wanted := [asset for asset in asked if asset not in left_out]):
        raise DataError(f"{option('exclude')} leaves no asset. Name fewer.")
    return wanted


def _spelled(asked: Sequence[str] | str, known: list[str], keyword: str, hint: str) -> list[str]:
    """The names as the files spell them. An entry that matches no name is split at its commas."""
    exact = set(known)
    loose = {folded(name).casefold(): name for name in known}

    def spelling(name: str) -> str | None:
        return name if name in exact else loose.get(folded(name).casefold())

    wanted = []
    for entry in map(str, [asked] if isinstance(asked, str | int) else asked):
        for name in [entry] if spelling(entry) else filter(None, map(str.strip, entry.split(","))):
            if not (found := spelling(name)):
                raise DataError(unknown("asset", name, map(plain, known)) + hint)
            wanted.append(found)
    if not wanted and keyword == "assets":
        raise DataError(f"{option('assets')} names no asset. Name some, or leave it out.")
    return list(dict.fromkeys(wanted))


def without_riskless_rate(returns: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Drop a riskless rate that stands beside excess returns, and give a note if one is dropped.

    The rate has already been subtracted from those, so as an asset it would be a free gain.
    """
    names = returns.columns.tolist()
    rates = [
        name
        for position, name in enumerate(names)
        if _RISKLESS.search(name) and not _EXCESS.search(name)
        # RF is also a bank's ticker.
        if 5 * np.sum(returns.iloc[:, position] < 0) < returns.iloc[:, position].count()
    ]
    if not rates or len(rates) == len(names):
        return returns, []
    if not any(map(_EXCESS.search, names)):
        warn(
            f"{listed(rates)} looks like a riskless rate, and is treated as an asset. If the "
            f"others are excess returns, give {naming('exclude', rates)}."
        )
        return returns, []
    warn(
        f"Left out {listed(rates)}: a riskless rate is no asset beside excess returns. To keep "
        f"it, list it with the others in {option('assets')}."
    )
    return returns.loc[:, ~returns.columns.isin(rates)], [f"not assets: {listed(rates)}"]


def warn_of_benchmarks(assets: list[str]) -> None:
    """Warn if one or two columns are named like a benchmark for the others."""
    found = list(filter(_BENCHMARK.search, assets))
    if 0 < len(found) <= min(2, len(assets) / 2):
        warn(
            f"{listed(found)} may be a benchmark, but is treated as an asset. To leave it out, "
            f"give {naming('exclude', found)}."
        )
