"""Output files, and asset names in them."""

import io
import os

import pytest
from matplotlib.figure import Figure
from rich.console import Console

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.files import atomic_path, check_destination
from mvsk_pyomo.output.text import for_csv, for_latex, for_markdown, for_plot, for_terminal


def test_an_input_is_refused_under_any_name(save, tmp_path):
    source = save("data")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    for name in (source.name, "soft", "hard"):
        with pytest.raises(InputError, match="input file"):
            check_destination(tmp_path / name, [source])


def test_places_that_cannot_be_written(tmp_path, monkeypatch):
    for path, message in [(tmp_path, "is a folder"), (tmp_path / "no" / "x", "does not exist")]:
        with pytest.raises(InputError, match=message):
            check_destination(path)
    monkeypatch.setattr(os, "access", lambda *_: False)  # real modes do not stop root
    with pytest.raises(InputError, match="no permission"):
        check_destination(tmp_path / "x")


def test_a_file_appears_only_when_whole(save, tmp_path):
    target = tmp_path / "weights.csv"
    with atomic_path(target) as temporary:
        assert (temporary.parent, temporary.suffix) == (tmp_path, ".csv")
        temporary.write_text("new")
        assert not target.exists()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "new"
    assert target.stat().st_mode == save("ordinary").stat().st_mode


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "Disk full"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file(fault, raised, save, tmp_path):
    target = save("old")
    with pytest.raises(raised), atomic_path(target) as temporary:
        temporary.write_text("half")
        raise fault
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


@pytest.mark.parametrize(
    ("escape", "name", "expected"),
    [
        (for_csv, "=1+1", "'=1+1"),
        (for_csv, "\t@SUM(A1)", "' @SUM(A1)"),
        (for_csv, "S&P-500", "S&P-500"),
        (for_csv, 7, "7"),
        (for_latex, r"S&P_5% \x{}", r"S\&P\_5\% \textbackslash{}x\{\}"),
        (for_markdown, "<b>a|*b*\n", r"&lt;b&gt;a\|\*b\* "),
    ],
)
def test_escapes(escape, name, expected):
    assert escape(name) == expected


@pytest.mark.parametrize("name", ["[bold]A[/bold]", "[/x]", "A\\", ":smile:", "\\[red]"])
def test_rich_prints_a_name_as_it_is(name):
    console = Console(file=io.StringIO())
    console.print(f"[bold]{for_terminal(name)}[/bold]")
    assert console.file.getvalue() == name + "\n"


def test_control_codes_do_not_reach_the_terminal():
    assert for_terminal("A\x1b]0;x\x07\u202e").isprintable()


def test_matplotlib_draws_dollars_and_underscores():
    axes = Figure().subplots()
    for name in (r"$\nothing$", "_fund"):
        axes.plot([0, 1], label=for_plot(name))
    assert len(axes.legend().get_texts()) == 2
    axes.figure.savefig(io.BytesIO(), format="svg")  # raises on mathtext that it cannot parse
