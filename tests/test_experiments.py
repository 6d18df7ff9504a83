"""The experiments run, at a size that takes seconds."""

import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from experiments import paper, walk_forward
from support import objective, simulated


def test_the_papers_tables_and_figures_are_written(tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "SOLVERS", ["ipopt", "slsqp"])
    monkeypatch.setattr(paper, "FRONTIER_POINTS", 3)
    monkeypatch.setattr(paper, "MARKET", (30, 8))
    paper.main(["--largest", "4", "--draws", "1", "--into", str(tmp_path)])
    first, second = (pd.read_csv(tmp_path / f"table{k}.csv")[:-1] for k in (1, 2))
    assert first["monos"].tolist() == [69] * 3  # as the paper's Table 1 has for four assets
    for method in ("DCA", "BDCA", "UDCA", "UBDCA"):
        assert first[f"{method} obj"].tolist() == pytest.approx(
            second["ipopt obj"].tolist(), abs=1e-4
        )
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == [
        *(f"figure{k}" for k in range(3, 8)),
        "profiles_paper",
        "profiles_skew_heavy",
        "scale",
    ]
    scale = pd.read_csv(tmp_path / "scale.csv")
    assert (scale.shape, scale["worst distance"].max() < 1e-6) == ((1, 8), True)


def test_the_benchmark_scores_its_peers_on_one_objective():
    from experiments import peers

    returns, c = simulated(), (1, 3, 7, 14)
    weights = [peers.PEERS[name](returns, c) for name in ("auto", "SLSQP", "direct IPOPT")]
    scores = [peers.score(returns, c, w) for w in weights]
    assert scores == pytest.approx([objective(returns, weights[0], c)] * 3)


def test_the_peers_ledger_books_as_a_backtest_does():
    returns = simulated(3, 140)
    booked = walk_forward.ledger(
        returns, lambda past: mvsk.solve(mvsk.Problem(past)).weights.to_numpy()
    )
    walk = mvsk.backtest(mvsk.Problem(returns), 104, 13, cost=walk_forward.COST)
    assert booked == pytest.approx(walk.returns["MVSK"].to_numpy())
    table = walk_forward.walk_forward({"one": returns}).set_index("panel")
    worth = 100 * (1 + walk.summary["certainty_equivalent"]) ** 52
    assert table.loc["one", "sample"] == pytest.approx(
        worth["MVSK"] - worth["equal weights"], abs=0.05
    )
