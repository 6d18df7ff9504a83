"""An export has one objective, and names that lead back to the assets."""

import re

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import mvsk_pyomo as mvsk
from support import simulated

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
