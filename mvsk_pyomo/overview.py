"""What a notebook shows of a problem."""

from functools import partial

import numpy as np

from mvsk_pyomo.constraints.base import mandate
from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.output.cards import card, moment_rows
from mvsk_pyomo.output.yearly import annualized, basis
from mvsk_pyomo.risk import asset_moments

_MOST_ASSETS = 15


def problem_card(instance: Instance) -> str:
    """The problem as HTML, without solving it. Past 15 assets, only their range and median show."""
    heading = f"Problem of {counted(len(instance.assets), 'asset')}. {instance.goal.title}"
    rate, per_year = instance.annual_riskless_rate, instance.setting.per_year
    terms = mandate(instance.constraints) + f" Riskless rate {100 * rate:g}% a year." * bool(rate)
    if instance.fitted is None:  # the returns have gaps
        return card(heading, [], [terms, *instance.notes])
    from mvsk_pyomo.output.charts import draw_assets  # Matplotlib is slow to load

    rows = assets = asset_moments(instance.estimate)
    if len(assets) > _MOST_ASSETS:
        rows = assets.quantile(np.array([0, 0.5, 1])).set_axis(["lowest", "median", "highest"])
    table = moment_rows(rows, per_year)
    table = table.T if rows is assets else table.rename_axis("of the assets")
    draw = partial(draw_assets, annualized(assets, per_year), basis(per_year))
    return card(heading, [table], [terms, *instance.notes_with_estimate], draw)
