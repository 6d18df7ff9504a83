"""One use of every dependency, for lowest.py. Each extra needs a test of its own name."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import polars
import pytest

import mvsk_pyomo as mvsk
from support import simplex_minimum, simulated

PREFERENCE = (1, 3, 7, 14)
RETURNS = simulated(4, 30).set_axis(pd.date_range("2020-01-03", periods=30, freq="W-FRI"))
PROBLEM = mvsk.Problem(RETURNS, PREFERENCE)
LEAST = pytest.approx(simplex_minimum(RETURNS, PREFERENCE), rel=1e-5)


def command(*words):
    run = [sys.executable, "-m", "mvsk_pyomo", *map(str, words)]
    done = subprocess.run(run, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_same_backtest(**where):
    found, serial = (mvsk.backtest(PROBLEM, 20, 5, **w).returns for w in (where, {}))
    pd.testing.assert_frame_equal(found, serial)


def test_main(tmp_path):
    assert "frontier" in command("--help")
    assert "--preference" in command("solve", "--help")
    named = RETURNS.rename(columns={"A0": "Société Générale"})
    named.to_csv(tmp_path / "r.csv", sep=";", decimal=",", encoding="cp1252")
    named.to_excel(tmp_path / "r.xlsx")
    assert np.allclose(mvsk.read_returns(tmp_path / "r.xlsx"), RETURNS)
    files = {"--output": "o.json", "--plot": "o.png", "--report": "o.html"}
    flags = [f"{flag}={tmp_path / name}" for flag, name in files.items()]
    assert "converged" in command("solve", tmp_path / "r.csv", *flags)
    assert mvsk.load_result(tmp_path / "o.json").objective == LEAST

    mvsk.save(result := mvsk.solve(PROBLEM), tmp_path / "o.xlsx")
    assert np.allclose(mvsk.read_weights(tmp_path / "o.xlsx"), result.weights)
    mvsk.save(mvsk.backtest(PROBLEM, 20, "monthly"), tmp_path / "backtest.html")

    assert mvsk.solve(mvsk.Problem(polars.DataFrame(RETURNS.to_dict("list")))).objective == LEAST
    for estimate, goal in (("shrinkage", "modified-es"), ("skew-t", "sharpe")):
        result = mvsk.solve(mvsk.Problem(RETURNS, estimate=estimate, goal=goal))
        assert result.status == "converged"
    table = mvsk.compare(PROBLEM, ["auto", "direct", "bdca"], ["ipopt", "slsqp", "trust-constr"])
    assert all(objective == LEAST for objective in table["objective"])
    few = mvsk.Problem(RETURNS, PREFERENCE, [mvsk.MaxAssets(2), mvsk.Bounds(upper=0.5)])
    assert mvsk.solve(few).holdings.tolist() == pytest.approx([0.5, 0.5])
    mvsk.save(mvsk.frontier(PROBLEM, 3), tmp_path / "frontier.html")
    for name in ("m.nl", "m.gms"):
        mvsk.export_model(few, tmp_path / name)
    assert_same_backtest(jobs=2)


def test_dask():
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **options) as cluster:
        assert_same_backtest(scheduler=cluster.scheduler_address)


def test_parquet(tmp_path):
    RETURNS.to_parquet(tmp_path / "r.parquet")
    assert np.array_equal(mvsk.read_returns(tmp_path / "r.parquet"), RETURNS)


def test_scip():
    import pyomo.environ as pyo

    def idle(m):
        m.on = pyo.Var(domain=pyo.Binary)
        return m.x["A0"] <= m.on

    result = mvsk.solve(mvsk.Problem(RETURNS, PREFERENCE, [idle]), solver="pyomo:scip_direct")
    assert (result.status, result.objective) == ("converged", LEAST)
    direct = mvsk.solve(PROBLEM, solver="pyomo:scip_direct", time_limit=2)
    assert direct.objective == LEAST


def test_skfolio():
    from mvsk_pyomo.estimator import MVSKOptimizer

    fitted = MVSKOptimizer(PREFERENCE).fit(RETURNS)
    assert PROBLEM.objective(fitted.predict(RETURNS).weights) == LEAST
    costly = MVSKOptimizer(PREFERENCE, mvsk.TransactionCosts(rate=0.001)).fit(RETURNS)
    assert costly.predict(RETURNS).total_cost == pytest.approx(0.001)


def test_uno():
    assert mvsk.solve(PROBLEM, "direct", solver="filtersqp").objective == LEAST


def test_bench():
    from experiments import mandates, peers

    assert PROBLEM.objective(peers.yand(RETURNS, PREFERENCE)) == LEAST
    assert PROBLEM.objective(mandates.clarabel(RETURNS, mandates.Mandate())) == LEAST


def test_docs(tmp_path):
    """The examples are left to `make docs`, which runs them."""
    options = ["-W", "-q", "-D", "plot_gallery=0"]
    subprocess.run([sys.executable, "-m", "sphinx", *options, "docs", tmp_path], check=True)
    pages = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.glob("*.html")}
    assert "<math" in pages["first-steps.html"]
    assert all(f'#mvsk_pyomo.{name}"' in pages["api.html"] for name in mvsk.__all__)
    remote = re.compile(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//')
    assert not [name for name, text in pages.items() if remote.search(text)]
