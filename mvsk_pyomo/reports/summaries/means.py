"""How the means came about: from the sample, by way of any prior and any views."""

import numpy as np
import pandas as pd

from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.output.yearly import basis
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result


def table(result: Result, only_in_views: bool = False) -> pd.DataFrame | None:
    """The means of the holdings, largest first. Views move every mean, so they add all the assets.

    With `only_in_views`, it has just the assets that a view names.
    """
    if (problem := result.problem) is None or (means := result.means) is None:
        return None
    weights, per_year = result.weights.to_numpy(), problem.periods_per_year
    named = {problem.assets.find(asset) for view in problem.views for asset in view.picks}
    in_views = np.array([place in named for place in range(len(weights))])
    wanted = in_views if only_in_views else (weights != 0) | bool(problem.views)
    order = np.lexsort((~in_views, -np.abs(weights)))
    rows = order[wanted[order]]
    cells = (means.iloc[rows] * (per_year or 1)).map(percentage, digits=2 if per_year else 3)
    cells["weight"] = list(map(percentage, weights[rows]))
    cells = by_asset(cells.rename(columns={"before_views": "before views"}))
    return cells.rename(columns={"asset": f"mean, {basis(per_year)}"})


def views(result: Result) -> list[str]:
    return [f"View: {view}." for view in result.problem.views] if result.problem else []
