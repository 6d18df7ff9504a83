"""How long `read_returns` takes, as a ratio to `pandas.read_csv` on the same file.

python -m experiments.reading            # a few shapes, under a minute
python -m experiments.reading --largest  # 1,000 periods x 50,000 assets, once
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import timed
from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.data.series.checks import check_returns

SHAPES = [
    ("wide", 2_500, 500),
    ("wide", 1_000, 5_000),
    ("prices", 2_500, 500),
    ("long", 1_000, 1_000),
]
LARGEST = [("wide", 1_000, 50_000)]


def simulated(periods: int, assets: int) -> pd.DataFrame:
    values = np.random.default_rng(0).normal(0, 0.02, (periods, assets))
    dates = pd.bdate_range("2010-01-04", periods=periods, name="date")
    return pd.DataFrame(values, dates).add_prefix("S")


def write(path: Path, layout: str, returns: pd.DataFrame) -> None:
    if layout == "long":
        returns.round(6).stack().rename_axis(["date", "ticker"]).to_csv(path, header=["return"])
        return
    table = 100 * (1 + returns).cumprod() if layout == "prices" else returns
    row = "%s" + ",%.6f" * table.shape[1] + "\n"  # many times faster than to_csv
    with path.open("w") as file:
        file.write(",".join(["date", *table.columns]) + "\n")
        for date, values in zip(table.index, table.to_numpy(), strict=True):
            file.write(row % (date.date(), *values.tolist()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", action="store_true")
    largest = parser.parse_args().largest
    repeats = 1 if largest else 3

    print("| layout | periods x assets | MB | read_csv, s | read_returns, s | ratio |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for layout, periods, assets in LARGEST if largest else SHAPES:
            write(path, layout, simulated(periods, assets))
            theirs = timed(partial(pd.read_csv, path), np.inf, repeats)[1]
            ours = timed(partial(read_returns, path), np.inf, repeats)[1]
            print(
                f"| {layout} | {periods:,} x {assets:,} | {path.stat().st_size / 1e6:.0f} "
                f"| {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} |"
            )
    for periods, assets in [] if largest else [(300, 13), (1_000, 5_000)]:
        seconds = timed(partial(check_returns, simulated(periods, assets)), np.inf, 20)[1]
        print(f"\ncheck_returns, {periods:,} x {assets:,}: {1000 * seconds:.2f} ms")


if __name__ == "__main__":
    main()
