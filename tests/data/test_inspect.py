import dataclasses
import inspect
import json

import pytest
from typer.testing import CliRunner

from mvsk_pyomo.cli.app import app
from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.data.options import KEYWORDS
from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.errors import InputError


def run(*arguments, **options):
    return CliRunner().invoke(
        app, ["inspect", *map(str, arguments)], catch_exceptions=False, **options
    )


def test_json_from_standard_input(prices, returns):
    result = run("-", "--json", "--assets", "Gamma,Alpha", "--to", "2019", input=prices.to_csv())
    found = json.loads(result.stdout)
    assert (found["periods"], found["assets"], found["frequency"]) == (12, 2, "monthly")
    assert found["by_asset"]["Gamma"]["mean"] == pytest.approx(returns["Gamma"][:12].mean())
    assert result.stderr == found["summary"] + "\n"


def test_the_table_shows_names_as_text(returns, save):
    result = run(save(returns.rename(columns={"Beta": "[red]B[/]"}).to_csv()))
    assert "[red]B[/]" in result.stdout
    assert f"{returns['Alpha'].min():.2%}" in result.stdout


def test_gaps_that_need_a_choice_are_shown_with_it(returns, save):
    returns.iloc[:20, 2] = float("nan")
    path = save(returns.to_csv())
    gamma = json.loads(run(path, "--json").stdout)["by_asset"]["Gamma"]
    assert (gamma["periods"], gamma["from"]) == (6, "2020-09-30")
    assert gamma["mean"] == pytest.approx(returns["Gamma"].mean())
    result = run(path)
    assert (result.exit_code, "2020-09-30" in result.stdout) == (0, True)
    assert "drop-assets" in result.stderr


def test_the_example_takes_a_selection():
    result = run("--example", "--assets", "Gold", "--json")
    assert list(json.loads(result.stdout)["by_asset"]) == ["Gold"]
    assert "simulated" in result.stderr


@pytest.mark.parametrize("arguments", [[], ["x.csv", "--example"]])
def test_one_source_of_data_is_needed(arguments):
    with pytest.raises(InputError, match="--example"):
        run(*arguments)


def test_flags_and_keywords_agree():
    keywords = set(inspect.signature(read_returns).parameters) - {"sources"}
    assert keywords == {*KEYWORDS, "layout"}
    assert keywords | {"files", "example"} == {f.name for f in dataclasses.fields(DataOptions)}
