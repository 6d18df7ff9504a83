"""A flag that takes one value, given more than once."""

import json
import warnings

import pytest
import typer

from mvsk_pyomo.cli.app import app

COMMANDS = typer.main.get_command(app).commands


def warned(name, *arguments):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        COMMANDS[name].make_context(name, list(arguments), resilient_parsing=True)
    return [str(warning.message) for warning in seen]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_keeps_all_its_values_or_warns(name):
    for option in COMMANDS[name].params:
        flag = option.opts[0]
        if option.secondary_opts:
            (text,) = warned(name, flag, option.secondary_opts[0])
            assert f"uses {option.secondary_opts[0]} and ignores {flag}." in text
        elif flag.startswith("--") and not option.is_flag:
            found = warned(name, flag, "3", f"{flag}=4")
            assert len(found) == (not option.multiple), flag
            assert all(f"uses {flag} 4 and ignores {flag} 3." in text for text in found)


def test_a_repeat_that_loses_nothing_is_quiet():
    assert not warned("solve", "--json", "--json", "--max-assets", "3", "--max-assets", "3")


def test_the_last_value_still_counts(command):
    code, out, err = command(
        "solve", "--example", "--json", "--max-weight", 0.5, "--max-weight", 0.1
    )
    assert code == 0
    assert max(json.loads(out)["weights"].values()) == pytest.approx(0.1)
    assert err.count("ignores --max-weight 0.5") == 1
