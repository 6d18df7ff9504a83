"""Section 8 of arXiv:1906.01509: Tables 1 and 2, and Figures 3 to 7; with profiles, and scale.

python -m experiments.paper [--panel FILE] [--largest N] [--draws N] [--into FOLDER]
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import mvsk_pyomo as mvsk
from experiments import paper_figures, paper_frontier
from experiments.common import publish, simulated_panel
from experiments.scale import publish_scale
from mvsk_pyomo.goals.investors import INVESTORS
from mvsk_pyomo.studies.environment import environment
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.errors import SolverUnavailableError

PERIODS = 30
FRONTIER_POINTS = 30
MARKET = 250, 2500
"""The periods and assets of the simulated market, for the study of scale."""
DC_METHODS = ["dca", "bdca", "udca", "ubdca"]
SOLVERS = ["pyomo:knitroampl", "filtersqp", "ipopt", "trust-constr", "slsqp"]
SKEW_HEAVY = [(0.0, 1.0, 21.0, 2.0), (1.0, 1.0, 50.0, 10.0), (1.0, 5.0, 100.0, 100.0)]
AS_IN_THE_PAPER = mvsk.DCAOptions(stopping="paper", projection="bpppa")
EXACT_SEARCH = replace(AS_IN_THE_PAPER, line_search="exact")
WITHIN = 1e-3  # the paper's stopping rule leaves three or four digits


@dataclass(frozen=True)
class Case:
    problem: mvsk.Problem
    start: Array

    def describe(self) -> dict[str, int]:
        returns = self.problem.returns
        higher = (f(returns, independent=True) for f in (mvsk.coskewness, mvsk.cokurtosis))
        parts: list[ArrayLike] = [returns.mean(), np.triu(returns.cov()), *higher]
        monomials = sum(int(np.count_nonzero(part)) for part in parts)
        return {"n": returns.shape[1], "T": len(returns), "monos": monomials}


def grid(largest: int, preferences: Sequence[tuple[float, ...]], draw: int = 0) -> Iterator[Case]:
    """Section 8.4: returns uniform in [-0.1, 0.4], and a random start in {0, 1}^n."""
    for n in range(4, largest + 1, 2):
        for k, preference in enumerate(preferences):
            rng = np.random.default_rng([n, k, draw])
            problem = mvsk.Problem(rng.uniform(-0.1, 0.4, (PERIODS, n)), preference)
            yield Case(problem, rng.integers(0, 2, n).astype(float))


def runs(
    cases: list[Case],
    methods: list[str],
    solvers: list[str],
    options: mvsk.DCAOptions = AS_IN_THE_PAPER,
    formulation: str | None = None,
) -> pd.DataFrame:
    """The rows of `compare` for all the cases, with each case's number and its n."""
    tables = []
    for number, case in enumerate(cases):
        print(f"{', '.join(methods)}: model {number + 1} of {len(cases)}", end="\r", flush=True)
        table = mvsk.compare(
            case.problem,
            methods,
            solvers,
            start=case.start,
            time_limit=120,
            dca=options,
            formulation=formulation,
        )
        table.attrs.clear()
        name = table["method"].str.upper().where(table["method"] != "direct", table["solver"])
        tables.append(table.assign(case=number, n=len(case.start), name=name))
    return pd.concat(tables, ignore_index=True).astype({"iterations": float})


def wide(cases: list[Case], rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """The paper's layout: a line for each model, and a last one of averages."""
    table = pd.DataFrame([case.describe() for case in cases]).astype(object)
    average: dict[str, object] = {"n": "average"}
    for name, own in rows.groupby("name", sort=False):
        for column, title in columns.items():
            table[f"{name} {title}"] = own[column].to_numpy()
            average[f"{name} {title}"] = np.nan if title == "obj" else own[column].mean()
    return pd.concat([table, pd.DataFrame([average])], ignore_index=True)


def averages(rows: pd.DataFrame, reference: pd.Series) -> pd.DataFrame:
    excess = rows["objective"] - reference[rows["case"]].to_numpy()
    table = rows.assign(excess=excess.abs()).groupby("name", sort=False)
    return table.agg(
        iterations=("iterations", "mean"),
        setup_seconds=("setup_seconds", "mean"),
        solve_seconds=("solve_seconds", "mean"),
        largest_difference_from_ipopt=("excess", "max"),
    ).reset_index()


def installed(solver: str) -> bool:
    try:
        get_backend(solver)
    except SolverUnavailableError as error:
        print(f"Left out: {error}")
        return False
    return True


def variants(cases: list[Case], reference: pd.Series) -> pd.DataFrame:
    """Sections 8.3 and 9, and our own two forms, on the same models."""
    tried = {
        ", compact": (AS_IN_THE_PAPER, "compact"),
        ", compact, partial solutions": (replace(AS_IN_THE_PAPER, partial=True), "compact"),
        ", lifted, partial solutions": (replace(AS_IN_THE_PAPER, partial=True), "lifted"),
        ", compact, differences of 0.01": (
            replace(AS_IN_THE_PAPER, finite_difference=0.01),
            "compact",
        ),
    }
    tables = [runs(cases, ["sdca", "sbdca"], ["ipopt"])]
    for label, (options, formulation) in tried.items():
        rows = runs(cases, ["dca", "bdca"], ["ipopt"], options, formulation)
        tables.append(rows.assign(name=rows["name"] + label))
    return averages(pd.concat(tables, ignore_index=True), reference)


def exact(cases: list[Case], formulation: str | None = None) -> pd.DataFrame:
    """The boosted methods with the exact line search."""
    rows = runs(cases, ["bdca", "ubdca"], ["ipopt"], EXACT_SEARCH, formulation)
    return rows.assign(name=rows["name"] + ", exact search", method=rows["method"] + " exact")


def profiles(folder: Path, name: str, rows: pd.DataFrame) -> None:
    """Write the standings and the performance profiles. Each model has one start."""
    table = rows.assign(problem=rows["case"], start=1)
    table.attrs = {"curves": {}, "within": WITHIN}
    publish(folder, f"standings_{name}", mvsk.standings(table))
    mvsk.save(table, folder / f"profiles_{name}.png")


def lifted_against_ipopt(largest: int = 20, turns: int = 3) -> pd.DataFrame:
    """Mean seconds of solving on the grid. The two take turns, and the best time counts."""
    cases = list(grid(largest, list(INVESTORS.values())))
    rows = pd.concat(runs(cases, ["bdca", "direct"], ["ipopt"]) for _ in range(turns))
    best = rows.groupby(["name", "case"])[["iterations", "solve_seconds"]].min()
    means = best.groupby("name").mean()
    ratios = means["solve_seconds"] / means["solve_seconds"]["ipopt"]
    return means.assign(**{"times IPOPT's": ratios}).reset_index()


def draws(largest: int, count: int) -> pd.DataFrame:
    """Mean iterations on the grid of Table 1 and on further draws of it, for they vary widely.

    The compact form has the lifted one's iterates, and is faster.
    """
    grids = [list(grid(largest, list(INVESTORS.values()), draw)) for draw in range(count)]
    tables = [runs(cases, DC_METHODS, ["ipopt"], formulation="compact") for cases in grids]
    means = pd.DataFrame([rows.groupby("name", sort=False)["iterations"].mean() for rows in tables])
    means.index = pd.Index([str(draw + 1) for draw in range(count)], name="draw")
    means.loc["mean"] = means.mean()
    return means.reset_index()


def skew_heavy(folder: Path, largest: int) -> pd.DataFrame:
    """Where f has many local minima, how often each method ends at the best that any found."""
    cases = list(grid(largest, SKEW_HEAVY))
    rows = runs(cases, [*DC_METHODS, "sbdca", "direct", "auto"], ["ipopt"], formulation="compact")
    rows = pd.concat([rows, exact(cases, "compact")], ignore_index=True)
    profiles(folder, "skew_heavy", rows)
    proofs = [mvsk.solve(case.problem, certify=True, time_limit=2) for case in cases]
    least = np.minimum(rows.groupby("case")["objective"].min(), [p.objective for p in proofs])
    best = np.asarray(least)[rows["case"]]
    rows["excess"] = (rows["objective"] - best) / np.abs(best)
    table = rows.groupby("name", sort=False).agg(
        iterations=("iterations", "mean"),
        within_0_1_percent=("excess", lambda excess: int((excess <= WITHIN).sum())),
        worst_excess=("excess", "max"),
    )
    proved = sum(proof.optimality == "global" for proof in proofs)
    return table.assign(models=len(cases), proved_global=proved).reset_index()


def figure_7(returns: pd.DataFrame) -> Frontier:
    """Section 8.5: ten random assets with a positive mean over the first 51 periods."""
    rng, window = np.random.default_rng(0), returns.iloc[:51]
    good = window.columns[window.mean() > 0]
    if len(good) < 2:
        raise mvsk.DataError("Fewer than two assets have a positive mean. Name another panel.")
    chosen = window[rng.choice(good, min(10, len(good)), replace=False)]
    high, low = rng.uniform(20, 22, (3, 4)), rng.uniform(1, 3, (3, 4))
    heavy = np.array([[1, 1, 1, 1], [0, 1, 0, 1], [1, 0, 1, 0]], bool)
    names = ("risk-neutral", "risk-averse", "risk-seeking")
    investors = dict(zip(names, np.where(heavy, high, low), strict=True))
    return mvsk.frontier(
        mvsk.Problem(chosen), FRONTIER_POINTS, preferences=investors, method="bdca", progress=True
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--panel", type=Path, help="weekly returns for Figure 7 and scale; or simulated"
    )
    parser.add_argument("--largest", type=int, default=20, help="the most assets in the grid")
    parser.add_argument("--draws", type=int, default=4, help="how often to draw the grid")
    parser.add_argument("--into", type=Path, default=Path("results/paper"))
    given = parser.parse_args(arguments)
    panel = mvsk.read_returns(given.panel) if given.panel else mvsk.example_returns()
    folder, cases = given.into, list(grid(given.largest, list(INVESTORS.values())))
    solvers = [solver for solver in SOLVERS if installed(solver)]
    print(environment(solvers))

    dc, direct = runs(cases, DC_METHODS, ["ipopt"]), runs(cases, ["direct"], solvers)
    ipopt = direct[direct["name"] == "ipopt"].set_index("case")["objective"]
    columns = {"solve_seconds": "time(sec.)", "objective": "obj"}
    publish(folder, "table1", wide(cases, dc, {"iterations": "iter", **columns}), quiet=True)
    publish(folder, "table2", wide(cases, direct, columns), quiet=True)
    every = pd.concat([dc, exact(cases), direct], ignore_index=True)
    publish(folder, "averages", averages(every, ipopt))
    profiles(folder, "paper", every)
    publish(folder, "draws", draws(given.largest, given.draws))
    publish(folder, "variants", variants(cases, ipopt))
    publish(folder, "skew_heavy", skew_heavy(folder, given.largest))
    building = paper_figures.building_times(given.largest)
    publish(folder, "building", building)
    paper_figures.draw(folder, building, dc, direct)
    publish_scale(folder, panel if given.panel else simulated_panel(*MARKET))
    paper_frontier.save(figure_7(panel), folder / "figure7.png")
    print(
        f"Figures 3 to 7 and the profiles are in {folder}. Figure 7 used: {panel.attrs['summary']}"
    )


if __name__ == "__main__":
    main()
