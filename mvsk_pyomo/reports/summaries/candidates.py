"""What a committee reads about a portfolio's past, and about the assets that it was chosen from."""

import numpy as np
import pandas as pd

from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.output.yearly import annualized, basis
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.walk_forward.performance import drawdowns
from mvsk_solvers.arrays import Array


def past_returns(result: Result, others: dict[str, Array]) -> pd.DataFrame | None:
    """What the weights, the `others` and any benchmark earned. None if the history is unknown."""
    if result.problem is None or (history := result.problem.instance.setting.history) is None:
        return None
    portfolios = {"portfolio": result.weights.to_numpy()} | others
    earned = {name: history.returns.to_numpy() @ x for name, x in portfolios.items()}
    if benchmark := result.problem.instance.benchmark:
        earned["benchmark"] = (
            np.asarray(benchmark.index)
            if benchmark.weights is None
            else history.returns.to_numpy() @ benchmark.weights
        )
    return pd.DataFrame(earned, history.returns.index)


def growth_table(returns: pd.DataFrame, per_year: float | None) -> pd.DataFrame:
    earned = returns.clip(lower=-1)  # a loss of more than everything counts as everything
    growth = (1 + earned).prod()
    rows = {"total return": growth - 1}
    if per_year:
        rows["compounded, a year"] = growth ** (per_year / len(returns)) - 1
    rows["max drawdown"] = pd.Series(drawdowns(earned.to_numpy()).max(axis=0), returns.columns)
    rows |= {"worst period": returns.min(), "best period": returns.max()}
    return pd.DataFrame(rows).T.map(percentage).rename_axis("in sample").reset_index()


def ranked(result: Result) -> pd.DataFrame | None:
    """The candidates, annualized: the holdings by size, and then the rest by their means."""
    if result.problem is None or (table := result.candidates) is None:
        return None
    order = np.lexsort((-table["mean"], -table["weight"].abs()))
    return annualized(table.iloc[order], result.problem.periods_per_year)


def table(candidates: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    digits = 2 if problem.periods_per_year else 3
    cells = {
        "weight": [percentage(w) if w else "not held" for w in candidates["weight"]],
        "mean": [percentage(mean, digits) for mean in candidates["mean"]],
        "volatility": [percentage(risk, digits) for risk in candidates["volatility"]],
        "skewness": list(map(ratio, candidates["skewness"])),
        "excess kurtosis": list(map(ratio, candidates["excess_kurtosis"])),
    }
    return by_asset(pd.DataFrame(cells, candidates.index))


def caption(result: Result, problem: Problem) -> str:
    source = "in sample" if result.estimate == "sample" else f"estimated by {result.estimate}"
    given = " The means are the expected returns." * (problem.expected_returns is not None)
    return (
        f"Each asset alone, as the optimizer saw it: {source}.{given} Means and volatilities are "
        f"{basis(problem.periods_per_year)}; skewness and kurtosis are those of one period. The "
        "holdings come first, and then the other assets by their means."
    )
