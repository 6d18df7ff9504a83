"""Titles, a portfolio's past and candidates, the flat frontier, and what a notebook shows."""

import html
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import mvsk_pyomo as mvsk
from mvsk_pyomo.overview import problem_card

WEEKS = pd.date_range("2020-01-03", periods=60, freq="W-FRI")
NAMES = ["<i>A", *"BCDE"]
RETURNS = pd.DataFrame(0.002 + 0.02 * np.random.default_rng(5).standard_t(5, (60, 5)), WEEKS, NAMES)
PROBLEM = mvsk.Problem(RETURNS, "crra:6")
TITLE = "=R&D <b>$1^$"


@pytest.fixture(scope="module")
def result():
    return mvsk.solve(PROBLEM)


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("pages") / "page.html"
    mvsk.save(result, path, title=TITLE)
    return path.read_text()


def rows(text):
    """The cells of every table's rows, by the first."""
    found = (re.findall("<t[hd][^>]*>(.*?)</t", row) for row in text.split("<tr>")[1:])
    return {html.unescape(first): rest for first, *rest in found}


def test_a_title_is_plain_text(result, page, tmp_path):
    assert all(f"<{tag}>{html.escape(TITLE)}</{tag}>" in page for tag in ("title", "h1"))
    mvsk.save(result, tmp_path / "r.xlsx", title=TITLE)
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.properties.title == book["notes"]["A2"].value == TITLE
    assert book["notes"]["A2"].data_type == "s"
    mvsk.save(result, tmp_path / "r.svg", title=TITLE)
    assert "=R&amp;D &lt;b&gt;" in (tmp_path / "r.svg").read_text()
    with pytest.raises(mvsk.InputError, match="must be text"):
        mvsk.save(result, tmp_path / "r.html", title=5)


def test_the_solver_comes_last(page):
    assert not re.search("converged|KKT|ipopt", re.sub('src=".*?"', "", page).split("<h2>Conv")[0])


def test_past_growth(result, page):
    growth = [np.prod(1 + r) - 1 for r in (RETURNS @ result.weights, RETURNS.mean(axis=1))]
    assert rows(page)["total return"] == [f"{total:.2%}" for total in growth]


def test_every_candidate_is_listed(result, page):
    listed = rows(page.split("<h2>Candidates")[1])
    assert 0 in result.weights.to_numpy()
    for name, r in RETURNS.items():
        assert listed[name] == [
            f"{result.weights[name]:.2%}" if result.weights[name] else "not held",
            f"{52 * r.mean():.2%}",
            f"{52**0.5 * r.std():.2%}",
            f"{stats.skew(r):z.2f}",
            f"{stats.kurtosis(r):z.2f}",
        ]


@pytest.mark.parametrize("estimate", ["shrinkage", "skew-t", mvsk.Weighted(half_life=20), None])
def test_a_candidate_is_a_portfolio_of_one_asset(estimate):
    tensors = mvsk.coskewness(RETURNS), mvsk.cokurtosis(RETURNS)
    given = RETURNS if estimate else mvsk.CoMoments(RETURNS.mean(), RETURNS.cov(), *tensors)
    problem = mvsk.Problem(given, estimate=estimate or "sample")
    table = mvsk.solve(problem).candidates.drop(columns="weight")
    for (_, row), alone in zip(table.iterrows(), np.eye(5), strict=True):
        assert row.to_dict() == pytest.approx(dict(problem.moments(alone)))


def test_a_frontier_is_drawn_flat():
    found = mvsk.frontier(PROBLEM, 6)
    *curves, stack = mvsk.plot(found).axes
    risks = {"volatility": 52**0.5, "skewness": 1, "excess_kurtosis": 1}
    for axes, (risk, factor) in zip(curves, risks.items(), strict=True):
        expected = found.table[[risk, "mean"]].to_numpy() * (factor, 52)
        assert axes.lines[0].get_xydata() == pytest.approx(expected)
    efficient = found.table.query("not dominated")
    for point, mean in (52 * efficient["mean"]).items():
        for band in stack.collections:
            path, heights = band.get_paths()[0], np.linspace(0.0005, 0.9995, 1000)
            inside = path.contains_points(np.column_stack([np.full(1000, mean), heights]))
            assert inside.mean() == pytest.approx(found.weights[band.get_label()][point], abs=2e-3)


def test_a_notebook_shows_annual_figures_and_a_chart(result):
    mean = f"{52 * (RETURNS @ result.weights).mean():.2%}"
    assert rows(result._repr_html_())["mean, annualized"] == [mean]
    assert rows(problem_card(PROBLEM.instance))["B"][0] == f"{52 * RETURNS['B'].mean():.2%}"


def test_summaries_stay_short_with_many_assets():
    returns = pd.DataFrame(np.random.default_rng(1).normal(0.002, 0.02, (60, 40)), WEEKS)
    returns = returns.add_prefix("<i>")
    account = mvsk.Holdings({}, dict.fromkeys(returns, 10.0), 1e5)
    held = mvsk.solve(mvsk.Problem(returns, goal="variance", current=account))
    problem = mvsk.Problem(returns)
    outcomes = [held, mvsk.orders(held), mvsk.frontier(problem, 3), mvsk.backtest(problem, 50, 10)]
    assert all(len(repr(outcome)) < 160 for outcome in outcomes)
    for text in [problem_card(problem.instance), *(each._repr_html_() for each in outcomes)]:
        assert text.count("<tr>") <= 20
        assert text.count("data:image/png") == 1
        assert "<i>" not in text
