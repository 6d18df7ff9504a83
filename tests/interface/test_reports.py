import base64
import dataclasses
import html
import re
from html.parser import HTMLParser

import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import simulated

NAMES = ["=1+2", "<script>x</script>", "[red]a_b & $x^$", "\x1b[2J50%|#"]
RETURNS = simulated(4, 30).set_axis(NAMES, axis=1)


@pytest.fixture(scope="module")
def result():
    limits = [mvsk.Bounds(0.01, 0.9), mvsk.Groups({NAMES[1]: NAMES[:2]}, upper=0.45)]
    return mvsk.solve(mvsk.Problem(RETURNS, "crra:30", limits), "bdca")


def saved(outcome, path):
    mvsk.save(outcome, path)
    return path.read_text(encoding="utf-8")


def test_names_stay_text_in_tables(result, tmp_path):
    assert "\n'=1+2," in saved(result, tmp_path / "w.csv")
    assert "<script>" not in saved(result, tmp_path / "w.md")
    latex = saved(result, tmp_path / "w.tex")
    assert r"a\_b \& \$x" in latex
    assert r"50\%" in latex
    frontier = mvsk.frontier(mvsk.Problem(RETURNS), 2, preferences={"@me": "crra:2"})
    assert "\n'@me," in saved(frontier, tmp_path / "f.csv")


def test_names_stay_text_in_the_terminal_and_a_notebook(result, capsys):
    from mvsk_pyomo.reports.terminal import show

    show(result)
    out = capsys.readouterr().out
    assert NAMES[2] in out
    assert "\x1b" not in out
    assert "<script>" not in result._repr_html_()
    assert html.escape(NAMES[1]) in result._repr_html_()
    assert mvsk.plot(result)._repr_png_().startswith(b"\x89PNG")


def test_the_report_is_self_contained_and_complete(result, tmp_path):
    page, tags = saved(result, tmp_path / "r.html"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert not {tag for tag, _ in tags} & {"script", "link", "iframe"}
    sources = [attributes["src"] for _, attributes in tags if "src" in attributes]
    assert [source.split(",")[0] for source in sources] == ["data:image/svg+xml;base64"] * 6
    assert b"<script>" not in base64.b64decode(sources[0].split(",")[1]).replace(
        b"<!-- <script>", b""
    )
    headings = [heading.split(":")[0] for heading in re.findall("<h2>(.*?)</h2>", page)]
    assert headings == [
        "Mandate",
        "Data",
        "Holdings",
        "Past growth, in sample",
        "Return distribution",
        "Risk",
        "Constraints",
        "Candidates",
        "Convergence",
        "Proof",
    ]


@pytest.mark.parametrize(
    "study",
    [
        mvsk.solve,
        lambda p: mvsk.frontier(p, 2),
        lambda p: mvsk.backtest(p, 20, 5),
        # The outlier gives H such curvature that the paper's four methods use all their time.
        lambda p: mvsk.compare(p, time_limit=0.05),
        lambda p: mvsk.compare([p, p], "auto"),
    ],
    ids=["solve", "frontier", "backtest", "compare", "compare several"],
)
def test_a_warning_about_the_data_reaches_the_page_and_the_file(study, tmp_path):
    returns = simulated(3, 30)
    returns.iloc[5, 1] = 9.0
    with pytest.warns(mvsk.DataWarning):
        outcome = study(mvsk.Problem(returns))
    for name in ("r.html", "r.json"):
        assert "+900%" in saved(outcome, tmp_path / name)


@pytest.mark.parametrize(
    ("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_each_kind_of_plot_file(result, tmp_path, suffix, magic):
    mvsk.save(result, tmp_path / f"p.{suffix}")
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(magic)


@pytest.mark.parametrize("suffix", ["csv", "json", "md", "tex", "html"])
def test_a_comparison_is_saved_with_its_versions_and_machine(tmp_path, suffix):
    table = mvsk.compare(mvsk.Problem(RETURNS), ["auto", "sbdca"])
    text = saved(table, tmp_path / f"c.{suffix}")
    assert all(words in text for words in ("sbdca", "IPOPT 3.", "cores"))


@pytest.mark.parametrize("tilted", [False, True])
def test_a_saved_result_comes_back_whole(result, tmp_path, tilted):
    original = mvsk.tilt(RETURNS) if tilted else result
    mvsk.save(original, tmp_path / "r.json")
    loaded = mvsk.load_result(tmp_path / "r.json")
    assert type(loaded) is type(original)
    for field in dataclasses.fields(original):
        ours, theirs = getattr(loaded, field.name), getattr(original, field.name)
        if isinstance(theirs, pd.Series | pd.DataFrame):
            assert ours.equals(theirs), field.name
        elif field.name != "problem":
            assert ours == theirs, field.name
    assert "Holdings" in saved(loaded, tmp_path / "r.html")


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\n'=1+2,0.25\n007,0.75\n",
        "=1+2;0,25\r\n007;75%\r\n",
        '{"weights": {"=1+2": 0.25, "007": 0.75}}',
    ],
)
def test_weights_are_read_from_a_file(tmp_path, text):
    (tmp_path / "w").write_text(text)
    assert mvsk.read_weights(tmp_path / "w").to_dict() == {"=1+2": 0.25, "007": 0.75}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,0.5\na,0.5", "twice"),
        ("a,0.5\nb,half", "'half'"),
        ("a,1,2", "two columns"),
        ("", "no weights"),
    ],
)
def test_bad_weights_are_refused(tmp_path, text, message):
    (tmp_path / "w").write_text(text)
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.read_weights(tmp_path / "w")
