import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pyscipopt import Model
from typer.main import get_command

from mvsk_pyomo.cli.app import app
from support import objective, simplex_minimum, simulated

RETURNS = simulated(4, 30)


@pytest.fixture(autouse=True)
def data(tmp_path):
    RETURNS.to_csv(tmp_path / "r.csv.gz", index=False)


def test_solve_prints_what_a_manager_reads(command):
    code, out, err = command("solve", "--example")
    assert code == 0
    assert "simulated" in err
    weights = [
        float(line.split()[-1][:-1])
        for line in out.split("assets held")[0].splitlines()
        if "%" in line
    ]
    assert weights == sorted(weights, reverse=True)
    assert sum(weights) == pytest.approx(100, abs=0.05)
    for words in ("equal weights", "skewness", "excess kurtosis", "converged", "global"):
        assert words in out


def test_real_prices_to_json(command, stocks):
    prices = 100 * (1 + stocks.iloc[:, :8]).cumprod()
    prices.to_csv("prices.csv")
    code, out, _ = command(
        "solve", "prices.csv", "--preference", "1,10,1,10", "--method", "bdca", "--json"
    )
    record, returns = json.loads(out), stocks.iloc[1:, :8]
    assert (code, record["status"], record["formulation"]) == (0, "converged", "lifted")
    assert record["data"] == {"periods": len(returns), "assets": 8}
    assert list(record["weights"]) == list(returns.columns)
    assert record["objective"] == pytest.approx(simplex_minimum(returns, (1, 10, 1, 10)), rel=1e-6)


def test_a_saved_result_is_a_start_a_reference_and_current_holdings(command):
    assert command("solve", "r.csv.gz", "--max-weight", 0.3, "--output", "w.csv")[0] == 0
    held = pd.read_csv("w.csv", index_col="asset")["weight"]
    assert held.max() == 0.3
    Path("c.toml").write_text('[turnover]\nupper = 0.1\ncurrent = "w.csv"')
    out = command("solve", "r.csv.gz", "--constraints", "c.toml", "--start", "w.csv", "--json")[1]
    assert (pd.Series(json.loads(out)["weights"]) - held).abs().sum() == pytest.approx(0.1)
    out = command("tilt", "r.csv.gz", "--reference", "w.csv", "--tracking-error", 0.01, "--json")[1]
    assert json.loads(out)["reference"] == pytest.approx(held.to_dict())
    assert (
        "is an input file"
        in command("solve", "r.csv.gz", "--constraints", "c.toml", "--output", "w.csv")[2]
    )


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["solve"], 2, "--example"),
        (["solve", "missing.csv"], 2, "missing.csv"),
        (["solve", "r.csv.gz", "--preference", "1,-1,1,1"], 2, "nonnegative"),
        (["solve", "r.csv.gz", "--method", "bcda"], 2, "Did you mean"),
        (["solve", "r.csv.gz", "--max-weight", 20], 2, "Write 20% as 0.2"),
        (["solve", "r.csv.gz", "--output", "w.xyz"], 2, "End its name with"),
        (["solve", "r.csv.gz", "--output", "no/w.csv"], 2, "does not exist"),
        (["solve", "r.csv.gz", "--constraints", "no.toml"], 2, "Cannot read no.toml"),
        (["solve", "r.csv.gz", "--max-weight", 0.1], 3, "caps total 40%"),
        (["frontier", "r.csv.gz", "--means", "a"], 2, "--means takes numbers"),
        (["backtest", "r.csv.gz", "--window", 30], 2, "Shorten"),
        (
            ["export", "r.csv.gz", "--preference", "risk-seeking", "--output", "m.lp"],
            2,
            ".nl, .gms",
        ),
    ],
)
def test_an_error_is_one_message_and_an_exit_code(command, arguments, code, words):
    found, out, err = command(*arguments, *(["--json"] if arguments[0] != "export" else []))
    assert (found, out) == (code, "")
    assert err.splitlines()[-1].startswith("Error: ")
    assert words in err.splitlines()[-1]


def test_several_constraint_files_all_hold_and_every_output_is_written(command):
    Path("a.toml").write_text("[bounds]\nupper = 0.3")
    Path("b.toml").write_text("[bounds]\nlower = 0.2")
    files = ["--constraints", "a.toml", "--constraints", "b.toml"]
    assert command("solve", "r.csv.gz", *files, "--output", "w.csv", "--output", "w.json")[0] == 0
    weights = pd.read_csv("w.csv", index_col="asset")["weight"]
    assert (weights.min(), weights.max()) == (0.2, 0.3)
    assert json.loads(Path("w.json").read_text())["weights"] == pytest.approx(weights.to_dict())


def test_stopping_short_prints_the_portfolio_and_exits_with_4(command):
    code, out, _ = command("solve", "r.csv.gz", "--method", "udca", "--max-iterations", 1)
    assert code == 4
    assert "iteration_limit" in out
    assert "--max-iterations" in out
    assert command("frontier", "r.csv.gz", "--means", "0.5,0.6")[0] == 3


@pytest.mark.parametrize(
    ("arguments", "table", "rows", "words"),
    [
        (
            ["compare", "--method", "dca,direct", "--solver", "ipopt", "--solver", "slsqp"],
            "table",
            4,
            "slsqp",
        ),
        (
            ["frontier", "--points", 4, "--preference", "crra:2", "--preference", "1,1,0,0"],
            "table",
            8,
            "crra:2",
        ),
        (
            ["backtest", "--window", 20, "--rebalance", 5, "--max-assets", 2],
            "returns",
            10,
            "max drawdown",
        ),
        (["tilt"], "weights", 4, "Delta"),
    ],
)
def test_each_study_prints_saves_and_draws(command, arguments, table, rows, words):
    files = ["--output", "o.json", "--plot", "o.png", "--report", "o.html"]
    code, out, _ = command(arguments[0], "r.csv.gz", *arguments[1:], *files)
    assert code == 0
    assert words in out
    assert len(json.loads(Path("o.json").read_text())[table]) == rows
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")
    assert "<img" in Path("o.html").read_text()


def test_an_exported_model_is_solved_by_another_program(command):
    arguments = ["export", "r.csv.gz", "--preference", "100,1000,100,1000", "--output"]
    assert command(*arguments, "m.nl")[0] == command(*arguments, "m.gms")[0] == 0
    assert "SOLVE" in Path("m.gms").read_text()
    scip = Model()
    scip.hideOutput()
    scip.readProblem("m.nl")
    scip.setParam("limits/gap", 1e-5)
    scip.optimize()
    values = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    found = objective(RETURNS, [values[f"x[{asset}]"] for asset in RETURNS], (1, 10, 1, 10))
    assert found == pytest.approx(simplex_minimum(RETURNS, (1, 10, 1, 10)), rel=1e-4)


def test_version_names_ipopt(command):
    assert "IPOPT 3." in command("--version")[1]


@pytest.mark.parametrize("name", ["", *get_command(app).commands])
def test_help_shows_placeholders_and_no_python_types(name, command):
    code, out, _ = command(*name.split(), "--help")
    assert (code, re.findall(r"<\w.*?>|\b(?:INTEGER|FLOAT|PATH|BOOLEAN)\b", out)) == (0, [])
    root = get_command(app)
    for param in root.commands.get(name, root).params:
        assert param.help
        assert param.metavar or param.is_flag, f"{param.name} has no placeholder"


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    run = [sys.executable, "-X", "importtime", "-m", "mvsk_pyomo", *arguments]
    done = subprocess.run(run, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pyomo", "scipy", "matplotlib"}
