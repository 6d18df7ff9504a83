"""An export has one objective, and names that lead back to the assets."""

import re

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.gdp import Disjunction

import mvsk_pyomo as mvsk
from support import SKEW_HEAVY, numeric_jacobian, simplex_minimum, simulated, slsqp

NAMES = ["a-b", "a b", "A_B", "Öl", "トヨタ", "ソニー", "long " * 20 + "name"]
RETURNS = simulated(len(NAMES), 20).set_axis(NAMES, axis=1)
CAPS = {name: (i + 2) / 16 for i, name in enumerate(NAMES)}


def test_the_key_of_a_gams_file_leads_to_each_assets_own_cap(tmp_path):
    def awkward(m):
        m.sum, m.cap_hi = pyo.Var(), pyo.Var()
        m.cap = pyo.Constraint(expr=m.sum + m.cap_hi <= m.x["Öl"])

    path = tmp_path / "m.gms"
    mvsk.export_model(mvsk.Problem(RETURNS, constraints=[mvsk.Bounds(upper=CAPS), awkward]), path)
    text = path.read_text(encoding="utf-8")
    key = dict(re.findall(r"^\* (\w+) = (.*)$", text, re.MULTILINE))
    caps = re.findall(r"^(\w+)\.up = (.*);$", text, re.MULTILINE)
    assert {key[name]: float(cap) for name, cap in caps} == CAPS
    assert all(line.isascii() for line in text.splitlines() if not line.startswith("*"))
    declared = [name.lower() for name in re.findall(r"^\t(\w+)", text, re.MULTILINE)]
    assert len(set(declared)) == len(declared)
    assert "sum" not in declared


def test_an_nl_file_lists_every_asset_and_one_objective(tmp_path):
    rules = [lambda m: m.x["Öl"].fix(0.1)]
    mvsk.export_model(mvsk.Problem(RETURNS, constraints=rules), tmp_path / "m.nl")
    columns = (tmp_path / "m.col").read_text(encoding="utf-8").splitlines()
    assert {f"x[{name}]" for name in NAMES} <= set(columns)
    assert (tmp_path / "m.nl").read_text(encoding="utf-8").splitlines()[1].split()[2] == "1"


@pytest.mark.parametrize("suffix", [".nl", ".gms"])
@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda x: pyo.Objective(expr=x), "adds the Objective m.own"),
        (lambda x: Disjunction(expr=[[x >= 0.3], [x <= 0.1]]), "the Disjunction own.*gdp.bigm"),
    ],
)
def test_what_a_file_cannot_hold_is_named_and_nothing_is_written(part, message, suffix, tmp_path):
    problem = mvsk.Problem(RETURNS, constraints=[lambda m: setattr(m, "own", part(m.x["Öl"]))])
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.export_model(problem, tmp_path / f"m{suffix}")
    assert not list(tmp_path.iterdir())


def read_by_scip(path):
    """The least objective of an LP file, and the weights there, by the file's own key."""
    key = re.findall(r"^\\ (\w+) = (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-6)
    model.optimize()
    values = {variable.name: model.getVal(variable) for variable in model.getVars()}
    return model.getObjVal(), {asset: values[name] for name, asset in key}


@pytest.mark.parametrize("floor", [0.0, -0.2])
def test_the_lifted_subproblem_is_read_back_from_an_lp_file(floor, command, tmp_path):
    returns = simulated(4, 20, size=0.1).set_axis(["a-b", "a b", "Öl", "トヨタ"], axis=1)
    returns.to_csv(tmp_path / "r.csv", index=False)
    w = np.array([0.4, 0.3, 0.2, 0.1])
    pd.DataFrame({"asset": returns.columns, "weight": w}).to_csv(tmp_path / "w.csv", index=False)
    (tmp_path / "c.toml").write_text(f"format_version = 1\n[bounds]\nlower = {floor}\n")
    arguments = "r.csv --returns --no-percent --preference 1,5,100,100 --constraints c.toml"
    more = "--subproblem lifted --start w.csv --output m.lp"
    code, _, err = command("export", *arguments.split(), *more.split())
    assert code == 0, err
    least, weights = read_by_scip(tmp_path / "m.lp")

    split = mvsk.decomposition(mvsk.Problem(returns, SKEW_HEAVY, mvsk.Bounds(floor)), "compact")
    slope = numeric_jacobian(split.h, w)

    def majorant(x):
        return split.g(x) - split.h(w) - slope @ (x - w)

    budget = {"type": "eq", "fun": lambda x: x.sum() - 1}
    expected = slsqp(majorant, w, [(floor, None)] * 4, [budget])
    assert least == pytest.approx(expected, abs=1e-6)
    assert majorant(pd.Series(weights)[returns.columns]) == pytest.approx(expected, abs=1e-6)


def test_an_lp_file_takes_a_whole_model_of_degree_two_whatever_its_names(tmp_path):
    def awkward(m):
        m.end, m.e1, m.inflow = pyo.Var(), pyo.Var(), pyo.Var()
        return [m.end == m.x["Öl"], m.e1 == m.end, m.inflow == m.e1]

    mvsk.export_model(mvsk.Problem(RETURNS, (100, 300, 0, 0), awkward), tmp_path / "m.lp")
    least, weights = read_by_scip(tmp_path / "m.lp")
    assert list(weights) == NAMES
    assert least == pytest.approx(simplex_minimum(RETURNS, (100, 300, 0, 0)), rel=1e-4)


def test_an_lp_file_refuses_a_higher_degree(command, tmp_path):
    for more in (
        ["--preference", "risk-seeking"],
        ["--estimate", "shrinkage"],
        ["--subproblem", "compact"],
    ):
        code, _, err = command("export", "--example", "--output", "m.lp", *more)
        assert code == 2
        assert "--subproblem lifted" in err
    split = mvsk.decomposition(mvsk.Problem(RETURNS, constraints=mvsk.FourthMoment(upper=1e-6)))
    with pytest.raises(mvsk.InputError, match=r"the constraint mvsk\.rows"):
        split.export(tmp_path / "m.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "stated",
    [
        {},
        {"preference": (1, 10, 20, 20), "estimate": mvsk.Weighted(half_life=30)},
        {"constraints": [mvsk.MaxAssets(2), mvsk.MinHolding(0.35)]},
        {"constraints": mvsk.TransactionCosts(rate=0.002), "current": {"A0": 0.5, "A1": 0.5}},
    ],
)
def test_scip_reads_a_convex_preference_from_an_lp_file_and_agrees(tmp_path, stated):
    problem = mvsk.Problem(simulated(6, 40, size=0.1), **stated)
    mvsk.export_model(problem, tmp_path / "m.lp")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "m.lp"))
    scip.setParam("limits/gap", 1e-6)
    scip.optimize()
    found = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    weights = [found[f"x_{asset}_"] for asset in problem.returns]
    best = mvsk.solve(problem, certify=True)
    assert any(v.vtype() == "BINARY" for v in scip.getVars()) == bool(problem.holding_limits)
    assert scip.getObjVal() == pytest.approx(best.objective, rel=1e-4)
    assert problem.objective(weights) == pytest.approx(best.objective, rel=1e-4)
