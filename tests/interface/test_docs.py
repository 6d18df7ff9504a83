"""The examples in the README and the docs run, and what they point to exists."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console|toml) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:Held, but not among|Delisted or suspended")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_the_examples_run(page, command):
    names = {}
    for kind, file, body in BLOCK.findall(text_of(page)):
        if kind == "python":
            exec(compile(body, page.name, "exec"), names)
        elif kind == "toml":
            Path(file).write_text(body)
        else:
            for line in body.splitlines():
                code, _, err = command(*shlex.split(line.removeprefix("$ mvsk ")))
                assert code == 0, (line, err)


def test_the_readme_shows_real_output(command):
    def steady(text):
        return re.sub(r"[\d.]+ s |residual \S+| +$", "", text, flags=re.MULTILINE).strip()

    shown = re.search(r"```text\n\$ mvsk (.*?)\n(.*?)```", text_of(PAGES[0]), re.DOTALL)
    _, out, err = command(*shown[1].split())
    assert steady(shown[2]) == steady(err + out)


def test_links_and_paths_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text_of(page)):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, (page.name, anchor)
        for path in re.findall(r"`((?:mvsk_pyomo|solvers|experiments|tests)/\S*)`", text_of(page)):
            assert (ROOT / path).exists(), (page.name, path)


def test_the_readme_and_the_first_steps_link_every_example():
    examples = {path.name for path in ROOT.glob("docs/examples/plot_*.py")}
    for page in (ROOT / "README.md", ROOT / "docs" / "first-steps.md"):
        assert set(re.findall(r"examples/(\w+\.py)\)", text_of(page))) == examples, page.name


def test_the_readme_and_the_index_link_every_page():
    pages = {path.name for path in ROOT.glob("docs/*.md")} - {"index.md"}
    for page in (ROOT / "README.md", ROOT / "docs" / "index.md"):
        assert pages <= set(re.findall(r"([\w-]+\.md)\)", text_of(page))), page.name
