"""The reports on one solved portfolio."""

from collections.abc import Iterator
from dataclasses import fields
from functools import partial

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.goals.investors import preference_name
from mvsk_pyomo.output.yearly import basis
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.summaries import candidates, mandate, means, result as summary, risk, trades
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result

_MOST_HOLDINGS = 15  # so that a summary fits a screen
_MOST_NAMES = 12


class SolveReport(Report):
    kind, heading, template = "solve", "MVSK portfolio", "result.html"
    reference: pd.Series | None = None
    """Weights to show next to the holdings. Only a tilt has them."""
    central_moments = False
    """Whether the table of moments also lists the third and fourth central moments."""

    def __init__(self, result: Result) -> None:
        self.result, self.notes = result, result.notes
        self.mandate = (result.mandate,) if result.mandate else ()

    def statuses(self) -> set[str]:
        return {str(self.result.status)}

    def record(self) -> dict[str, object]:
        result = self.result
        record = {field.name: getattr(result, field.name) for field in fields(result)}
        del record["problem"], record["periods"]
        parts, held = result.contributions, result.weights.to_numpy() != 0
        return record | {
            "kind": self.kind,
            "data": {"periods": result.periods, "assets": len(result.weights)},
            "constraints": result.constraints.reset_index(),
            "history": result.history.to_dict("list"),
            "ideals": None if result.ideals is None else result.ideals.reset_index(),
            "risk": result.risk,
            "contributions": None if parts is None else by_asset(parts[held]),
            "trades": None if result.trades is None else by_asset(result.trades),
            "turnover": result.turnover,
            "means": None if result.means is None else by_asset(result.means),
        }

    def main_table(self, whole: bool) -> pd.DataFrame:
        weights = self.result.weights if whole else self.result.holdings
        return pd.DataFrame({"asset": list(map(str, weights.index)), "weight": weights.to_numpy()})

    def sheets(self) -> dict[str, pd.DataFrame]:
        result, sheets = self.result, {"weights": self.main_table(whole=True)}
        if result.trades is not None:
            largest_first = result.trades.sort_values(["trade", "target"], key=abs, ascending=False)
            sheets["trades"] = by_asset(largest_first)
        sheets |= {"risk": risk.sheet(result), "constraints": result.constraints.reset_index()}
        if result.contributions is not None:
            sheets["contributions"] = by_asset(result.contributions.loc[result.holdings.index])
        if (assets := result.candidates) is not None:
            # A second list of weights would leave `read_weights` in doubt about which to take.
            sheets["candidates"] = by_asset(assets.drop(columns="weight"))
        if result.means is not None:
            sheets["means"] = by_asset(result.means.add_suffix("_mean"))
        return sheets

    def workbook_notes(self) -> list[str]:
        traded = [] if self.result.trades is None else [trades.totals(self.result)]
        return [*self.notes, *means.views(self.result), *traded, *self.ending()]

    def terminal(self) -> Iterator[Block]:
        result, others = self.result, self.others()
        yield from self._holdings() if result.trades is None else self._trades()
        moments = summary.moments_table(result, others, self.central_moments)
        risks = risk.table(result, others).rename(columns={"risk": moments.columns[0]})
        yield Table(pd.concat([moments, risks]).fillna("") if len(risks) else moments)
        if (viewed := means.table(result, only_in_views=True)) is not None and len(viewed):
            yield Table(viewed.head(_MOST_HOLDINGS))
        if result.ideals is not None:
            yield Table(risk.ideals_table(result.ideals))
        constraints, note = summary.constraints_table(result)
        if len(constraints):
            yield Table(constraints)
        if note:
            yield note if len(constraints) else "\nNo constraint binds."
        remarks = risk.caveat(result) + summary.estimate_lines(result) + self.moved()
        plain = result.problem is not None and not result.problem.constraints
        yield Paragraph([*(() if plain else self.mandate), *remarks, *self.ending()])

    def _holdings(self) -> Iterator[Block]:
        holdings = summary.holdings_table(self.shown_weights(), self.reference)
        yield Table(holdings.head(_MOST_HOLDINGS))
        more = "; --output FILE.csv saves them all" * (len(holdings) > _MOST_HOLDINGS)
        yield f"{self._held()} held{more}"

    def _trades(self) -> Iterator[Block]:
        """Trades and holdings in one table. If it is cut short, sales in full are still named."""
        rows = trades.table(self.result, kept=True)
        yield Table(rows.head(_MOST_HOLDINGS), text_columns=2)
        rest = rows.iloc[_MOST_HOLDINGS:]
        if len(closed := rest.loc[rest["order"] == "sell all", "asset"]):
            yield f"Also sold in full: {listed(closed, _MOST_NAMES)}"
        more = f"; {len(rest):,} more in --output FILE.xlsx" * bool(len(rest))
        yield f"{self._held()} held{more}\n{trades.totals(self.result)}"

    def _held(self) -> str:
        return f"{len(self.result.holdings):,} of {len(self.result.weights):,} assets"

    def page(self) -> dict[str, object]:
        result, others = self.result, self.others()
        constraints, left_out = summary.constraints_table(result, whole=True)
        caution = result.problem is not None and result.problem.leans_on_sample_means
        return {
            "result": result,
            "heading": self.heading,
            "terms": [self.aim(), *mandate.terms(result)],
            "panels": self._panels(),
            "held": self._held(),
            "holdings": summary.holdings_table(self.shown_weights(), self.reference),
            "trades": None if result.trades is None else trades.table(result),
            "traded": result.trades is not None and trades.totals(result),
            "moments": summary.moments_table(result, others, self.central_moments),
            "caution": summary.estimate_lines(result)[-1:] if caution else [],
            "risk": risk.table(result, others, paired=False),
            "remarks": risk.caveat(result) + self.moved(),
            "ideals": None if result.ideals is None else risk.ideals_table(result.ideals),
            "contributions": risk.contributions_table(result),
            "constraints": constraints,
            "left_out": left_out,
            "ending": self.ending(),
            "steps": result.steps.assign(seconds=result.steps["seconds"].map("{:.3f}".format)),
            "means": means.table(result),
            "about_means": summary.estimate_lines(result)[:1] + means.views(result),
            "growth": self._growth(others),
            "candidates": self._candidates(),
        }

    def _growth(self, others: dict[str, np.ndarray]) -> dict[str, object] | None:
        from mvsk_pyomo.output.charts import draw_growth

        problem, past = self.result.problem, candidates.past_returns(self.result, others)
        if problem is None or past is None:
            return None
        return {
            "table": candidates.growth_table(past, problem.periods_per_year),
            "draw": partial(draw_growth, past, "Growth of 1, in sample and before costs"),
        }

    def _candidates(self) -> dict[str, object] | None:
        from mvsk_pyomo.output.charts import draw_assets

        problem, assets = self.result.problem, candidates.ranked(self.result)
        if problem is None or assets is None:
            return None
        return {
            "table": candidates.table(assets, problem),
            "caption": candidates.caption(self.result, problem),
            "draw": partial(draw_assets, assets, basis(problem.periods_per_year)),
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.figures import row_of

        panels = self._panels()
        return row_of([panels[name] for name in panels if name != "contributions"], 4.8, 4.0)

    def _panels(self) -> dict[str, partial[None]]:
        """The panels that this result has the data for. The page shows each in its own section."""
        from mvsk_pyomo.output.charts import draw_holdings
        from mvsk_pyomo.reports.plots import result as plots

        result, problem, shown = self.result, self.result.problem, self.shown_weights()
        panels = {"holdings": partial(draw_holdings, shown, self.reference)}
        if result.turnover:
            panels["trades"] = partial(plots.draw_trades, result)
        if problem is not None and problem.instance.setting.history is not None:
            panels["returns"] = partial(
                plots.draw_returns, result, problem, *self.yardstick(problem)
            )
        if result.contributions is not None:
            panels["contributions"] = partial(plots.draw_contributions, result)
        if len(result.history) > 1:
            panels["convergence"] = partial(plots.draw_convergence, result)
        return panels

    def others(self) -> dict[str, np.ndarray]:
        """The portfolios to compare the result with: any current holdings, and the yardstick."""
        if (problem := self.result.problem) is None:
            return {}
        book = problem.instance.book
        current = {"current": book.weights} if book and book.weights.any() else {}
        return current | dict([self.yardstick(problem)])

    def yardstick(self, problem: Problem) -> tuple[str, np.ndarray]:
        """The name and weights of the portfolio that the result is always compared with."""
        count = len(self.result.weights)
        return "equal weights", np.full(count, (problem.instance.box.budget or 1) / count)

    def shown_weights(self) -> pd.Series:
        """The weights to list, in order."""
        return self.result.holdings

    def aim(self) -> str:
        """The first line of the mandate."""
        return mandate.goal_line(self.result)

    def moved(self) -> list[str]:
        """A line on how far the portfolio is from the mean-variance one, or no line."""
        return risk.moved(self.result)

    def ending(self) -> list[str]:
        """The last lines of a report: the objective, how the run ended, and what is proved."""
        result = self.result
        name = result.goal or preference_name(result.preference)
        goal = f"Objective {result.objective:.8g}, for {name}."
        return [goal, *summary.ending(result, result.lower_bound)]
